"""Tidy tables of a partition and of a selection. Users, rows and columns count from 1."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrlib.lazy import pd
from vrlib.model.partition import Group
from vrlib.model.problems import Levels, Problem


def as_table(data: Iterable[Any], columns: list[str] | None = None) -> pd.DataFrame:
    """A DataFrame of named columns, or of rows. Only now is pandas imported."""
    return pd.DataFrame(data, columns=columns)


def tiles_table(groups: list[Group], grid: tuple[int, int]) -> pd.DataFrame:
    return as_table(tile_columns(groups, grid))


def tile_columns(groups: list[Group], grid: tuple[int, int]) -> dict[str, NDArray]:
    rows, columns = np.unravel_index(np.concatenate([group.tiles for group in groups]), grid)
    names = np.array([group.name for group in groups], dtype=object)
    sizes = [len(group.tiles) for group in groups]
    return {"group": names.repeat(sizes), "row": rows + 1, "column": columns + 1}


def levels_table(problem: Problem, sent: Levels) -> pd.DataFrame:
    return as_table(level_columns(problem, sent))


def level_columns(problem: Problem, sent: Levels) -> dict[str, NDArray]:
    """`multicast` says what lets each user share their stream, in the terms of Section II-B.

    A *host* is the only receiver who requires the level that the others have joined.
    """
    group, user = np.nonzero(sent)
    required, level = problem.required[group, user], sent[group, user]
    played = problem.played(sent)[group, user]
    _, stream, audience = np.unique(
        group * (problem.top_level + 1) + level, return_inverse=True, return_counts=True
    )
    as_required = np.bincount(stream, required == level)[stream]
    reasons = [audience[stream] == 1, played < level, required < level, as_required > 1]
    kind = np.select(reasons, ["none", "transcoding", "smoothness", "natural"], "host")
    return {
        "group": np.array([g.name for g in problem.groups], dtype=object)[group],
        "user": user + 1,
        "tiles": problem.sizes[group],
        "required": required.astype(int),
        "sent": level.astype(int),
        "played": played.astype(int),
        "multicast": kind,
    }
