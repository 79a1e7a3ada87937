"""The book's own 360° picture: a mountain lake with balloons, computed for any direction."""

from functools import cache

import numpy as np
from matplotlib.colors import to_rgb
from numpy.typing import NDArray

# Far to near: colour, mean height and roughness in degrees.
_RANGES = (("#B9C7DE", 15, 9), ("#8CA3C6", 8, 7), ("#52768F", 2.5, 3.5))
# Yaw, pitch and radius in degrees, and the two colours of the stripes.
_BALLOONS = (
    (5, 26, 13, "#D1495B", "#FFF3DC"),
    (-98, 33, 9, "#3D5A98", "#FFF3DC"),
    (112, 30, 10, "#8E5572", "#FBD9A5"),
    (-52, 47, 4.5, "#D1495B", "#FBD9A5"),
    (62, 50, 4, "#3D5A98", "#FBD9A5"),
)
_CLOUDS = ((-140, 42), (-30, 58), (42, 38), (150, 52))
_TREES = (-172, -160, -149, -137, -71, -62, 66, 76, 139, 151, 164)


def scene(yaw: NDArray, pitch: NDArray) -> NDArray:
    """The colour seen in each direction (degrees), as RGB from 0 to 1, shape (..., 3)."""
    yaw, pitch = np.broadcast_arrays(yaw, pitch)
    # Below the horizon the lake mirrors the sky, with ripples.
    lake = pitch < 0
    picture = _above_horizon(yaw + lake * 0.9 * np.sin(2.4 * pitch), abs(pitch))
    depth = np.clip(0.4 - pitch[lake] / 75, 0, 0.95)[:, None]
    picture[lake] += depth * (np.array(to_rgb("#4F8FB0")) - picture[lake])
    picture[pitch < -45 + 4 * _ridge(yaw, seed=7)] = to_rgb("#86A873")
    picture[pitch < -58 + 3 * _ridge(yaw, seed=8)] = to_rgb("#6B9362")
    for number, place in enumerate(_TREES):
        height = 30 + 5 * (number * 2 % 3)
        below_tip = height - 54 - pitch
        # Each tier of branches starts narrower than the one above it ended.
        reach = 0.13 * below_tip + 0.3 * (below_tip % 7)
        tree = (below_tip > 0) & (below_tip < height) & (abs(yaw - place) < reach)
        picture[tree] = to_rgb("#2F5D50" if number % 2 else "#3C705B")
    return picture


@cache
def panorama() -> NDArray:
    """The whole scene, unrolled, at three pixels a degree: shape (540, 1080, 3)."""
    return scene(np.linspace(-180, 180, 1080), np.linspace(90, -90, 540)[:, None])


def _above_horizon(yaw: NDArray, pitch: NDArray) -> NDArray:
    sky = np.array([to_rgb(colour) for colour in ("#FDE8CD", "#E3EEF4", "#B5D6EE", "#8DBBE4")])
    picture = np.stack([np.interp(pitch, (8, 28, 52, 90), channel) for channel in sky.T], axis=-1)
    for across, up in _CLOUDS:
        for shift, size in ((-9, 4), (-2, 7), (6, 5), (12, 3)):
            puff = ((yaw - across - shift) / 1.4) ** 2 + (pitch - up) ** 2 < size**2
            picture[puff & (pitch > up)] = 1
    for seed, (colour, height, roughness) in enumerate(_RANGES):
        picture[pitch < height + roughness * _ridge(yaw, seed)] = to_rgb(colour)
    for across, up, radius, *colours in _BALLOONS:
        near = (abs(yaw - across) < radius) & (abs(pitch - up) < 2 * radius)
        x, y = (yaw[near] - across) / radius, (pitch[near] - up) / radius
        picture[near] = _balloon(picture[near], x, y, colours)
    return picture


def _balloon(behind: NDArray, x: NDArray, y: NDArray, colours: list[str]) -> NDArray:
    """Paint a balloon of radius 1, centred on x = y = 0, over the pixels `behind`."""
    dome = np.sqrt(np.clip(1 - y**2, 1e-9, 1))
    half_width = np.where(y > -0.6, dome, 0.8 + 0.75 * (y + 0.6))
    envelope = (abs(x) < half_width) & (y > -1.35)
    turn = np.arcsin(x[envelope] / half_width[envelope])
    stripes = np.array([to_rgb(colour) for colour in colours])[(3 * turn + 6.5).astype(int) % 2]
    behind[envelope] = stripes * (0.9 - 0.1 * np.sin(turn))[:, None]
    ropes = (abs(abs(x) - 0.14) < 0.02) & (y <= -1.35) & (y > -1.55)
    basket = (abs(x) < 0.17) & (abs(y + 1.66) < 0.12)
    behind[ropes | basket] = to_rgb("#5C4033")
    return behind


def _ridge(yaw: NDArray, seed: int) -> NDArray:
    """A skyline between about −1 and 1 that joins up behind the viewer."""
    waves = np.array([2, 5, 11, 23])
    phases = 2.4 * (seed + 1) * np.arange(1, 5) ** 2
    grid = np.linspace(-180, 180, 1441)
    zigzags = np.arcsin(np.sin(np.radians(grid)[:, None] * waves + phases))
    return np.interp(yaw, grid, zigzags @ [0.3, 0.4, 0.2, 0.07])
