"""Whether a radio can carry fixed streams, and the proof when it cannot.

At full power, receiver k gets r(h, k) = min(c, ln(1 + P·g)). The largest multiple θ of the loads
that fits is then a linear program in the times, and each side of it can be checked in NumPy:

    any times t show that        θ ≥ min over links of Σ_h q·t·r / ℓ
    any prices λ ≥ 0 show that   θ ≤ Σ_h q·ν / ℓ·λ,   where ν_h = max_j Σ_k λ_jk·r(h, k)

In words, the second says that the frames cannot deliver as much worth as the loads have.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrlib import limits
from vrlib.errors import LoadError, SolverError
from vrlib.exact.dual.interior import CAUTIONS, interior_point
from vrlib.model.channel import Channel, Radio
from vrlib.model.fixed_shares import least_shares
from vrlib.model.streams import LN2, Streams
from vrlib.proof.check import FORGIVEN, blocks_of

_ROUNDING = 1e-12  # a proof of overload must hold by more than this share
_ROUGH = 1e-3  # θ is found to this share, unless it is too near 1 to tell
_FINE = FORGIVEN / 10
_AMPLE = 1e-5  # room for any solver to aim above the loads; more need not be looked for
_FREE_POWER = 1e-30  # a peak so low, beside prices near 1, that power is always worth using
_ABSURD_POWER = 1e250  # watts; times any gain, it is still a finite number
_DIGITS = 3  # of the numbers in a message


@dataclass(frozen=True)
class Capacity:
    """Bounds on θ, and the prices that prove the upper one."""

    at_least: float
    at_most: float
    prices: NDArray  # λ, (links,)
    time_prices: NDArray  # ν, (H,); or (1,), the same in every state, if they cannot be listed

    @property
    def is_overloaded(self) -> bool:
        return self.at_most < 1 - _ROUNDING


class Overload(LoadError):
    """The radio cannot carry these streams, as a ray of prices proves: ℓ·λ > Σ q·ν.

    Attributes:
        prices: λ, (links,). Only their ratios to ν matter.
        time_prices: ν, (H,), at least Σ_k λ_jk·r(h, k) for every stream. Where the states cannot
            be listed it is (1,), and holds in all of them.
        at_most: No larger share of the loads fits. For listed states it is right to 0.1%.
    """

    prices: NDArray
    time_prices: NDArray
    at_most: float


class Fit(NamedTuple):
    """What a solver should aim at."""

    streams: Streams  # those asked for; with loads a rounding error less, if they only just fit
    room: float  # the share by which the loads can be raised and still fit; 0 without limits


def require_fit(streams: Streams, channel: Channel) -> Fit:
    """Raise Overload unless the radio can carry the streams. The states must be listable."""
    if not channel.radio.is_limited:
        return Fit(streams, 0.0)
    known = capacity(streams, channel, enough=1 + _AMPLE)
    if known.is_overloaded:
        raise overload(streams, channel, known)
    if known.at_least < 1 - FORGIVEN / 2:
        raise SolverError("the loads are too near the radio's limits to tell whether they fit")
    # A solver needs some interior to work in, and half of it is left when it aims high.
    share = min(1.0, known.at_least - FORGIVEN / 3)
    room = min((known.at_least / share - 1) / 2, 1.0)
    return Fit(Streams(streams.receivers, streams.loads * share), room)


def rough_capacity(streams: Streams, channel: Channel) -> Capacity:
    """Bounds on θ without a solver: from fixed shares, and from each stream's weakest receiver.

    They meet if no rate depends on the state, as under a cap alone where no gain is zero.
    """
    listed = channel.state_count <= limits.LISTED_STATES
    peaks = channel.radio.peak_nats(channel.snr)
    rates = channel.mean_peak_nats if listed else peaks.max(1)
    weakest = np.where(streams.receivers, rates, np.inf).argmin(1)
    prices = np.where(streams.link_user == weakest[streams.link_stream], 1.0, 0.0)
    prices /= rates[streams.link_user]
    if listed:
        users = np.unique(weakest)
        time_prices = (channel.radio.peak_nats(channel.state_snr[:, users]) / rates[users]).max(1)
        rent = channel.state_chances @ time_prices
    else:
        time_prices = np.ones(1)
        rent = 1.0
    at_most = rent / (streams.loads[streams.link_stream] @ prices)
    at_least = 1 / least_shares(streams, channel).sum()
    return Capacity(float(at_least), float(at_most), prices, time_prices)


def capacity(streams: Streams, channel: Channel, enough: float = math.inf) -> Capacity:
    """Bounds on θ within 0.1%, and on one side of 1 if rounding allows, for listed states.

    The work ends early once θ is known to be `enough`.
    """
    known = rough_capacity(streams, channel)
    for tolerance, caution in [(_ROUGH / 10, 0.0), *((_FINE / 10, each) for each in CAUTIONS)]:
        width = 1 - known.at_least / known.at_most
        is_decided = known.is_overloaded or known.at_least > 1 + _AMPLE
        if known.at_least >= enough or width <= (_ROUGH if is_decided else _FINE):
            break
        found = _by_linear_program(streams, channel, tolerance, caution)
        tighter = found if found.at_most < known.at_most else known
        known = replace(tighter, at_least=max(known.at_least, found.at_least))
    return known


def _by_linear_program(
    streams: Streams, channel: Channel, tolerance: float, caution: float
) -> Capacity:
    """Bounds on θ from the interior-point method's times and prices, recomputed here."""
    # The method sees a channel with the same rates, in proportion, at a power that costs nothing.
    peaks = channel.radio.peak_nats(channel.snr)
    snr = np.expm1(peaks / peaks.max()) / _FREE_POWER
    free = replace(channel, snr=snr, radio=Radio(max_power=_FREE_POWER))
    loads = streams.loads[streams.link_stream]
    # At the start every stream earns 1 on average, in equal parts from its receivers.
    receivers = streams.receivers.sum(1)[streams.link_stream]
    start = 1 / (receivers * free.mean_peak_nats[streams.link_user])
    answer = interior_point(
        Streams(streams.receivers, streams.loads / (loads @ start)),
        free,
        start,
        tolerance=tolerance,
        caution=caution,
        room=tolerance,
        elastic=True,
    )
    prices = np.maximum(answer.prices, 0)
    time = np.maximum(answer.time, 0)
    time /= time.sum(1, keepdims=True)
    delivered = np.zeros(len(loads))
    time_prices = np.zeros(channel.state_count)
    for block in blocks_of(channel.state_count, len(loads)):
        rates = channel.radio.peak_nats(channel.state_snr[block])[:, streams.link_user]
        delivered += channel.state_chances[block] @ (time[block][:, streams.link_stream] * rates)
        time_prices[block] = streams.sum_over_links(prices * rates).max(1)
    at_most = channel.state_chances @ time_prices / (loads @ prices)
    return Capacity(float((delivered / loads).min()), float(at_most), prices, time_prices)


def overload(streams: Streams, channel: Channel, known: Capacity) -> Overload:
    """The error for streams that `known` proves too heavy."""
    percent = _rounded_up(100 * known.at_most, _DIGITS)
    share = f"more than {percent:g}% of it" if percent < 100 else "quite all of it"
    error = Overload(
        f"the load is {streams.bits:.4g} bit/s/Hz, and the radio cannot carry {share}: "
        f"{remedy(streams, channel)}"
    )
    error.prices = known.prices
    error.time_prices = known.time_prices
    error.at_most = known.at_most
    return error


def remedy(streams: Streams, channel: Channel) -> str:
    """Name the limit that is in the way, and a value at which fixed shares would fit."""
    radio = channel.radio
    peak = f"max_power is {radio.max_power:g} W"
    cap = f"max_efficiency is {radio.max_nats / LN2:g} bit/s/Hz"
    # With power to spare, a receiver gets the cap whenever its gain is not zero.
    reached = streams.least_over_links(channel.reachable[streams.link_user])
    enough_nats = float((streams.loads / reached).sum())
    if enough_nats >= radio.max_nats:
        new_cap = _rounded_up(enough_nats / LN2 * (1 + _ROUNDING), _DIGITS + 1)
        radio = replace(radio, max_nats=new_cap * LN2)
        if least_shares(streams, replace(channel, radio=radio)).sum() <= 1:
            return f"{cap}, and {new_cap:g} would be enough"
        power = _enough_power(streams, replace(channel, radio=radio))
        return f"{cap} and {peak}; {new_cap:g} bit/s/Hz with {power:g} W would be enough"
    return f"{peak}, and {_enough_power(streams, channel):g} W would be enough (less may do)"


def _enough_power(streams: Streams, channel: Channel) -> float:
    """The least peak at which fixed shares fit, by bisection. The radio's own must be too low."""

    def fits(power: float) -> bool:
        stronger = replace(channel, radio=replace(channel.radio, max_power=power))
        return bool(least_shares(streams, stronger).sum() <= 1)

    low = channel.radio.max_power
    high = 2 * low
    while not fits(high):
        if high >= _ABSURD_POWER:
            return math.inf
        high = min(high * (high / low), _ABSURD_POWER)
    while high > low * (1 + 10.0**-_DIGITS):
        middle = math.sqrt(low) * math.sqrt(high)
        if fits(middle):
            high = middle
        else:
            low = middle
    return _rounded_up(high, _DIGITS)


def _rounded_up(value: float, digits: int) -> float:
    """To this many significant digits, and never down, so that "enough" and "at most" stay true."""
    place = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return math.ceil(value / place) * place
