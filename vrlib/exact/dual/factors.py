"""Two ways to solve the system M·Δλ = b of `newton`. For n links, they take:

    by links    H·n² + n³/3 operations, to build M and factorise it
    by states   n·H² + H³/3, which is far less for a large audience on a short table

The second uses M = B − U·Uᵀ. B holds only the streams' own squares, with the factor L, and U has
the column √(q/D)·d·r for each state. With V = L⁻¹·U, Woodbury's identity gives

    M⁻¹ = L⁻ᵀ·(I + V·S⁻¹·Vᵀ)·L⁻¹,   where S = I − Vᵀ·V is H by H.

An elastic problem adds ℓ·ℓᵀ to B, and then L⁻¹ is followed by (I + v·vᵀ)^-½, with v = L⁻¹·ℓ.
Going by states is the less accurate, since S cancels in every state that one stream has to itself.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrlib.exact.dual.cholesky import PANEL, backward, dot, factorise, forward, substitute
from vrlib.exact.dual.compiling import compiled
from vrlib.exact.dual.newton import Point, Problem, Terms
from vrlib.exact.dual.patterns import Patterns

_BLOCK = 248  # columns at a time; not a power of two, which would thrash the processor's cache


class Factors(NamedTuple):
    """What a solve needs. By links that is only `dense`, and the rest is empty."""

    dense: NDArray  # Cholesky's factor of M (links, links), or of S (H, H)
    squares: NDArray  # L, (links, most receivers), as `forward` takes it
    rows: NDArray  # Vᵀ, (H, links)
    elastic: NDArray  # v, (links,); zero unless the problem is elastic


@compiled
def _subtract_products(matrix: NDArray, block: NDArray, bounds: NDArray) -> None:
    """Take block·blockᵀ from `matrix`, below the streams' own squares. `block` is (links, n)."""
    first = 0  # stream of the panel
    for last in range(1, len(bounds)):
        low = bounds[first]
        high = bounds[last]
        if high - low >= PANEL or last == len(bounds) - 1:
            product = np.dot(block[low:high], block[:high].T)
            for j in range(first, last):
                for i in range(bounds[j], bounds[j + 1]):
                    row = matrix[i]
                    taken = product[i - low]
                    for k in range(bounds[j]):
                        row[k] -= taken[k]
            first = last


@compiled
def _couple_streams(
    matrix: NDArray, patterns: Patterns, q: NDArray, stiffness: NDArray, own: NDArray
) -> None:
    """Add M's third term between different streams, as a product with a column for each state.

    Within one stream, the second and third terms come to q·d·(D − d)/D times r·rᵀ. That weight is
    added to the pattern's entry in `own` (M,), for `_add_squares`.
    """
    bounds = patterns.bounds
    states, streams = stiffness.shape
    size = min(states, _BLOCK)
    block = np.zeros((len(matrix), size))  # √(q/D)·d·r
    weights = np.zeros((streams, size))  # √(q/D)·d
    first_cell = np.zeros((streams, size), np.uint64)
    for first in range(0, states, size):
        for column in range(size):
            h = first + column
            if h >= states:
                for j in range(streams):
                    weights[j, column] = 0.0
                continue
            # D − d would cancel for the stiffest stream, so the others are summed apart.
            top = 0.0
            others = 0.0
            for j in range(streams):
                others += min(top, stiffness[h, j])
                top = max(top, stiffness[h, j])
            share = q[h] / (others + top)
            scale = np.sqrt(share)
            for j in range(streams):
                d = stiffness[h, j]
                m = patterns.of_state[h, j]
                own[m] += share * d * (others if d == top else others + top - d)
                weights[j, column] = scale * d
                first_cell[j, column] = patterns.start[m]
        for j in range(streams):
            for i in range(bounds[j], bounds[j + 1]):
                place = np.uint64(i - bounds[j])
                for column in range(size):
                    nats = patterns.nats[first_cell[j, column] + place]
                    block[i, column] = weights[j, column] * nats
        _subtract_products(matrix, block, bounds)


@compiled
def _add_squares(
    matrix: NDArray, patterns: Patterns, point: Point, airtime: NDArray, own: NDArray, flush: bool
) -> None:
    """Add each stream's own square: Σ_m airtime·∇²φ + own·r·rᵀ + diag(z/λ).

    Both weights are (M,). The squares go on the diagonal, or if `flush` against the left edge.
    Each pattern gives two columns, a multiple of a and one of r. Their outer products are summed
    when the columns are full, or the stream ends.
    """
    stream = patterns.stream
    columns = np.empty((len(matrix), 2 * min(len(stream), _BLOCK // 2)))
    filled = 0
    for m in range(len(stream)):
        low = patterns.bounds[stream[m]]
        receivers = patterns.bounds[stream[m] + 1] - low
        left = 0 if flush else low
        if m == 0 or stream[m - 1] != stream[m]:
            for i in range(receivers):
                matrix[low + i, left + i] += point.z[low + i] / point.prices[low + i]
        p = patterns.power[m]
        if p > 0:
            gains = patterns.gain[patterns.start[m] :]
            rates = patterns.nats[patterns.start[m] :]
            own_prices = point.prices[low:]
            bend = 0.0
            for i in range(receivers):
                a = gains[i] / (1 + p * gains[i]) if rates[i] < patterns.max_nats else 0.0
                columns[i, filled] = a
                bend += own_prices[i] * a * a
            curvature = 0.0 if patterns.pinned[m] or bend == 0 else np.sqrt(airtime[m] / bend)
            gradient = np.sqrt(own[m])
            for i in range(receivers):
                columns[i, filled] *= curvature
                columns[i, filled + 1] = gradient * rates[i]
            filled += 2
        if filled == columns.shape[1] or m + 1 == len(stream) or stream[m + 1] != stream[m]:
            for i in range(receivers):
                for k in range(i + 1):
                    total = 0.0
                    for column in range(filled):
                        total += columns[i, column] * columns[k, column]
                    matrix[low + i, left + k] += total
            filled = 0


@compiled
def _plain_weights(patterns: Patterns, q: NDArray, stiffness: NDArray) -> NDArray:
    """Σ q·d over the states of each pattern (M,): the weight of r·rᵀ in M's second term."""
    own = np.zeros(len(patterns.stream))
    for h in range(len(q)):
        for j in range(stiffness.shape[1]):
            own[patterns.of_state[h, j]] += q[h] * stiffness[h, j]
    return own


@compiled
def newton_matrix(patterns: Patterns, problem: Problem, point: Point, terms: Terms) -> NDArray:
    """The lower triangle of M, shape (links, links)."""
    links = len(point.prices)
    matrix = np.zeros((links, links))
    if problem.coupled:
        own = np.zeros(len(patterns.stream))
        _couple_streams(matrix, patterns, problem.chances, terms.stiffness, own)
    else:
        own = _plain_weights(patterns, problem.chances, terms.stiffness)
    _add_squares(matrix, patterns, point, terms.airtime, own, np.bool_(False))
    if problem.elastic:
        for i in range(links):
            for k in range(i + 1):
                matrix[i, k] += terms.demand[i] * terms.demand[k]
    return matrix


@compiled
def _shrink_along(v: NDArray, x: NDArray) -> None:
    """Overwrite x with (I + v·vᵀ)^-½·x. Both are (links,)."""
    root = np.sqrt(1 + dot(v, v))
    amount = dot(v, x) / (root * (1 + root))
    for i in range(len(x)):
        x[i] -= amount * v[i]


@compiled
def _factor_by_states(patterns: Patterns, problem: Problem, point: Point, terms: Terms) -> Factors:
    """L, v, Vᵀ and the factor of S, in that order. The frame must be shared."""
    bounds = patterns.bounds
    d = terms.stiffness
    states, streams = d.shape
    links = len(point.prices)
    widest = 0
    for j in range(streams):
        widest = max(widest, bounds[j + 1] - bounds[j])
    squares = np.zeros((links, widest))
    own = _plain_weights(patterns, problem.chances, d)
    _add_squares(squares, patterns, point, terms.airtime, own, np.bool_(True))
    for j in range(streams):
        factorise(squares[bounds[j] : bounds[j + 1]])

    v = terms.demand.copy() if problem.elastic else np.zeros(links)
    forward(squares, bounds, v)
    rows = np.zeros((states, links))
    for h in range(states):
        total = 0.0
        for j in range(streams):
            total += d[h, j]
        scale = np.sqrt(problem.chances[h] / total)
        for j in range(streams):
            shift = patterns.start[patterns.of_state[h, j]] - bounds[j]
            for i in range(bounds[j], bounds[j + 1]):
                rows[h, i] = scale * d[h, j] * patterns.nats[shift + i]
        forward(squares, bounds, rows[h])
        _shrink_along(v, rows[h])

    schur = np.zeros((states, states))
    for first in range(0, states, PANEL):
        last = min(first + PANEL, states)
        product = np.dot(rows[first:last], rows[:last].T)
        for h in range(first, last):
            for k in range(h + 1):
                schur[h, k] = -product[h - first, k]
            schur[h, h] += 1
    factorise(schur)
    return Factors(schur, squares, rows, v)


@compiled
def factor_system(patterns: Patterns, problem: Problem, point: Point, terms: Terms) -> Factors:
    """Factorise M at this point, in the way that `problem.by_states` chooses."""
    if problem.by_states:
        return _factor_by_states(patterns, problem, point, terms)
    matrix = newton_matrix(patterns, problem, point, terms)
    factorise(matrix)
    return Factors(matrix, np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0))


@compiled
def solve_system(factors: Factors, bounds: NDArray, problem: Problem, x: NDArray) -> None:
    """Overwrite b (links,) with Δλ = M⁻¹·b. `bounds` are those of the patterns."""
    if not problem.by_states:
        substitute(factors.dense, x)
        return
    forward(factors.squares, bounds, x)
    _shrink_along(factors.elastic, x)
    by_state = np.zeros(len(factors.rows))
    for h in range(len(by_state)):
        by_state[h] = dot(factors.rows[h], x)
    substitute(factors.dense, by_state)
    for h in range(len(by_state)):
        for i in range(len(x)):
            x[i] += by_state[h] * factors.rows[h, i]
    _shrink_along(factors.elastic, x)
    backward(factors.squares, bounds, x)
