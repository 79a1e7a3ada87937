"""Problems 1, 4, 7 and 9, as one problem with two switches, and Theorem 2.

For each group of tiles P_S and each user k in S, the server chooses the level to send. The paper
writes that choice as y_{S,k,l} in {0, 1}, one l for each user, (4) and (5). Here it is the level
itself, `sent` = Σ_l l·y_{S,k,l}. In each channel state h, the tiles P_S at level l then get a time
t and a power p.

    minimise    E[Σ_{S,l} t·p] + β·Σ_{S,k} |P_S|·P_k·T·(sent − x)                    (23)
    subject to  t ≥ 0,  p ≥ 0,  Σ_{S,l} t ≤ T  in each state                         (8), (10), (9)
                |P_S|·D_l ≤ B/T·E[t·log₂(1 + p·H_k/n₀)]  if k is sent level l        (11)

    r_k   the level that user k requires       D_l   bit/s for one tile at level l
    x     the level that k plays               P_k   watts for k to lower one tile by one level
    Δ     the tolerance, in levels             β     the weight of the users' energy
    T, B  a frame's seconds, and the hertz     H_k   user k's random gain, and n₀ the noise

The four cases differ only in what may be sent and played:

    Problem 1   w/o, a    sent = r_k             (12)     x = sent             (6), (2)
    Problem 4   w/o, r    r_k ≤ sent ≤ r_k + Δ   (18)     x = sent             (6), (3)
    Problem 7   w, a      r_k ≤ sent             (24)     x = r_k              (7), (2)
    Problem 9   w, r      r_k ≤ sent             (24)     x = min(r_k + Δ, sent)   (25)

Problem 9 is Problem 8 with x eliminated by Theorem 2. With Δ = 0 under absolute smoothness, (25)
gives x in every row. A row allows all that the first does, and the last all that any does, at no
more cost: that is Theorem 3.

This module has the levels and their cost. What is left for fixed levels is Problem 2, in
`vrlib.paper.problem2`. `Solution.check` tests an answer against (8) to (11).
"""

import math
from collections.abc import Iterable, Mapping, Set
from copy import copy
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrlib import limits
from vrlib.errors import InputError, LoadError
from vrlib.model.channel import Channel
from vrlib.model.partition import partition
from vrlib.model.scenario import Scenario
from vrlib.model.schemes import Scheme, TileGroup, scheme_named
from vrlib.model.streams import LN2, StreamMap, Streams

Levels = NDArray[np.int8]
"""A level for every group and user, shape (G, K); 0 where the user is not in the group."""

_MOST_NATS = 400  # far past the limit on load, and e to this power is still a float


class Problem:
    """One scenario under one scheme, with G groups of tiles, K users and L levels.

    Attributes:
        groups: The P_S, for S in I.
        sizes: |P_S|, (G,).
        top_level: L.
        required: r_k for each user of each group, as `Levels`.
        tile_rate: D_l in bit/s for each group's mean tile, (G, L + 1). Level 0 is "nothing".
        tile_load: The same in nats/s/Hz, D_l·ln 2/B.
        step_energy: β·P_k·T, the joules per frame for user k to lower one tile by one level, (K,).
    """

    def __init__(self, scenario: Scenario, scheme: str | Scheme) -> None:
        self.scenario = scenario
        self.scheme = scheme_named(scheme)
        self.groups = partition(scenario, self.scheme.multicast)
        self.sizes = np.array([len(group.tiles) for group in self.groups])
        self.top_level = len(scenario.rates)
        self.required: Levels = np.zeros((len(self.groups), len(scenario.users)), dtype=np.int8)
        for row, group in zip(self.required, self.groups, strict=True):
            for user in group.users:
                row[user] = 1 if group.background else scenario.users[user].level
        self.tile_rate = np.zeros((len(self.groups), self.top_level + 1))
        self.tile_rate[:, 1:] = scenario.rates
        if scenario.tile_rates:
            rates = scenario.rates_by_tile().reshape(-1, self.top_level)
            self.tile_rate[:, 1:] = [rates[group.tiles].mean(0) for group in self.groups]
        self.tile_load = self.tile_rate * LN2 / scenario.bandwidth
        powers = [
            scenario.transcode_power if user.transcode_power is None else user.transcode_power
            for user in scenario.users
        ]
        self.step_energy = scenario.beta * scenario.frame_duration * np.array(powers)
        self._transmissions: dict[bytes, StreamMap] = {}

    def under(self, scheme: str | Scheme) -> "Problem":
        """The same scenario under another scheme, without building again what the two share."""
        scheme = scheme_named(scheme)
        if scheme.multicast == self.scheme.multicast:
            other = copy(self)
            other.scheme = scheme
            for name in ("highest_allowed", "useful_levels", "_selected"):
                vars(other).pop(name, None)
        else:
            other = Problem(self.scenario, scheme)
        other.channel = self.channel
        return other

    @cached_property
    def channel(self) -> Channel:
        """The states h, with their probabilities q(h) and gains over noise."""
        return Channel.of(self.scenario)

    @property
    def tolerance(self) -> int:
        """Δ under relative smoothness (3), and 0 under absolute smoothness (2)."""
        return min(self.scenario.delta, self.top_level) if self.scheme.relative else 0

    @cached_property
    def levels(self) -> NDArray[np.intp]:
        """The levels that someone requires, in order."""
        return np.bincount(self.required.ravel())[1:].nonzero()[0] + 1

    @property
    def reach(self) -> int:
        """How many levels above their requirement a user may be sent."""
        return self.top_level if self.scheme.transcoding else self.tolerance

    @cached_property
    def highest_allowed(self) -> Levels:
        """The upper end of (12), (18) or (24). The background of Section V-B stays at level 1."""
        if not self.reach:
            return self.required
        in_view = np.array([[not group.background] for group in self.groups]) & (self.required > 0)
        raised = np.minimum(self.required + self.reach, self.top_level)
        return np.where(in_view, raised, self.required).astype(np.int8)

    @cached_property
    def useful_levels(self) -> NDArray[np.bool_]:
        """Which of `levels` are worth sending to each user of each group, (G, K, len(levels)).

        Raising a level helps only to join a groupmate who requires that level.
        """
        required, highest = self.required[..., None], self.highest_allowed[..., None]
        is_required = (required == self.levels).any(1, keepdims=True)
        return is_required & (required <= self.levels) & (self.levels <= highest)

    def fixed_selection(self) -> Levels | None:
        """The levels to send, if the scheme has a rule or the audience leaves no useful choice."""
        if self._selected is not None:
            return self._selected
        has_choice = np.count_nonzero(self.useful_levels) > np.count_nonzero(self.required)
        return None if has_choice else self.required

    @cached_property
    def _selected(self) -> Levels | None:
        """What the scheme's function returns. It is called once, and its errors pass through."""
        if self.scheme.select is None:
            return None
        return self.read_levels(self.scheme.select(self.scenario, self.tile_groups()))

    def tile_groups(self) -> list[TileGroup]:
        """The groups as a user's function sees them."""
        pairs = zip(self.groups, self.required.tolist(), strict=True)
        return [TileGroup(group, required, self.scenario.grid) for group, required in pairs]

    def read_levels(self, answer: Any) -> Levels:
        """From a list of levels for each group. Levels that the case forbids are refused."""
        who, rows = f"scheme {self.scheme.name!r}", _listed(answer)
        if rows is None or len(rows) != len(self.groups):
            raise InputError(
                f"{who} must return a list of levels for each of the {len(self.groups)} groups, "
                f"from group {self.groups[0].name} on; it returned {answer!r:.80}"
            )
        sent = self.required.tolist()
        for group, row, highest, given in zip(
            self.groups, sent, self.highest_allowed.tolist(), rows, strict=True
        ):
            if (levels := _listed(given)) is None or len(levels) != len(group.users):
                raise InputError(
                    f"{who} returned {given!r:.80} for group {group.name}, which needs a list "
                    f"with one level for each user, from user {group.users[0] + 1} on"
                )
            for user, level in zip(group.users, levels, strict=True):
                allowed = range(row[user], highest[user] + 1)
                number = type(level) is int or (isinstance(level, Real) and level is not True)
                if not number or level not in allowed:
                    raise InputError(
                        f"{who} sends level {level!r:.40} to user {user + 1} in group "
                        f"{group.name}; with transcoding={self.scheme.transcoding} and relative="
                        f"{self.scheme.relative} the allowed levels are {list(allowed)}"
                    )
                row[user] = level
        return np.array(sent, dtype=np.int8)

    def allows(self, sent: Levels) -> bool:
        """Whether the levels meet (12), (18) or (24), or are those of the scheme's own rule."""
        if self._selected is not None:
            return bool((sent == self._selected).all())
        return bool(((self.required <= sent) & (sent <= self.highest_allowed)).all())

    def played(self, sent: Levels) -> Levels:
        """Theorem 2, (25): x = min(r + Δ, sent).

        Only the transcoding energy depends on x, and it falls as x rises. So each user plays the
        highest level that both their tolerance (3) and what they are sent (7) allow.
        """
        return np.minimum(sent, self.required + self.tolerance).astype(np.int8)

    def steps_down(self, sent: NDArray | int, required: NDArray | int) -> NDArray:
        """sent − x = max(sent − (r + Δ), 0), the levels that a user transcodes in Problem 9."""
        return np.maximum(np.subtract(sent, required) - self.tolerance, 0)

    def transcode_energy(self, sent: Levels) -> float:
        """The second term of (23), β·Σ |P_S|·P_k·T·(sent − x), in joules per frame."""
        return float(self.sizes @ self.steps_down(sent, self.required) @ self.step_energy)

    def transcode_power(self, sent: Levels) -> float:
        """The same in watts."""
        return self.transcode_energy(sent) / self.scenario.frame_duration

    @cached_property
    def most_power(self) -> float:
        """Watts that the best design for any selection stays below, if the radio can carry it.

        No stream needs more than the peak, or than brings the weakest gain to the cap.
        """
        snr, radio = self.channel.snr, self.channel.radio
        if not radio.is_limited:
            return math.inf
        saturating = math.expm1(min(radio.max_nats, _MOST_NATS)) / snr[snr > 0].min()
        return min(radio.max_power, saturating) + self.transcode_power(self.highest_allowed)

    def transmissions(self, sent: Levels) -> StreamMap:
        """The (S, l) that are sent to someone. Remembered, since schemes often agree on levels."""
        if (key := sent.tobytes()) not in self._transmissions:
            self._transmissions[key] = self._merged(sent)
        return self._transmissions[key]

    def scheduled(self, sent: Levels) -> StreamMap:
        """The streams of this scheme's schedule. A scheme's own `allocate` merges none."""
        merged = self.transmissions(sent)
        return merged.apart() if self.scheme.allocate else merged

    def rates_of(self, on_air: StreamMap) -> NDArray:
        """|P_S|·D_l, the left side of (11): each transmission's bit/s."""
        return self.sizes[on_air.group] * self.tile_rate[on_air.group, on_air.level]

    def _merged(self, sent: Levels) -> StreamMap:
        """Multicast: P_S goes out once at each level, to all who are sent that level."""
        used = np.zeros((len(self.groups), self.top_level + 1), dtype=bool)
        used[np.arange(len(sent))[:, None], sent] = True
        used[:, 0] = False
        group, level = np.nonzero(used)
        loads = self.sizes[group] * self.tile_load[group, level]
        return StreamMap.merge(group, level, sent[group] == level[:, None], loads)

    def load_of(self, streams: Streams) -> float:
        """In bit/s/Hz. A user whose gain is sometimes zero must get everything in other frames."""
        if not self.channel.has_outages:
            return streams.bits
        reachable = streams.least_over_links(self.channel.reachable[streams.link_user])
        return float((streams.loads / reachable).sum()) / LN2

    def is_bearable(self, sent: Levels) -> bool:
        """Whether the load of these levels is within the limit."""
        return self.load_of(self.transmissions(sent).streams) <= limits.LOAD

    def streams(self, sent: Levels) -> Streams:
        """The streams of a selection, refused if their load is past the limit."""
        streams = self.transmissions(sent).streams
        if (bits := self.load_of(streams)) > limits.LOAD:
            outages = " in the frames whose gains are not zero" * (bits > 1.001 * streams.bits)
            raise LoadError(
                f"{self.scheme.name} needs a load of {bits:,.0f} bit/s/Hz{outages}, above the "
                f"limit of {limits.LOAD}; raise bandwidth or serve fewer users"
            )
        return streams


def _listed(value: Any) -> list | None:
    if isinstance(value, list | tuple):
        return list(value)
    ordered = isinstance(value, Iterable) and not isinstance(value, str | Mapping | Set)
    return list(value) if ordered and getattr(value, "shape", None) != () else None
