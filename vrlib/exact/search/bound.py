"""The lower bound of the search: cuts over one tree, which grows only where the cuts are lowest.

A cut is a sum over groups, so its least value needs only each group's cheapest assignment. That is
found by best-first branching, in all groups at once:

1. Take the node with the lowest bound in each group.
2. If some of their sets of receivers are not priced yet, price them, which may raise them.
3. Otherwise split those that are incomplete. Stop when none is.

The sum of the lowest bounds is valid at every step, so the branching may also stop early.

*Work* is counted and not timed, so that every machine gets the same result. Its unit is the
pricing of one user in one state, roughly a microsecond.
"""

import math
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from vrlib.exact.search.cuts import Cut, Exclusion
from vrlib.exact.search.master import Master, first_nodes
from vrlib.exact.search.tree import Tree
from vrlib.model.problems import Problem
from vrlib.model.streams import Streams

# A group with at most this many assignments left is listed whole, which is quicker than branching.
_FEW = 2000
# Where users fade independently, many states look alike to a stream, and each costs this much less.
_PATTERN_SAVING = 8
# One branching may do this much work, and also about as much as a solve and a half of Problem 2.
_LEAST_WORK = 2e6
_WORK_PER_RATE = 6
# The work of one step of the branching, apart from its pricing: a fixed part, and copying the tree.
_STEP_WORK = 200
_WORK_PER_CELL = 1e-3
# The numbers that a listing of selections may hold: one that nearly always finds the best of them,
# one that takes milliseconds and bounds the others more tightly, and a last resort.
_FEWEST_CELLS = 10_000
_QUICK_CELLS = 100_000
_MOST_CELLS = 3_000_000


class Bound:
    """What is proven of all selections of a case, in watts.

    Attributes:
        ceiling: Only designs below this matter. It is the best power found, and may only fall.
        value: No design is below this, as NumPy has checked.
        work: The work done so far.
        user_work: The work of pricing one user.
    """

    def __init__(self, problem: Problem, gap: float, ceiling: float) -> None:
        self.gap = gap
        self.ceiling = ceiling
        self.value = 0.0
        self.work = 0.0
        self.tree = Tree(problem)
        self.cuts: list[Cut | Exclusion] = []
        is_table = len(problem.channel.counts) == 1
        self.user_work = problem.channel.state_count / (1 if is_table else _PATTERN_SAVING)
        links = np.count_nonzero(problem.required)
        self._allowance = _LEAST_WORK + _WORK_PER_RATE * links * self.user_work
        self._dearness = 1 / problem.channel.typical_snr
        self.tree.list_groups(_FEW)

    @property
    def is_closed(self) -> bool:
        """Whether nothing can beat the ceiling by more than the gap."""
        return self.value >= self.ceiling * (1 - self.gap)

    def add_cut(self, streams: Streams, prices: NDArray, time_prices: NDArray, unit: float) -> None:
        """Add a `Cut` with these arguments, and find its cheapest assignments."""
        cut = Cut(self.tree, streams, prices, time_prices, unit)
        self.cuts.append(cut)
        self._dearness = cut.alone
        self._branch([(1.0, cut)])

    def split(self, nodes: NDArray) -> bool:
        """Split these nodes, and say whether any was incomplete."""
        return self.tree.split(nodes, self._dearness)

    def best_nodes(self, thorough: bool) -> NDArray | None:
        """Solve the master problem in NumPy, and raise `value` to its bound.

        Returns a node for each group, if they may beat the ceiling by more than the gap. None
        means that no such nodes exist if `is_closed`, and otherwise that none were found.
        """
        enough = 1 - self.gap  # the master's values are in units of the ceiling
        master = self._master()
        is_complete = (self.tree.size == 1).all()
        # A search that will close its gap needs a tight bound only in the last round.
        if thorough and is_complete:
            answer = master.listed(ceiling=1, cells=_FEWEST_CELLS)
            if answer.value < enough:
                self.value = max(self.value, answer.bound * self.ceiling)
                return answer.nodes
        answer = master.listed(ceiling=1, cells=_QUICK_CELLS)
        # If that did not settle it, average the cuts with the best weights and follow their mean.
        is_exact = answer.bound == answer.value and is_complete
        if not is_exact and len(self.cuts) > 1:
            with suppress(ImportError):  # without HiGHS the listing is merely longer
                weights = master.best_weights()
                self._branch([pair for pair in zip(weights, self.cuts, strict=True) if pair[0]])
                master = self._master().with_mean(weights)
                answer = master.listed(ceiling=1, cells=_QUICK_CELLS)
        # If only the shortness of the list keeps the gap open, list at length. The lowest ceiling
        # that closes the gap keeps that list short, and a tenth of the gap is left for rounding.
        if thorough and answer.value >= enough and answer.bound < enough:
            answer = master.listed(ceiling=enough + self.gap / 10, cells=_MOST_CELLS)
        self.value = max(self.value, answer.bound * self.ceiling)
        return answer.nodes if answer.value < enough else None

    def _master(self) -> Master:
        """The master problem over the tree's present nodes, in units of the ceiling."""
        costs = np.array([cut.costs() for cut in self.cuts])
        rents = np.array([cut.rent() for cut in self.cuts])
        return Master.of(costs / self.ceiling, rents / self.ceiling, self.tree.group)

    def _branch(self, weighted: list[tuple[float, Cut | Exclusion]]) -> None:
        """Follow a weighted mean of cuts to each group's cheapest assignment; then prune."""
        tree = self.tree
        end = self.work + self._allowance
        rent = sum(weight * cut.rent() for weight, cut in weighted)
        while self.work < end:
            costs = np.sum([weight * cut.costs() for weight, cut in weighted], axis=0)
            least = np.minimum.reduceat(costs, first_nodes(tree.group))
            ties = np.flatnonzero(costs == least[tree.group])
            lowest = ties[first_nodes(tree.group[ties])]  # the newest first, so that ties go deep
            priced = sum(cut.price(lowest, math.inf) for _, cut in weighted)
            self.work += self.user_work * priced + _STEP_WORK + _WORK_PER_CELL * tree.allowed.size
            if not priced and (least.sum() - rent >= self.ceiling or not self.split(lowest)):
                break
        self._prune()
        if not self.is_closed:
            self.tree.list_groups(_FEW)
            # Once all that can still win is listed, knowing its costs saves rounds of the search.
            if (tree.size == 1).all():
                for _, cut in weighted:
                    affordable = (end - self.work) / self.user_work
                    self.work += self.user_work * cut.price(np.arange(len(tree.group)), affordable)

    def _prune(self) -> None:
        """Drop the nodes that some cut puts above the ceiling, whatever the other groups do."""
        master = self._master()
        self.value = max(self.value, min(float(master.floors.max()), 1) * self.ceiling)
        if not self.is_closed:
            self.tree.keep(master.usable(1))
