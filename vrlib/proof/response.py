"""The inner problem (17) of Problem 3: what a stream would do with a frame, at given prices.

Pay a stream λ_k for each nat that its receiver k gets, and charge it for its power p. Its best
*profit* from a whole frame is

    φ = max over 0 ≤ p ≤ P of Σ_k λ_k·r_k − p,   where r_k = min(c, ln(1 + p/N_k)).

Here r_k is a rate, not the paper's required level, and N_k = n₀/h_k is the noise over the gain. The
radio's peak P and cap c are infinite in the paper. (17) is linear in the times, so it gives the
frame to the stream with the highest φ.

Arrays keep the three axes of a `Batch`, (set, receiver, pattern), so that they broadcast: prices
are (n, k, 1) and powers (n, 1, m). Then `prices.mT @ x` is Σ_k λ_k·x_k.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrlib.model.channel import Channel, Radio
from vrlib.model.patterns import Batch, pattern_batches
from vrlib.model.streams import Streams

# Newton's method squares the error, so after a step this small the power is exact to rounding.
EXACT = 1e-7
_POWER_STEPS = 100  # besides one for each kink; two to six are usual
_TINY = 1e-300  # keeps 0/0 away
_NUDGE = 1e-75  # far below any slope that matters, and far above `_TINY` times any power


class Response(NamedTuple):
    """The best power and what follows from it, and how it would move with the prices."""

    power: NDArray  # p, (n, 1, m)
    nats: NDArray  # r, (n, k, m)
    profit: NDArray  # φ, (n, 1, m)
    marginal: NDArray  # a = dr/dp, (n, k, m). It and `give` are from before the last small step
    give: NDArray  # (n, 1, m): Δp = give·Σ a·Δλ. It is 0 where p is held at 0, P or a kink


def best_response(
    noise: NDArray, prices: NDArray, radio: Radio, start: NDArray | None, tolerance: float = EXACT
) -> Response:
    """Find the power at which the *slope* of the revenue, Σ λ·a with a = 1/(N + p), passes 1.

    Newton's method solves 1/slope = 1, which is concave in p, and linear for one receiver. Under a
    cap the slope drops at each *kink*, where a receiver reaches the cap, so a step stops there.

    Args:
        noise: N, (n, k, m).
        prices: λ, (n, k, 1).
        radio: P and c.
        start: A guess at the powers, (n, 1, m). By default Σλ, which is above the best.
        tolerance: The method ends with a step below this share of every receiver's N + p.
    """
    power = np.minimum(prices.sum(1, keepdims=True), radio.max_power) if start is None else start
    kinks = noise * np.expm1(radio.max_nats) if radio.max_nats < np.inf else None
    least_noise = noise.min(1, keepdims=True)
    floor: NDArray | float = 0.0
    ceiling: NDArray | float = radio.max_power
    for _ in range(_POWER_STEPS + noise.shape[1]):
        marginal = 1 / (noise + power)
        if kinks is not None:
            # Keep to the piece above p if the profit rises there, and else to the piece below.
            rises = prices.mT @ (marginal * (power < kinks)) > 1
            gains = np.where(rises, power < kinks, power <= kinks)
            marginal *= gains
            floor = np.where(gains, 0, kinks).max(1, keepdims=True)
            ceiling = np.where(gains, kinks, np.inf).min(1, keepdims=True).clip(max=radio.max_power)
        slope = prices.mT @ marginal
        bend = prices.mT @ (marginal * marginal) + _TINY
        # Where nobody gains from more power the slope is 0, and the nudge sends p to its floor.
        wanted = power + (slope * (slope - 1) - _NUDGE) / bend
        before, power = power, np.maximum(wanted, floor)
        if radio.is_limited:
            power = np.minimum(power, ceiling)
            if ((power != wanted) & (power != before) & (power > 0)).any():
                continue  # a limit stopped the step, and the best power may lie beyond that kink
        if (abs(power - before) / (least_noise + power)).max() <= tolerance:
            break
    nats = radio.nats(power / noise)
    return Response(power, nats, prices.mT @ nats - power, marginal, (power == wanted) / bend)


def highest_profits(channel: Channel, prices: NDArray) -> NDArray:
    """An upper bound (H,) on φ in each state, over streams with the prices λ (J, K).

    The profit is concave in p, so no power earns more than the tangent at any p does. The bound
    takes only a guess at p from `best_response`, which the solver also uses. It holds whatever the
    guess, and is tight at the best one. The list of patterns is all that the two have in common.
    """
    prices = prices[prices.any(1)]
    radio = channel.radio
    highest = np.zeros(channel.state_count)
    for batch in pattern_batches(channel, prices > 0):
        own = prices[batch.sets[:, None], batch.users, None]
        most_power = np.minimum(own.sum(1, keepdims=True), radio.max_power)  # the slope is < Σλ/p
        power = best_response(batch.noise, own, radio, None).power.clip(0, most_power)
        profit = own.mT @ radio.nats(power / batch.noise) - power
        marginal = 1 / (batch.noise + power)
        kinks = batch.noise * np.expm1(radio.max_nats)
        slope_above = own.mT @ (marginal * (power < kinks))
        slope_below = own.mT @ (marginal * (power <= kinks))
        upward = np.maximum(slope_above - 1, 0) * (most_power - power)
        downward = (1 - slope_below) * power
        bound = profit + np.maximum(upward, downward)
        highest = np.maximum(highest, bound.take(batch.of_state).max(0))
    return highest


def _looked_up(arrays: list[NDArray], places: NDArray) -> NDArray:
    """The entries at these places, once the arrays are laid end to end."""
    return np.concatenate(arrays, axis=None).take(places, mode="clip")  # faster than checking each


class Responses:
    """The best responses of J streams in all H states, to the prices of the latest `update`.

    The work is done by patterns, and the methods translate to streams, links and states.

    Attributes:
        batches: The streams' patterns.
        links: For each batch, the link of each receiver, (n, k). The padding repeats a real one.
        latest: The `Response` of each batch.
        profit: φ, (J, H).
    """

    def __init__(self, streams: Streams, channel: Channel) -> None:
        self.streams = streams
        self.channel = channel
        self.batches: list[Batch] = []
        self.links: list[NDArray] = []
        self.latest: list[Response] = []
        # Where things lie once the batches' arrays are laid end to end.
        self._pattern_of = np.empty((len(streams.loads), channel.state_count), dtype=np.intp)
        self._receiver_of = np.empty(len(streams.link_user), dtype=np.intp)
        self._spans: list[slice] = []
        self._last_states = slice(0)
        patterns = receivers = 0
        for batch in pattern_batches(channel, streams.receivers):
            n, k, m = batch.noise.shape
            links = streams.first_link[batch.sets, None] + batch.is_real.cumsum(1) - 1
            self._pattern_of[batch.sets] = patterns + batch.of_state
            self._receiver_of[links[batch.is_real]] = receivers + np.flatnonzero(batch.is_real)
            self._spans.append(slice(patterns, patterns + n * m))
            self.batches.append(batch)
            self.links.append(links)
            patterns += n * m
            receivers += n * k

    def update(self, prices: NDArray, tolerance: float = EXACT) -> None:
        """Respond to λ (links,), starting from the last powers."""
        starts: list = [response.power for response in self.latest] or [None] * len(self.batches)
        self.latest = []  # which frees its memory
        for batch, links, start in zip(self.batches, self.links, starts, strict=True):
            own = prices[links][..., None]
            response = best_response(batch.noise, own, self.channel.radio, start, tolerance)
            self.latest.append(response)
        self.profit = self.by_state([response.profit for response in self.latest])

    @property
    def power(self) -> NDArray:
        """p, (J, H)."""
        return self.by_state([response.power for response in self.latest])

    def by_state(self, values: list[NDArray]) -> NDArray:
        """From a value for each pattern of each batch (n, 1, m) to (J, H)."""
        return _looked_up(values, self._pattern_of)

    def by_pattern(self, weights: NDArray) -> list[NDArray]:
        """From (J, H) to the sums over the states of each pattern of each batch, (n, 1, m)."""
        sums = np.bincount(self._pattern_of.ravel(), weights.ravel(), self._spans[-1].stop)
        pairs = zip(self._spans, self.links, strict=True)
        return [sums[span].reshape(len(links), 1, -1) for span, links in pairs]

    def rates(self, airtime: list[NDArray]) -> NDArray:
        """Σ airtime·r for each link (links,). With q·t `by_pattern` as airtime, its mean rate."""
        sums = [response.nats @ own.mT for response, own in zip(self.latest, airtime, strict=True)]
        return np.concatenate(sums, axis=None)[self._receiver_of]

    def mean_power(self, airtime: list[NDArray]) -> float:
        """Σ airtime·p over all streams, with q·t `by_pattern` as airtime."""
        return float(sum(map(np.vdot, airtime, [response.power for response in self.latest])))

    def revenue(self, prices: NDArray) -> NDArray:
        """Σ_k λ·r for each stream in each state (J, H), at any λ (links,) and the present r."""
        pairs = zip(self.links, self.latest, strict=True)
        return self.by_state([prices[links][:, None] @ response.nats for links, response in pairs])

    def nats_in(self, states: slice) -> NDArray:
        """r for each link in some of the states, (links, states)."""
        if states != self._last_states:  # most problems ask for all states, in every step
            self._last_states = states
            self._cells = self._pattern_of[self.streams.link_stream, states] + self._cell_shifts
        return _looked_up([response.nats for response in self.latest], self._cells)

    @cached_property
    def _cell_shifts(self) -> NDArray:
        """From where a pattern lies, to where one link's r in that pattern does, (links, 1)."""
        lengths = [np.full(batch.users.size, batch.noise.shape[2]) for batch in self.batches]
        first_cells = np.append(0, np.concatenate(lengths).cumsum())[self._receiver_of]
        return (first_cells - self._pattern_of[self.streams.link_stream, 0])[:, None]

    @cached_property
    def pairs(self) -> tuple[NDArray, NDArray]:
        """For each pair of links of one stream, its flat index in two places.

        The first is a matrix (links, links), and the second the batches' (n, k, k), end to end.
        """
        size = len(self.streams.link_user)
        places = [links[:, :, None] * size + links[:, None] for links in self.links]
        real = [batch.is_real[:, :, None] & batch.is_real[:, None] for batch in self.batches]
        kept = np.flatnonzero(np.concatenate(real, axis=None))
        return np.concatenate(places, axis=None)[kept], kept
