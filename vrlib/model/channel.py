"""Block fading with finitely many states (Section II-C).

In each frame, user k has a power gain H_k that lasts for the frame. The gains of all K users are
the system's *state* h, which has the probability q(h) and is drawn anew for every frame. The server
knows the state, and may choose times and powers by it. An expectation E[·] is Σ_h q(h)·(·).

In Section VI each gain is d or 2d, equally often and independently, so there are H = 2^K states.
At the power p, user k receives log₂(1 + p·h_k/n₀) bit/s/Hz.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vrlib.model.laws import sobol
from vrlib.model.scenario import Scenario
from vrlib.model.streams import LN2


@dataclass(frozen=True)
class Radio:
    """What a real transmitter adds to the paper's model, which has neither limit.

    Attributes:
        max_power: The peak P in watts: no stream is sent with more, in any state.
        max_nats: The cap c in nats/s/Hz: no receiver gets more while a stream is on the air.
    """

    max_power: float = math.inf
    max_nats: float = math.inf

    @classmethod
    def of(cls, scenario: Scenario) -> Radio:
        return cls(scenario.max_power or math.inf, (scenario.max_efficiency or math.inf) * LN2)

    @property
    def is_limited(self) -> bool:
        return self.max_power < math.inf or self.max_nats < math.inf

    def nats(self, received: NDArray) -> NDArray:
        """The rate min(c, ln(1 + p·g)), from signal-to-noise ratios p·g of any shape."""
        nats = np.log1p(received)
        return np.minimum(nats, self.max_nats) if self.max_nats < math.inf else nats

    def peak_nats(self, snr: NDArray) -> NDArray:
        """The rate at full power, from gains over noise g. A zero gain gets nothing at any."""
        return self.nats(np.where(snr > 0, self.max_power, 0) * snr)

    def nats_and_slope(self, power: NDArray, snr: NDArray) -> tuple[NDArray, NDArray]:
        """The rate when a power is asked for, and its derivative as ln(power) rises."""
        received = power * snr
        nats = np.log1p(received)
        slope = received / (1 + received)
        if not self.is_limited:  # the rest would change nothing, and this is the check's inner loop
            return nats, slope
        peak = self.peak_nats(snr)
        return np.minimum(nats, peak), np.where(nats < peak, slope, 0)


UNLIMITED = Radio()


@dataclass(frozen=True)
class Channel:
    """Users whose gains follow independent random *sources*.

    In the paper's channel each user has a source of their own; in a joint table all share one.
    `snr` is h/n₀, the signal-to-noise ratio per watt, in each state of the user's source. It and
    `chances` hold the states of positive probability, padded with zeros to (K, most states).
    `source` (K,) counts from 0 without a gap. `radio` limits what can be sent over it.
    """

    snr: NDArray[np.float64]
    chances: NDArray[np.float64]
    source: NDArray[np.int64]
    radio: Radio = UNLIMITED

    @classmethod
    def of(cls, scenario: Scenario) -> Channel:
        if scenario.channel is not None:
            gains, chances = scenario.channel.states([user.mean_gain for user in scenario.users])
            return cls.joint(gains / scenario.noise, chances, Radio.of(scenario))
        fading = [
            [state for state in zip(*scenario.fading_of(user), strict=True) if state[1] > 0]
            for user in scenario.users
        ]
        table = np.zeros((len(fading), max(map(len, fading)), 2))
        for row, states in zip(table, fading, strict=True):
            row[: len(states)] = states
        chances = table[..., 1] / table[..., 1].sum(1, keepdims=True)
        return cls(
            table[..., 0] / scenario.noise, chances, np.arange(len(table)), Radio.of(scenario)
        )

    @classmethod
    def joint(
        cls, snr: NDArray, chances: NDArray | None = None, radio: Radio = UNLIMITED
    ) -> Channel:
        """From a table (H, K) whose rows have these chances (H,), by default equal."""
        chances = np.ones(len(snr)) if chances is None else chances
        by_user = np.ascontiguousarray(snr[chances > 0].T)
        shared = np.broadcast_to(chances[chances > 0] / chances.sum(), by_user.shape)
        return cls(by_user, shared, np.zeros(len(by_user), dtype=np.int64), radio)

    @cached_property
    def _follower(self) -> NDArray[np.intp]:
        """For each source, one of the users who follow it."""
        users = np.empty(self.source.max() + 1 if len(self.source) else 0, dtype=np.intp)
        users[self.source] = np.arange(len(self.source))
        return users

    @cached_property
    def counts(self) -> NDArray[np.int64]:
        """Number of states of each source."""
        return (self.chances[self._follower] > 0).sum(1, dtype=np.int64)

    @cached_property
    def state_count(self) -> int:
        return math.prod(self.counts.tolist())

    @cached_property
    def states(self) -> NDArray[np.intp]:
        """Each user's state in every system state, shape (H, K). The last source runs fastest."""
        return (np.arange(self.state_count)[:, None] // self._strides % self.counts)[:, self.source]

    @cached_property
    def source_states(self) -> NDArray[np.float64]:
        """Each source's state in every system state, shape (sources, H), as floats."""
        return self.states[:, self._follower].T.astype(float)

    @cached_property
    def noise(self) -> NDArray[np.float64]:
        """n₀/h in watts, in the shape of `snr`. It is infinite where the gain is zero."""
        return np.divide(1, self.snr, out=np.full(self.snr.shape, np.inf), where=self.snr > 0)

    @cached_property
    def state_snr(self) -> NDArray[np.float64]:
        """h/n₀ in every system state, shape (H, K)."""
        return self.snr_in(self.states)

    @cached_property
    def state_chances(self) -> NDArray[np.float64]:
        """q(h), shape (H,)."""
        chances = np.ones(1)
        for row, count in zip(self.chances[self._follower], self.counts.tolist(), strict=True):
            chances = (chances[:, None] * row[:count]).ravel()
        return chances

    @cached_property
    def typical_snr(self) -> NDArray[np.float64]:
        """Geometric mean of each user's positive gains over noise, shape (K,)."""
        weights = self.chances * (self.snr > 0)
        logs = np.log(np.where(self.snr > 0, self.snr, 1))
        return np.exp((weights * logs).sum(1) / weights.sum(1))

    @cached_property
    def reachable(self) -> NDArray[np.float64]:
        """The chance that each user's gain is not zero, shape (K,)."""
        return (self.chances * (self.snr > 0)).sum(1)

    @cached_property
    def mean_peak_nats(self) -> NDArray[np.float64]:
        """Each user's mean rate at the radio's full power, shape (K,)."""
        return (self.chances * self.radio.peak_nats(self.snr)).sum(1)

    @property
    def extremes(self) -> NDArray[np.float64]:
        """Each user's lowest and highest h/n₀, shape (2, K)."""
        return np.stack([np.where(self.chances > 0, self.snr, np.inf).min(1), self.snr.max(1)])

    @cached_property
    def has_outages(self) -> bool:
        return bool(self.reachable.min() < 1 - 1e-12)

    @cached_property
    def _strides(self) -> NDArray[np.int64]:
        return self.state_count // np.cumprod(self.counts)

    def among(self, users: Sequence[int] | NDArray) -> Channel:
        index = np.asarray(users, dtype=int)
        source = np.unique(self.source[index], return_inverse=True)[1]
        return Channel(self.snr[index], self.chances[index], source, self.radio)

    def snr_in(self, states: NDArray) -> NDArray[np.float64]:
        return self.snr[np.arange(len(self.snr)), states]

    def row_of(self, states: NDArray) -> NDArray[np.int64]:
        """Where per-user states (n, K) stand in `states`."""
        return states[:, self._follower] @ self._strides

    def sources_of(self, receivers: NDArray) -> NDArray[np.bool_]:
        """From sets of users (n, K) to the sources that they depend on (n, sources)."""
        return receivers @ (self.source[:, None] == np.arange(len(self.counts)))

    def mean_nats(self, users: NDArray, power: NDArray) -> NDArray[np.float64]:
        """The mean rate of `users` (n,) at constant powers (n,), and its slope in ln p: (2, n)."""
        means = np.zeros((2, len(users)))
        size = 1 + 100_000 // self.snr.shape[1]  # users at a time, which bounds the memory
        for block in (slice(start, start + size) for start in range(0, len(users), size)):
            terms = self.radio.nats_and_slope(power[block, None], self.snr[users[block]])
            means[:, block] = (self.chances[users[block]] * terms).sum(2)
        return means

    def states_at(self, uniforms: NDArray) -> NDArray[np.intp]:
        """Per-user states (n, K) from one number in [0, 1) for each source, (n, sources)."""
        limits = self.chances[self._follower].cumsum(1)
        drawn = [
            np.searchsorted(row / row[-1], column, side="right")
            for row, column in zip(limits, uniforms.T, strict=True)
        ]
        return np.stack(drawn, axis=1)[:, self.source]

    def sample(self, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
        """Independent frames, shape (count, K)."""
        return self.states_at(rng.random((len(self.counts), count)).T)

    def sampled(self, count: int, rng: np.random.Generator) -> Channel:
        """A table of equally likely states that stands for this channel."""
        states = self.states_at(sobol(count, len(self.counts), rng))
        return Channel.joint(self.snr_in(states), radio=self.radio)
