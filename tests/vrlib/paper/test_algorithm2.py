import pytest
from support import assert_meets_the_paper, reference, viewers

import vrlib
from vrbook.chapters.algorithm2_ccp import distances_from_optimum
from vrlib.paper import algorithm2 as ccp


@pytest.mark.parametrize("cost", [2e-5, 2e-8])
def test_algorithm_2_is_within_one_percent_on_nine_audiences_in_ten(cost):
    table = distances_from_optimum(
        [3], penalties=["growing"], draws=10, transcode_power=cost, solver="scs", workers=1
    )
    assert (table.ratio >= 1 - 1e-4).all()
    assert ((table.ratio <= 1.01).groupby(table.scheme).mean() >= 0.9).all()


def test_algorithm_2_repeats_under_a_seed():
    first, again, other = (
        vrlib.solve(reference("cheap-transcoding"), "w-r", method="paper", seed=seed, starts=2)
        for seed in (1, 1, 2)
    )
    assert first.energy == again.energy
    assert first.history.equals(again.history)
    assert not first.history.equals(other.history)
    assert_meets_the_paper(first)


def test_the_printed_penalty_stays_at_its_start_and_is_flagged():
    scenario = reference("cheap-transcoding")
    stuck = vrlib.solve(scenario, "w-a", method="paper", penalty="fixed")
    assert (stuck.history.levels_changed == 0).all()
    assert stuck.status == "heuristic"
    assert stuck.lower_bound <= vrlib.solve(scenario, "w-a").energy < stuck.energy


def test_a_number_fixes_the_weight_at_a_multiple_of_the_starts_energy():
    scenario = reference("cheap-transcoding")
    named, hundred, small = (
        vrlib.solve(scenario, "w-a", method="paper", penalty=penalty, starts=1)
        for penalty in ("fixed", 100, 0.1)
    )
    assert hundred.history.equals(named.history)
    assert small.history.weight[0] == pytest.approx(hundred.history.weight[0] / 1000)
    assert small.energy < hundred.energy
    with pytest.raises(vrlib.InputError, match=r"penalty is -1: .* positive number"):
        vrlib.solve(scenario, "w-a", method="paper", penalty=-1)


def test_the_loop_ends_when_no_run_reaches_zero_penalty(monkeypatch):
    monkeypatch.setattr(ccp.Relaxation, "step", lambda self, y, weight: (0 * y + 0.5, 1.0))
    with pytest.raises(vrlib.SolverError, match="no run of Algorithm 2 succeeded"):
        vrlib.solve(reference("three-users"), "w-a", method="paper")


def test_a_run_that_ends_past_the_limit_on_load_is_discarded_and_proves_no_overload():
    scenario = viewers((0, 1), (0, 2), (0, 4), (0, 5), bandwidth=2.3e6)
    best = vrlib.solve(scenario, "w-a", solver="dual")
    found = vrlib.solve(scenario, "w-a", method="paper", penalty="fixed")
    assert found.energy >= best.lower_bound
    assert any("discarded: w-a needs a load" in note for note in found.notes)


def test_it_is_undecided_if_every_run_ends_past_the_limit(monkeypatch):
    scenario = viewers((0, 1), (0, 2), (0, 4), (0, 5), bandwidth=2.3e6)
    stay = lambda self, y, weight: (self.indicators(self.problem.required), 1.0)  # noqa: E731
    monkeypatch.setattr(ccp.Relaxation, "step", stay)
    with pytest.raises(vrlib.Undecided, match="no run of Algorithm 2 succeeded"):
        vrlib.solve(scenario, "w-a", method="paper")
