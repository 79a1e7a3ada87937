"""Which path a solve takes, from the scheme, the method and the size of the problem."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from vrlib import limits
from vrlib.errors import InputError, LoadError, Undecided, require
from vrlib.exact.allocator import Allocator, can_list_states, too_large
from vrlib.exact.one_price import streams_lower_bound
from vrlib.exact.options import Options
from vrlib.exact.own_allocation import own_schedule
from vrlib.exact.pools import pooled_schedule
from vrlib.exact.search.rounds import Search, bound_from
from vrlib.exact.search.state_free import (
    best_state_free_selection,
    lightest_selection,
    selection_lower_bound,
)
from vrlib.model.problems import Levels, Problem
from vrlib.paper.backends import CONIC_SOLVERS
from vrlib.proof.design import Design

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


@dataclass(frozen=True)
class Methods:
    """The ways to a design, and what they share in one solve. All powers are in watts.

    `report` gets the gap after each round of a search, and `deadline` is on `time.monotonic`.
    """

    allocator: Allocator
    options: Options
    deadline: float
    report: Callable[[float], None]

    def find(self, problem: Problem) -> Design:
        fixed = problem.fixed_selection()
        if fixed is not None and problem.scheme.allocate:
            return self._by_own_rule(problem, fixed)
        if fixed is not None and can_list_states(problem.streams(fixed), problem.channel):
            return self._direct(problem, fixed)
        if self.options.method == "paper":
            return self._by_algorithm2(problem)
        if fixed is not None:
            found = self._in_pools(problem, fixed)
            # A case without `select` is here because this audience leaves it no choice.
            return found if problem.scheme.select else self._in_order(problem, found)
        is_small = _is_small(problem)
        start = self._start(problem, is_small)
        # Only the start is held to the size limits: every selection has about as many links.
        if can_list_states(problem.streams(start), problem.channel):
            return self._by_search(problem, start, is_small)
        try:
            found = self._in_pools(problem, start)
        except LoadError as error:
            return self._not_served(problem, error, selection_lower_bound(problem))
        return self._in_order(problem, found)

    def _start(self, problem: Problem, is_small: bool) -> Levels:
        """Levels from one price of time, or if those are past the limit on load, the lightest.

        So if the start is past the limit, every selection is.
        """
        is_quick = is_small and not problem.channel.radio.is_limited
        start = best_state_free_selection(problem, refinements=0 if is_quick else 3)
        return start if problem.is_bearable(start) else lightest_selection(problem)

    def _direct(self, problem: Problem, sent: Levels) -> Design:
        """Problem 2 for fixed levels."""
        design = Design.of(problem, sent, self.allocator(problem.streams(sent)))
        if design.lower_bound < design.power * (1 - self.options.gap):
            self.allocator.notes.append(
                f"{design.solver} is too coarse for this gap; dual is finer"
            )
        return design

    def _by_own_rule(self, problem: Problem, sent: Levels) -> Design:
        """A scheme's own schedule, with the bound of the best one for its levels."""
        schedule = own_schedule(problem, sent)
        power = schedule.mean_power + problem.transcode_power(sent)
        bound = self._direct(problem, sent).lower_bound
        return Design(sent, schedule, power, bound, "allocate", status="heuristic")

    def _in_pools(self, problem: Problem, sent: Levels) -> Design:
        """A design and a bound that need no list of the states."""
        allocator = self.allocator
        if allocator.solver in CONIC_SOLVERS:
            raise InputError(too_large(problem, f"solver '{allocator.solver}'"))
        streams = problem.streams(sent)
        restarts: list[str] = []
        schedule, _ = pooled_schedule(streams, problem.channel, restarts, allocator.max_iterations)
        allocator.record(restarts)
        power = schedule.mean_power + problem.transcode_power(sent)
        return Design(sent, schedule, power, _state_free_bound(problem), "dual", status="bracket")

    def _by_search(self, problem: Problem, start: Levels, is_small: bool) -> Design:
        work = math.inf if is_small or self.options.time_limit is not None else limits.SEARCH_WORK
        if not is_small and problem.channel.state_count > 2 * _REHEARSAL_STATES:
            start = self._rehearsed(problem, start)
            work *= 1 - _REHEARSAL_SHARE
        search = Search(problem, self.allocator, self.options.gap)
        search.run(start, work, self.deadline, self.report)
        if search.best is None:
            bound = max(search.bound.value, selection_lower_bound(problem))
            return self._not_served(problem, search.lightest, bound)
        bounds, powers = map(list, zip(*search.history, strict=True))
        rounds = list(range(1, len(bounds) + 1))
        history = {"round": rounds, "lower_bound": bounds, "energy": powers}
        status = "stopped" if is_small else "bracket"
        found = replace(search.best, lower_bound=search.bound.value, status=status, history=history)
        if search.bound.is_closed:
            return found
        bound = max(found.lower_bound, selection_lower_bound(problem))
        return self._in_order(problem, replace(found, lower_bound=bound))

    def _rehearsed(self, problem: Problem, start: Levels) -> Levels:
        """Good levels for a short table drawn from the channel. They prove nothing."""
        sketch = copy(problem)
        sketch.channel = problem.channel.sampled(_REHEARSAL_STATES, np.random.default_rng(0))
        if not sketch.channel.reachable.all():
            return start
        search = Search(sketch, Allocator(sketch.channel, "dual"), _REHEARSAL_GAP)
        search.run(start, limits.SEARCH_WORK * _REHEARSAL_SHARE, self.deadline, self.report)
        # The short table may lack the outages that put these levels past the limit on load.
        if search.best and problem.is_bearable(search.best.sent):
            return search.best.sent
        return start

    def _in_order(self, problem: Problem, found: Design) -> Design:
        """`found`, or the cheaper design of a scheme that the problem contains.

        A scheme is solved only if no bound puts it out of the running. With listed states, the
        cut of `found` is such a bound.
        """
        gap = self.options.gap
        best = found
        for narrower in _contained(problem):
            enough = best.power * (1 - gap)
            if found.lower_bound >= enough:
                break
            with suppress(LoadError):  # then it has no design to offer
                if _state_free_bound(narrower) >= enough:
                    continue
                if narrower.scheme.select is None and bound_from(narrower, found, gap) >= enough:
                    continue
                other = self._borrowed(problem, narrower)
                if other.power < best.power:
                    self.allocator.notes.append(f"the levels were found for {narrower.scheme.name}")
                    best = other
        return replace(
            best, lower_bound=found.lower_bound, status=found.status, history=found.history
        )

    def _borrowed(self, problem: Problem, narrower: Problem) -> Design:
        """The design of a narrower scheme, at its cost in `problem`, where Δ may be wider."""
        other = self.find(narrower)
        return replace(other, power=other.schedule.mean_power + problem.transcode_power(other.sent))

    def _not_served(self, problem: Problem, nearest: LoadError | None, bound: float) -> Design:
        """The levels that were tried cannot be carried. Say whether `bound` proves that of all.

        It does if it is above the power of every design within the radio's limits. Otherwise a
        scheme that the case contains may yet be served.
        """
        name = problem.scheme.name
        if bound > problem.most_power:
            raise LoadError(f"no levels of {name} can be carried. At the lightest tried, {nearest}")
        for narrower in _contained(problem):
            with suppress(LoadError):
                found = self._borrowed(problem, narrower)
                found = replace(found, lower_bound=bound, status="bracket", history={})
                self.allocator.notes.append(f"the levels were found for {narrower.scheme.name}")
                return self._in_order(problem, found)
        raise Undecided(
            f"it is undecided whether any levels of {name} can be carried: none were found, and "
            f"no proof rules them out. At the lightest tried, {nearest}"
        )

    def _by_algorithm2(self, problem: Problem) -> Design:
        allocator, options = self.allocator, self.options
        is_too_large = problem.channel.state_count > limits.LISTED_STATES
        if is_too_large or problem.fixed_selection() is not None:
            raise InputError(too_large(problem, "method 'paper'"))
        if problem.channel.radio.is_limited:
            raise InputError(
                "Algorithm 2 (method 'paper') cannot take max_power or max_efficiency; "
                "method 'exact' can"
            )
        require("cvxpy", "for Algorithm 2")
        from vrlib.paper.algorithm2 import convex_concave

        if allocator.solver == "dual":
            allocator.notes.append(f"Problem 6 was solved by {allocator.conic_solver}")
        design = convex_concave(
            problem,
            allocator.conic_solver,
            allocate=allocator,
            starts=options.starts,
            penalty=options.penalty,
            seed=options.seed,
            deadline=self.deadline,
            notes=allocator.notes,
            on_discard=allocator.record,
        )
        bound = max(selection_lower_bound(problem), bound_from(problem, design, options.gap))
        return replace(design, lower_bound=bound, status="heuristic")


def _contained(problem: Problem) -> Iterator[Problem]:
    return map(problem.under, _CONTAINS[problem.scheme.name])


def _is_small(problem: Problem) -> bool:
    """Whether the search goes on to the end, however much work that takes."""
    choices = problem.useful_levels.sum(2).clip(min=1)
    with np.errstate(over="ignore"):
        assignments = choices.prod(1, dtype=float).sum()
    if len(problem.scenario.users) <= limits.SEARCH_USERS:
        return assignments <= limits.SEARCH_ASSIGNMENTS
    # Each set of receivers is priced over at least as many states as one user has.
    prices = assignments * int(problem.channel.counts.min())
    return (
        problem.channel.state_count <= limits.SEARCH_STATES and prices <= limits.SEARCH_ASSIGNMENTS
    )


def _state_free_bound(problem: Problem) -> float:
    fixed = problem.fixed_selection()
    if fixed is None:
        return selection_lower_bound(problem)
    return streams_lower_bound(problem.streams(fixed), problem.channel) + problem.transcode_power(
        fixed
    )
