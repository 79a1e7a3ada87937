"""The book's first picture: four viewers, whose windows overlap in each of the three ways."""

import base64
import io
from html import escape

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from vrbook.chapters.sketches import arrow, blank, globe, lit, per_pixel, viewer
from vrbook.figures import panels
from vrbook.notebook import Run
from vrlib import Scenario, Solution, solve
from vrlib.drawing.style import BLACK, MULTICAST
from vrlib.drawing.tiles import FRAME, outline

CAPTION = (
    "Four viewers look at different parts of one panorama. Where two windows overlap, one "
    "transmission can serve both, in one of three ways."
)
_LOOKS = ((-115, 0, 3), (-35, 20, 3), (35, -10, 2), (115, 10, 5))  # yaw, pitch and level
_NAMES = {"natural": "Natural", "smoothness": "Smoothness", "transcoding": "Transcoding"}
_SLATE = "#5B6B7F"


def four_viewers() -> Solution:
    """Each group is sent once, at the highest level that its users require."""
    users = [{"yaw": yaw, "pitch": pitch, "level": level} for yaw, pitch, level in _LOOKS]
    return solve(Scenario(users=users, fov=(90, 80)), "baseline-w-r", solver="dual")


def sharing_figure(solution: Solution, sphere: bool = False) -> Figure:
    """The windows on the panorama, with each overlap in the colour of its kind of multicast."""
    figure, (ax,) = panels(height=3.5 if sphere else 5.2)
    size = 11 if sphere else 9.5  # the picture with the sphere is shown smaller
    wanted = solution.scenario.wanted_tiles()
    picture = lit(np.ones(wanted.shape[1:]), lines=True)
    ax.imshow(picture, extent=FRAME, alpha=0.33)
    ax.imshow(np.dstack([picture, per_pixel(wanted.max(0))]), extent=FRAME, zorder=1.5)
    shared = np.zeros((*wanted.shape[1:], 4))
    joined = solution.levels[solution.levels.multicast.isin(_NAMES)].drop_duplicates("group")
    for group, kind in zip(joined.group, joined.multicast, strict=True):
        tiles = solution.tiles[solution.tiles.group == group]
        colour = MULTICAST[kind][0]
        shared[tiles.row - 1, tiles.column - 1] = to_rgba(colour, 0.72)
        x = (tiles.column.mean() - 0.5) * 360 / wanted.shape[2] - 180
        top = 90 - (tiles.row.min() - 1) * 180 / wanted.shape[1]
        ax.plot([x, x, 1.35 * x], [top, 76, 86], color=colour, linewidth=2)
        tag = {"boxstyle": "round,pad=0.3", "fc": "white", "ec": colour, "lw": 2}
        ax.text(1.35 * x, 88, _NAMES[kind], ha="center", va="center", fontsize=size, bbox=tag)
    ax.imshow(shared, extent=FRAME, interpolation="nearest", zorder=1.5)
    reach = solution.scenario.window[0] / 2
    for (yaw, _, level), window in zip(_LOOKS, wanted, strict=True):
        outline(ax, window, color=BLACK, linewidth=1.3, capstyle="projecting")
        bottom = 90 - (np.flatnonzero(window.any(1))[-1] + 1) * 180 / len(window)
        gaze = [yaw - reach, yaw, yaw + reach], [bottom, -88, bottom]
        ax.fill(*gaze, facecolor=(1, 1, 1, 0.6), edgecolor=_SLATE, linewidth=0.6)
        viewer(ax, (yaw, -88), 10, _SLATE)
        ax.text(yaw, -116, f"wants\nlevel {level}", ha="center", va="top", fontsize=size)
    if sphere:
        globe(ax, picture, (-296, 0), 86)
        arrow(ax, (-205, 0), (-185, 0))
        ax.text(-296, -116, "A 360° video,\ncut into tiles", ha="center", va="top", fontsize=size)
    blank(ax, (-384 if sphere else -181, 181), (-142, 100))
    return figure


def glue_cover(run: Run, solution: Solution) -> None:
    """Store the picture for the home page, where it leads to the explorer, and for the README."""
    narrow = sharing_figure(solution)
    narrow.set_size_inches(4.4, 2.95)
    wide = _png(sharing_figure(solution, sphere=True))
    run.keep(solution.levels, "cover")
    run.files[f"{run.name}_cover.png"] = wide
    run.html(
        '<a class="vr-cover" href="../notebooks/explorer.html"><picture>'
        f'<source media="(max-width: 600px)" srcset="{_address(_png(narrow))}">'
        f'<img alt="{escape(CAPTION)}" src="{_address(wide)}"></picture>'
        "<span>Move the viewers yourself →</span></a>",
        key="cover",
    )


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=180)
    return buffer.getvalue()


def _address(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
