"""Streams: what is left of a scheme once its levels are chosen.

The paper's unit on the air is a *transmission* (S, l): the tiles P_S at level l, for those users in
S who are sent l. Each of them has a rate constraint (11). Times ln 2/B, and with t in frames, it is

    |P_S|·D_l·ln 2/B  ≤  E[t·ln(1 + p·H_k/n₀)]

The left side is the *load*, in nats/s/Hz. Transmissions with the same receivers can share one
power and split their time in proportion to load, at no loss. We merge them into one *stream*.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

LN2 = float(np.log(2))


@dataclass(frozen=True)
class Streams:
    """J streams, each a set of receivers (J, K) and a load (J,) in nats/s/Hz.

    A *link* is one receiver of one stream. It has one rate constraint and one multiplier.
    """

    receivers: NDArray[np.bool_]
    loads: NDArray

    @cached_property
    def link_stream(self) -> NDArray[np.intp]:
        return self.receivers.nonzero()[0]

    @cached_property
    def link_user(self) -> NDArray[np.intp]:
        return self.receivers.nonzero()[1]

    @cached_property
    def first_link(self) -> NDArray[np.intp]:
        """Where each stream's links begin, shape (J,)."""
        return self.link_stream.searchsorted(np.arange(len(self.loads)))

    @property
    def bits(self) -> float:
        """Total load in bit/s/Hz."""
        return float(self.loads.sum()) / LN2

    def by_user(self, values: NDArray) -> NDArray:
        """From (links,) to (J, K), with zeros for the users who do not receive a stream."""
        table = np.zeros(self.receivers.shape)
        table[self.receivers] = values
        return table

    def sum_over_links(self, values: NDArray) -> NDArray:
        """From (..., links) to (..., J)."""
        return np.add.reduceat(values, self.first_link, axis=-1)

    def least_over_links(self, values: NDArray) -> NDArray:
        return np.minimum.reduceat(values, self.first_link, axis=-1)


@dataclass(frozen=True)
class StreamMap:
    """The paper's (S, l) pairs that carry data: group, level, load and the stream each joins."""

    group: NDArray[np.intp]
    level: NDArray[np.intp]
    loads: NDArray[np.float64]
    stream: NDArray[np.intp]
    streams: Streams

    @classmethod
    def merge(cls, group: NDArray, level: NDArray, receivers: NDArray, loads: NDArray) -> StreamMap:
        """Join transmissions with the same receivers: rate is homogeneous in time and energy."""
        index: dict[bytes, int] = {}
        stream = np.array([index.setdefault(row.tobytes(), len(index)) for row in receivers])
        merged = np.zeros((len(index), receivers.shape[1]), dtype=bool)
        merged[stream] = receivers
        return cls(group, level, loads, stream, Streams(merged, np.bincount(stream, loads)))

    def apart(self) -> StreamMap:
        """With a stream for each transmission."""
        streams = Streams(self.streams.receivers[self.stream], self.loads)
        return StreamMap(self.group, self.level, self.loads, np.arange(len(self.loads)), streams)

    @property
    def share(self) -> NDArray[np.float64]:
        """Each transmission's share of its stream's time."""
        return self.loads / self.streams.loads[self.stream]
