"""The global optimum of Problems 4, 7 and 9 by outer approximation, for any number of users.

A *selection* is a level for every user of every group. Each round of the search

1. solves Problem 2 for one selection, which gives a design and the time prices ν;
2. adds the cut of ν (`cuts`), branching as far as its least value needs (`tree`, `bound`);
3. finds the selection whose largest cut is least (`master`). That value is a lower bound on all
   designs, and that selection is tried next.

A cut is tight at its own selection, which so cannot come back until the bounds meet. Selections
are finitely many, so they do meet, unless the search runs out of work or time first.

A selection that the radio cannot carry gives no design, but the prices that prove so. Any multiple
of those is a cut too, and a large one keeps the search away from all selections that fail alike.
"""

import math
import time
from collections.abc import Callable

from numpy.typing import NDArray

from vrlib import limits
from vrlib.exact.allocator import Allocator, dual_work
from vrlib.exact.capacity import Overload
from vrlib.exact.search.bound import Bound
from vrlib.exact.search.cuts import Exclusion
from vrlib.model.problems import Levels, Problem
from vrlib.model.streams import Streams
from vrlib.proof.design import Design

# A round in the work of `bound`: so much of `dual_work` takes as long as one unit of that, and the
# master problem adds a fixed part.
_STEPS_PER_PRICE = 400
_ROUND_WORK = 1e5
# The cut of an overload is so many times the ceiling at its own selection. So it also rules out
# those whose overload is a small fraction of that one.
_OVERLOAD_CUT = 1e4


def bound_from(problem: Problem, design: Design, gap: float) -> float:
    """A lower bound on all selections from a design's one cut, or 0 if it has no prices."""
    if not (solved := design.allocation):
        return 0.0
    bound = Bound(problem, gap, design.power)
    streams = problem.transmissions(design.sent).streams
    bound.add_cut(streams, solved.prices, solved.time_prices, solved.mean_power)
    return bound.value


class Search:
    """One case's search. All powers are in watts.

    Attributes:
        best: The cheapest design found. Until there is one, the bound's ceiling is above the
            power of every design that the radio can carry.
        lightest: Of the selections that it could not carry, the error of the one nearest to it.
        bound: What is proven of all the others.
        history: The lower bound and the best power after each round.
    """

    def __init__(self, problem: Problem, allocator: Allocator, gap: float) -> None:
        self.problem = problem
        self.allocator = allocator
        self.best: Design | None = None
        self.lightest: Overload | None = None
        # If the gap closes under this ceiling, the bound is above `most_power`, which proves that
        # nothing can be carried. Without a radio's limits it is infinite.
        self.bound = Bound(problem, gap, 2 * problem.most_power / (1 - gap))
        self.history: list[tuple[float, float]] = []
        self._tried: dict[bytes, float] = {}  # each selection's own lower bound
        self._excluded: set[bytes] = set()

    def run(
        self, start: Levels, work: float, deadline: float, report: Callable[[float], None]
    ) -> None:
        """Search until the gap closes, the work is done, or `time.monotonic` is at the deadline.

        `report` gets the gap after each round. A note says why the search ended early, unless
        that was for the work.
        """
        bound, notes = self.bound, self.allocator.notes
        self._try(start)
        while True:
            is_late = time.monotonic() >= deadline
            nodes = None if bound.is_closed or is_late else bound.best_nodes(math.isinf(work))
            self.history.append((bound.value, bound.ceiling if self.best else math.nan))
            report(1 - bound.value / bound.ceiling)
            if bound.is_closed or bound.work >= work:
                return
            if is_late:
                return notes.append(f"the time limit ended the search in round {len(self.history)}")
            if nodes is None:
                return notes.append("the search stopped short: too many selections were left")
            if not self._rule_out(nodes):
                return notes.append(
                    "the search stopped short: one selection could not be bounded within the gap, "
                    "because the solver is too coarse for it or its load is past the limit"
                )

    def _rule_out(self, nodes: NDArray) -> bool:
        """Do what keeps the master from choosing these nodes again, and say if anything could."""
        bound = self.bound
        sent = bound.tree.selection(nodes)
        key = sent.tobytes()
        if key not in self._tried:
            self._try(sent)
        elif bound.split(nodes):
            bound.work += _ROUND_WORK
        elif key not in self._excluded:  # its cut was slack, as under a coarse conic solver
            self._excluded.add(key)
            value = min(self._tried[key], 2 * bound.ceiling)  # finite, and well past the ceiling
            bound.cuts.append(Exclusion(bound.tree, sent, value))
        else:
            return False
        return True

    def _try(self, sent: Levels) -> None:
        """Solve Problem 2 for a selection, keep the design if it is the best, and add its cut."""
        problem, bound = self.problem, self.bound
        streams = problem.transmissions(sent).streams
        per_state = dual_work(streams, problem.channel) / problem.channel.state_count
        bound.work += _ROUND_WORK + per_state / _STEPS_PER_PRICE * bound.user_work
        # A selection past the limit on load is no candidate, but a part of its load gives a cut.
        part = min(limits.LOAD / problem.load_of(streams), 1)
        streams = Streams(streams.receivers, streams.loads * part)
        try:
            allocation = self.allocator(streams)
        except Overload as overload:
            self._tried[sent.tobytes()] = math.inf
            if self.lightest is None or overload.at_most > self.lightest.at_most:
                self.lightest = overload
            # The frames deliver the share `at_most` of the loads' worth ℓ·λ, so at this selection
            # the cut is scale·worth·(1 − at_most).
            worth = streams.loads[streams.link_stream] @ overload.prices
            scale = _OVERLOAD_CUT * bound.ceiling / (worth * (1 - overload.at_most))
            prices, time_prices = scale * overload.prices, scale * overload.time_prices
            # Many of these ν are zero. With this unit the cut lifts them to 1e-9 of the largest.
            return bound.add_cut(streams, prices, time_prices, time_prices.max() / 100)
        design = Design.of(problem, sent, allocation)
        if part == 1 and design.power < bound.ceiling:
            self.best = design
            bound.ceiling = design.power
        self._tried[sent.tobytes()] = design.lower_bound
        bound.add_cut(streams, allocation.prices, allocation.time_prices, allocation.mean_power)
