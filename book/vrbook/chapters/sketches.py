"""What the book's illustrations are made of: a blank panel, the sphere, a viewer and an arrow."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyBboxPatch, Wedge
from numpy.typing import NDArray

from vrbook.chapters.scenery import panorama
from vrlib.drawing.style import BLACK, BLUE, PINK, RED

VIEWERS = (BLUE, RED, PINK, BLACK)
Point = tuple[float, float]
_GLOBE_PIXELS = 560


def blank(ax: Axes, xlim: Point, ylim: Point) -> None:
    """A panel to draw on, with equal scales. Its axis stays on, so that phones show it larger."""
    ax.set(xlim=xlim, ylim=ylim, xticks=[], yticks=[], aspect="equal", frame_on=False)
    ax.grid(visible=False)


def per_pixel(tiles: NDArray) -> NDArray:
    """A value for each tile (M, N), repeated for each of the panorama's pixels."""
    height, width, _ = panorama().shape
    rows = np.arange(height) * tiles.shape[0] // height
    columns = np.arange(width) * tiles.shape[1] // width
    return tiles[np.ix_(rows, columns)]


def lit(brightness: NDArray, lines: bool = False) -> NDArray:
    """The panorama, faded to white in each tile as `brightness` (M, N) falls from 1 to 0."""
    picture = 1 - (1 - panorama()) * per_pixel(brightness)[..., None]
    if lines:
        tile = per_pixel(np.arange(brightness.size).reshape(brightness.shape))
        edges = (tile != np.roll(tile, 1, axis=0)) | (tile != np.roll(tile, 1, axis=1))
        picture[edges] += 0.7 * (1 - picture[edges])
    return picture


def globe(ax: Axes, picture: NDArray, centre: Point, radius: float, curl: float = 1) -> None:
    """Draw an unrolled `picture` wrapped round a sphere, or with `curl` ≤ ½ partly unrolled.

    It covers the share `curl` of the sphere's girth, and `radius` is half of its height.
    """
    half_width = np.sin(min(np.pi * curl, np.pi / 2))
    half_height = np.sin(np.pi / 2 * curl)
    x, y = np.meshgrid(
        np.linspace(-half_width, half_width, _GLOBE_PIXELS),
        np.linspace(half_height, -half_height, _GLOBE_PIXELS),
    )
    facing = np.sqrt(np.clip(1 - x**2 - y**2, 0, 1))
    tilt = 0.25 if curl == 1 else 0  # a whole sphere looks rounder from a little above
    up = y * np.cos(tilt) + facing * np.sin(tilt)
    forward = facing * np.cos(tilt) - y * np.sin(tilt)
    across = 0.5 + np.arctan2(x, forward) / (2 * np.pi * curl)
    down = 0.5 - np.arcsin(up.clip(-1, 1)) / (np.pi * curl)
    rows = (down.clip(0, 1) * (picture.shape[0] - 1)).round().astype(int)
    columns = (across.clip(0, 1) * (picture.shape[1] - 1)).round().astype(int)
    shade = np.clip(0.74 + 0.3 * facing + 0.07 * (y - x), 0, 1)
    covered = (facing > 0) & (abs(across - 0.5) <= 0.5)
    image = np.dstack([picture[rows, columns] * shade[..., None], covered])
    width = radius * half_width / half_height
    extent = centre[0] - width, centre[0] + width, centre[1] - radius, centre[1] + radius
    ax.imshow(image, extent=extent, interpolation_stage="rgba")


def viewer(ax: Axes, centre: Point, size: float, colour: str) -> None:
    """Head and shoulders of someone in a headset. `size` is the head's radius."""
    x, y = centre
    look: dict[str, Any] = {"linewidth": 0, "clip_on": False, "zorder": 5}
    ax.add_patch(Wedge((x, y - 2.45 * size), 1.4 * size, 0, 180, color=colour, **look))
    ax.add_patch(Circle(centre, size, color=colour, **look))
    for half_width, half_height, fill in ((1.12, 0.46, "white"), (1.0, 0.34, BLACK)):
        corner = x - half_width * size, y + (0.12 - half_height) * size
        shape = f"round,pad=0,rounding_size={0.75 * half_height * size}"
        width, height = 2 * half_width * size, 2 * half_height * size
        ax.add_patch(FancyBboxPatch(corner, width, height, shape, color=fill, **look))
    for side in (-1, 1):
        lens = x + side * 0.42 * size, y + 0.12 * size
        ax.add_patch(Circle(lens, 0.13 * size, color="white", **look))


def arrow(ax: Axes, start: Point, end: Point, **style: Any) -> None:
    look = {"arrowstyle": "-|>", "color": "0.4", "linewidth": 1.3, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", end, start, arrowprops=look | style, annotation_clip=False)
