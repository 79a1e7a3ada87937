"""Maps of the equirectangular frame."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from numpy.typing import NDArray

from vrlib.drawing.style import BLACK, MULTICAST, fitted_legend, new_axes

FRAME = (-180.0, 180.0, -90.0, 90.0)
_MOST_LABELLED_GROUPS = 40
_MOST_NUMBERED_COLUMNS = 12  # up to here, rows and columns are numbered and every tile is labelled


def draw_frame(
    ax: Axes, colours: NDArray, degrees: bool = True, grid: tuple[int, ...] | None = None
) -> None:
    """Show an RGB colour for each tile, shape (M, N, 3), or a finer picture under a `grid`."""
    rows, columns = grid or colours.shape[:2]
    ax.imshow(colours, extent=FRAME, interpolation="antialiased" if grid else "nearest")
    ax.grid(visible=False)
    xs, ys = np.linspace(-180, 180, columns + 1), np.linspace(90, -90, rows + 1)
    if columns <= 72:
        ax.vlines(xs, -90, 90, color="0.85", linewidth=0.3)
        ax.hlines(ys, -180, 180, color="0.85", linewidth=0.3)
    if degrees:
        ax.set(xticks=range(-180, 181, 90), xlabel="Yaw (°)")
        ax.set(yticks=range(-90, 91, 45), ylabel="Pitch (°)")
    else:
        ax.set_xticks((xs[1:] + xs[:-1]) / 2, map(str, range(1, columns + 1)))
        ax.set_yticks((ys[1:] + ys[:-1]) / 2, map(str, range(1, rows + 1)))
        ax.set(xlabel="Column", ylabel="Row")


def outline(ax: Axes, labels: NDArray, **style: object) -> None:
    """Draw the edges between tiles whose labels differ."""
    rows, columns = labels.shape
    xs, ys = np.linspace(-180, 180, columns + 1), np.linspace(90, -90, rows + 1)
    padded = np.pad(labels, 1)
    row, edge = np.nonzero(padded[1:-1, 1:] != padded[1:-1, :-1])
    ax.vlines(xs[edge], ys[row], ys[row + 1], **style)
    edge, column = np.nonzero(padded[1:, 1:-1] != padded[:-1, 1:-1])
    ax.hlines(ys[edge], xs[column], xs[column + 1], **style)


def draw_groups(
    ax: Axes,
    tiles: pd.DataFrame,
    grid: tuple[int, int],
    looks: Mapping[str, tuple[str, str]],
    edge: str = BLACK,
) -> None:
    """Fill, outline and label each group with its (colour, text) from `looks`."""
    colours, labels = np.ones((*grid, 3)), np.zeros(grid, dtype=int)
    small = grid[1] <= _MOST_NUMBERED_COLUMNS
    for number, (name, (colour, text)) in enumerate(looks.items(), 1):
        rows, columns = tiles.loc[tiles.group == name, ["row", "column"]].to_numpy().T - 1
        colours[rows, columns] = 0.3 + 0.7 * np.array(to_rgb(colour))
        labels[rows, columns] = number
        if small:
            places = list(zip(rows, columns, strict=True))
        elif len(looks) <= _MOST_LABELLED_GROUPS:
            places = [_middle(rows, columns)]
        else:
            places = []
        for row, column in places:
            x, y = (column + 0.5) * 360 / grid[1] - 180, 90 - (row + 0.5) * 180 / grid[0]
            size = 0.9 * rcParams["font.size"]
            ax.text(x, y, text, ha="center", va="center", color=BLACK, fontsize=size)
    draw_frame(ax, colours, degrees=not small)
    outline(ax, labels, color=edge, linewidth=0.8)


def _middle(rows: NDArray, columns: NDArray) -> tuple[float, float]:
    """The centre of a rectangle of tiles. Of any other shape, the tile nearest to its centre."""
    if len(rows) == (np.ptp(rows) + 1) * (np.ptp(columns) + 1):
        return rows.mean(), columns.mean()
    nearest = np.hypot(rows - rows.mean(), columns - columns.mean()).argmin()
    return rows[nearest], columns[nearest]


def multicast_legend() -> list[Patch]:
    return [Patch(color=colour, alpha=0.7, label=label) for colour, label in MULTICAST.values()]


def draw_multicast(
    tiles: pd.DataFrame,
    levels: pd.DataFrame,
    grid: tuple[int, int],
    ax: Axes | None = None,
    legend: bool = True,
) -> Axes:
    """Label each group in view with the levels sent, coloured by its most advanced multicast."""
    ax = ax or new_axes(4.6)
    in_view = levels[~levels.group.str.endswith("background")]
    looks = {
        name: (
            MULTICAST[max(set(rows.multicast) - {"host"}, key=list(MULTICAST).index)][0],
            "+".join(map(str, sorted(set(rows.sent)))),
        )
        for name, rows in in_view.groupby("group", sort=False)
    }
    draw_groups(ax, tiles, grid, looks)
    if legend:
        above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
        fitted_legend(ax, handles=multicast_legend(), frameon=False, **above)
    return ax
