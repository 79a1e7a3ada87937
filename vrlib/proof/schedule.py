"""A rule that gives every stream its time and power in any channel state."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vrlib.model.channel import Channel
from vrlib.model.streams import Streams
from vrlib.proof.check import Allocation

_BRIEF = 1e-4  # an interior-point method leaves traces of time in states that a stream never uses


@dataclass(frozen=True)
class Pool:
    """Streams scheduled together by looking at the channels of `users` alone.

    `time` (in frames) and `power` (in watts) have one row per joint state of those users and one
    column per stream. A pool with no users has one row and ignores fading.
    """

    users: NDArray[np.intp]
    streams: NDArray[np.intp]
    time: NDArray
    power: NDArray

    def __post_init__(self) -> None:
        # A sum's rounding follows the order in memory, and a saved schedule must add up as it did.
        object.__setattr__(self, "time", np.ascontiguousarray(self.time))
        object.__setattr__(self, "power", np.ascontiguousarray(self.power))


@dataclass(frozen=True)
class Schedule:
    """Pools that share the frame. An optimum has one pool, which looks at every user."""

    channel: Channel
    pools: tuple[Pool, ...]

    @classmethod
    def of(cls, allocation: Allocation, channel: Channel) -> Schedule:
        """The one pool of an allocation over all the channel's states."""
        users = np.arange(len(channel.snr))
        streams = np.arange(allocation.time.shape[1])
        return cls(channel, (Pool(users, streams, allocation.time, allocation.power),))

    def seen_by(self, pool: Pool) -> Channel:
        """The channel whose states are the pool's rows."""
        everyone = len(pool.users) == len(self.channel.snr)
        return self.channel if everyone else self.channel.among(pool.users)

    @cached_property
    def mean_power(self) -> float:
        """Σ q·t·p over all pools, in watts."""
        return sum(
            float(self.seen_by(pool).state_chances @ (pool.time * pool.power).sum(1))
            for pool in self.pools
        )

    @property
    def peak_power(self) -> float:
        """The largest power that is on for more than a ten-thousandth of its stream's airtime."""
        peaks = []
        for pool in self.pools:
            airtime = self.seen_by(pool).state_chances @ pool.time
            peaks.append(pool.power[pool.time > _BRIEF * airtime].max())
        return float(max(peaks))

    @property
    def highest_power(self) -> float:
        """The largest power in any state, however briefly it is on: what a peak limit bounds."""
        return max(float(pool.power.max()) for pool in self.pools)

    @property
    def longest_frame(self) -> float:
        """An upper bound on the time used in any state, in frames."""
        return sum(float(pool.time.sum(1).max()) for pool in self.pools)

    def mean_nats(self, streams: Streams) -> NDArray:
        """The average rate of each stream at each of its receivers, shape (J, K), in nats/s/Hz.

        In no state is a receiver credited with more than the radio's cap.
        """
        rates = np.zeros(streams.receivers.shape)
        for pool in self.pools:
            column, user = streams.receivers[pool.streams].nonzero()
            if len(pool.users):
                seen = self.seen_by(pool)
                snr = seen.state_snr[:, pool.users.searchsorted(user)]
                nats = pool.time[:, column] * self.channel.radio.nats(pool.power[:, column] * snr)
                mean = seen.state_chances @ nats
            else:
                nats = self.channel.mean_nats(user, pool.power[0, column])[0]
                mean = pool.time[0, column] * nats
            rates[pool.streams[column], user] = mean
        return rates

    def in_states(self, states: NDArray) -> tuple[NDArray, NDArray]:
        """Time and power, each (frames, J), for per-user channel states (frames, K)."""
        time, power = np.zeros((2, len(states), sum(len(pool.streams) for pool in self.pools)))
        for pool in self.pools:
            rows = self.seen_by(pool).row_of(states[:, pool.users])
            time[:, pool.streams] = pool.time[rows]
            power[:, pool.streams] = pool.power[rows]
        return time, power
