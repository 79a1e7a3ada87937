"""A scheme's own times and powers, against root finding in independent code and closed forms."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq
from support import DATA, assert_meets_the_paper, close, crowd, viewers

import vrlib

EXPECTED = json.loads((DATA / "allocations" / "expected.json").read_bytes())
EQUAL = vrlib.Scheme(
    "equal time",
    allocate=lambda scenario, sent: {"time": scenario.frame_duration / len(sent.rates)},
)
BY_RATE = vrlib.Scheme(
    "time in proportion to rate",
    allocate=lambda scenario, sent: {
        "time": scenario.frame_duration * sent.rates / sum(sent.rates)
    },
)
PAIR = viewers((0, 2), (30, 3))


def scenario_named(name):
    return vrlib.Scenario.load(DATA / "allocations" / f"{name}.json")


def returning(**answer):
    return vrlib.Scheme("mine", allocate=lambda scenario, sent: answer)


@pytest.mark.parametrize("scheme", [EQUAL, BY_RATE], ids=lambda scheme: scheme.name)
@pytest.mark.parametrize("name", EXPECTED)
def test_reference_energies_when_solved_and_after_saving(name, scheme, tmp_path):
    scenario = scenario_named(name)
    solution = vrlib.solve(scenario, scheme, solver="dual")
    best = vrlib.solve(scenario, "wo-a", solver="dual")
    assert solution.energy == close(EXPECTED[name][scheme.name], 1e-5)
    assert (solution.status, solution.lower_bound) == ("heuristic", best.lower_bound)
    assert_meets_the_paper(solution)
    solution.save(tmp_path / "mine.json")
    assert json.loads((tmp_path / "mine.json").read_bytes())["version"] == 4
    loaded = vrlib.Solution.load(tmp_path / "mine.json")
    assert loaded.summary() == solution.summary()
    assert loaded.allocation.equals(solution.allocation)
    assert vrlib.simulate(loaded, frames=5).energy == close([solution.energy] * 5, 1e-9)


def test_reference_energies_in_a_sweep_on_two_workers(monkeypatch):
    monkeypatch.setattr("vrlib.experiments.batch._BATCH_COST", 1)  # a batch for each audience
    scenarios = {name: scenario_named(name) for name in EXPECTED}
    result = vrlib.sweep({"scenario": scenarios}, [EQUAL, BY_RATE, "wo-a"], workers=2)
    energies = result.means.set_index(["scenario", "scheme"]).energy
    for name, expected in EXPECTED.items():
        assert energies[name][list(expected)].to_dict() == close(expected, 1e-5)
    assert len(result.cross_check(3)) == 3


def test_an_edited_rule_gets_no_stale_result():
    """The two differ past the digits that an array prints."""
    first, second = (
        vrlib.sweep({"scenario": [PAIR]}, returning(time=np.full(4, time))).means.energy[0]
        for time in (0.01, 0.01 + 1e-11)
    )
    assert second < first


def test_what_the_rule_sees():
    seen = []
    users = [{"tiles": [[1, 1], [1, 2]], "level": 1}, {"tiles": [[1, 2]], "level": 3}]
    scheme = vrlib.Scheme("spy", allocate=lambda _, sent: seen.append(sent) or {"time": 0.01})
    vrlib.solve(vrlib.Scenario(users=users, probabilities=[0.25, 0.75]), scheme, solver="dual")
    (sent,) = seen
    assert isinstance(sent, vrlib.Transmissions)
    assert [group.users for group in sent.groups] == [(1,), (1, 2), (1, 2)]
    assert (sent.levels.tolist(), sent.rates.tolist()) == ([1, 1, 3], [6.66e5, 6.66e5, 24.29e5])
    assert sent.receivers.tolist() == [[True, False], [True, False], [False, True]]
    assert sent.gains == close(1e-6 * np.array([[1, 1], [1, 2], [2, 1], [2, 2]]), 1e-12)
    assert sent.probabilities == close([1 / 16, 3 / 16, 3 / 16, 9 / 16], 1e-12)


def test_with_its_own_levels_and_a_constant_gain_proportional_time_is_optimal():
    def highest(scenario, groups):
        return [[max(group.required)] * len(group.users) for group in groups]

    scenario = crowd(4, gains=[1e-6], transcode_power=2e-8)
    both = vrlib.Scheme("both", transcoding=True, select=highest, allocate=BY_RATE.allocate)
    solution = vrlib.solve(scenario, both, solver="dual")
    assert solution.status == "optimal"
    assert solution.energy == close(
        vrlib.solve(scenario, "baseline-w-a", solver="dual").energy, 1e-6
    )


@pytest.mark.parametrize("limits", [{}, {"max_efficiency": 2.7}, {"max_power": 1.0}])
def test_the_least_power_with_outages_and_limits(limits):
    gains = np.array([0, 1e-9, 1e-6, 1e-3])
    scenario = viewers((0, 2), gains=gains, **limits)

    def lacking(power):
        bits = np.log2(1 + power * gains / scenario.noise).clip(0, limits.get("max_efficiency"))
        return 144 * 16.18e5 - 150e6 * bits.mean()

    assert vrlib.solve(scenario, EQUAL, solver="dual").peak_power == close(
        brentq(lacking, 0, 1, xtol=1e-30), 1e-8
    )


def test_a_given_power_is_scored_as_it_stands():
    solution = vrlib.solve(PAIR, returning(time=0.01, power=[1, 2, 3, 4]), solver="dual")
    assert solution.energy == close(0.1, 1e-12)


@pytest.mark.parametrize(
    ("answer", "limits", "kind", "message"),
    [
        ({"time": 0.02}, {}, vrlib.InputError, "overruns the frame: state 1 takes 0.08 s"),
        ({"time": [0.01, 0, 0.01, 0.01]}, {}, vrlib.LoadError, r"0% of group \{2\} at level 3"),
        (
            {"time": 0.01, "power": [1, 1, 1, 0]},
            {},
            vrlib.InputError,
            r"0% of group \{1,2\}.*user 2",
        ),
        ({"time": 0.01, "power": 2}, {"max_power": 1}, vrlib.InputError, "2 W, and max_power is 1"),
        ({"time": 0.01}, {"max_power": 1e-7}, vrlib.LoadError, "at a max_power of 1e-07 W"),
        # 0.2 of the frame at 7 bit/s/Hz is 210 Mbit/s, and 108 tiles at level 3 are 262.3.
        ({"time": 0.01}, {"max_efficiency": 7}, vrlib.LoadError, "80.05% of .*max_efficiency"),
        ({"time": 0.01, "power": 1}, {"max_efficiency": 7}, vrlib.InputError, "80.05% of"),
        ({"time": [0.01, 0.01]}, {}, vrlib.InputError, r"broadcast to \(4, 4\)"),
        ({"time": -0.01}, {}, vrlib.InputError, "none negative"),
        ({"time": 0.01, "power": np.inf}, {}, vrlib.InputError, "the power of scheme 'mine'"),
        ({"time": 0.01j}, {}, vrlib.InputError, "must be finite numbers"),
        ({"time": 0.01, "powers": 1}, {}, vrlib.InputError, "with or without 'power'"),
    ],
)
def test_what_is_infeasible_is_refused_by_name(answer, limits, kind, message):
    scenario, scheme = PAIR.replace(**limits), returning(**answer)
    with pytest.raises(kind, match=message) as caught:
        vrlib.solve(scenario, scheme, solver="dual")
    assert type(caught.value) is kind
    if kind is vrlib.LoadError:
        assert vrlib.sweep({"scenario": [scenario]}, scheme).draws.status[0] == "overloaded"
    else:
        with pytest.raises(vrlib.InputError, match=message):
            vrlib.sweep({"scenario": [scenario]}, scheme)


def test_states_that_cannot_be_listed_are_refused_by_name():
    with pytest.raises(
        vrlib.InputError, match=r"2\^20 channel states .* allocate of scheme 'equal"
    ):
        vrlib.solve(crowd(20), EQUAL)


def test_under_a_fading_law_it_gets_no_estimate_of_the_best_scheduler():
    solution = vrlib.solve(PAIR.replace(channel={"fading": "rayleigh", "samples": 64}), EQUAL)
    assert (solution.status, solution.estimate) == ("sampled", None)
