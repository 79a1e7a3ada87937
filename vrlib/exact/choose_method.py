"""Which path a solve takes, from the scheme, the method and the size of the problem."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from vrlib import limits
from vrlib.errors import InputError, LoadError, Undecided, require
from vrlib.exact.allocator import Allocator, can_list_states
from vrlib.exact.bounded_design import Found
from vrlib.exact.one_price import streams_lower_bound
from vrlib.exact.options import Options
from vrlib.exact.search.design import Design
from vrlib.exact.search.state_free import best_state_free_selection, selection_lower_bound
from vrlib.model.problems import Case, Levels
from vrlib.paper.backends import CONIC_SOLVERS
from vrlib.solution import Solution

# The schemes whose selections a case also allows (Theorem 3), apart from those that they contain.
_CONTAINS = {
    "wo-r": ("wo-a",),
    "w-a": ("wo-a", "baseline-w-a"),
    "w-r": ("wo-r", "w-a", "baseline-w-r"),
}
# A long search starts with a rehearsal on a table of so many states, where rounds are cheap.
_REHEARSAL_STATES = 256
_REHEARSAL_GAP = 0.01
_REHEARSAL_SHARE = 0.4  # of the search's work


def solve_case(
    case: Case,
    allocator: Allocator,
    options: Options,
    report: Callable[[float], None] = lambda gap: None,
) -> Solution:
    """`solve`, with an allocator that the schemes of one audience can share.

    `report` gets the gap after each round of a search.
    """
    allocator.begin()
    seconds = math.inf if options.time_limit is None else options.time_limit
    found = _Routes(allocator, options, time.monotonic() + seconds, report).find(case)
    return found.checked(case, options.method, options.gap, allocator.notes, allocator.failures)


@dataclass(frozen=True)
class _Routes:
    """The ways to a design, and what they share in one solve. All powers are in watts."""

    allocator: Allocator
    options: Options
    deadline: float
    report: Callable[[float], None]

    def find(self, case: Case) -> Found:
        fixed = case.fixed_selection()
        if fixed is not None and can_list_states(case.streams(fixed), case.channel):
            return self._direct(case, fixed)
        if self.options.method == "paper":
            return self._by_algorithm2(case)
        if fixed is not None:
            found = self._in_pools(case, fixed)
            # A case without `select` is here because this audience leaves it no choice.
            return found if case.scheme.select else self._in_order(case, found)
        is_small = _is_small(case)
        start = self._start(case, is_small)
        # Only the start is held to the size limits: every selection has about as many links.
        if can_list_states(case.streams(start), case.channel):
            return self._by_search(case, start, is_small)
        try:
            found = self._in_pools(case, start)
        except LoadError as error:
            return self._not_served(case, error, selection_lower_bound(case))
        return self._in_order(case, found)

    def _start(self, case: Case, is_small: bool) -> Levels:
        """Levels from one price of time, or past the limit on load, a narrower scheme's."""
        is_quick = is_small and not case.channel.radio.is_limited
        start = best_state_free_selection(case, refinements=0 if is_quick else 3)
        if case.load_of(case.transmissions(start).streams) > limits.LOAD:
            for narrower in _contained(case):
                with suppress(LoadError):
                    return self.find(narrower).sent
        return start

    def _direct(self, case: Case, sent: Levels) -> Found:
        """Problem 2 for fixed levels."""
        design = Design.of(case, sent, self.allocator)
        found = Found.of(case, design, design.lower_bound, "stopped")
        if design.lower_bound < design.power * (1 - self.options.gap):
            self.allocator.notes.append(f"{found.solver} is too coarse for this gap; dual is finer")
        return found

    def _in_pools(self, case: Case, sent: Levels) -> Found:
        """A design and a bound that need no list of the states."""
        from vrlib.exact.pools import pooled_schedule

        allocator = self.allocator
        if allocator.solver in CONIC_SOLVERS:
            raise InputError(too_large(case, f"solver '{allocator.solver}'"))
        streams = case.streams(sent)
        restarts: list[str] = []
        pooled = pooled_schedule(streams, case.channel, restarts, allocator.max_iterations)
        allocator.record(restarts)
        return Found(sent, pooled[0], _state_free_bound(case), "bracket", "dual")

    def _by_search(self, case: Case, start: Levels, is_small: bool) -> Found:
        from vrlib.exact.search.rounds import Search

        work = math.inf if is_small or self.options.time_limit is not None else limits.SEARCH_WORK
        if not is_small and case.channel.state_count > 2 * _REHEARSAL_STATES:
            start = self._rehearsed(case, start)
            work *= 1 - _REHEARSAL_SHARE
        search = Search(case, self.allocator, self.options.gap)
        search.run(start, work, self.deadline, self.report)
        if search.best is None:
            bound = max(search.bound.value, selection_lower_bound(case))
            return self._not_served(case, search.lightest, bound)
        bounds, powers = map(list, zip(*search.history, strict=True))
        rounds = list(range(1, len(bounds) + 1))
        history = {"round": rounds, "lower_bound": bounds, "energy": powers}
        status = "stopped" if is_small else "bracket"
        found = Found.of(case, search.best, search.bound.value, status, history)
        if search.bound.is_closed:
            return found
        found = replace(found, lower_bound=max(found.lower_bound, selection_lower_bound(case)))
        return self._in_order(case, found, search.best)

    def _rehearsed(self, case: Case, start: Levels) -> Levels:
        """Good levels for a short table drawn from the channel. They prove nothing."""
        from vrlib.exact.search.rounds import Search

        sketch = copy(case)
        sketch.channel = case.channel.sampled(_REHEARSAL_STATES, np.random.default_rng(0))
        if not sketch.channel.reachable.all():
            return start
        search = Search(sketch, Allocator(sketch.channel, "dual"), _REHEARSAL_GAP)
        search.run(start, limits.SEARCH_WORK * _REHEARSAL_SHARE, self.deadline, self.report)
        # The short table may lack the outages that put these levels past the limit on load.
        if search.best and case.load_of(search.best.streams) <= limits.LOAD:
            return search.best.sent
        return start

    def _in_order(self, case: Case, found: Found, design: Design | None = None) -> Found:
        """`found`, or the cheaper design of a scheme that the case contains.

        A scheme is solved only if no bound puts it out of the running. With listed states, the
        cut of `design` is such a bound.
        """
        from vrlib.exact.search.rounds import bound_from

        gap = self.options.gap
        for narrower in _contained(case):
            enough = found.power(case) * (1 - gap)
            if found.lower_bound >= enough:
                break
            with suppress(LoadError):  # then it has no design to offer
                if _state_free_bound(narrower) >= enough:
                    continue
                is_searched = narrower.scheme.select is None
                if design and is_searched and bound_from(narrower, design, gap) >= enough:
                    continue
                other = self.find(narrower)
                if other.power(case) < found.power(case):
                    self.allocator.notes.append(f"the levels were found for {narrower.scheme.name}")
                    found = replace(
                        found, sent=other.sent, schedule=other.schedule, solver=other.solver
                    )
        return found

    def _not_served(self, case: Case, nearest: LoadError | None, bound: float) -> Found:
        """The levels that were tried cannot be carried. Say whether `bound` proves that of all.

        It does if it is above the power of every design within the radio's limits. Otherwise a
        scheme that the case contains may yet be served.
        """
        name = case.scheme.name
        if bound > case.most_power:
            raise LoadError(f"no levels of {name} can be carried. At the lightest tried, {nearest}")
        for narrower in _contained(case):
            with suppress(LoadError):
                found = replace(self.find(narrower), lower_bound=bound, status="bracket")
                self.allocator.notes.append(f"the levels were found for {narrower.scheme.name}")
                return self._in_order(case, replace(found, history={}))
        raise Undecided(
            f"it is undecided whether any levels of {name} can be carried: none were found, and "
            f"no proof rules them out. At the lightest tried, {nearest}"
        )

    def _by_algorithm2(self, case: Case) -> Found:
        from vrlib.exact.search.rounds import bound_from

        allocator, options = self.allocator, self.options
        if case.fixed_selection() is not None or case.channel.state_count > limits.LISTED_STATES:
            raise InputError(too_large(case, "method 'paper'"))
        if case.channel.radio.is_limited:
            raise InputError(
                "Algorithm 2 (method 'paper') cannot take max_power or max_efficiency; "
                "method 'exact' can"
            )
        require("cvxpy", "for Algorithm 2")
        from vrlib.paper.algorithm2 import convex_concave

        if allocator.solver == "dual":
            allocator.notes.append(f"Problem 6 was solved by {allocator.conic_solver}")
        design, history = convex_concave(
            case, allocator, options.starts, options.penalty, options.seed, self.deadline
        )
        bound = max(selection_lower_bound(case), bound_from(case, design, options.gap))
        return Found.of(case, design, bound, "heuristic", history)


def _contained(case: Case) -> Iterator[Case]:
    for name in _CONTAINS[case.scheme.name]:
        narrower = Case(case.scenario, name)
        narrower.channel = case.channel
        yield narrower


def _is_small(case: Case) -> bool:
    """Whether the search goes on to the end, however much work that takes."""
    choices = case.useful_levels.sum(2).clip(min=1)
    with np.errstate(over="ignore"):
        assignments = choices.prod(1, dtype=float).sum()
    if len(case.scenario.users) <= limits.SEARCH_USERS:
        return assignments <= limits.SEARCH_ASSIGNMENTS
    # Each set of receivers is priced over at least as many states as one user has.
    prices = assignments * int(case.channel.counts.min())
    return case.channel.state_count <= limits.SEARCH_STATES and prices <= limits.SEARCH_ASSIGNMENTS


def _state_free_bound(case: Case) -> float:
    fixed = case.fixed_selection()
    if fixed is None:
        return selection_lower_bound(case)
    return streams_lower_bound(case.streams(fixed), case.channel) + case.transcode_power(fixed)


def too_large(case: Case, what: str) -> str:
    return (
        f"{len(case.scenario.users)} users with 2^{math.log2(case.channel.state_count):.3g} "
        f"channel states are too many for {what}; method 'exact' with solver 'auto' or 'dual' "
        "gives a bracket"
    )
