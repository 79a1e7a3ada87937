"""The check every allocation must pass: plain NumPy, apart from any solver.

Units: time in frames, power in watts, rates in nats/s/Hz, multipliers in watts per nat/s/Hz.
`vrlib.exact.dual` has the glossary of states, streams, links and their symbols.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vrlib.errors import SolverError
from vrlib.model.channel import Channel, Radio
from vrlib.model.streams import Streams
from vrlib.proof.response import highest_profits

FORGIVEN = 5e-10
"""The share of its load that a link may lack under a radio's limits.

Loads that fit exactly leave no room for rounding. A Solution's own check allows twice this.
"""

_BLOCK_CELLS = 30_000  # numbers in an array that stays in the processor's cache
_REPAIR_STEPS = 200  # two or three are usual
_SURPLUS = 1e-11  # the most rate, relatively, that a repair leaves above the load
_AIM_ABOVE = 1e-12  # so that rounding leaves it above, not below
_LARGEST_RISE = 3  # in ln(power), in one step: Newton overshoots where rates are low
_LARGEST_FALL = 50
_HOPELESS = 1e130  # a factor on the power whose square is near overflow
_SUM_ROUNDING = 1e-13  # taken from ℓ·λ, so that rounding cannot raise a lower bound
_CONTRADICTION = 1e-9  # a lower bound this far above a design's power is no rounding error


@dataclass(frozen=True)
class Allocation:
    """A feasible design, and multipliers that bound how far from optimal it is.

    No power is above the radio's peak, and no rate was counted above its cap.
    """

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


def blocks_of(count: int, width: int) -> list[slice]:
    """Slices of `count` rows, so short that rows of `width` numbers stay in the cache."""
    size = max(1, _BLOCK_CELLS // width)
    return [slice(start, start + size) for start in range(0, count, size)]


def raise_power(
    streams: Streams, radio: Radio, measure: Callable[[NDArray], tuple[NDArray, NDArray]]
) -> NDArray:
    """The factor (J,) on each stream's power at which its worst receiver just gets its load.

    `measure(factors)` returns each link's rate, and its derivative as ln(factor) rises. A rate that
    a limit holds has no such slope to steer by, so under limits power is never lowered.
    """
    wanted = streams.loads[streams.link_stream]
    if radio.is_limited:
        wanted = wanted * (1 - FORGIVEN)
    most_surplus = np.inf if radio.is_limited else _SURPLUS
    largest_fall = 0 if radio.is_limited else _LARGEST_FALL
    factors = np.ones(len(streams.loads))
    for _ in range(_REPAIR_STEPS):
        rates, slopes = measure(factors)
        if not ((slopes > 0) | (rates >= wanted)).all():
            break
        surplus = streams.least_over_links(rates / wanted) - 1
        if ((surplus >= 0) & (surplus < most_surplus)).all():
            return factors
        # Up to a limit, rate is convex in ln(power), so Newton lands on the feasible side.
        excess = rates - wanted * (1 + _AIM_ABOVE)
        falls = streams.least_over_links(excess / np.maximum(slopes, 1e-200))
        factors = factors * np.exp(-np.minimum(np.maximum(falls, -_LARGEST_RISE), largest_fall))
        if factors.max() > _HOPELESS:
            break
    raise SolverError("a receiver is given too little time for any power to make up")


def certify(
    streams: Streams, channel: Channel, time: NDArray, power: NDArray, prices: NDArray, solver: str
) -> Allocation:
    """Make a solver's answer feasible, and bound the optimum with its multipliers.

    Times (H, J) are shrunk to fit the frame. Powers (H, J) are cut to the radio's peak, and scaled
    until every link gets its load, with no rate counted above the cap. The lower bound is the dual
    function ℓ·λ − Σ_h q·max_j φ at `prices` (links,), which is valid whatever they are.
    """
    if not all(np.isfinite(values).all() for values in (time, power, prices)):
        raise SolverError("the answer is not finite")
    radio = channel.radio
    chances = channel.state_chances
    links = streams.link_stream
    prices = np.maximum(prices, 0)
    power = np.minimum(np.maximum(power, 0), radio.max_power)
    time = np.maximum(time, 0)
    time /= np.maximum(time.sum(1, keepdims=True), 1)
    blocks = blocks_of(len(chances), len(links))
    snr = [channel.state_snr[block][:, streams.link_user] for block in blocks]

    def measure(factors: NDArray) -> tuple[NDArray, NDArray]:
        rates = np.zeros(len(links))
        slopes = np.zeros(len(links))
        for block, gain in zip(blocks, snr, strict=True):
            nats, slope = radio.nats_and_slope((power[block] * factors)[:, links], gain)
            share = time[block][:, links]
            rates += chances[block] @ (share * nats)
            slopes += chances[block] @ (share * slope)
        return rates, slopes

    time_prices = highest_profits(channel, streams.by_user(prices))
    power = np.minimum(power * raise_power(streams, radio, measure), radio.max_power)
    mean_power = float(chances @ (time * power).sum(1))
    earned = float(streams.loads[links] @ prices)
    lower_bound = earned * (1 - _SUM_ROUNDING) - float(chances @ time_prices)
    saved = FORGIVEN * earned if radio.is_limited else 0.0  # at most, by a forgiven shortfall
    if lower_bound - saved > mean_power * (1 + _CONTRADICTION):
        raise SolverError("the lower bound exceeds a feasible energy")
    lower_bound = min(max(lower_bound, 0), mean_power)
    return Allocation(time, power, prices, time_prices, mean_power, lower_bound, solver)


def require_gap(allocation: Allocation, gap: float) -> Allocation:
    """The allocation, if its bounds are within the share `gap` of each other."""
    if not allocation.gap <= gap:
        raise SolverError(f"its bounds differ by {allocation.gap:.1e}, more than {gap:.0e}")
    return allocation
