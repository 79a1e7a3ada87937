from dataclasses import asdict, astuple

import numpy as np
import pytest
from support import close, reference, viewers

import vrlib
from vrbook.claims import duality, examples, ledger, section6, theorems
from vrbook.claims.verdicts import Energies, Measured, all_of, relation, verdict_of
from vrbook.means import Mean
from vrbook.verdict import rows_of
from vrlib.model.problems import Problem
from vrlib.paper import algorithm2

RELEASED_ENTRIES = """example-1 example-2 theorem-1 theorem-2 theorem-3 rises-with-users
unicast-is-worst smoothness-saves transcoding-no-worse transcoding-saves-absolute
transcoding-saves-relative beats-baselines transcoding-saves rises-with-level falls-with-gamma
falls-with-delta"""
RELEASED_FIELDS = "name source statement verdict condition evidence notebook says remark cases"
BASE = np.random.default_rng(0).lognormal(0, 2, 50)


def energies(values, gap=1e-7, exact=False):
    return Energies(values, values * (1 - gap), np.full(len(values), 1 / len(values)), exact)


def test_pairing_sees_a_small_shift_under_a_wide_spread():
    assert relation(energies(BASE), energies(BASE * 1.01)) == "lower"
    assert relation(energies(BASE * 1.01), energies(BASE)) == "higher"
    assert relation(energies(BASE), energies(BASE[::-1])) == "unclear"


def test_equal_means_are_seldom_told_apart():
    """A sample of the heavier tail mostly falls short of its mean, which must not count."""
    rng, wrong = np.random.default_rng(1), 0
    for _ in range(40):
        luck = rng.standard_normal(20)
        heavy, light = (energies(np.exp(s * luck - s**2 / 2)) for s in (1.5, 0.5))
        wrong += relation(heavy, light) != "unclear"
    assert wrong <= 4


def test_a_surer_mean_overrules_the_draws_average():
    def measured(values, mean):
        return Measured(*astuple(energies(values)), Mean(mean, 0.99 * mean, 1.01 * mean))

    first, second = measured(BASE, 5), measured(BASE[::-1], 6)
    assert relation(first, second) == "lower"
    assert relation(first, second, factor=1.2) == "unclear"
    assert relation(first, second, factor=1.3) == "higher"


def test_a_difference_within_the_solver_gap_is_not_a_saving():
    assert relation(energies(BASE, 1e-4, True), energies(BASE * (1 + 5e-5), 1e-4, True)) == "equal"
    assert relation(energies(BASE, 0.1, True), energies(BASE * 1.01, 0.1, True)) == "unclear"
    assert relation(energies(BASE, 0.1), energies(BASE * 1.01, 0.1)) == "unclear"


def test_a_sample_without_a_saving_does_not_refute_one():
    found = [relation(energies(BASE), energies(BASE), nested=True)]
    assert all_of(found) is None
    assert all_of(found, ("lower", "equal", "tied")) is True


def test_theorem_3_is_not_refuted_by_a_loose_bracket():
    optima = theorems.awkward_optima(2, solver="dual")
    loose = optima.scheme == "w-r"
    optima.loc[loose, ["energy", "status"]] = [2 * optima.energy.max(), "bracket"]
    assert len(theorems.check_ordering(optima)) == 4


def test_too_few_draws_decide_nothing():
    assert relation(energies(BASE[:3]), energies(BASE[:3] * 2)) == "unclear"


@pytest.mark.parametrize(
    ("findings", "verdict"),
    [
        ((True, True), ("holds", "")),
        ((False, True), ("holds only when", "K is 2 (not 1; larger K not tested)")),
        ((True, False), ("holds only when", "K is 1 (not 2)")),
        (
            (False, False, None, True),
            ("holds only when", "K is 4 (not 1–2; 3 undecided; larger K not tested)"),
        ),
        ((False, None), ("undecided", "when K is 2 (does not hold for 1)")),
        ((False, False), ("does not hold", "")),
        ((None, True), ("undecided", "when K is 1 (holds for 2)")),
    ],
)
def test_verdicts(findings, verdict):
    assert verdict_of(list(enumerate(findings, 1)), "K is") == verdict


@pytest.mark.parametrize(("cost", "verdict"), [(2e-5, "does not hold"), (2e-8, "holds")])
def test_the_verdict_on_transcoding_flips_with_its_cost(cost, verdict, shared_cache):
    tests = vrlib.claims(transcode_power=cost, draws=12, max_users=3)
    verdicts = {claim.name: claim.verdict for claim in tests}
    assert verdicts["transcoding-saves"] == verdict
    assert verdicts["transcoding-no-worse"] == verdicts["theorem-3"] == "holds"
    assert verdicts["algorithm-2"] == "holds"
    assert verdicts["problem-3"] == verdicts["algorithm-1"] == "holds only when"
    assert list(verdicts)[:16] == RELEASED_ENTRIES.split()
    assert list(asdict(tests[0])) == RELEASED_FIELDS.split()
    assert len(rows_of(tests)) == len(tests) - 2


def test_the_ledger_is_for_a_radio_without_limits():
    with pytest.raises(vrlib.InputError, match="paper's model has no max_power"):
        vrlib.claims(max_power=1)


def test_what_a_sample_leaves_open_is_settled_by_search_or_says_why():
    parameters = {"draws": 2, "workers": 1}
    solved = vrlib.sweep({"users": [4, 5]}, **parameters)
    alone, searched = (
        {claim.name: claim for claim in section6.along_users(solved, given)}
        for given in (None, parameters)
    )
    claim = searched["transcoding-saves-absolute"]
    assert claim.cases == ((4, False), (5, True))
    assert "20,475" in claim.evidence
    assert "With 5 users no random draw" in claim.evidence
    assert claim.remark == (
        "With 5 users under absolute smoothness, the mean hardly moves. "
        "This depends on the viewing directions."
    )
    assert alone[claim.name].verdict == alone["unicast-is-worst"].verdict == "undecided"
    assert "not searched" in alone[claim.name].evidence
    assert "cannot tell" in alone["unicast-is-worst"].evidence


def test_a_saving_that_moves_the_mean_needs_no_remark():
    solved = vrlib.sweep({"users": [2]}, draws=12, workers=1, transcode_power=2e-9)
    claims = {claim.name: claim for claim in section6.along_users(solved)}
    assert claims["transcoding-saves-absolute"].cases == ((2, True),)
    assert claims["transcoding-saves-absolute"].remark == ""


def test_more_users_are_settled_by_a_witness_only_if_the_others_stay():
    def strangers(rng, count):
        return [{"yaw": 10 * count, "pitch": 0, "level": 3}] * count

    for parameters, nested in (({}, True), ({"audience": strangers}, False)):
        solved = vrlib.sweep({"users": [1, 2]}, ["unicast"], draws=2, workers=1, **parameters)
        assert section6._is_nested(section6.points_of(solved), "users") is nested


def test_a_single_point_is_no_trend():
    solved = vrlib.sweep({"gamma": [0]}, users=1)
    assert section6.along_gamma(solved).verdict == "undecided"


def test_theorem_3_holds_strictly_somewhere_and_fails_on_a_wrong_table():
    optima = theorems.awkward_optima(60, solver="dual")
    assert (theorems.check_ordering(optima).strict > 0).all()
    wrong = (optima.draw == 7) & (optima.scheme == "w-r")
    optima.loc[wrong, "energy"] = 1.01 * optima.energy[optima.draw == 7].max()
    with pytest.raises(vrlib.CheckError, match="Theorem 3 fails in draw 7"):
        theorems.check_ordering(optima)


def test_theorem_2_fails_on_a_wrong_playback_rule(monkeypatch):
    solution = vrlib.solve(viewers((0, 1), (0, 5)), "baseline-w-r", solver="dual")
    assert theorems.check_playback(solution).played.tolist() == [2, 5]
    monkeypatch.setattr(Problem, "played", lambda problem, sent: problem.required)
    with pytest.raises(vrlib.CheckError, match="Theorem 2 fails for user 1"):
        theorems.check_playback(solution)


def test_theorem_1_fails_against_another_problems_optimum():
    recovered = vrlib.algorithm1(reference("three-users"))
    assert theorems.check_duality(recovered, vrlib.solve(reference("three-users"), "wo-a")) < 0.01
    for other in ("one-user", "heavy-load"):
        with pytest.raises(vrlib.CheckError):
            theorems.check_duality(recovered, vrlib.solve(reference(other), "wo-a", solver="dual"))


def test_one_minimiser_of_the_lagrangian_starves_a_user():
    tie = theorems.lagrangian_tie()
    assert tie.is_counter_example
    assert tie.delivered_by_the_optimum.tolist() == close([1, 1], 1e-5)


def test_the_printed_time_limit_lets_each_level_have_the_frame():
    scenario = duality.apart(gains=[1e-6])
    loads = 144 * np.array([16.18e5, 32.01e5]) / 150e6
    expected = 0.05 * scenario.noise / 1e-6 * (2**loads - 1).sum()
    assert duality.with_a_frame_for_each_level(scenario) == close(expected, 1e-6)


def test_algorithm_1_as_printed_converges_only_on_average():
    late = duality.Convergence.of(duality.apart())
    assert max(late.dual_error, late.average_error) < 0.002
    assert late.least_shortfall > 0.2
    alone = duality.Convergence.of(viewers((0, 4)))  # with one stream there is no tie
    assert max(alone.dual_error, abs(alone.least_shortfall)) < 1e-6


def test_algorithm_2_is_refuted_if_it_never_settles_but_not_by_a_solver_that_fails(monkeypatch):
    def broken(*_):
        raise vrlib.SolverError("no answer")

    judge = ledger._algorithm2.__wrapped__
    monkeypatch.setattr(algorithm2.Relaxation, "step", lambda _, y, __: (np.full_like(y, 0.5), 1))
    assert judge()[0] == "does not hold"
    monkeypatch.setattr(algorithm2.Relaxation, "step", broken)
    assert judge()[0] == "undecided"


def test_algorithm_2_is_refuted_by_levels_that_a_user_may_not_play(monkeypatch):
    too_low = vrlib.solve(viewers((-40, 3), (0, 2), (40, 2)), "wo-a", solver="dual")
    monkeypatch.setattr(ledger, "solve", lambda *_, **__: too_low)
    with pytest.raises(vrlib.CheckError, match="User 2 may play 0 of their 144 tiles"):
        ledger._algorithm2.__wrapped__()


def test_example_2():
    assert examples.example_scenario() == reference("example-1")
    levels, table = examples.check_example2()
    second = {
        name: rows[rows.user == 2][["sent", "played"]].to_numpy().tolist()
        for name, rows in levels.items()
    }
    assert second == {  # in the groups {2}, {1,2} and {2,3}
        "wo-a": [[1, 1], [1, 1], [1, 1]],
        "wo-r": [[1, 1], [1, 1], [2, 2]],
        "w-a": [[1, 1], [3, 1], [1, 1]],
        "w-r": [[1, 1], [3, 2], [2, 2]],
    }
    assert table.transcode.tolist() == close([0, 0, 4e-6, 2e-6], 1e-12)


def test_listed_audiences_count_by_their_weight():
    assert Energies(np.array([1, 5]), np.zeros(2), np.array([0.75, 0.25]), exact=True).mean == 2
