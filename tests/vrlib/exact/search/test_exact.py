from collections import Counter

import numpy as np
import pytest
from enumeration import enumerate_designs
from promises import broken_promises
from support import assert_meets_the_paper, close, reference, viewers

import vrlib
from vrbook.chapters.solver_scaling import paper_scenarios
from vrbook.scenarios import awkward_scenario
from vrlib.exact.allocator import Allocator
from vrlib.exact.search import bound
from vrlib.model.problems import Problem


@pytest.mark.parametrize("seed", range(60))
def test_solvers_agree_on_awkward_scenarios(seed):
    tally = Counter()
    users = 2 + seed % 3
    assert broken_promises(awkward_scenario(seed, users), tally) == []
    # Larger audiences may have too many selections to enumerate.
    assert users > 2 or tally["exact agrees with enumeration"] == 3


@pytest.mark.parametrize("seed", [831, 5852, 15107, 25612])
def test_light_loads_where_newton_steps_cycle(seed):
    for users in (4, 5):
        assert vrlib.solve(awkward_scenario(seed, users), "wo-a", solver="dual").gap <= 1e-6


@pytest.mark.parametrize("scheme", ["wo-r", "w-a", "w-r"])
def test_levels_that_nobody_requires_never_help(scheme):
    scenario = viewers((0, 2), (0, 3), (40, 5), transcode_power=3e-8, delta=2)
    problem = Problem(scenario.replace(users=scenario.users[::2]), scheme)
    best = enumerate_designs(problem, Allocator(problem.channel, "dual"), every_level=True)[0]
    assert vrlib.solve(problem.scenario, scheme, solver="dual").energy == close(
        best.power * 0.05, 1e-4
    )


def test_users_with_equal_requirements_may_be_sent_different_levels():
    assert vrlib.solve(reference("equal-levels-split"), "w-a").levels.sent.tolist() == [1, 3, 3]


def test_branching_agrees_with_the_full_listing(monkeypatch):
    scenarios = paper_scenarios(5, 6, transcode_power=2e-8)
    expected = [vrlib.solve(scenario, "w-a", solver="dual") for scenario in scenarios]
    assert max(len(solution.history) for solution in expected) > 2
    monkeypatch.setattr(bound, "_FEW", 0)
    for scenario, known in zip(scenarios, expected, strict=True):
        found = vrlib.solve(scenario, "w-a", solver="dual")
        assert (found.status, found.energy) == ("optimal", close(known.energy, 1e-4))
        assert found.lower_bound <= known.energy


def test_a_time_limit_gives_an_honest_gap():
    stopped = 0
    for scenario in paper_scenarios(6, 8, transcode_power=2e-8):
        best, rushed = (
            vrlib.solve(scenario, "w-a", solver="dual", time_limit=t) for t in (None, 0)
        )
        assert rushed.lower_bound <= best.energy <= rushed.energy * (1 + 1e-6)
        assert (rushed.status == "stopped") == (rushed.gap > 1e-4)
        assert np.all(np.diff(best.history.lower_bound) >= 0)
        stopped += rushed.status == "stopped"
    assert stopped


def test_few_users_with_many_states_are_still_exact():
    scenario = viewers((0, 2), (30, 3), gains=np.geomspace(1e-7, 1e-5, 80))
    assert vrlib.solve(scenario, "wo-r").status == "optimal"


def test_the_gap_closes_with_ten_users():
    solution = vrlib.solve(paper_scenarios(10, 1)[0], "w-a")
    assert solution.status == "optimal"
    assert_meets_the_paper(solution)
