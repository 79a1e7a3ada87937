"""A feasible schedule for any number of users, without listing their joint states.

Streams with few receivers are packed into pools whose own states can be listed. Each pool gets a
fixed part of the frame and is solved exactly within it. The other streams ignore fading.
"""

import numpy as np
from numpy.typing import NDArray

from vrlib.allocation.check import raise_power
from vrlib.allocation.dual import DUAL_GAP, solve_dual
from vrlib.allocation.fixed_shares import fixed_shares, time_price_at
from vrlib.allocation.schedule import Pool, Schedule
from vrlib.model.channel import Channel
from vrlib.model.streams import Streams

_POOL_STATE_BITS = 10
_POOL_LINKS, _TABLE_POOL_LINKS = 120, 600
_MAX_POOLS = 24


def pooled_schedule(
    streams: Streams,
    channel: Channel,
    notes: list[str],
    max_iterations: int | None = None,
    gap: float = DUAL_GAP,
) -> tuple[Schedule, NDArray]:
    """The schedule, and the multipliers (links,) that its pools found."""
    start = fixed_shares(streams, channel)
    shares, prices = start.shares, start.prices
    packed = _pack(streams, channel)
    rest = np.setdiff1d(np.arange(len(shares)), np.concatenate([[], *packed]))
    members = [*packed, rest] if len(rest) else packed
    parts = np.array([shares[indices].sum() for indices in members])
    schedules = []
    for _ in range(2):
        parts *= (1 - 1e-12) / parts.sum()
        pools, time_prices = [], []
        for indices, part in zip(members, parts, strict=True):
            squeezed = Streams(streams.receivers[indices], streams.loads[indices] / part)
            if indices is rest:
                users, (time, power, time_price) = np.arange(0), _blind(squeezed, channel)
            else:
                users = np.flatnonzero(squeezed.receivers.any(0))
                seen = channel.among(users)
                within = Streams(squeezed.receivers[:, users], squeezed.loads)
                allocation = solve_dual(within, seen, notes, max_iterations, gap)
                prices[np.isin(streams.link_stream, indices)] = allocation.prices
                time, power = allocation.time, allocation.power
                time_price = float(seen.state_chances @ allocation.time_prices)
            pools.append(Pool(users, indices, time * part, power))
            time_prices.append(max(time_price, 1e-300))
        schedules.append(Schedule(channel, tuple(pools)))
        # One Newton step towards equal time prices, which is the best split of the frame.
        elasticity = 2 + np.array([streams.loads[indices].sum() for indices in members]) / parts
        excess = np.log(time_prices) - np.average(np.log(time_prices), weights=parts / elasticity)
        parts *= np.exp(np.clip(excess / elasticity, -0.3, 0.3))
    return min(schedules, key=lambda schedule: schedule.mean_power), prices


def _blind(streams: Streams, channel: Channel) -> tuple[NDArray, NDArray, float]:
    """Fixed shares (1, J) at the least constant powers (1, J), and their price of time."""
    design = fixed_shares(streams, channel)
    links = streams.link_stream

    def measure(factors: NDArray) -> tuple[NDArray, NDArray]:
        rates, slopes = channel.mean_nats(streams.link_user, (design.power * factors)[links])
        return design.shares[links] * rates, design.shares[links] * slopes

    power = design.power * raise_power(streams, measure)
    efficiency = streams.loads / design.shares
    time_price = design.shares @ time_price_at(efficiency, np.expm1(efficiency) / power)
    return design.shares[None], power[None], float(time_price)


def _pack(streams: Streams, channel: Channel) -> list[NDArray]:
    """Heaviest stream first, each into the pool where it adds the fewest states."""
    bits = np.log2(channel.counts)
    # A joint table is one source, and a pool lists it whole.
    most_bits = max(_POOL_STATE_BITS, bits.max())
    most_links = _POOL_LINKS if len(bits) > 1 else _TABLE_POOL_LINKS
    needs, sizes = channel.sources_of(streams.receivers), streams.receivers.sum(1)
    seen = np.zeros((_MAX_POOLS, len(bits)), dtype=bool)
    links = np.zeros(_MAX_POOLS, dtype=int)
    pool_of = np.full(len(streams.loads), -1)
    for stream in np.argsort(-streams.loads, kind="stable"):
        added = (needs[stream] & ~seen) @ bits
        fits = (seen @ bits + added <= most_bits) & (links + sizes[stream] <= most_links)
        if fits.any():
            pool = pool_of[stream] = np.where(fits, added, np.inf).argmin()
            seen[pool] |= needs[stream]
            links[pool] += sizes[stream]
    return [np.flatnonzero(pool_of == pool) for pool in np.flatnonzero(links)]
