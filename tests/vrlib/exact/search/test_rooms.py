"""The search for audiences past the size at which it always runs to the end."""

import json

import pytest
from support import DATA, close, crowd

import vrlib
from vrlib import limits
from vrlib.exact import choose_method as routes

EXPECTED = json.loads((DATA / "rooms" / "expected.json").read_bytes())
CONTAINED = {"wo-r": ["wo-a"], "w-a": ["wo-a", "baseline-w-a"], "w-r": vrlib.SCHEMES[:3]}
CONTAINED["w-r"] += ("baseline-w-a", "baseline-w-r")


def room(name):
    return vrlib.Scenario.load(DATA / "rooms" / f"{name}.json")


def assert_in_order(scenario):
    """Returns the solutions."""
    found = {name: vrlib.solve(scenario, name, solver="dual") for name in vrlib.SCHEMES}
    for name, narrower in CONTAINED.items():
        assert found[name].energy * (1 - 1e-4) <= min(found[n].energy for n in narrower), name
    return found


@pytest.mark.parametrize("scheme", ["wo-r", "w-a", "w-r"])
@pytest.mark.parametrize("name", EXPECTED)
def test_rooms_against_independent_bounds(name, scheme):
    solution, known = vrlib.solve(room(name), scheme, solver="dual"), EXPECTED[name][scheme]
    assert solution.gap <= 0.03
    assert solution.lower_bound <= known["at_most"] * (1 + 1e-6)
    assert known["at_least"] * (1 - 1e-6) <= solution.energy <= known["at_most"] * 1.001


def test_a_room_that_once_reversed_theorem_3():
    scenario = vrlib.Scenario.load(DATA / "faults" / "order-reversed.json")
    assert vrlib.solve(scenario, "w-r", solver="dual").energy <= 3.9282e-4


def test_a_fixed_amount_of_work_gives_one_bracket_and_time_buys_more(monkeypatch):
    monkeypatch.setattr(limits, "SEARCH_WORK", 5e5)
    first, again = (vrlib.solve(room("table-16"), "w-a", solver="dual") for _ in range(2))
    assert (first.status, len(first.history)) == ("bracket", len(again.history))
    assert [first.energy, first.lower_bound] == close([again.energy, again.lower_bound], 1e-9)
    longer = vrlib.solve(room("table-16"), "w-a", solver="dual", time_limit=600)
    assert longer.status == "optimal"
    assert first.lower_bound <= longer.energy <= first.energy
    coarse = vrlib.solve(room("table-16"), "w-a", solver="dual", time_limit=600, gap=0.2)
    assert len(coarse.history) < len(longer.history)


def test_a_search_cut_short_is_no_worse_than_the_schemes_that_it_contains(monkeypatch):
    monkeypatch.setattr(limits, "SEARCH_WORK", 0)
    solution = assert_in_order(room("table-16"))["w-r"]
    assert solution.energy < solution.history.energy.iloc[-1]
    assert "the levels were found for wo-r" in solution.notes


@pytest.mark.parametrize("seed", range(3))
def test_the_order_holds_where_states_cannot_be_listed(seed, monkeypatch):
    # The own levels stand for a poor choice, which the baseline beats when transcoding is cheap.
    monkeypatch.setattr(routes, "best_state_free_selection", lambda case, **_: case.required)
    found = assert_in_order(crowd(20, seed, transcode_power=1e-9))
    assert found["w-a"].energy == close(found["baseline-w-a"].energy, 1e-9)


def test_progress_shows_the_gap(monkeypatch):
    shown = []
    monkeypatch.setenv("VRLIB_PROGRESS", "off")
    monkeypatch.setattr(
        "vrlib.progress._NoBar.set_postfix_str", lambda _, text, **k: shown.append(text)
    )
    history = vrlib.solve(room("table-13"), "w-a", solver="dual").history
    assert shown == [f"gap {gap:.2%}" for gap in 1 - history.lower_bound / history.energy]


def test_a_rehearsal_on_a_short_table_gives_a_better_start(monkeypatch):
    monkeypatch.setattr(limits, "SEARCH_WORK", 5e6)
    monkeypatch.setattr(routes, "_REHEARSAL_STATES", 64)
    scenario = vrlib.Scenario.load(DATA / "faults" / "order-reversed.json")
    scenario = scenario.replace(channel={"fading": "rayleigh", "samples": 256})
    rehearsed = vrlib.solve(scenario, "w-r", solver="dual")
    monkeypatch.setattr(routes, "_REHEARSAL_STATES", 256)
    cold = vrlib.solve(scenario, "w-r", solver="dual", gap=0.99)
    assert rehearsed.history.energy[0] < 0.95 * cold.history.energy[0]
    assert cold.lower_bound <= rehearsed.energy
