"""The exact search under heavy loads, and with parts that let it down."""

import itertools
import sys

import numpy as np
import pytest
from promises import heavy_scenario, search_promises
from support import DATA, close, crowd

import vrlib
from vrlib import limits
from vrlib.exact import choose_method
from vrlib.exact.search import bound, cuts
from vrlib.exact.search import rounds as search
from vrlib.exact.search.master import Master


def fault(name):
    return vrlib.Scenario.load(DATA / "faults" / name)


@pytest.mark.parametrize(
    ("name", "scheme", "energy"),
    [
        ("search-stalls.json", "w-a", 258.401),
        ("loose-cut.json", "wo-r", 0.14225),
        ("loose-cut.json", "w-r", 0.14225),
    ],
)
def test_heavy_loads_end_optimal_and_no_selection_is_offered_twice(
    name, scheme, energy, monkeypatch
):
    offered, attempt = [], search.Search._try

    def watched(self, sent):
        offered.append(sent.tobytes())
        attempt(self, sent)

    monkeypatch.setattr(search.Search, "_try", watched)
    solution = vrlib.solve(fault(name), scheme, solver="dual")
    assert (solution.status, solution.energy) == ("optimal", close(energy, 1e-4))
    assert len(set(offered)) == len(offered)


@pytest.mark.parametrize("name", ["solver-prints.json", "solver-prints-2.json"])
def test_nothing_is_printed(name, capfd):
    assert vrlib.solve(fault(name), "w-a", solver="dual").status == "optimal"
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("seed", range(8))
def test_theorem_3_holds_between_the_results(seed):
    assert search_promises(heavy_scenario(seed, most_users=6)) == []


def test_a_time_limit_is_named():
    solution = vrlib.solve(fault("search-stalls.json"), "w-a", solver="dual", time_limit=0)
    assert solution.status == "stopped"
    assert solution.notes[0] == "the time limit ended the search in round 1"


def test_an_overloaded_candidate_does_not_end_the_search(monkeypatch):
    scenario, loads, attempt = fault("search-stalls.json"), [], search.Search._try

    def watched(self, sent):
        loads.append(self.problem.transmissions(sent).streams.bits)
        attempt(self, sent)

    best = vrlib.solve(scenario, "w-a", solver="dual")
    monkeypatch.setattr(search.Search, "_try", watched)
    monkeypatch.setattr(limits, "LOAD", best.spectral_efficiency + 2)
    again = vrlib.solve(scenario, "w-a", solver="dual")
    assert max(loads) > limits.LOAD
    assert (again.status, again.energy) == ("optimal", close(best.energy, 1e-4))


@pytest.mark.parametrize("factor", [0.0, 1.5])
def test_wrong_costs_slow_the_search_but_prove_nothing_false(factor, monkeypatch):
    users = [{"yaw": 20 * k, "pitch": 0, "level": 2 + k} for k in range(3)]
    scenario = vrlib.Scenario(users=users, transcode_power=2e-8)
    best, honest = vrlib.solve(scenario, "w-r", solver="dual"), cuts.prices_of_sets
    monkeypatch.setattr(cuts, "prices_of_sets", lambda *given: factor * honest(*given))
    found = vrlib.solve(scenario, "w-r", solver="dual")
    assert found.lower_bound <= best.energy
    assert (found.status, found.energy) == ("optimal", close(best.energy, 1e-4))


def random_master(seed):
    rng = np.random.default_rng(seed)
    group = np.repeat(np.arange(6), rng.integers(1, 5, 6))
    problem = Master(rng.exponential(0.05, (4, len(group))), rng.uniform(0.3, 0.6, 4), group)
    choices = itertools.product(*(np.flatnonzero(group == g) for g in range(6)))
    return problem, min(value_of(problem, list(chosen)) for chosen in choices)


def value_of(problem, chosen):
    return (problem.floors + problem.extra[:, chosen].sum(1)).max()


@pytest.mark.parametrize("seed", range(10))
def test_the_master_agrees_with_brute_force(seed):
    problem, least = random_master(seed)
    for form in (problem, problem.with_mean(problem.best_weights())):
        nodes, value, proven = form.listed(9, cells=10**6)
        assert (value_of(problem, nodes), value, proven) == (close(least, 1e-9),) * 3
        assert form.listed(least * 0.99, cells=10**6) == (None, least * 0.99, least * 0.99)
        nodes, value, proven = form.listed(9, cells=20)
        assert proven * (1 - 1e-12) <= least <= value_of(problem, nodes) == close(value, 1e-9)


@pytest.mark.parametrize("call", ["addRows", "run"])
def test_after_an_error_of_highs_the_latest_cut_has_all_the_weight(call, monkeypatch):
    highspy = pytest.importorskip("highspy")
    problem, working = random_master(0)[0], getattr(highspy.Highs, call)
    latest = np.eye(len(problem.floors))[-1].tolist()
    assert problem.best_weights().tolist() != latest
    monkeypatch.setattr(
        highspy.Highs, call, lambda *a: (working(*a), highspy.HighsStatus.kError)[1]
    )
    assert problem.best_weights().tolist() == latest


def test_an_overload_is_claimed_only_of_the_lightest_levels():
    """However poor the search's first guess is."""
    users = [{"yaw": 0, "pitch": 0, "level": level} for level in (1, 2, 3)]
    # Under wo-r the lightest levels are 1, 3 and 3, in two streams.
    lightest = 144 * (6.66e5 + 24.29e5) / 300
    scenario = vrlib.Scenario(users=users, bandwidth=1.001 * lightest)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choose_method, "best_state_free_selection", lambda p, **_: p.required)
        assert vrlib.solve(scenario, "wo-r", solver="dual").levels.sent.tolist() == [1, 3, 3]
        with pytest.raises(vrlib.LoadError, match="a load of 303 bit"):
            vrlib.solve(scenario.replace(bandwidth=0.99 * lightest), "wo-r", solver="dual")


@pytest.fixture
def uneven():
    """The search starts well above this scenario's optimum."""
    users = [
        {"yaw": 15 * k, "pitch": 0, "level": 1 + k, "gains": [gain / 30, gain]}
        for k, gain in enumerate([1e-7, 1e-5, 1e-6, 3e-5])
    ]
    scenario = vrlib.Scenario(users=users, transcode_power=2e-7)
    best = vrlib.solve(scenario, "w-a", solver="dual")
    assert best.history.energy[0] > 1.01 * best.energy
    return best


def test_wrong_weights_from_highs_prove_nothing_false(uneven, monkeypatch):
    asked = []

    def nonsense(self):
        asked.append(True)
        return np.random.default_rng(0).dirichlet(np.ones(len(self.floors)))

    monkeypatch.setattr(bound, "_FEW", 1)  # as in a room, whose groups are too large to list
    monkeypatch.setattr(bound, "_QUICK_CELLS", 1)
    monkeypatch.setattr(Master, "best_weights", nonsense)
    solution = vrlib.solve(uneven.scenario, "w-a", solver="dual")
    assert asked
    assert (solution.status, solution.energy) == ("optimal", close(uneven.energy, 1e-4))
    assert solution.lower_bound <= uneven.energy
    assert not solution.rests_on_highs


def test_only_the_last_round_lists_at_length_and_the_shortest_list_loses_nothing(monkeypatch):
    scenario, sizes, listed = crowd(7, seed=5), [], Master.listed

    def watched(self, ceiling, cells):
        sizes.append(cells)
        return listed(self, ceiling, cells)

    monkeypatch.setattr(Master, "listed", watched)
    best = vrlib.solve(scenario, "w-a", solver="dual")
    assert len(best.history) > 2
    assert max(sizes[:-1]) < bound._QUICK_CELLS
    monkeypatch.setattr(bound, "_FEWEST_CELLS", 1)
    greedy = vrlib.solve(scenario, "w-a", solver="dual")
    assert (greedy.status, greedy.energy) == ("optimal", close(best.energy, 1e-4))
    assert greedy.lower_bound <= best.energy


def test_without_highs_the_search_goes_on_and_says_if_it_stops_short(monkeypatch):
    scenario = crowd(7, seed=5)
    best = vrlib.solve(scenario, "w-a", solver="dual")
    monkeypatch.setitem(sys.modules, "highspy", None)
    monkeypatch.setattr(bound, "_FEWEST_CELLS", 1)
    monkeypatch.setattr(bound, "_QUICK_CELLS", 1)
    assert vrlib.solve(scenario, "w-a", solver="dual").status == "optimal"
    monkeypatch.setattr(bound, "_MOST_CELLS", 1)
    short = vrlib.solve(scenario, "w-a", solver="dual")
    assert short.status == "stopped"
    assert "the search stopped short: too many selections were left" in short.notes
    assert short.lower_bound <= best.energy <= short.energy * (1 + 1e-6)


def test_an_overloaded_start_does_not_refuse_a_case_that_a_narrower_one_serves():
    users = [{"tiles": [[1, 1]], "level": level} for level in (5, 4, 1)]
    users[2] |= {"gains": [0, 1e-6], "probabilities": [0.9, 0.1]}
    scenario = vrlib.Scenario(users=users, bandwidth=39e3)
    narrower, wider = (vrlib.solve(scenario, name, solver="dual") for name in ("wo-r", "w-r"))
    assert wider.energy <= narrower.energy * (1 + 1e-4)


def test_a_cut_that_is_not_a_number_proves_nothing():
    with pytest.raises(vrlib.SolverError, match="not finite"):
        Master.of(np.array([[0.1, np.nan]]), np.zeros(1), np.zeros(2, dtype=int))
