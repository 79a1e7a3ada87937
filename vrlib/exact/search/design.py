"""A selection together with its best allocation."""

from __future__ import annotations

from dataclasses import dataclass

from vrlib.exact.allocator import Allocator
from vrlib.model.problems import Levels, Problem
from vrlib.model.streams import Streams
from vrlib.proof.check import Allocation


@dataclass(frozen=True)
class Design:
    """`power` is the objective divided by the frame duration, in watts."""

    sent: Levels
    streams: Streams
    allocation: Allocation
    transcode_power: float

    @classmethod
    def of(
        cls, problem: Problem, sent: Levels, allocator: Allocator, streams: Streams | None = None
    ) -> Design:
        """Solve Problem 2 for the levels `sent` (G, K), or for other `streams` in their place."""
        streams = streams or problem.streams(sent)
        return cls(sent, streams, allocator(streams), problem.transcode_power(sent))

    @property
    def power(self) -> float:
        return self.allocation.mean_power + self.transcode_power

    @property
    def lower_bound(self) -> float:
        """For this selection only."""
        return self.allocation.lower_bound + self.transcode_power
