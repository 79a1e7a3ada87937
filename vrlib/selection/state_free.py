"""A good selection and a proven lower bound that need no list of channel states.

Charge ν watts for airtime in every state. A stream then has a cost per unit of load, groups no
longer compete for the frame, and each group's best levels follow from a short recursion.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from vrlib import limits
from vrlib.allocation.capacity import least_shares
from vrlib.allocation.fixed_shares import efficiency_at, fixed_shares, time_price_at
from vrlib.model.case import Case, Levels
from vrlib.model.channel import Channel, Radio
from vrlib.model.streams import Streams

_GRID = 13
_MAX_LAYERS = 16
_AT_THE_LIMITS = 1e6  # times the most power that a design can use


class _Ladder:
    """Each group's users by required level. A stream serves a run of consecutive *rungs*."""

    def __init__(self, case: Case, among: NDArray[np.bool_] | None = None) -> None:
        self.case = case
        self.levels = case.levels
        self.on_rung = case.required == self.levels[:, None, None]  # (R, G, K)
        counted = self.on_rung if among is None else self.on_rung & among
        self.occupied = counted.any(2)
        self.loads = case.tile_load[:, self.levels].T * case.sizes
        self.step_power = counted @ case.step_energy * case.sizes / case.scenario.frame_duration

    def climb(self, unit_costs: NDArray, transcoding: bool = True) -> tuple[NDArray, NDArray]:
        """Least total cost (n,), and each stream's lowest rung (R, n, G), at costs (R, n, G).

        A stream costs its load times the largest unit cost among its rungs.
        """
        best = [np.zeros(unit_costs.shape[1:])]
        starts = np.zeros(unit_costs.shape, dtype=int)
        for top, level in enumerate(self.levels):
            options = np.full((top + 1, *best[0].shape), np.inf)
            unit, extra = np.zeros_like(best[0]), np.zeros(len(self.case.sizes))
            for low in range(top, -1, -1):
                if level - self.levels[low] > self.case.reach:
                    break
                unit = np.maximum(unit, unit_costs[low] * self.occupied[low])
                steps = max(level - self.levels[low] - self.case.tolerance, 0) * transcoding
                extra = extra + self.step_power[low] * steps
                options[low] = best[low] + unit * self.loads[top] + extra
            starts[top] = np.where(self.occupied[top], options.argmin(0), top)
            best.append(np.where(self.occupied[top], options.min(0), best[top]))
        return best[-1].sum(1), starts

    def tops(self, starts: NDArray) -> NDArray:
        """The rung whose stream serves each rung, shape (R, n, G)."""
        tops = np.zeros_like(starts)
        top = low = np.full(starts.shape[1:], len(starts))
        for rung in range(len(starts) - 1, -1, -1):
            top, low = np.where(rung < low, rung, top), np.where(rung < low, starts[rung], low)
            tops[rung] = top
        return tops

    def time_price_range(self, snr: NDArray) -> tuple[float, float]:
        """Prices of time in watts, between which the frame is just full at these gains (K,)."""
        loads = self.loads * self.occupied
        low, high = _time_price_range(loads.max(0).sum(), loads.sum(), snr)
        # Near a radio's limits time is worth any price.
        is_limited = self.case.channel.radio.is_limited
        return low, max(high, _AT_THE_LIMITS * self.case.most_power) if is_limited else high


def best_state_free_selection(case: Case, refinements: int = 3) -> Levels:
    """The better of the two selections around the time price at which the frame is just full."""
    ladder = _Ladder(case)
    snr = case.channel.typical_snr
    weakest = np.where(ladder.on_rung, snr, snr.max()).min(2)
    values, which = np.unique(weakest, return_inverse=True)
    low, high = ladder.time_price_range(snr)
    for _ in range(1 + refinements):
        time_prices = np.geomspace(low, high, _GRID)
        cheapest = _cheapest_nat(time_prices[:, None], values, case.channel.radio)
        cost, efficiency = np.array(cheapest)[:, :, which.reshape(weakest.shape)].swapaxes(1, 2)
        tops = ladder.tops(ladder.climb(cost)[1])
        airtime = np.zeros(_GRID)
        for rung, loads in enumerate(ladder.loads):
            served = (tops == rung) & ladder.occupied[:, None]
            airtime += (loads / np.where(served, efficiency, np.inf).min(0)).sum(1)
        fits = int(np.clip((airtime > 1).sum(), 1, _GRID - 1))
        low, high = time_prices[fits - 1], time_prices[fits]
    selections = [
        (ladder.on_rung * ladder.levels[tops[:, point], None]).sum(0).astype(np.int8)
        for point in (fits, fits - 1)
    ]
    if np.array_equal(*selections) and case.channel.reachable.min() > 0.999:
        return selections[0]
    # Typical gains ignore outages, under which the users' own levels may be all that fits.
    return min([*selections, case.required], key=lambda sent: sum(rough_powers(case, sent)))


def rough_powers(case: Case, sent: Levels) -> tuple[float, float]:
    """Transmit power if fading is ignored, and transcoding power, in watts."""
    streams = case.transmissions(sent).streams
    too_heavy = case.load_of(streams) > limits.LOAD or least_shares(streams, case.channel).sum() > 1
    transmit = np.inf if too_heavy else fixed_shares(streams, case.channel).mean_power
    return transmit, case.transcode_power(sent)


def selection_lower_bound(case: Case) -> float:
    """A bound in watts on the mean power of every selection, with each user at their best gain.

    A stream costs at least what its weakest receiver would cost alone. That maximum is a sum of
    *layers*, and each layer is charged for the least load that serves the users who are that weak.
    """
    ladder = _Ladder(case)
    snr = case.channel.snr.max(1)
    dearness = -snr
    layers = np.unique(dearness)
    layers = layers[np.unique(np.linspace(0, len(layers) - 1, _MAX_LAYERS).round().astype(int))]
    members = dearness >= layers[:, None]
    ones = np.ones((len(ladder.levels), 1, len(case.sizes)))
    layer_loads = [_Ladder(case, users).climb(ones, False)[0][0] for users in members[1:]]

    def bound(prices: NDArray) -> NDArray:
        alone = _cheapest_nat(prices[:, None], snr, case.channel.radio)[0]
        costs = np.where(members, alone[:, None], np.inf).min(2)
        return ladder.climb(ones * costs[:, :1])[0] + np.diff(costs) @ np.array(layer_loads)

    return _best_bound(bound, *ladder.time_price_range(snr))


def streams_lower_bound(streams: Streams, channel: Channel) -> float:
    """A bound on the mean transmit power of fixed streams, with each user at their best gain."""
    snr = streams.least_over_links(channel.snr.max(1)[streams.link_user])
    load = streams.loads.sum()
    return _best_bound(
        lambda prices: _cheapest_nat(prices[:, None], snr, channel.radio)[0] @ streams.loads,
        *_time_price_range(load, load, snr),
    )


def _cheapest_nat(time_prices: NDArray, snr: NDArray, radio: Radio) -> tuple[NDArray, NDArray]:
    """The least of (power + ν)/x over the rates x that the radio allows at one gain, and that x."""
    rate = np.minimum(efficiency_at(time_prices, snr), radio.peak_nats(snr))
    return (np.expm1(rate) / snr + time_prices) / rate, rate


def _time_price_range(least_load: float, most_load: float, snr: NDArray) -> tuple[float, float]:
    low = float(time_price_at(min(least_load, 300), snr.max()))
    return low / 1.01, float(time_price_at(min(most_load, 300), snr.min())) * 1.01


def _best_bound(priced_cost: Callable[[NDArray], NDArray], low: float, high: float) -> float:
    """Maximise cost(ν) − ν, which is concave and a valid bound at every ν."""
    for _ in range(7):
        time_prices = np.geomspace(low, high, _GRID)
        bounds = priced_cost(time_prices) * (1 - 1e-10) - time_prices
        best = int(bounds.argmax())
        low, high = time_prices[max(best - 1, 0)], time_prices[min(best + 1, _GRID - 1)]
    return max(float(bounds[best]), 0.0)
