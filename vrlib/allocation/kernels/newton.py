"""One Newton step. It eliminates t, s and ν state by state, which leaves a dense system in λ."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrlib.allocation.kernels.compiling import compiled
from vrlib.allocation.kernels.patterns import Patterns, add_rates

_BLOCK = 248  # states at a time; not a power of two, which would thrash the cache


class Point(NamedTuple):
    """An iterate, or a direction. z is the multiplier of λ ≥ 0."""

    prices: NDArray  # λ, (links,)
    z: NDArray  # (links,)
    nu: NDArray  # (H,)
    t: NDArray  # (H, J)
    s: NDArray  # (H, J)


@compiled
def factorise(matrix: NDArray) -> None:
    """Cholesky in place. A pivot lost to rounding freezes its variable for this step."""
    for first in range(0, len(matrix), 8):  # a few rows at a time stay in the processor's cache
        last = min(first + 8, len(matrix))
        for j in range(last):
            above = matrix[j, :j]
            for i in range(max(j, first), last):
                rest, row = matrix[i, j], matrix[i, :j]
                for k in range(len(row)):
                    rest -= row[k] * above[k]
                if j < i:
                    matrix[i, j] = rest / matrix[j, j]
                else:
                    matrix[i, i] = np.sqrt(rest) if rest > 1e-15 * matrix[i, i] else 1e150


@compiled
def _substitute(factor: NDArray, x: NDArray) -> None:
    for i in range(len(x)):
        for k in range(i):
            x[i] -= factor[i, k] * x[k]
        x[i] /= factor[i, i]
    for i in range(len(x) - 1, -1, -1):
        x[i] /= factor[i, i]
        for k in range(i):
            x[k] -= factor[i, k] * x[i]


@compiled
def _subtract_products(matrix: NDArray, block: NDArray, bounds: NDArray) -> None:
    """Take block·blockᵀ from the part of `matrix` below the streams' own squares, in panels."""
    first = 0
    for last in range(1, len(bounds)):
        low, high = bounds[first], bounds[last]
        if high - low >= 128 or last == len(bounds) - 1:
            product = np.dot(block[low:high], block[:high].T)
            for j in range(first, last):
                for i in range(bounds[j], bounds[j + 1]):
                    row, taken = matrix[i], product[i - low]
                    for k in range(bounds[j]):
                        row[k] -= taken[k]
            first = last


@compiled
def _couple_streams(
    matrix: NDArray, patterns: Patterns, q: NDArray, stiffness: NDArray, own: NDArray
) -> None:
    """Add the terms between streams that share a frame. `own` gets each pattern's own weight."""
    bounds, _, start, _, nats, _, _, index = patterns
    states, streams = index.shape
    size = min(states, _BLOCK)
    block, weights = np.zeros((len(matrix), size)), np.zeros((streams, size))
    where = np.zeros((streams, size), np.uint64)  # of each pattern's rates
    for first in range(0, states, size):
        for column in range(size):
            h = first + column
            if h >= states:
                for j in range(streams):
                    weights[j, column] = 0.0
                continue
            # The stiffest stream's weight d·(D − d)/D would cancel, so the others are summed apart.
            top, others = 0.0, 0.0
            for j in range(streams):
                others += min(top, stiffness[h, j])
                top = max(top, stiffness[h, j])
            share = q[h] / (others + top)
            scale = np.sqrt(share)
            for j in range(streams):
                d, m = stiffness[h, j], index[h, j]
                own[m] += share * d * (others if d == top else others + top - d)
                weights[j, column], where[j, column] = scale * d, start[m]
        for j in range(streams):
            for i in range(bounds[j], bounds[j + 1]):
                place = np.uint64(i - bounds[j])
                for column in range(size):
                    block[i, column] = weights[j, column] * nats[where[j, column] + place]
        _subtract_products(matrix, block, bounds)


@compiled
def _add_squares(
    matrix: NDArray, patterns: Patterns, prices: NDArray, usage: NDArray, own: NDArray
) -> None:
    """Add each stream's own square: φ's curvature, and its gradient weighted by `own`."""
    bounds, stream, start, gain, nats, power, _, _ = patterns
    # Each pattern gives two columns, and a square is the sum of their outer products.
    columns, filled = np.empty((len(matrix), 2 * min(len(stream), _BLOCK // 2))), 0
    for m in range(len(stream)):
        low, high = bounds[stream[m]], bounds[stream[m] + 1]
        if power[m] > 0:
            gains, rates, weights, bend = gain[start[m] :], nats[start[m] :], prices[low:high], 0.0
            for i in range(len(weights)):
                u = columns[i, filled] = gains[i] / (1 + power[m] * gains[i])
                bend += weights[i] * u * u
            curvature, gradient = np.sqrt(usage[m] / bend), np.sqrt(own[m])
            for i in range(len(weights)):
                columns[i, filled] *= curvature
                columns[i, filled + 1] = gradient * rates[i]
            filled += 2
        if filled == columns.shape[1] or m + 1 == len(stream) or stream[m + 1] != stream[m]:
            for i in range(high - low):
                for k in range(i + 1):
                    total = 0.0
                    for column in range(filled):
                        total += columns[i, column] * columns[k, column]
                    matrix[low + i, low + k] += total
            filled = 0


@compiled
def newton_matrix(
    patterns: Patterns,
    prices: NDArray,
    q: NDArray,
    usage: NDArray,
    stiffness: NDArray,
    coupled: bool,
) -> NDArray:
    """The system in λ, without the barrier on λ. `stiffness` is t/s, shape (H, J)."""
    matrix, own = np.zeros((len(prices), len(prices))), np.zeros(len(usage))
    if coupled:
        _couple_streams(matrix, patterns, q, stiffness, own)
    else:
        for h in range(len(q)):
            own[patterns.of_state[h, 0]] += q[h] * stiffness[h, 0]
    _add_squares(matrix, patterns, prices, usage, own)
    return matrix


@compiled
def newton_step(
    patterns: Patterns,
    q: NDArray,
    loads: NDArray,
    point: Point,
    coupled: bool,
    factor: NDArray,
    stiffness: NDArray,
    targets: tuple[float, float],
    second_order: float,
    step: Point,
    steepness: NDArray,
) -> tuple[float, float]:
    """Overwrite `step` with the direction towards t·s = targets[0]·√t, λ·z = targets[1].

    `second_order` weighs Mehrotra's correction from the direction that `step` held. `steepness`
    gets each state's inverse distance to its boundary. Returns the linear and quadratic
    coefficients of the complementary slack along the direction.
    """
    prices, z, nu, t, s = point
    dprices, dz, dnu, dt, ds = step
    bounds, stream, start, _, nats, _, profit, index = patterns
    streams, change = index.shape[1], np.zeros(len(stream))
    # Roots and quotients go in flat loops of their own, which the compiler can vectorise.
    flat_t, flat_s, flat_dt, flat_ds = t.reshape(-1), s.reshape(-1), dt.reshape(-1), ds.reshape(-1)
    for n in range(len(flat_t)):
        wanted = targets[0] * np.sqrt(flat_t[n]) - second_order * flat_dt[n] * flat_ds[n]
        flat_dt[n] = wanted / flat_s[n]
    for h in range(len(q)):
        total, excess = 0.0, -1.0
        for j in range(streams):
            # t + Δt if λ and ν stood still.
            dt[h, j] += stiffness[h, j] * (profit[index[h, j]] - nu[h] + s[h, j])
            total += stiffness[h, j]
            excess += dt[h, j]
        dnu[h] = excess / total if coupled else 0.0
        for j in range(streams):
            change[index[h, j]] -= q[h] * (dt[h, j] - stiffness[h, j] * dnu[h])
    for i in range(len(prices)):
        dz[i] = (targets[1] - second_order * dprices[i] * dz[i]) / prices[i]
        dprices[i] = loads[i] + dz[i]
    add_rates(patterns, change, dprices)
    _substitute(factor, dprices)

    for m in range(len(stream)):
        low, change[m] = bounds[stream[m]], 0.0
        for i in range(low, bounds[stream[m] + 1]):
            change[m] += nats[start[m] - low + i] * dprices[i]
    linear, quadratic = 0.0, 0.0
    for h in range(len(q)):
        total, pull, steep = 0.0, 0.0, 0.0
        for j in range(streams):
            ds[h, j] = change[index[h, j]]
            total += stiffness[h, j]
            pull += stiffness[h, j] * ds[h, j]
        dnu[h] += pull / total if coupled else 0.0
        for j in range(streams):
            dt[h, j] += stiffness[h, j] * (ds[h, j] - dnu[h]) - t[h, j]
            ds[h, j] = nu[h] - profit[index[h, j]] - s[h, j] + dnu[h] - ds[h, j]
            steep = max(steep, -dt[h, j] / t[h, j], -ds[h, j] / s[h, j])
            linear += q[h] * (t[h, j] * ds[h, j] + s[h, j] * dt[h, j])
            quadratic += q[h] * dt[h, j] * ds[h, j]
        steepness[h] = steep
    for i in range(len(prices)):
        dz[i] -= z[i] + z[i] * dprices[i] / prices[i]
        linear += prices[i] * dz[i] + z[i] * dprices[i]
        quadratic += dprices[i] * dz[i]
    return linear, quadratic
