"""A feasible schedule for any number of users, without listing their joint states.

Streams with few receivers are packed into pools whose own states can be listed. Each pool gets a
fixed part of the frame and is solved exactly within it. The other streams ignore fading.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrlib.errors import Undecided
from vrlib.exact.capacity import capacity, overload, remedy, rough_capacity
from vrlib.exact.dual.solver import DUAL_GAP, solve_dual
from vrlib.model.channel import Channel
from vrlib.model.fixed_shares import fixed_shares, least_shares, time_price_at
from vrlib.model.streams import Streams
from vrlib.proof.check import FORGIVEN, raise_power
from vrlib.proof.schedule import Pool, Schedule

# Sizes that keep one pool's solve well under a second, and all of them to some seconds.
_POOL_STATE_BITS = 10
_POOL_LINKS = 120
_TABLE_POOL_LINKS = 600  # every pool lists a joint table whole, so fewer and larger ones pay
_MAX_POOLS = 24

_SPLITS = 2  # of the frame between the pools; a third gains little
_LARGEST_RESPLIT = 0.3  # in ln(part): the step rests on a rough model of each pool
_FRAME = 1 - 1e-12  # so that rounding cannot overrun it
_LEAST_SPARE = 0.5  # of its proportion of the spare time: with none, power would be at its peak


class _Solved(NamedTuple):
    """Some streams, scheduled as if they had the whole frame."""

    users: NDArray  # whose gains the schedule looks at
    time: NDArray  # (their states, streams)
    power: NDArray  # (their states, streams)
    prices: NDArray  # (links,)
    time_price: float  # the mean of ν: the watts that more time would save, per frame


def pooled_schedule(
    streams: Streams,
    channel: Channel,
    notes: list[str],
    max_iterations: int | None = None,
    gap: float = DUAL_GAP,
) -> tuple[Schedule, NDArray]:
    """The schedule, and the multipliers (links,) that its pools found.

    Raises:
        Overload: The radio cannot carry the streams.
        Undecided: It cannot carry them in pools, but might under a better schedule.
    """
    start = fixed_shares(streams, channel)
    prices = start.prices
    packed = _pack(streams, channel)
    rest = np.setdiff1d(np.arange(len(streams.loads)), np.concatenate([[], *packed]))
    members = [*packed, rest] if len(rest) else packed
    least = _least_parts(streams, channel, members, len(packed))
    loads = np.array([streams.loads[indices].sum() for indices in members])
    parts = np.array([start.shares[indices].sum() for indices in members])
    schedules = []
    for _ in range(_SPLITS):
        parts = _FRAME * _split_frame(parts, least)
        pools = []
        time_prices = []
        for indices, part, needed in zip(members, parts, least, strict=True):
            # A part below what is needed is so by rounding, which must not look like an overload.
            squeezed = Streams(
                streams.receivers[indices], streams.loads[indices] / max(part, needed)
            )
            if indices is rest:
                solved = _blind(squeezed, channel)
            else:
                solved = _exact(squeezed, channel, notes, max_iterations, gap)
                prices[np.isin(streams.link_stream, indices)] = solved.prices
            pools.append(Pool(solved.users, indices, solved.time * part, solved.power))
            time_prices.append(max(solved.time_price, 1e-300))
        schedules.append(Schedule(channel, tuple(pools)))
        # One Newton step towards equal time prices, which is the best split of the frame. At an
        # efficiency x, ν is like x² when x is small and eˣ when large: −d ln ν/d ln part ≈ 2 + x.
        elasticity = 2 + loads / parts
        excess = np.log(time_prices) - np.average(np.log(time_prices), weights=parts / elasticity)
        parts *= np.exp(np.clip(excess / elasticity, -_LARGEST_RESPLIT, _LARGEST_RESPLIT))
    return min(schedules, key=lambda schedule: schedule.mean_power), prices


def _split_frame(wanted: NDArray, least: NDArray) -> NDArray:
    """Parts (n,) that sum to 1: in proportion to `wanted`, but each above its `least`."""
    parts = wanted / wanted.sum()
    spare = 1 - least.sum()
    if spare <= 0:
        return least / least.sum()
    extra = np.maximum(parts - least, _LEAST_SPARE * spare * parts)
    return least + spare * extra / extra.sum()


def _least_parts(
    streams: Streams, channel: Channel, members: list[NDArray], listed: int
) -> NDArray:
    """A part of the frame in which the radio can carry each of `members`, or else an error.

    The first `listed` of them are pools, which need less than fixed shares where gains vary.
    """
    if not channel.radio.is_limited:
        return np.zeros(len(members))
    known = rough_capacity(streams, channel)
    if known.is_overloaded:
        raise overload(streams, channel, known)
    shares = least_shares(streams, channel)
    least = np.array([shares[indices].sum() for indices in members])
    if least.sum() > 1:
        for number, indices in enumerate(members[:listed]):
            users = np.flatnonzero(streams.receivers[indices].any(0))
            pool = Streams(streams.receivers[indices][:, users], streams.loads[indices])
            least[number] = 1 / capacity(pool, channel.among(users)).at_least
    if least.sum() > 1 + FORGIVEN / 10:
        raise Undecided(
            f"it is undecided whether the radio can carry this load of {streams.bits:.4g} "
            "bit/s/Hz: the audience is too large to schedule exactly, the schedule found carries "
            f"{np.floor(1000 / least.sum()) / 10:g}% of it, and no proof rules out the rest; "
            f"{remedy(streams, channel)}"
        )
    return least


def _exact(
    streams: Streams, channel: Channel, notes: list[str], max_iterations: int | None, gap: float
) -> _Solved:
    """The optimum over the states of the streams' own receivers."""
    users = np.flatnonzero(streams.receivers.any(0))
    seen = channel.among(users)
    within = Streams(streams.receivers[:, users], streams.loads)
    best = solve_dual(within, seen, notes, max_iterations, gap)
    time_price = float(seen.state_chances @ best.time_prices)
    return _Solved(users, best.time, best.power, best.prices, time_price)


def _blind(streams: Streams, channel: Channel) -> _Solved:
    """Fixed shares, at constant powers that deliver the loads on average."""
    design = fixed_shares(streams, channel)
    radio = channel.radio
    links = streams.link_stream
    least = least_shares(streams, channel) if radio.is_limited else np.zeros(len(streams.loads))
    shares = _split_frame(design.shares, least)
    efficiency = streams.loads / shares
    start = design.power
    if radio.is_limited:
        # Power will only be raised. Rate is concave in the gain, so this much is surely needed.
        mean_snr = (channel.chances * channel.snr).sum(1)
        start = np.expm1(efficiency) / streams.least_over_links(mean_snr[streams.link_user])

    def measure(factors: NDArray) -> tuple[NDArray, NDArray]:
        rates, slopes = channel.mean_nats(streams.link_user, (start * factors)[links])
        return shares[links] * rates, shares[links] * slopes

    power = np.minimum(start * raise_power(streams, radio, measure), radio.max_power)
    time_price = shares @ time_price_at(efficiency, np.expm1(efficiency) / power)
    return _Solved(np.arange(0), shares[None], power[None], design.prices, float(time_price))


def _pack(streams: Streams, channel: Channel) -> list[NDArray]:
    """The streams of each pool: heaviest first, each into the one where it adds fewest states."""
    bits = np.log2(channel.counts)
    # A joint table is one source, and a pool lists it whole.
    most_bits = max(_POOL_STATE_BITS, bits.max())
    most_links = _POOL_LINKS if len(bits) > 1 else _TABLE_POOL_LINKS
    needs = channel.sources_of(streams.receivers)
    sizes = streams.receivers.sum(1)
    seen = np.zeros((_MAX_POOLS, len(bits)), dtype=bool)
    links = np.zeros(_MAX_POOLS, dtype=int)
    pool_of = np.full(len(streams.loads), -1)
    for stream in np.argsort(-streams.loads, kind="stable"):
        added = (needs[stream] & ~seen) @ bits
        fits = (seen @ bits + added <= most_bits) & (links + sizes[stream] <= most_links)
        if fits.any():
            pool = np.where(fits, added, np.inf).argmin()
            pool_of[stream] = pool
            seen[pool] |= needs[stream]
            links[pool] += sizes[stream]
    return [np.flatnonzero(pool_of == pool) for pool in np.flatnonzero(links)]
