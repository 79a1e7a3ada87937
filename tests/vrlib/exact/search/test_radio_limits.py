"""The choice of levels under `max_power` and `max_efficiency`."""

import json
import re
from collections import Counter

import pytest
from promises import radio_promises
from support import DATA, assert_meets_the_paper, close, command, crowd

import vrlib
from vrlib import limits

EXPECTED = json.loads((DATA / "radio" / "expected.json").read_bytes())


def limited(name):
    return vrlib.Scenario.load(DATA / "radio" / f"{name}.json")


@pytest.mark.parametrize("solver", ["dual", "clarabel"])
@pytest.mark.parametrize("name", EXPECTED)
def test_every_scheme_against_brute_force(name, solver):
    for scheme, energy in EXPECTED[name].items():
        if energy is None:
            with pytest.raises(vrlib.LoadError, match=r"max_(power|efficiency) is") as refusal:
                vrlib.solve(limited(name), scheme, solver=solver)
            assert not isinstance(refusal.value, vrlib.Undecided)
        else:
            solution = vrlib.solve(limited(name), scheme, solver=solver)
            assert (solution.status, solution.energy) == ("optimal", close(energy, 1e-4))
            assert_meets_the_paper(solution)


@pytest.mark.parametrize("seed", [*range(9), 4869])  # in the last, every power is pinned
def test_limits_that_bind_barely_fit_or_barely_fail(seed):
    tally = Counter()
    assert radio_promises(seed, tally) == []
    assert tally["limits: exact agrees with enumeration"]


def test_the_limit_that_a_refusal_names_is_enough():
    with pytest.raises(vrlib.LoadError, match="no levels of w-a can be carried") as refusal:
        vrlib.solve(limited("nothing-fits"), "w-a")
    enough = float(re.search(r"([\d.]+) would be enough", str(refusal.value))[1])
    solution = vrlib.solve(limited("nothing-fits").replace(max_efficiency=enough), "w-a")
    assert 0.99 * enough < solution.spectral_efficiency <= enough


def test_the_command_reports_what_cannot_be_carried():
    done = command("solve", DATA / "radio" / "qam-256.json", "--json", "--solver", "dual")
    results = json.loads(done.stdout)["results"]
    overloaded = {name for name, result in results.items() if result["status"] == "overloaded"}
    assert overloaded == {name for name, energy in EXPECTED["qam-256"].items() if energy is None}


def test_a_large_audience_is_served_refused_or_undecided():
    scenario = crowd(20)
    lightest = vrlib.solve(scenario, "baseline-w-a").spectral_efficiency
    served = vrlib.solve(scenario.replace(max_efficiency=1.2 * lightest), "w-r")
    assert served.spectral_efficiency <= 1.2 * lightest
    assert served.energy > vrlib.solve(scenario, "w-r").energy
    with pytest.raises(vrlib.LoadError, match="no levels of w-r can be carried"):
        vrlib.solve(scenario.replace(max_efficiency=0.99 * lightest), "w-r")
    # At this power the lightest levels fit if every gain is always its best, and not otherwise.
    power = 1.01 * (2**lightest - 1) * scenario.noise / 2e-6
    with pytest.raises(vrlib.Undecided, match="undecided whether any levels of w-r"):
        vrlib.solve(scenario.replace(max_power=power), "w-r")


def test_a_search_that_ends_with_neither_a_design_nor_a_proof_says_so(monkeypatch):
    monkeypatch.setattr(limits, "SEARCH_WORK", 0)
    monkeypatch.setattr("vrlib.exact.search.bound.Bound.add_cut", lambda *given: None)
    monkeypatch.setattr("vrlib.exact.search.bound.Bound.best_nodes", lambda *given: None)
    scenario = vrlib.Scenario.load(DATA / "rooms" / "table-13.json")
    lightest = vrlib.solve(scenario, "baseline-w-a", solver="dual")
    with pytest.raises(vrlib.Undecided):
        vrlib.solve(scenario.replace(max_power=lightest.mean_power / 2), "w-a", solver="dual")


def test_algorithm_2_refuses_by_name():
    with pytest.raises(vrlib.InputError, match=r"Algorithm 2 .* cannot take max_power"):
        vrlib.solve(limited("qam-256"), "w-r", method="paper")


@pytest.mark.parametrize("channel", [None, {"fading": "rayleigh", "samples": 64}])
@pytest.mark.parametrize(("key", "tighter"), [("max_power", 1e-7), ("max_efficiency", 3)])
def test_a_saved_solution_holds_its_limits_and_is_checked_against_them(
    channel, key, tighter, tmp_path
):
    scenario = limited("qam-256").replace(max_power=1.0, channel=channel)
    solution = vrlib.solve(scenario, "w-a", solver="dual")
    solution.save(tmp_path / "s.json")
    loaded = vrlib.Solution.load(tmp_path / "s.json")
    assert (loaded.scenario, loaded.summary()) == (scenario, solution.summary())
    document = json.loads((tmp_path / "s.json").read_bytes())
    assert document["version"] == 3
    document["scenario"][key] = tighter
    (tmp_path / "s.json").write_text(json.dumps(document))
    with pytest.raises(vrlib.InputError, match=f"fails the check: .*{key}"):
        vrlib.Solution.load(tmp_path / "s.json")
