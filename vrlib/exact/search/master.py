"""The master problem of the search: choose one node in each group, to minimise the largest cut.

Its minimum is a lower bound on every design, and its answer is the next selection to try. Values
are in units of the search's ceiling, so only those below 1 matter. Shapes: C cuts and N nodes.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from vrlib.errors import SolverError

# HiGHS's tolerances are absolute, near 1e-6, so the ceiling is scaled to this value for it.
_CEILING = 100.0
# A cut that starts this far below zero would swamp HiGHS's arithmetic unless it is scaled down.
_FAR = 1e4


class Answer(NamedTuple):
    """The best nodes found (G,), if any are below the ceiling; their value; and a lower bound."""

    nodes: NDArray | None
    value: float
    bound: float


@dataclass(frozen=True)
class Master:
    """Minimise the largest, over cuts c, of floors[c] + Σ extra[c, chosen nodes].

    Attributes:
        extra: Each node's cost above the cheapest node of its group, (C, N).
        floors: Each cut's value at those cheapest nodes, (C,).
        group: Each node's group (N,), in order and with none left out.
    """

    extra: NDArray
    floors: NDArray
    group: NDArray

    @classmethod
    def of(cls, costs: NDArray, rents: NDArray, group: NDArray) -> Self:
        """From cuts of the form Σ costs[c, chosen nodes] − rents[c]."""
        least = np.minimum.reduceat(costs, first_nodes(group), axis=1)
        floors = least.sum(1) - rents
        if not np.isfinite(floors).all():  # NaN fails every comparison, and would pass for a proof
            raise SolverError("a cut of the search is not finite")
        return cls(costs - least[:, group], floors, group)

    def with_mean(self, weights: NDArray) -> Self:
        """A weighted mean of cuts is a cut too, and its floor can be far above all of theirs."""
        costs = np.vstack([self.extra, weights @ self.extra])
        return self.of(costs, -np.append(self.floors, weights @ self.floors), self.group)

    def usable(self, ceiling: float) -> NDArray[np.bool_]:
        """The nodes (N,) that no single cut puts above the ceiling, beyond rounding."""
        allowed = ceiling - self.floors + 1e-9 * (1 + abs(self.floors))
        return (self.extra <= allowed[:, None]).all(0)

    def listed(self, ceiling: float, cells: int) -> Answer:
        """Decide the groups one by one in NumPy, keeping a list of partial selections.

        A partial selection goes when a cut reaches the ceiling. If a step would hold more than
        `cells` numbers, the dearest go too, and the least of their values caps the bound.
        Otherwise the answer is exact.
        """
        usable = self.usable(ceiling)
        counts = np.bincount(self.group, usable)
        if not counts.all():
            return Answer(None, ceiling, ceiling)
        # Groups with one usable node are decided. The others go in order of what is at stake.
        chosen = np.zeros(len(counts), dtype=int)
        chosen[self.group[usable]] = np.flatnonzero(usable)
        values = (self.floors + self.extra[:, chosen[counts == 1]].sum(1))[:, None]
        stakes = np.maximum.reduceat(self.extra.max(0) * usable, first_nodes(self.group))
        bound = ceiling
        steps = []
        for group in sorted(np.flatnonzero(counts > 1), key=lambda group: -stakes[group]):
            options = np.flatnonzero(usable & (self.group == group))
            largest = values.max(0)  # `values` is (C, partial selections)
            kept = np.flatnonzero(largest < ceiling)
            if len(kept) > (most := 1 + cells // (len(values) * len(options))):
                kept = kept[np.argpartition(largest[kept], most)]
                bound = min(bound, largest[kept[most]])
                kept = kept[:most]
            values = (values[:, kept, None] + self.extra[:, None, options]).reshape(len(values), -1)
            steps.append((group, options, kept))
        largest = values.max(0)
        if not (largest < ceiling).any():
            return Answer(None, ceiling, bound)
        at = largest.argmin()  # and from there back through the steps
        for group, options, kept in reversed(steps):
            parent, option = divmod(at, len(options))
            chosen[group] = options[option]
            at = kept[parent]
        return Answer(chosen, float(largest.min()), float(min(bound, largest.min())))

    def best_weights(self) -> NDArray:
        """Weights (C,) for `with_mean`: the multipliers of the linear relaxation, by HiGHS.

        That minimises z over x (N,) in [0, 1], with z ≥ each cut and Σ x = 1 in each group.
        HiGHS is not trusted: any weights ≥ 0 that add up to 1 give a valid cut. If it reports
        an error, the latest cut gets all the weight, and the listing is merely longer.
        """
        import highspy  # SciPy's own copy of HiGHS prints from C whatever its options say

        cuts, count = self.extra.shape
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("presolve", "off")
        solver.addVars(count + 1, np.zeros(count + 1), np.append(np.ones(count), np.inf))
        solver.changeColCost(count, 1)
        # A far cut is scaled down so much that it could not resolve z. So its row leaves z out,
        # and only requires that the cut stay below the ceiling.
        far = self.floors < -_FAR
        scales = _CEILING / np.where(far, -self.floors, 1)
        rows = np.column_stack([self.extra * scales[:, None], np.where(far, 0.0, -1.0)])
        tops = np.where(far, 1 - self.floors * (1 + 1e-9), -self.floors) * scales
        starts = np.arange(cuts) * (count + 1)
        columns = np.tile(np.arange(count + 1), cuts)
        bottoms = np.full(cuts, -np.inf)
        codes = [solver.addRows(cuts, bottoms, tops, rows.size, starts, columns, rows.ravel())]
        first, nodes = first_nodes(self.group), np.arange(count)
        ones = np.ones(len(first))
        codes += [solver.addRows(len(first), ones, ones, count, first, nodes, np.ones(count))]
        # A mere warning says that tiny entries were dropped, which is harmless here.
        if highspy.HighsStatus.kError not in (*codes, solver.run()):
            weights = np.nan_to_num(np.abs(solver.getSolution().row_dual[:cuts])) * scales
            if weights.any():
                return weights / weights.sum()
        return np.eye(cuts)[-1]


def first_nodes(group: NDArray) -> NDArray:
    """Where each group's nodes begin, (G,)."""
    return group.searchsorted(np.arange(group[-1] + 1))
