"""G_k of Section II-A: the tiles, of M × N, that cover a field of view and its safe margin.

The paper does not say how the view is mapped onto the tiles, so there are two ways here. Row 1 is
at pitch +90, and column 1 starts at yaw −180.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

# A window that only touches a tile's edge does not need it, whatever the rounding.
_TOUCH = 1e-9


@lru_cache(maxsize=256)
def flat_window(
    yaw: float, pitch: float, span: tuple[float, float], grid: tuple[int, int]
) -> NDArray[np.bool_]:
    """Tiles whose interior meets a rectangle on the equirectangular frame, shape (M, N)."""
    pitches, yaws = tile_centres(grid)
    reach_down = span[1] / 2 + 90 / grid[0]
    reach_across = span[0] / 2 + 180 / grid[1]
    rows = np.abs(pitches - pitch) < reach_down - min(_TOUCH, span[1] / 4)
    columns = np.abs((yaws - yaw + 180) % 360 - 180) < reach_across - min(_TOUCH, span[0] / 4)
    mask = np.outer(rows, columns)
    mask[_tile_of(yaw, pitch, grid)] = True
    return _frozen(mask)


@lru_cache(maxsize=256)
def sphere_viewport(
    yaw: float, pitch: float, span: tuple[float, float], grid: tuple[int, int]
) -> NDArray[np.bool_]:
    """Tiles that an upright rectilinear viewport covers, shape (M, N).

    A tile is covered if its centre is inside the viewport or the viewport's outline crosses it.
    """
    if min(span) >= 360:
        return _frozen(np.ones(grid, dtype=bool))
    forward, up = unit_vector(yaw, pitch), unit_vector(yaw, pitch + 90)
    right = unit_vector(yaw + 90, 0)
    half_width, half_height = np.tan(np.radians(span) / 2 * (1 - 1e-8))
    pitches, yaws = tile_centres(grid)
    centres = unit_vector(yaws[None, :], pitches[:, None])
    depth = centres @ forward
    mask = (abs(centres @ right) < half_width * depth) & (abs(centres @ up) < half_height * depth)
    corners = [
        forward + x * half_width * right + y * half_height * up
        for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))
    ]
    for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
        mask[_tile_of(*angles_of(_points_between_grid_lines(start, end, grid)), grid)] = True
    return _frozen(mask)


def _points_between_grid_lines(start: NDArray, end: NDArray, grid: tuple[int, int]) -> NDArray:
    """One point in each piece into which the grid cuts a great-circle arc, shape (pieces, 3)."""
    start = start / np.linalg.norm(start)
    sideways = end - (end @ start) * start
    length = np.arctan2(np.linalg.norm(sideways), end @ start)
    sideways = sideways / max(float(np.linalg.norm(sideways)), 1e-300)
    # The arc is start·cos θ + sideways·sin θ for θ from 0 to length.
    normals = unit_vector(np.arange(grid[1]) * 360 / grid[1] - 90, 0)
    at_meridians = np.arctan2(-normals @ start, normals @ sideways) % np.pi
    peak, phase = np.hypot(start[1], sideways[1]), np.arctan2(sideways[1], start[1])
    heights = np.sin(np.radians(np.linspace(-90, 90, grid[0] + 1)))
    offsets = np.arccos(heights[abs(heights) < peak] / peak)
    at_parallels = np.concatenate([phase + offsets, phase - offsets]) % (2 * np.pi)
    cuts = np.unique(np.clip([0, length, *at_meridians, *at_parallels], 0, length))
    middles = ((cuts[1:] + cuts[:-1]) / 2)[np.diff(cuts) > 1e-11 * length, None]
    return np.cos(middles) * start + np.sin(middles) * sideways


def tile_centres(grid: tuple[int, int]) -> tuple[NDArray, NDArray]:
    """Pitch of each row (M,) and yaw of each column (N,), in degrees."""
    rows, columns = grid
    return 90 - (np.arange(rows) + 0.5) * 180 / rows, (
        np.arange(columns) + 0.5
    ) * 360 / columns - 180


def unit_vector(yaw: ArrayLike, pitch: ArrayLike) -> NDArray:
    """Directions as (right, up, forward), shape (..., 3), from degrees."""
    across, above = np.broadcast_arrays(np.radians(yaw), np.radians(pitch))
    level = np.cos(above)
    return np.stack([level * np.sin(across), np.sin(above), level * np.cos(across)], axis=-1)


def angles_of(vectors: NDArray) -> tuple[NDArray, NDArray]:
    """Yaw and pitch in degrees of vectors of any length, shape (..., 3)."""
    right, up, forward = np.moveaxis(vectors, -1, 0)
    yaw, pitch = np.arctan2(right, forward), np.arctan2(up, np.hypot(right, forward))
    return np.degrees(yaw), np.degrees(pitch)


def _tile_of(yaw: ArrayLike, pitch: ArrayLike, grid: tuple[int, int]) -> tuple[NDArray, NDArray]:
    rows = np.clip(np.subtract(90, pitch) / 180 * grid[0], 0, grid[0] - 1)
    columns = np.add(yaw, 180) / 360 * grid[1]
    return rows.astype(int), columns.astype(int) % grid[1]


def _frozen(mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
    mask.flags.writeable = False
    return mask
