"""The master problem of the exact search: one column per group, minimising the largest cut."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

_ENUMERATED = 50_000
# HiGHS's tolerances are absolute, near 1e-6, so the incumbent is scaled to this value.
_INCUMBENT = 100.0


def solve_master(
    extra: NDArray, floors: NDArray, group: NDArray, gap: float, seconds: float
) -> tuple[NDArray | None, float]:
    """Minimise max over cuts c of floors[c] + Σ extra[c, chosen], in units of the incumbent.

    `extra` (cuts, n) is non-negative and `group` (n,) is sorted. Returns the chosen columns, or
    None if time ran out first, and a lower bound on the minimum.
    """
    first = np.flatnonzero(np.diff(group, prepend=-1))
    counts = np.diff(first, append=len(group))
    if math.prod(counts.tolist()) <= _ENUMERATED:
        return _enumerate(extra, floors, first, counts)
    return _branch_and_bound(extra, floors, group, gap, seconds)


def _enumerate(
    extra: NDArray, floors: NDArray, first: NDArray, counts: NDArray
) -> tuple[NDArray, float]:
    open_groups = counts > 1
    values = (floors + extra[:, first[~open_groups]].sum(1))[:, None]
    for start, count in zip(first[open_groups], counts[open_groups], strict=True):
        values = (values[:, :, None] + extra[:, None, start : start + count]).reshape(
            len(floors), -1
        )
    largest = values.max(0)
    chosen = first.copy()
    chosen[open_groups] += np.array(np.unravel_index(largest.argmin(), counts[open_groups]), int)
    return chosen, float(largest.min())


def _branch_and_bound(
    extra: NDArray, floors: NDArray, group: NDArray, gap: float, seconds: float
) -> tuple[NDArray | None, float]:
    # A cut from a far worse selection has coefficients that would swamp HiGHS's arithmetic.
    trusted = floors > -1e5
    extra, floors, count = extra[trusted], floors[trusted], len(group)
    one_each = sparse.csr_array(
        (np.ones(count), (group, np.arange(count))), shape=(group[-1] + 1, count + 1)
    )
    cuts = np.column_stack([extra * _INCUMBENT, -np.ones(len(floors))])
    result = milp(
        np.append(np.zeros(count), 1),
        constraints=[
            LinearConstraint(one_each, 1, 1),
            LinearConstraint(cuts, ub=-floors * _INCUMBENT),
        ],
        integrality=np.append(np.ones(count), 0),
        bounds=Bounds(0, np.append(np.ones(count), np.inf)),
        options={"mip_rel_gap": gap / 4, "time_limit": seconds, "presolve": False},
    )
    if result.x is None:
        return None, 0.0
    chosen = np.flatnonzero(result.x[:count] > 0.5)
    # The solver's bound cannot stand above a value that is recomputed here.
    reached = (floors + extra[:, chosen].sum(1)).max()
    return chosen, float(min((result.mip_dual_bound or 0) / _INCUMBENT - 1e-8, reached))
