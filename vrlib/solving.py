"""From a scenario to a checked Solution."""

import math
import time
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError, field_validator

from vrlib import limits
from vrlib.allocation.allocator import Allocator, can_list_states
from vrlib.allocation.backends import CONIC_SOLVERS
from vrlib.allocation.schedule import Schedule
from vrlib.errors import InputError, require_known, warn_once
from vrlib.model.case import Case, Levels
from vrlib.model.fields import Count, NonNegative, Positive, Real, Seed, explained
from vrlib.model.laws import Fading
from vrlib.model.scenario import Scenario
from vrlib.model.schemes import Scheme
from vrlib.progress import progress
from vrlib.selection.design import Design
from vrlib.selection.state_free import (
    best_state_free_selection,
    selection_lower_bound,
    streams_lower_bound,
)
from vrlib.selection.tree import can_list_columns
from vrlib.solution import Solution
from vrlib.solution_file import STATUS_MEANING

METHODS = ("exact", "paper")
DEFAULT_GAP = 1e-4
DECIBELS = (
    "a gain is above 1, so the channel amplifies; gains are linear power ratios, such as 1e-6. "
    "Misread decibels, losses, received powers and signal-to-noise ratios all look like this, so "
    "compare the numbers with the unit and quantity that the channel states. If the units are "
    "your own, set noise_power too"
)
_SLOW_STATES = 256  # a search over fewer is done before a progress bar would help
_ENERGIES = ("energy", "lower_bound")
Gap = Annotated[Real, Field(ge=1e-6, lt=1)]
Penalty = Literal["growing", "fixed"]


class Options(BaseModel, frozen=True):
    method: str = "exact"
    seed: Seed = 0
    gap: Gap = DEFAULT_GAP
    time_limit: NonNegative | None = None
    max_iterations: Annotated[Count, Field(le=10**9)] | None = None
    starts: Count = 5
    penalty: Penalty | Positive = "growing"

    @field_validator("penalty", mode="wrap")
    @classmethod
    def _one_message_for_both_kinds(cls, value: Any, validate: Any) -> Any:
        try:
            return validate(value)
        except ValidationError:
            raise ValueError("must be 'growing', 'fixed' or a positive number") from None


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
        max_iterations: A cap on the iterations of each convex solve.
        starts: Algorithm 2's number of runs.
        penalty: Algorithm 2's weight ρ: ``growing`` from a small value, or a number, which
            fixes it at that multiple of the start's energy. ``fixed`` is 100, our reading of the
            printed "sufficiently large".

    Raises:
        InputError: An argument is invalid, or (``LoadError``) the scheme's load is past the limit.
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
    case = _case_of(scenario, scheme)
    allocator = Allocator(case.channel, solver, options.max_iterations)
    if case.channel.state_count < _SLOW_STATES or case.scheme.select:
        return solve_case(case, allocator, options)
    with progress(f"Solving {case.scheme.name}", None, "round") as bar:
        allocator.after_each = bar.update
        return solve_case(case, allocator, options)


def algorithm1(scenario: Scenario, *, gap: float = 0.01, max_iterations: int = 20_000) -> Solution:
    """Solve case wo-a by the paper's Algorithm 1, with primal recovery.

    The design is always feasible. The status is ``stopped`` if the gap was not reached, and
    ``history`` holds both bounds against the iteration.
    """
    from vrlib.allocation.subgradient import solve_subgradient

    with explained():
        options = Options(gap=gap, max_iterations=max_iterations)
    case = _case_of(scenario, "wo-a")
    streams = case.streams(case.required)
    if not can_list_states(streams, case.channel):
        raise InputError(_too_large(case, "Algorithm 1"))
    allocation, history = solve_subgradient(
        streams, case.channel, options.gap, options.max_iterations or 1
    )
    design = Design(case.required, streams, allocation, 0.0)
    found = _Found.of(case, design, design.lower_bound, "stopped", history.to_dict("list"))
    notes = [] if allocation.gap <= options.gap else ["Algorithm 1 has not converged"]
    return found.checked(case, "algorithm1", options.gap, notes)


def solve_case(case: Case, allocator: Allocator, options: Options) -> Solution:
    """`solve`, with an allocator that the schemes of one audience can share."""
    allocator.notes = []
    seconds = math.inf if options.time_limit is None else options.time_limit
    deadline = time.monotonic() + seconds
    fixed = case.fixed_selection()
    if fixed is not None and can_list_states(case.streams(fixed), case.channel):
        design = Design.of(case, fixed, allocator)
        found = _Found.of(case, design, design.lower_bound, "stopped")
        if design.lower_bound < design.power * (1 - options.gap):
            allocator.notes.append(f"{found.solver} is too coarse for this gap; dual is finer")
    elif options.method == "paper":
        found = _by_algorithm2(case, allocator, options, deadline)
    elif fixed is None and can_list_columns(case):
        found = _by_search(case, allocator, options, deadline)
    else:
        found = _bracket(case, allocator, deadline)
    return found.checked(case, options.method, options.gap, allocator.notes)


@dataclass(frozen=True)
class _Found:
    """A design before the final check. `status` applies if the gap is open; powers are watts."""

    sent: Levels
    schedule: Schedule
    lower_bound: float
    status: str
    solver: str
    history: dict[str, list]

    @classmethod
    def of(
        cls,
        case: Case,
        design: Design,
        lower_bound: float,
        status: str,
        history: dict[str, list] | None = None,
    ) -> "_Found":
        schedule = Schedule.of(design.allocation, case.channel)
        solver = design.allocation.solver
        return cls(design.sent, schedule, lower_bound, status, solver, history or {})

    def checked(self, case: Case, method: str, gap: float, notes: list[str]) -> Solution:
        frame = case.scenario.frame_duration
        energy = self.schedule.mean_power * frame + case.transcode_energy(self.sent)
        lower_bound = float(self.lower_bound * frame)
        if energy < lower_bound <= energy * (1 + 1e-9):
            lower_bound = energy
        history = {
            name: [value * frame for value in values] if name in _ENERGIES else values
            for name, values in self.history.items()
        }
        status = "optimal" if lower_bound >= energy * (1 - gap) else self.status
        if isinstance(case.scenario.channel, Fading):
            if status != "optimal":
                notes = [*notes, f"on the table, {status}: {STATUS_MEANING[status]}"]
            status = "sampled"
        notes = notes + [DECIBELS] * case.amplifies
        solution = Solution(
            case,
            self.sent,
            self.schedule,
            lower_bound,
            status,
            self.solver,
            method,
            tuple(dict.fromkeys(notes)),
            history,
            rests_on_highs=any("HiGHS alone" in note for note in notes),
            solver_failures=tuple(dict.fromkeys(note for note in notes if "failed" in note)),
        )
        solution.check()
        return solution


def _by_search(case: Case, allocator: Allocator, options: Options, deadline: float) -> _Found:
    from vrlib.selection.search import Search

    sent = best_state_free_selection(case, refinements=0)
    streams = case.streams(sent)
    # Only the start is held to the size limits: no later candidate is more than a few times larger.
    if not can_list_states(streams, case.channel):
        return _bracket(case, allocator, deadline)
    search = Search(case, Design.of(case, sent, allocator, streams), allocator, options.gap)
    search.run(deadline)
    bound = search.lower
    if bound < search.best.power * (1 - options.gap):
        bound = max(bound, selection_lower_bound(case))
    bounds, powers = map(list, zip(*search.history, strict=True))
    history = {"round": list(range(1, len(bounds) + 1)), "lower_bound": bounds, "energy": powers}
    return _Found.of(case, search.best, bound, "stopped", history)


def _by_algorithm2(case: Case, allocator: Allocator, options: Options, deadline: float) -> _Found:
    from vrlib.selection.ccp import convex_concave
    from vrlib.selection.search import bound_from

    if case.fixed_selection() is not None or case.channel.state_count > limits.LISTED_STATES:
        raise InputError(_too_large(case, "method 'paper'"))
    if allocator.solver == "dual":
        allocator.notes.append(f"Problem 6 was solved by {allocator.conic_solver}")
    design, history = convex_concave(
        case, allocator, options.starts, options.penalty, options.seed, deadline
    )
    bound = selection_lower_bound(case)
    if can_list_columns(case):
        bound = max(bound, bound_from(case, design))
    return _Found.of(case, design, bound, "heuristic", history.to_dict("list"))


def _bracket(case: Case, allocator: Allocator, deadline: float) -> _Found:
    from vrlib.allocation.pools import pooled_schedule
    from vrlib.selection.improvement import improved

    if allocator.solver in CONIC_SOLVERS:
        raise InputError(_too_large(case, f"solver '{allocator.solver}'"))
    frame, fixed = case.scenario.frame_duration, case.fixed_selection()
    if fixed is None:
        sent, bound = best_state_free_selection(case), selection_lower_bound(case)
    else:
        transmit = streams_lower_bound(case.streams(fixed), case.channel)
        sent, bound = fixed, transmit + case.transcode_energy(fixed) / frame
    streams = case.streams(sent)
    if not can_list_states(streams, case.channel):
        pooled = pooled_schedule(streams, case.channel, allocator.notes, allocator.max_iterations)
        return _Found(sent, pooled[0], bound, "bracket", "dual", {})
    # Where all gains are close, as in the paper, prices by state have little to add.
    uneven = fixed is None and case.channel.snr.max() > 2 * case.channel.typical_snr.min()
    if uneven:
        sent = improved(case, sent, allocator, deadline)
    design = Design.of(case, sent, allocator)
    if uneven:
        bound = max(bound, selection_lower_bound(case, design.allocation.time_prices))
    return _Found.of(case, design, bound, "bracket")


def _case_of(scenario: Scenario, scheme: str | Scheme) -> Case:
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"scenario is a {type(scenario).__name__}: pass Scenario(...) or Scenario.load(path)"
        )
    case = Case(scenario, scheme)
    if case.amplifies:
        warn_once(f"Warning: {DECIBELS}.")
    return case


def _too_large(case: Case, what: str) -> str:
    return (
        f"{len(case.scenario.users)} users with 2^{math.log2(case.channel.state_count):.3g} "
        f"channel states are too many for {what}; method 'exact' with solver 'auto' or 'dual' "
        "gives a bracket"
    )
