"""From a scenario to a checked Solution."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from vrlib.errors import InputError, require_known, warn_of
from vrlib.exact.allocator import Allocator, can_list_states, too_large
from vrlib.exact.choose_method import Methods
from vrlib.exact.options import DEFAULT_GAP, Options, Penalty
from vrlib.model.doubts import doubts_about
from vrlib.model.keys.fields import explained
from vrlib.model.laws import Fading
from vrlib.model.problems import Problem
from vrlib.model.scenario import Scenario
from vrlib.model.schemes import Scheme
from vrlib.paper.algorithm1 import solve_subgradient
from vrlib.progress import progress
from vrlib.proof.design import Design
from vrlib.solution import Solution
from vrlib.solution_file import STATUS_MEANING

METHODS = ("exact", "paper")
# A search of this size is done before a progress bar would help.
_QUICK_USERS = 7
_QUICK_STATES = 128


def solve(
    scenario: Scenario,
    scheme: str | Scheme,
    *,
    method: str = "exact",
    solver: str = "auto",
    seed: int = 0,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    starts: int = 5,
    penalty: Penalty | float = "growing",
) -> Solution:
    """Minimise the energy of a scheme (Problems 1, 4, 7 and 9, or a baseline).

    Args:
        scenario: The users and the system.
        scheme: One of ``vrlib.SCHEMES``, or a :class:`Scheme` of your own.
        method: ``exact`` for the global optimum, or a bracket where the problem is too large;
            ``paper`` for Algorithm 2.
        solver: ``auto``, ``dual``, ``mosek``, ``scs`` or ``clarabel``.
        seed: For Algorithm 2's random starts.
        gap: The relative gap at which the status is ``optimal``.
        time_limit: Seconds after which no new round of the search, or run of Algorithm 2, begins.
            It replaces the fixed amount of work that a large audience gets by default.
        max_iterations: A cap on the iterations of each convex solve.
        starts: Algorithm 2's number of runs.
        penalty: Algorithm 2's weight ρ: ``growing`` from a small value, or a number, which
            fixes it at that multiple of the start's energy. ``fixed`` is 100, our reading of the
            printed "sufficiently large".

    Raises:
        InputError: An argument is invalid, or (``LoadError``) the scheme's load is past the limit,
            or more than the radio can carry.
        SolverError: No answer passed the check.

    >>> scenario = Scenario(users=[{"yaw": 0, "pitch": 0, "level": 3}])
    >>> print(f"{solve(scenario, 'wo-a', solver='dual').energy:.3e}")
    8.725e-08
    """
    require_known("method", method, METHODS)
    with explained():
        options = Options(
            method=method,
            seed=seed,
            gap=gap,
            time_limit=time_limit,
            max_iterations=max_iterations,
            starts=starts,
            penalty=penalty,
        )
    problem, doubts = _problem_of(scenario, scheme)
    allocator = Allocator(problem.channel, solver, options.max_iterations)
    is_quick = len(scenario.users) <= _QUICK_USERS and problem.channel.state_count <= _QUICK_STATES
    if is_quick or problem.scheme.select:
        return solve_problem(problem, allocator, options, doubts)
    with progress(f"Solving {problem.scheme.name}", None, "round") as bar:

        def show(present_gap: float) -> None:
            bar.set_postfix_str(f"gap {present_gap:.2%}", refresh=False)
            bar.update()

        return solve_problem(problem, allocator, options, doubts, show)


def algorithm1(scenario: Scenario, *, gap: float = 0.01, max_iterations: int = 20_000) -> Solution:
    """Solve case wo-a by the paper's Algorithm 1, with primal recovery.

    The design is always feasible. The status is ``stopped`` if the gap was not reached, and
    ``history`` holds both bounds against the iteration.
    """
    with explained():
        options = Options(gap=gap, max_iterations=max_iterations)
    problem, doubts = _problem_of(scenario, "wo-a")
    streams = problem.streams(problem.required)
    if not can_list_states(streams, problem.channel):
        raise InputError(too_large(problem, "Algorithm 1"))
    allocation, history = solve_subgradient(
        streams, problem.channel, options.gap, options.max_iterations or 1
    )
    design = replace(Design.of(problem, problem.required, allocation), history=history)
    notes = [] if allocation.gap <= options.gap else ["Algorithm 1 has not converged"]
    return _checked(problem, design, "algorithm1", options.gap, notes + doubts)


def solve_problem(
    problem: Problem,
    allocator: Allocator,
    options: Options,
    doubts: Sequence[str] = (),
    report: Callable[[float], None] = lambda gap: None,
) -> Solution:
    """`solve`, with an allocator that many solves on one channel can share."""
    allocator.begin()
    seconds = math.inf if options.time_limit is None else options.time_limit
    design = Methods(allocator, options, time.monotonic() + seconds, report).find(problem)
    notes = [*allocator.notes, *doubts]
    return _checked(problem, design, options.method, options.gap, notes, allocator.failures)


def _checked(
    problem: Problem,
    design: Design,
    method: str,
    gap: float,
    notes: list[str],
    failures: Sequence[str] = (),
) -> Solution:
    """From watts to joules per frame, with the status that the gap supports."""
    frame = problem.scenario.frame_duration
    energy = design.schedule.mean_power * frame + problem.transcode_energy(design.sent)
    lower_bound = float(design.lower_bound * frame)
    if energy < lower_bound <= energy * (1 + 1e-9):
        lower_bound = energy
    history = dict(design.history)
    for name in history.keys() & {"energy", "lower_bound"}:
        history[name] = [power * frame for power in history[name]]
    status = "optimal" if lower_bound >= energy * (1 - gap) else design.status
    if isinstance(problem.scenario.channel, Fading):
        if status != "optimal":
            notes = [*notes, f"on the table, {status}: {STATUS_MEANING[status]}"]
        status = "sampled"
    solution = Solution(
        problem,
        design.sent,
        design.schedule,
        lower_bound,
        status,
        design.solver,
        method,
        tuple(dict.fromkeys(notes)),
        history,
        solver_failures=tuple(dict.fromkeys(failures)),
    )
    solution.check()
    return solution


def _problem_of(scenario: Scenario, scheme: str | Scheme) -> tuple[Problem, list[str]]:
    """The problem, and the doubts about its numbers, which are shown before any work is done."""
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"scenario is a {type(scenario).__name__}: pass Scenario(...) or Scenario.load(path)"
        )
    warn_of(doubts := doubts_about(scenario, scenario.users))
    return Problem(scenario, scheme), doubts
