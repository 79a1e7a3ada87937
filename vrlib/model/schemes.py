"""The seven schemes of Section VI, and a user's own. Two switches and a rule describe each.

    scheme         in the paper       transcoding  relative  its levels
    wo-a           Proposed-(w/o,a)   no           no        as required (12): Problem 1
    wo-r           Proposed-(w/o,r)   no           yes       the best: Problem 4
    w-a            Proposed-(w,a)     yes          no        the best: Problem 7
    w-r            Proposed-(w,r)     yes          yes       the best: Problem 9
    unicast        Baseline-unicast   no           no        as required, to each user apart
    baseline-w-a   Baseline-(w,a)     yes          no        the highest of each group (26)
    baseline-w-r   Baseline-(w,r)     yes          yes       the highest of each group (26)

`transcoding` chooses the transcode-playback mode (7) over direct playback (6). `relative` chooses
relative smoothness (3) over absolute (2). All seven get the best time and power for their levels.
Unicast differs from wo-a in its groups of tiles alone: see `multicast` in `partition`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrlib.errors import InputError, require_known
from vrlib.model.partition import Group
from vrlib.model.scenario import Scenario


class TileGroup:
    """What a scheme's ``select`` sees of one group of tiles.

    Attributes:
        users: Who wants exactly these tiles, counted from 1.
        required: The level that each of them requires.
        background: Whether the tiles are outside these users' view (Section V-B).
    """

    def __init__(self, group: Group, required: list[int], grid: tuple[int, int]) -> None:
        self.users = tuple([user + 1 for user in group.users])
        self.required = tuple([required[user] for user in group.users])
        self.background = group.background
        self._places = group.tiles, grid

    @cached_property
    def tiles(self) -> tuple[tuple[int, int], ...]:
        """Each tile's row and column, counted from 1."""
        rows, columns = np.add(np.unravel_index(*self._places), 1).tolist()
        return tuple(zip(rows, columns, strict=True))

    def __repr__(self) -> str:
        return f"<group of {len(self.tiles)} tiles: users {self.users}, required {self.required}>"


@dataclass(frozen=True, eq=False)
class Transmissions:
    """What a scheme's ``allocate`` sees: J transmissions (S, l), H channel states and K users.

    Attributes:
        groups: The :class:`TileGroup` of each transmission.
        levels: Its level, (J,).
        rates: Its bit/s, (J,).
        receivers: Who receives it, (J, K), true or false.
        gains: Each user's gain in each state, (H, K).
        probabilities: Of the states, (H,).
    """

    groups: tuple[TileGroup, ...]
    levels: NDArray
    rates: NDArray
    receivers: NDArray
    gains: NDArray
    probabilities: NDArray


Select = Callable[[Scenario, list[TileGroup]], Any]
Allocate = Callable[[Scenario, Transmissions], Any]


@dataclass(frozen=True)
class Scheme:
    """A rule for the levels that are sent, for their time and power, or for both.

    Args:
        name: Any short text but the name of a built-in scheme.
        transcoding: Users may be sent any higher level, and pay to lower it.
        relative: Users may play up to ``delta`` levels above their requirement.
        select: ``select(scenario, groups)`` returns, for each group, a level for each of its
            ``users``. Without it, all are sent the levels that they require.
        allocate: ``allocate(scenario, sent)`` gets the :class:`Transmissions`, and returns a
            ``time`` in seconds and perhaps a ``power`` in watts. Without it, both are the best.

    >>> def send_the_highest(scenario, groups):
    ...     return [[max(group.required)] * len(group.users) for group in groups]
    >>> Scheme("mine", transcoding=True, select=send_the_highest).label
    'mine'
    """

    name: str
    _: KW_ONLY
    transcoding: bool = False
    relative: bool = False
    select: Select | None = None
    allocate: Allocate | None = None

    def __post_init__(self) -> None:
        name = self.name
        if not (isinstance(name, str) and name.strip() and name.isprintable() and len(name) <= 80):
            raise InputError(f"a scheme's name is {name!r:.90}: must be 1 to 80 characters of text")
        if name.strip().lower() in ALL:
            raise InputError(f"{name!r} is the name of a built-in scheme; choose another")
        for key in ("transcoding", "relative"):
            if not isinstance(getattr(self, key), bool):
                raise InputError(f"{key} is {getattr(self, key)!r:.60}: must be True or False")
        rules = [rule for rule in (self.select, self.allocate) if rule is not None]
        if not rules or not all(map(callable, rules)):
            raise InputError(f"scheme {name!r} needs select or allocate, or both, as functions")
        object.__setattr__(self, "select", self.select or _own)

    @property
    def label(self) -> str:
        """The name in a solution's summary: a built-in scheme's words, with its code."""
        return self.name

    @property
    def words(self) -> str:
        """The name in legends and tables: a built-in scheme's is plain English."""
        return self.name

    @property
    def multicast(self) -> bool:
        return self is not ALL["unicast"]


@dataclass(frozen=True)
class _BuiltIn(Scheme):
    """Without `select`, the levels are the best ones."""

    english: str

    def __post_init__(self) -> None:
        pass

    @property
    def label(self) -> str:
        return self.words if self.words.lower() == self.name else f"{self.words} ({self.name})"

    @property
    def words(self) -> str:
        return self.english

    def __reduce__(self) -> tuple:
        return scheme_named, (self.name,)


@dataclass(frozen=True)
class Chosen:
    """A `select` whose answer is known, so that a worker or a saved file needs no user's code."""

    levels: Sequence[Sequence[int]]

    @classmethod
    def of(cls, sent: NDArray) -> Chosen:
        return cls(tuple(tuple(row[row > 0].tolist()) for row in sent))

    def __call__(self, scenario: Scenario, groups: list[TileGroup]) -> Any:
        return self.levels


@dataclass(frozen=True, eq=False)
class Allotted:
    """Likewise an `allocate` whose answer is known, in seconds and watts."""

    time: NDArray
    power: NDArray | None

    def __call__(self, scenario: Scenario, sent: Transmissions) -> Any:
        return {"time": self.time, "power": self.power}

    def __repr__(self) -> str:
        """With every digit, since a sweep's cache tells two answers apart by this."""
        return repr([np.asarray(part).tolist() for part in (self.time, self.power)])


def _own(scenario: Scenario, groups: list[TileGroup]) -> list[Sequence[int]]:
    """(12): y_{S,k,l} = 1 for l = r_k."""
    return [group.required for group in groups]


def _highest(scenario: Scenario, groups: list[TileGroup]) -> list[Sequence[int]]:
    """(26), the rule of both multicast baselines: y_{S,k,l} = 1 for l = max of r_k over S."""
    return [[max(group.required)] * len(group.users) for group in groups]


ALL: dict[str, _BuiltIn] = {
    name: _BuiltIn(name, words, transcoding=transcoding, relative=relative, select=select)
    for name, words, transcoding, relative, select in (
        ("wo-a", "Natural only", False, False, _own),
        ("wo-r", "With smoothness", False, True, None),
        ("w-a", "With transcoding", True, False, None),
        ("w-r", "With both", True, True, None),
        ("unicast", "Unicast", False, False, _own),
        ("baseline-w-a", "Highest level", True, False, _highest),
        ("baseline-w-r", "Highest level with smoothness", True, True, _highest),
    )
}
SCHEMES = tuple(ALL)
PROPOSED = SCHEMES[:4]
CASE_WORDS = {name: ALL[name].words for name in PROPOSED}
SEARCHED = tuple(name for name, scheme in ALL.items() if scheme.select is None)


def scheme_named(scheme: str | Scheme) -> Scheme:
    if isinstance(scheme, Scheme):
        return scheme
    require_known("scheme", scheme, ALL)
    return ALL[scheme]
