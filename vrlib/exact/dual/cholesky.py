"""Cholesky's method for M·x = b. Unlike LAPACK's, it carries on where rounding makes M singular."""

import numpy as np
from numpy.typing import NDArray

from vrlib.exact.dual.compiling import compiled

PANEL = 128  # rows or columns in one product: enough for BLAS to be fast, few enough to skip zeros
_ROWS = 8  # at a time, which stay in the processor's cache
_LOST_PIVOT = 1e-15  # of its diagonal entry: all that is left is rounding
_FROZEN = 1e150  # a pivot so large that its variable comes out as zero


@compiled
def factorise(matrix: NDArray) -> None:
    """Overwrite the lower triangle of M (n, n) with L, where L·Lᵀ = M. The upper is not read.

    It goes by panels of columns. One product takes the finished columns from the next panel.
    """
    size = len(matrix)
    diagonal = np.zeros(size)
    for i in range(size):
        diagonal[i] = matrix[i, i]
    for first in range(0, size, PANEL):
        last = min(first + PANEL, size)
        if first > 0:
            finished = matrix[first:, :first].copy()
            product = np.dot(finished, finished[: last - first].T)
            for i in range(first, size):
                for j in range(first, min(i + 1, last)):
                    matrix[i, j] -= product[i - first, j - first]
        for top in range(first, size, _ROWS):
            bottom = min(top + _ROWS, size)
            for j in range(first, min(bottom, last)):
                above = matrix[j, first:j]
                for i in range(max(j, top), bottom):
                    rest = matrix[i, j]
                    row = matrix[i, first:j]
                    for k in range(len(row)):
                        rest -= row[k] * above[k]
                    if j < i:
                        matrix[i, j] = rest / matrix[j, j]
                    elif rest > _LOST_PIVOT * diagonal[i]:
                        matrix[i, i] = np.sqrt(rest)
                    else:
                        matrix[i, i] = _FROZEN


@compiled
def forward(factor: NDArray, bounds: NDArray, x: NDArray) -> None:
    """Overwrite x (n,) with L⁻¹·x, where L has squares on its diagonal and nothing else.

    Square j is in the rows from `bounds[j]` to before `bounds[j + 1]` of `factor`, pushed to the
    left edge. A dense L is one square.
    """
    for j in range(len(bounds) - 1):
        part = x[bounds[j] : bounds[j + 1]]
        for i in range(len(part)):
            row = factor[bounds[j] + i]
            rest = part[i]
            for k in range(i):
                rest -= row[k] * part[k]
            part[i] = rest / row[i]


@compiled
def backward(factor: NDArray, bounds: NDArray, x: NDArray) -> None:
    """Overwrite x (n,) with L⁻ᵀ·x, for L as in `forward`."""
    for j in range(len(bounds) - 1):
        part = x[bounds[j] : bounds[j + 1]]
        for i in range(len(part) - 1, -1, -1):
            row = factor[bounds[j] + i]
            solved = part[i] / row[i]
            part[i] = solved
            for k in range(i):
                part[k] -= row[k] * solved


@compiled
def substitute(factor: NDArray, x: NDArray) -> None:
    """Overwrite b (n,) with the x that solves L·Lᵀ·x = b, where `factor` (n, n) is L."""
    bounds = np.zeros(2, np.int64)
    bounds[1] = len(x)
    forward(factor, bounds, x)
    backward(factor, bounds, x)


@compiled
def dot(first: NDArray, second: NDArray) -> float:
    """The inner product of two vectors, which compiles much faster than NumPy's."""
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
