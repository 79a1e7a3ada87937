"""What each stream would earn in each state, kept once per pattern of its receivers' gains."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrlib.allocation.kernels.compiling import compiled, entry_point


class Patterns(NamedTuple):
    """φ depends on a state only through the stream's own receivers, so it is kept per *pattern*."""

    bounds: NDArray  # (J + 1,) stream j owns links bounds[j] to bounds[j + 1]
    stream: NDArray  # (P,)
    start: NDArray  # (P,) where a pattern's receivers begin in the two arrays below
    gain: NDArray
    nats: NDArray  # ln(1 + p·g), the gradient of φ
    power: NDArray  # (P,)
    profit: NDArray  # (P,) φ
    of_state: NDArray  # (H, J) the pattern of each state and stream


@entry_point
def list_patterns(
    gains: NDArray, source: NDArray, counts: NDArray, bounds: NDArray, users: NDArray
) -> Any:
    """Patterns of streams whose links go to `users`. The first three are those of a Channel."""
    streams = len(bounds) - 1
    first = np.zeros(streams + 1, np.int64)
    strides = np.zeros((len(counts), streams), np.int32)
    cells = 0
    for j in range(streams):
        size = 1
        for i in range(bounds[j + 1] - 1, bounds[j] - 1, -1):
            k = source[users[i]]
            if strides[k, j] == 0:
                strides[k, j] = size
                size *= counts[k]
        first[j + 1] = first[j] + size
        cells += size * (bounds[j + 1] - bounds[j])
    total = first[streams]
    stream, start, gain = np.zeros(total, np.int64), np.zeros(total, np.int64), np.zeros(cells)
    cell = 0
    for j in range(streams):
        for m in range(first[j], first[j + 1]):
            stream[m], start[m] = j, cell
            for i in range(bounds[j], bounds[j + 1]):
                k = source[users[i]]
                gain[cell] = gains[users[i], (m - first[j]) // strides[k, j] % counts[k]]
                cell += 1
    states = 1
    for count in counts:
        states *= count
    index = np.zeros((states, streams), np.uint32)  # unsigned, which spares a test at each use
    for j in range(streams):
        index[0, j] = first[j]
    filled = 1
    for k in range(len(counts) - 1, -1, -1):
        for h in range(filled, filled * counts[k]):
            for j in range(streams):
                index[h, j] = index[h - filled, j] + strides[k, j]
        filled *= counts[k]
    return Patterns(
        bounds, stream, start, gain, np.zeros(cells), np.zeros(total), np.zeros(total), index
    )


@compiled
def respond(patterns: Patterns, prices: NDArray) -> None:
    """Best power, rates and profit of every pattern at the multipliers `prices`."""
    bounds, stream, start, gain, nats, power, profit, _ = patterns
    for m in range(len(stream)):
        low, high = bounds[stream[m]], bounds[stream[m] + 1]
        shift = start[m] - low
        p = power[m]
        for _step in range(60):
            slope, bend = 0.0, 0.0
            for i in range(low, high):
                u = gain[shift + i] / (1 + p * gain[shift + i])
                slope += prices[i] * u
                bend += prices[i] * u * u
            # Newton on 1/slope = 1, which is concave in p and linear for a single gain.
            previous = p
            p = max(p + slope * (slope - 1) / bend, 0.0) if bend > 0 else 0.0
            if abs(p - previous) <= 1e-7 * p:
                break
        earned = -p
        for i in range(low, high):
            nats[shift + i] = np.log1p(p * gain[shift + i])
            earned += prices[i] * nats[shift + i]
        power[m], profit[m] = p, earned


@compiled
def add_rates(patterns: Patterns, weights: NDArray, totals: NDArray) -> None:
    bounds, stream, start, _, nats, _, _, _ = patterns
    for m in range(len(stream)):
        low = bounds[stream[m]]
        for i in range(low, bounds[stream[m] + 1]):
            totals[i] += weights[m] * nats[start[m] - low + i]
