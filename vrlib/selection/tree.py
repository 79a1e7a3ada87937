"""Every assignment of levels within a group that can be optimal, one *column* each.

A stream's level need only ever be the requirement of one of its receivers: lowering it to the
highest such requirement cuts both its load and the transcoding.
"""

import math

import numpy as np
from numpy.typing import NDArray

from vrlib import limits
from vrlib.model.case import Case, Levels

_MASK_BITS = 62


def can_list_columns(case: Case) -> bool:
    users = len(case.scenario.users)
    most_states = limits.LISTED_STATES if users <= limits.SEARCH_USERS else limits.SEARCH_STATES
    if users > _MASK_BITS or case.channel.state_count > most_states:
        return False
    count = 0
    for row in case.required.tolist():
        levels = set(row) - {0}
        choices = (sum(r <= level <= r + case.reach for level in levels) for r in row if r)
        count += math.prod(choices)
    # Each set of receivers is priced over at least as many states as one user has.
    work = 1 if users <= limits.SEARCH_USERS else int(case.channel.counts.min())
    return count * work <= limits.SEARCH_COLUMNS


class Columns:
    """In order of group. Column n sends `levels[w]` to the users `receivers[sets[n, w]]`."""

    def __init__(self, case: Case) -> None:
        self.levels = case.levels
        rows = case.required.tolist()
        masks, transcode = zip(*(self._of_group(case, row) for row in rows), strict=True)
        self.group = np.repeat(np.arange(len(masks)), [len(block) for block in masks])
        self.masks, sets = np.unique(np.concatenate(masks), return_inverse=True)
        self.sets = sets.reshape(len(self.group), -1)
        self.bits = 1 << np.arange(case.required.shape[1])
        self.receivers = self.masks[:, None] & self.bits > 0
        self._sizes = case.sizes
        self._tile_load = case.tile_load[:, self.levels]
        self._transcode_power = np.concatenate(transcode) / case.scenario.frame_duration

    def _of_group(self, case: Case, required: list[int]) -> tuple[NDArray, NDArray]:
        """Users choose from the highest requirement down: their own level, or an open stream."""
        masks, transcode = np.zeros((1, len(self.levels)), dtype=np.int64), np.zeros(1)
        levels, wanted = self.levels.tolist(), set(required)
        for user in sorted(range(len(required)), key=lambda user: -required[user]):
            if not (own := required[user]):
                break
            if not any(own < level <= own + case.reach for level in wanted):
                masks[:, levels.index(own)] |= 1 << user
                continue
            joinable = [own < level <= own + case.reach for level in levels]
            parent, slot = ((self.levels == own) | np.logical_and(masks, joinable)).nonzero()
            masks = masks[parent]
            masks[np.arange(len(slot)), slot] |= 1 << user
            steps = case.steps_down(self.levels, own)
            transcode = transcode[parent] + case.step_energy[user] * steps[slot]
        return masks, transcode

    def costs(self, columns: NDArray, cost_per_nat: NDArray) -> NDArray:
        """Watts charged to each column, given the cost of a unit load to each receiver set."""
        group = self.group[columns]
        per_tile = np.einsum("nw,nw->n", cost_per_nat[self.sets[columns]], self._tile_load[group])
        return (per_tile + self._transcode_power[columns]) * self._sizes[group]

    def selection(self, columns: NDArray) -> Levels:
        """From one column per group."""
        return (self.levels @ self.receivers[self.sets[columns]]).astype(np.int8)

    def agreeing_with(self, columns: NDArray, sent: Levels) -> NDArray[np.bool_]:
        """Which of `columns` are those of a selection."""
        masks = (sent[:, None] == self.levels[:, None]) @ self.bits
        return (self.masks[self.sets[columns]] == masks[self.group[columns]]).all(1)
