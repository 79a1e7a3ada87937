"""Bounds from one price for airtime, the same in every state, which need no list of the states.

At a price of ν watts, a stream that always saw the gain g could send a nat for c(ν) = min over
rates x of (power(x) + ν)/x. With g each stream's best case, Σ load·c(ν) − ν is below the mean
power at every ν. Gains are signal-to-noise ratios per watt, and loads are in nats/s/Hz.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from vrlib.model.channel import Channel, Radio
from vrlib.model.fixed_shares import efficiency_at, time_price_at
from vrlib.model.streams import Streams

GRID = 13  # prices tried at once; each pass narrows their range at least sixfold, in decades
_PASSES = 7
_MOST_NATS = 300  # past the limit on load, and e to this power is still far from overflow
_MARGIN = 1.01  # around a range of prices, so that it is never a single point
_ROUNDING = 1e-10  # costs are lowered by this share, so that rounding cannot raise a bound


def streams_lower_bound(streams: Streams, channel: Channel) -> float:
    """A bound in watts on the transmit power of fixed streams, with each user at their best."""
    snr = streams.least_over_links(channel.snr.max(1)[streams.link_user])
    load = streams.loads.sum()

    def priced_cost(time_prices: NDArray) -> NDArray:
        return cheapest_nat(time_prices[:, None], snr, channel.radio)[0] @ streams.loads

    return best_bound(priced_cost, *time_price_range(load, load, snr))


def cheapest_nat(time_prices: NDArray, snr: NDArray, radio: Radio) -> tuple[NDArray, NDArray]:
    """c(ν), and the rate x that gives it among those that the radio allows. Shapes broadcast."""
    rate = np.minimum(efficiency_at(time_prices, snr), radio.peak_nats(snr))
    return (np.expm1(rate) / snr + time_prices) / rate, rate


def time_price_range(least_load: float, most_load: float, snr: NDArray) -> tuple[float, float]:
    """Prices between which a total load in this range just fills the frame, at these gains."""
    low = float(time_price_at(min(least_load, _MOST_NATS), snr.max()))
    high = float(time_price_at(min(most_load, _MOST_NATS), snr.min()))
    return low / _MARGIN, high * _MARGIN


def best_bound(priced_cost: Callable[[NDArray], NDArray], low: float, high: float) -> float:
    """Maximise priced_cost(ν) − ν, which is concave and a valid bound at every ν, on a grid."""
    for _ in range(_PASSES):
        time_prices = np.geomspace(low, high, GRID)
        bounds = priced_cost(time_prices) * (1 - _ROUNDING) - time_prices
        best = int(bounds.argmax())
        low = time_prices[max(best - 1, 0)]
        high = time_prices[min(best + 1, GRID - 1)]
    return max(float(bounds[best]), 0.0)
