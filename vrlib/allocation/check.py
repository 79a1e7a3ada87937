"""The check every allocation must pass: plain NumPy, apart from any solver.

Units: time in frames, power in watts, rates in nats/s/Hz, multipliers in watts per nat/s/Hz.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vrlib.errors import SolverError
from vrlib.model.channel import Channel
from vrlib.model.streams import Streams


@dataclass(frozen=True)
class Allocation:
    """A feasible design, and multipliers that bound how far from optimal it is."""

    time: NDArray  # (H, J)
    power: NDArray  # (H, J)
    prices: NDArray  # λ, (links,)
    time_prices: NDArray  # ν, (H,)
    mean_power: float
    lower_bound: float
    solver: str

    @property
    def gap(self) -> float:
        return 1 - self.lower_bound / self.mean_power


def best_response(
    streams: Streams, snr: NDArray, prices: NDArray, start: NDArray | None = None
) -> tuple[NDArray, NDArray, NDArray]:
    """Solve Problem 3's inner problem for each state and stream, from `snr` (H, links).

    Returns the best powers (H, J), their rates (H, links) and an upper bound on φ (H, J).
    """
    total = streams.sum_over_links(prices)
    power = np.zeros((len(snr), len(total))) if start is None else start
    for _ in range(100):
        marginal = snr / (1 + power[:, streams.link_stream] * snr)
        slope = streams.sum_over_links(prices * marginal)
        # By concavity no power in [0, Σλ] earns more than the tangent does.
        headroom = (slope - 1) * np.where(slope > 1, total, -power)
        if (headroom <= 1e-12 * total).all():
            break
        bend = streams.sum_over_links(prices * marginal**2)
        power = np.maximum(power + slope * (slope - 1) / np.maximum(bend, 1e-300), 0) * (slope > 0)
    else:
        raise SolverError("the best power of a stream could not be found")
    nats = np.log1p(power[:, streams.link_stream] * snr)
    return power, nats, streams.sum_over_links(prices * nats) - power + headroom


def highest_profits(channel: Channel, prices: NDArray) -> NDArray:
    """An upper bound (H,) on φ in each state, over streams with the multipliers `prices` (n, K).

    With time prices at least this high, each row's sum is a valid cost per nat, whoever found it.
    """
    highest, size = np.zeros(channel.state_count), max(1, 20_000 // channel.state_count)
    for block in (prices[start : start + size] for start in range(0, len(prices), size)):
        pattern = channel.patterns(block > 0)
        state, row = np.zeros((2, pattern.max() + 1), dtype=int)
        state[pattern], row[pattern] = np.arange(len(pattern))[:, None], np.arange(len(block))
        each = Streams((block > 0)[row], np.ones(len(row)))
        snr = channel.state_snr[state[each.link_stream], each.link_user]
        profit = best_response(each, snr[None], block[row[each.link_stream], each.link_user])[2][0]
        highest = np.maximum(highest, profit[pattern].max(1))
    return highest


def raise_power(streams: Streams, measure: Callable[[NDArray], tuple[NDArray, NDArray]]) -> NDArray:
    """The factor (J,) on each stream's power at which its worst receiver just gets its load.

    `measure(factors)` returns each link's rate and its derivative in ln(factor).
    """
    wanted = streams.loads[streams.link_stream]
    factors = np.ones(len(streams.loads))
    for _ in range(200):
        rates, slopes = measure(factors)
        if not (slopes > 0).all():
            break
        surplus = streams.least_over_links(rates / wanted) - 1
        if ((surplus >= 0) & (surplus < 1e-11)).all():
            return factors
        # Rate is convex in ln(power), so Newton lands on the feasible side.
        steps = streams.least_over_links((rates - wanted * (1 + 1e-12)) / slopes)
        factors = factors * np.exp(-np.minimum(np.maximum(steps, -3), 50))
        if factors.max() > 1e130:
            break
    raise SolverError("a receiver is given too little time for any power to make up")


def certify(
    streams: Streams, channel: Channel, time: NDArray, power: NDArray, prices: NDArray, solver: str
) -> Allocation:
    """Make a solver's answer exactly feasible, and bound the optimum with its multipliers."""
    if not all(np.isfinite(values).all() for values in (time, power, prices)):
        raise SolverError("the answer is not finite")
    time, power, prices = np.maximum(time, 0), np.maximum(power, 0), np.maximum(prices, 0)
    time /= np.maximum(time.sum(1, keepdims=True), 1)
    chances = channel.state_chances
    # Blocks of states keep the (states, links) arrays small enough for the processor's cache.
    size = max(1, 30_000 // len(prices))
    blocks = [slice(start, start + size) for start in range(0, len(chances), size)]
    snr = [channel.state_snr[block][:, streams.link_user] for block in blocks]

    def measure(factors: NDArray) -> tuple[NDArray, NDArray]:
        rates, slopes = np.zeros((2, len(prices)))
        for block, gain in zip(blocks, snr, strict=True):
            received = (power[block] * factors)[:, streams.link_stream] * gain
            share = time[block][:, streams.link_stream]
            rates += chances[block] @ (share * np.log1p(received))
            slopes += chances[block] @ (share * received / (1 + received))
        return rates, slopes

    time_prices = np.concatenate(
        [
            best_response(streams, gain, prices, power[block])[2].max(1, initial=0)
            for block, gain in zip(blocks, snr, strict=True)
        ]
    )
    power *= raise_power(streams, measure)
    mean_power = float(chances @ (time * power).sum(1))
    earned = float(streams.loads[streams.link_stream] @ prices)
    lower_bound = earned * (1 - 1e-13) - float(chances @ time_prices)
    if lower_bound > mean_power * (1 + 1e-9):
        raise SolverError("the lower bound exceeds a feasible energy")
    return Allocation(time, power, prices, time_prices, mean_power, max(lower_bound, 0), solver)


def require_gap(allocation: Allocation, gap: float) -> Allocation:
    if not allocation.gap <= gap:
        raise SolverError(f"its bounds differ by {allocation.gap:.1e}, more than {gap:.0e}")
    return allocation
