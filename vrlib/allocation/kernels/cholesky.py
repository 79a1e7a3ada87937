"""Cholesky's method for M·x = b. Unlike LAPACK's, it carries on where rounding makes M singular."""

import numpy as np
from numpy.typing import NDArray

from vrlib.allocation.kernels.compiling import compiled

_ROWS = 8  # at a time, which stay in the processor's cache
_LOST_PIVOT = 1e-15  # of its diagonal entry: all that is left is rounding
_FROZEN = 1e150  # a pivot so large that its variable comes out as zero


@compiled
def factorise(matrix: NDArray) -> None:
    """Overwrite the lower triangle of M (n, n) with L, where L·Lᵀ = M. The upper is not read."""
    for first in range(0, len(matrix), _ROWS):
        last = min(first + _ROWS, len(matrix))
        for j in range(last):
            above = matrix[j, :j]
            for i in range(max(j, first), last):
                rest = matrix[i, j]
                row = matrix[i, :j]
                for k in range(len(row)):
                    rest -= row[k] * above[k]
                if j < i:
                    matrix[i, j] = rest / matrix[j, j]
                elif rest > _LOST_PIVOT * matrix[i, i]:
                    matrix[i, i] = np.sqrt(rest)
                else:
                    matrix[i, i] = _FROZEN


@compiled
def substitute(factor: NDArray, x: NDArray) -> None:
    """Overwrite b (n,) with the x that solves L·Lᵀ·x = b, where `factor` (n, n) is L."""
    for i in range(len(x)):
        for k in range(i):
            x[i] -= factor[i, k] * x[k]
        x[i] /= factor[i, i]
    for i in range(len(x) - 1, -1, -1):
        x[i] /= factor[i, i]
        for k in range(i):
            x[k] -= factor[i, k] * x[i]
