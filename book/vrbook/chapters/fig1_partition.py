"""Fig. 1: the groups of tiles, and the windows that make them."""

from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from vrbook.chapters.sketches import VIEWERS
from vrbook.figures import legend_below, panels
from vrlib.drawing.tiles import draw_groups

_SHADES = ("#EEF1F5", "#C3CCD9", "#8FA0B8")  # for one user, two, and more
_INSET = 1.2  # degrees, which keeps apart the outlines of windows that touch


def partition_map(tiles: pd.DataFrame, grid: tuple[int, int]) -> Figure:
    """Each group, darker the more users it has, inside the users' rectangular windows."""
    figure, (ax,) = panels(height=4.6)
    users = tiles.group.str.findall(r"\d+")
    shades = [_SHADES[min(len(group), len(_SHADES)) - 1] for group in users]
    looks = {name: (shade, name) for name, shade in zip(tiles.group, shades, strict=True)}
    draw_groups(ax, tiles, grid, looks, edge="white")
    windows = tiles.assign(user=users).explode("user").astype({"user": int}).groupby("user")
    width, height = 360 / grid[1], 180 / grid[0]
    spans: list[tuple[float, float]] = []
    for (user, window), colour in zip(windows, cycle(VIEWERS)):
        left, right = (window.column.min() - 1) * width - 180, window.column.max() * width - 180
        bottom, top = 90 - window.row.max() * height, 90 - (window.row.min() - 1) * height
        # Windows on the same rows are each a little taller than the last, so that all show.
        outset = 3 * spans.count((bottom, top)) - _INSET
        spans.append((bottom, top))
        corner = left + _INSET, bottom - outset
        size = right - left - 2 * _INSET, top - bottom + 2 * outset
        look: dict[str, Any] = {"fill": False, "lw": 2.4, "ec": colour, "zorder": 3}
        shape = "round,pad=0,rounding_size=3"
        ax.add_patch(FancyBboxPatch(corner, *size, shape, label=f"User {user}", **look))
    crop(ax, tiles, grid)
    legend_below(figure)
    return figure


def crop(ax: Axes, tiles: pd.DataFrame, grid: tuple[int, int]) -> None:
    """Show the columns in use and one more on each side, so that narrow groups fit their labels."""
    edges = max(tiles.column.min() - 2, 0), min(tiles.column.max() + 1, grid[1])
    ax.set_xlim(*(360 * edge / grid[1] - 180 for edge in edges))
