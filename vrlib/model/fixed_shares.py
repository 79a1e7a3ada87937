"""A design that ignores fading: fixed time shares and one power per stream.

It needs no list of states, and it gives every solver its units and its starting point. It ignores
a radio's limits too, so it is never an answer by itself.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vrlib.model.channel import Channel
from vrlib.model.problems import Levels, Problem
from vrlib.model.streams import Streams

_SERIES_BELOW = 1e-7  # of ν·snr; there the series and Newton's method both give 11 digits
_NEWTON_STEPS = 4  # the guess has one digit, and each step doubles them
_SMALL_RATE = 1e-4  # below it, two terms of a series beat a formula that cancels
_FRAME_ERROR = 1e-4  # close enough for a start
_MOST_STEPS = 50  # a few are usual


@dataclass(frozen=True)
class FixedShares:
    """Shares of the frame (J,), powers in watts (J,) and multipliers (links,)."""

    shares: NDArray
    power: NDArray
    prices: NDArray

    @property
    def mean_power(self) -> float:
        return float(self.shares @ self.power)


def efficiency_at(time_price: NDArray | float, snr: NDArray | float) -> NDArray:
    """The rate x in nats/s/Hz that makes a nat cheapest when time costs ν watts.

    It solves eˣ(x − 1) + 1 = ν·snr. A nat then costs eˣ/snr. The arguments broadcast.
    """
    product = np.multiply(time_price, snr)
    target = np.maximum(product, _SERIES_BELOW)
    # Newton's method on the equation's logarithm, from a guess that is right at both extremes.
    exact = np.log1p(np.sqrt(2 * target) + target / (1 + np.log1p(target)))
    for _ in range(_NEWTON_STEPS):
        rest = exact + np.expm1(-exact)
        exact = exact - (exact + np.log(rest / target)) * rest / exact
    if product.min() >= _SERIES_BELOW:
        return exact
    # Near zero the equation loses half its digits; the series does not.
    near_zero = np.sqrt(2 * product)
    series = near_zero * (1 - near_zero / 3 + 11 / 72 * np.minimum(near_zero, 1) ** 2)
    return np.where(product < _SERIES_BELOW, series, exact)


def time_price_at(efficiency: NDArray | float, snr: NDArray | float) -> NDArray:
    """ν = (eˣ(x − 1) + 1)/snr, the inverse of `efficiency_at`."""
    x = np.asarray(efficiency)
    series = x * x / 2 * (1 + 2 * x / 3)
    return np.where(x < _SMALL_RATE, series, x * np.exp(x) - np.expm1(x)) / snr


def fixed_shares(streams: Streams, channel: Channel) -> FixedShares:
    """The optimum if each stream always saw the typical gain of its weakest receiver.

    At a time price ν, stream j runs at x_j = efficiency_at(ν, g_j) for the share ℓ_j/x_j. Newton's
    method finds the ν at which the shares sum to 1, with both on a log scale. A stream's price of
    a nat is then split over its links in inverse proportion to their gains.
    """
    link_snr = channel.typical_snr[streams.link_user]
    snr = streams.least_over_links(link_snr)
    time_price = float(time_price_at(streams.loads.sum(), snr.min()))
    for _ in range(_MOST_STEPS):
        efficiency = efficiency_at(time_price, snr)
        shares = streams.loads / efficiency
        used = shares.sum()
        if abs(used - 1) < _FRAME_ERROR:
            break
        # Minus d ln(used)/d ln(ν), from dx/dν = g/(x·eˣ).
        slope = (shares * time_price * snr / np.exp(efficiency) / efficiency**2).sum() / used
        time_price *= np.exp(np.log(used) / slope)
    weights = snr[streams.link_stream] / link_snr
    prices = np.exp(efficiency) / snr / streams.sum_over_links(weights)
    return FixedShares(
        shares / used, np.expm1(efficiency) / snr, weights * prices[streams.link_stream]
    )


def least_shares(streams: Streams, channel: Channel) -> NDArray:
    """The fixed share of every frame (J,) that each stream needs at full power; 0 if unlimited."""
    return streams.loads / streams.least_over_links(channel.mean_peak_nats[streams.link_user])


def rough_powers(problem: Problem, sent: Levels) -> tuple[float, float]:
    """Watts to transmit these levels at fixed shares, infinite if those fail; and to transcode."""
    streams = problem.transmissions(sent).streams
    fits = problem.is_bearable(sent) and least_shares(streams, problem.channel).sum() <= 1
    transmit = fixed_shares(streams, problem.channel).mean_power if fits else np.inf
    return transmit, problem.transcode_power(sent)
