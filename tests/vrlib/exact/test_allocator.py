import numpy as np
import pytest
from support import DATA, close, crowd, reference

import vrlib
from vrlib.exact import allocator as module
from vrlib.exact.allocator import Allocator
from vrlib.model.problems import Problem
from vrlib.model.streams import Streams
from vrlib.paper import problem2 as conic


@pytest.fixture(autouse=True)
def conic_calls(monkeypatch):
    """The cap on each call of the conic solver, which is SCS even where MOSEK is licensed."""
    caps, run_solver = [], conic.run_solver
    monkeypatch.setattr(module.backends, "default_conic_solver", lambda: "scs")
    monkeypatch.setattr(conic, "run_solver", lambda *a: caps.append(a[-1]) or run_solver(*a))
    return caps


def problems(count, **settings):
    """A channel, and streams that differ as those of a search's rounds do."""
    problem = Problem(reference("three-users").replace(**settings), "wo-a")
    streams = problem.streams(problem.required)
    scales = np.linspace(1, 1.1, count)
    return problem.channel, [Streams(streams.receivers, streams.loads * scale) for scale in scales]


def test_a_hard_table_goes_to_dual_after_the_cap(conic_calls):
    solution = vrlib.solve(vrlib.Scenario.load(DATA / "faults" / "shadowed-200.yaml"), "wo-a")
    assert (solution.solver, solution.energy) == ("dual", close(3.1941e-7, 1e-4))
    (cap,) = conic_calls
    assert cap < 2000
    assert f"dual took over (scs had {cap:,} iterations)" in solution.notes[0]
    assert solution.solver_failures == solution.notes[:1]


@pytest.mark.parametrize("users", [2, 3, 4])
def test_small_problems_on_the_papers_channel_stay_with_scs(users):
    solution = vrlib.solve(crowd(users, transcode_power=2e-8), "w-r")
    assert (solution.solver, solution.notes) == ("scs", ())


def test_a_search_waits_for_one_failure_only(conic_calls, monkeypatch):
    monkeypatch.setattr(module, "CONIC_WORK", 400)
    channel, rounds = problems(4)
    allocator = Allocator(channel, "auto")
    assert [allocator(streams).solver for streams in rounds] == ["dual"] * 4
    assert conic_calls == [10]
    assert allocator.failures == allocator.notes[:1]
    assert "scs failed the check" in allocator.failures[0]


def test_a_remembered_answer_brings_its_failures_again(conic_calls, monkeypatch):
    monkeypatch.setattr(module, "CONIC_WORK", 400)
    channel, (streams,) = problems(1)
    allocator = Allocator(channel, "auto")
    first, failures = allocator(streams), allocator.failures
    allocator.begin()
    assert allocator.failures == allocator.notes == []
    assert allocator(streams) is first
    assert (allocator.failures, len(failures), len(conic_calls)) == (failures, 1, 1)


@pytest.mark.parametrize("solver", ["auto", "dual", "clarabel"])
def test_an_overload_is_an_answer_and_no_failure(solver):
    channel, (streams,) = problems(1, max_efficiency=3)
    allocator = Allocator(channel, solver)
    with pytest.raises(vrlib.LoadError) as first:
        allocator(streams)
    with pytest.raises(vrlib.LoadError) as again:
        allocator(streams)
    assert again.value is first.value
    assert allocator.notes == []
    light = allocator(Streams(streams.receivers, streams.loads / 10))
    assert light.solver == {"auto": "scs"}.get(solver, solver)
