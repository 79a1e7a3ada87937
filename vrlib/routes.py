"""Which way a solve goes."""

import math
import time
from dataclasses import dataclass

from vrlib import limits
from vrlib.allocation.allocator import Allocator, can_list_states
from vrlib.allocation.backends import CONIC_SOLVERS
from vrlib.allocation.schedule import Schedule
from vrlib.errors import InputError
from vrlib.model.case import Case, Levels
from vrlib.model.laws import Fading
from vrlib.options import Options
from vrlib.selection.design import Design
from vrlib.selection.state_free import (
    best_state_free_selection,
    selection_lower_bound,
    streams_lower_bound,
)
from vrlib.selection.tree import can_list_columns
from vrlib.solution import Solution
from vrlib.solution_file import STATUS_MEANING

DECIBELS = (
    "a gain is above 1, so the channel amplifies; gains are linear power ratios, such as 1e-6. "
    "Misread decibels, losses, received powers and signal-to-noise ratios all look like this, so "
    "compare the numbers with the unit and quantity that the channel states. If the units are "
    "your own, set noise_power too"
)
_ENERGIES = ("energy", "lower_bound")


def solve_case(case: Case, allocator: Allocator, options: Options) -> Solution:
    """`solve`, with an allocator that the schemes of one audience can share."""
    allocator.notes = []
    seconds = math.inf if options.time_limit is None else options.time_limit
    deadline = time.monotonic() + seconds
    fixed = case.fixed_selection()
    if fixed is not None and can_list_states(case.streams(fixed), case.channel):
        design = Design.of(case, fixed, allocator)
        found = Found.of(case, design, design.lower_bound, "stopped")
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
class Found:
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
    ) -> "Found":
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


def _by_search(case: Case, allocator: Allocator, options: Options, deadline: float) -> Found:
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
    return Found.of(case, search.best, bound, "stopped", history)


def _by_algorithm2(case: Case, allocator: Allocator, options: Options, deadline: float) -> Found:
    from vrlib.selection.ccp import convex_concave
    from vrlib.selection.search import bound_from

    if case.fixed_selection() is not None or case.channel.state_count > limits.LISTED_STATES:
        raise InputError(too_large(case, "method 'paper'"))
    if allocator.solver == "dual":
        allocator.notes.append(f"Problem 6 was solved by {allocator.conic_solver}")
    design, history = convex_concave(
        case, allocator, options.starts, options.penalty, options.seed, deadline
    )
    bound = selection_lower_bound(case)
    if can_list_columns(case):
        bound = max(bound, bound_from(case, design))
    return Found.of(case, design, bound, "heuristic", history.to_dict("list"))


def _bracket(case: Case, allocator: Allocator, deadline: float) -> Found:
    from vrlib.allocation.pools import pooled_schedule
    from vrlib.selection.improvement import improved

    if allocator.solver in CONIC_SOLVERS:
        raise InputError(too_large(case, f"solver '{allocator.solver}'"))
    frame, fixed = case.scenario.frame_duration, case.fixed_selection()
    if fixed is None:
        sent, bound = best_state_free_selection(case), selection_lower_bound(case)
    else:
        transmit = streams_lower_bound(case.streams(fixed), case.channel)
        sent, bound = fixed, transmit + case.transcode_energy(fixed) / frame
    streams = case.streams(sent)
    if not can_list_states(streams, case.channel):
        pooled = pooled_schedule(streams, case.channel, allocator.notes, allocator.max_iterations)
        return Found(sent, pooled[0], bound, "bracket", "dual", {})
    # Where all gains are close, as in the paper, prices by state have little to add.
    uneven = fixed is None and case.channel.snr.max() > 2 * case.channel.typical_snr.min()
    if uneven:
        sent = improved(case, sent, allocator, deadline)
    design = Design.of(case, sent, allocator)
    if uneven:
        bound = max(bound, selection_lower_bound(case, design.allocation.time_prices))
    return Found.of(case, design, bound, "bracket")


def too_large(case: Case, what: str) -> str:
    return (
        f"{len(case.scenario.users)} users with 2^{math.log2(case.channel.state_count):.3g} "
        f"channel states are too many for {what}; method 'exact' with solver 'auto' or 'dual' "
        "gives a bracket"
    )
