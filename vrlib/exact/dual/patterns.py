"""What each stream would earn in each state, kept once per pattern of its receivers' gains."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrlib.exact.dual.compiling import compiled, entry_point

# A receiver this near to the cap, relatively, is at it. Rounding cannot put it there exactly.
_KINK_WIDTH = 1e-14
# Newton's method squares the error, so after a step this small the power is exact to rounding.
_LAST_POWER_STEP = 1e-7
# Besides one step for each kink. Half a dozen are usual.
_MOST_POWER_STEPS = 60


class Patterns(NamedTuple):
    """The patterns of some streams, and each one's best response to the latest prices.

    In pattern m of stream j, link i has the cell `start[m] + i - bounds[j]`.
    """

    bounds: NDArray  # (J + 1,) stream j owns the links from bounds[j] to before bounds[j + 1]
    stream: NDArray  # (M,) j, in rising order
    start: NDArray  # (M,) the first cell
    of_state: NDArray  # (H, J) m
    gain: NDArray  # (cells,) g
    max_power: float  # P
    max_nats: float  # c
    # `respond` fills in the rest.
    power: NDArray  # (M,) the best p
    profit: NDArray  # (M,) φ
    nats: NDArray  # (cells,) r, which is also the gradient of φ in λ
    pinned: NDArray  # (M,) whether a limit holds p still when the prices move a little


@compiled
def _pattern_of_each_state(counts: NDArray, strides: NDArray, first: NDArray) -> NDArray:
    """first[j] + Σ_source (the source's state)·strides[source, j], shape (H, J).

    States are ordered as in a Channel, with the last source running fastest.
    """
    streams = strides.shape[1]
    states = 1
    for count in counts:
        states *= count
    of_state = np.zeros((states, streams), np.uint32)  # unsigned, which spares a test at each use
    for j in range(streams):
        of_state[0, j] = first[j]
    filled = 1
    for source in range(len(counts) - 1, -1, -1):
        for h in range(filled, filled * counts[source]):
            for j in range(streams):
                of_state[h, j] = of_state[h - filled, j] + strides[source, j]
        filled *= counts[source]
    return of_state


@entry_point
def list_patterns(
    gains: NDArray,
    source: NDArray,
    counts: NDArray,
    bounds: NDArray,
    users: NDArray,
    max_power: float,
    max_nats: float,
) -> Patterns:
    """Number each stream's patterns, with the states of its receivers' sources as the digits.

    Args:
        gains: (K, most states) each user's gain in each state of their source.
        source: (K,) the random source that each user follows.
        counts: (sources,) the number of states of each source.
        bounds: (J + 1,) where each stream's links begin.
        users: (links,) the receiver of each link.
        max_power: P.
        max_nats: c.
    """
    streams = len(bounds) - 1
    first = np.zeros(streams + 1, np.int64)  # pattern of each stream
    strides = np.zeros((len(counts), streams), np.int32)  # a digit's place value; 0 if unused
    cells = 0
    for j in range(streams):
        size = 1
        for i in range(bounds[j + 1] - 1, bounds[j] - 1, -1):
            digit = source[users[i]]
            if strides[digit, j] == 0:
                strides[digit, j] = size
                size *= counts[digit]
        first[j + 1] = first[j] + size
        cells += size * (bounds[j + 1] - bounds[j])

    total = first[streams]
    stream = np.zeros(total, np.int64)
    start = np.zeros(total, np.int64)
    gain = np.zeros(cells)
    cell = 0
    for j in range(streams):
        for m in range(first[j], first[j + 1]):
            stream[m] = j
            start[m] = cell
            for i in range(bounds[j], bounds[j + 1]):
                digit = source[users[i]]
                gain[cell] = gains[users[i], (m - first[j]) // strides[digit, j] % counts[digit]]
                cell += 1
    return Patterns(
        bounds=bounds,
        stream=stream,
        start=start,
        of_state=_pattern_of_each_state(counts, strides, first),
        gain=gain,
        max_power=max_power,
        max_nats=max_nats,
        power=np.zeros(total),
        profit=np.zeros(total),
        nats=np.zeros(cells),
        pinned=np.zeros(total, np.bool_),
    )


@compiled
def respond(patterns: Patterns, prices: NDArray) -> None:
    """Fill in every pattern's best power, rates and profit at the prices λ (links,).

    Revenue Σ λ·r is concave in p, with the slope Σ λ·g/(1 + p·g) over the receivers below the cap.
    It has a kink wherever one reaches the cap, at p·g = eᶜ − 1. The best p is where the slope
    passes 1, or else 0 or P. We walk there from the last best p, by Newton steps that stop at each
    kink. They solve 1/slope = 1, which is concave in p, and linear for a single receiver.
    """
    below_cap = np.expm1(patterns.max_nats) * (1 - _KINK_WIDTH)
    at_cap = np.expm1(patterns.max_nats)
    past_cap = np.expm1(patterns.max_nats) * (1 + _KINK_WIDTH)
    for m in range(len(patterns.stream)):
        low = patterns.bounds[patterns.stream[m]]
        high = patterns.bounds[patterns.stream[m] + 1]
        shift = patterns.start[m] - low
        p = patterns.power[m]
        pinned = False
        for _ in range(_MOST_POWER_STEPS + high - low):
            slope = 0.0  # just above p
            bend = 0.0  # minus the slope's derivative
            kink_slope = 0.0  # what the receivers at the cap add to those just below p
            kink_bend = 0.0
            next_gain = 0.0  # of the receiver whose kink is the next above p
            last_gain = np.inf  # and the next below
            for i in range(low, high):
                gain = patterns.gain[shift + i]
                marginal = gain / (1 + p * gain)
                if p * gain < below_cap:
                    slope += prices[i] * marginal
                    bend += prices[i] * marginal * marginal
                    next_gain = max(next_gain, gain)
                elif p * gain <= past_cap:
                    kink_slope += prices[i] * marginal
                    kink_bend += prices[i] * marginal * marginal
                else:
                    last_gain = min(last_gain, gain)
            if slope > 1:
                pinned = p >= patterns.max_power
            else:
                slope += kink_slope
                bend += kink_bend
                pinned = slope > 1
            if pinned:
                break
            wanted = max(p + slope * (slope - 1) / bend, 0.0) if bend > 0 else 0.0
            if wanted >= patterns.max_power or wanted * next_gain > at_cap:
                p = min(patterns.max_power, at_cap / next_gain)
            elif last_gain < np.inf and wanted * last_gain < at_cap:
                p = at_cap / last_gain
            else:
                settled = abs(wanted - p) <= _LAST_POWER_STEP * wanted
                p = wanted
                if settled:
                    break
        profit = -p
        for i in range(low, high):
            nats = min(np.log1p(p * patterns.gain[shift + i]), patterns.max_nats)
            patterns.nats[shift + i] = nats
            profit += prices[i] * nats
        patterns.power[m] = p
        patterns.profit[m] = profit
        patterns.pinned[m] = pinned


@compiled
def add_rates(patterns: Patterns, weights: NDArray, totals: NDArray) -> None:
    """Add Σ_m weights[m]·r(m, i) to `totals` (links,). With airtimes (M,), those are mean rates."""
    for m in range(len(patterns.stream)):
        low = patterns.bounds[patterns.stream[m]]
        shift = patterns.start[m] - low
        for i in range(low, patterns.bounds[patterns.stream[m] + 1]):
            totals[i] += weights[m] * patterns.nats[shift + i]
