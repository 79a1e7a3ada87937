"""The partition of Section II-A: tiles grouped by exactly who wants them.

User k wants the tiles G_k. For a set of users S,

    P_S = (the tiles in G_k for every k in S), less (those in G_k for any k outside S)

and I lists the sets S whose P_S is not empty. The tiles of one P_S have the same audience, so the
paper treats them together, with one choice of levels for all. Example 1 has seven such groups.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from vrlib.model.scenario import Scenario


@dataclass(frozen=True)
class Group:
    """One P_S: the users S (from 0) and the tiles (flat indices into the grid)."""

    users: tuple[int, ...]
    tiles: NDArray[np.intp]
    background: bool

    @property
    def name(self) -> str:
        return user_set_name(self.users) + (" background" if self.background else "")


def user_set_name(users: tuple[int, ...]) -> str:
    return "{" + ",".join(str(user + 1) for user in users) + "}"


def partition(scenario: Scenario, multicast: bool = True) -> list[Group]:
    """The groups P_S for S in I, then those of Section V-B if the scenario has a background.

    Without multicast, each user's tiles form a group of their own and groups may overlap.
    """
    wanted = scenario.wanted_tiles().reshape(len(scenario.users), -1)
    split = _by_audience if multicast else _by_user
    return split(wanted, False) + (split(~wanted, True) if scenario.background else [])


def _by_audience(wanted: NDArray[np.bool_], background: bool) -> list[Group]:
    """From G_k as masks (K, tiles): sort the tiles by audience, and cut where that changes."""
    packed = np.packbits(wanted, axis=0)
    order = np.lexsort(packed)
    audiences = packed[:, order]
    boundaries = np.flatnonzero((audiences[:, 1:] != audiences[:, :-1]).any(0)) + 1
    edges = [0, *boundaries.tolist(), len(order)]
    members = wanted[:, order[edges[:-1]]].T
    groups = [
        Group(tuple(users.nonzero()[0].tolist()), order[start:end], background)
        for users, (start, end) in zip(members, pairwise(edges), strict=True)
    ]
    return sorted((g for g in groups if g.users), key=lambda g: (len(g.users), g.users))


def _by_user(wanted: NDArray[np.bool_], background: bool) -> list[Group]:
    """Baseline-unicast: P_{k} = G_k, however much of it the others want."""
    return [
        Group((user,), np.flatnonzero(tiles), background)
        for user, tiles in enumerate(wanted)
        if tiles.any()
    ]
