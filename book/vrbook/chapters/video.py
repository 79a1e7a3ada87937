"""The pictures of "What is tiled 360° video?": the sphere unrolled, and one tile at each level."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.fft import dctn, idctn
from scipy.ndimage import minimum_filter

from vrbook.chapters.scenery import scene
from vrbook.chapters.sketches import arrow, blank, globe, lit, per_pixel
from vrbook.figures import legend_below, panels
from vrlib.drawing.style import BLACK, BLUE
from vrlib.drawing.tiles import draw_frame, outline

_TILE_PIXELS, _BLOCK = 48, 8
# A real encoder's damage is hard to see in a still picture this small, so the steps are enlarged.
_EXAGGERATION = 4


def unrolling_figure(view: NDArray, window: NDArray) -> Figure:
    """The sphere, unrolled. `view` and `window` mark one viewer's tiles, shape (M, N)."""
    figure, (stages, flat) = panels(rows=2, height=6.9, height_ratios=[1, 1.75])
    brightness = np.where(window, 1, 0.42)
    tiled = lit(brightness, lines=True)
    inside = per_pixel(window)
    rim = inside & ~minimum_filter(inside, size=9, mode=("nearest", "wrap"))
    tiled[rim] = to_rgb(BLUE)
    globe(stages, tiled, (1, 0), 1)
    arrow(stages, (2.15, 0), (2.75, 0))
    globe(stages, tiled, (4.5, 0), 1, curl=0.4)
    blank(stages, (-0.05, 6.2), (-1.05, 1.05))
    draw_frame(flat, lit(brightness), grid=window.shape)
    outline(flat, window, color=BLUE, linewidth=2.5, capstyle="projecting")
    outline(flat, view, color=BLACK, linewidth=1.2, capstyle="projecting")
    flat.plot([], [], color=BLACK, linewidth=1.2, label="Field of view")
    flat.plot([], [], color=BLUE, linewidth=2.5, label="Window: the view and its margin")
    legend_below(figure)
    return figure


def levels_figure(rates: Sequence[float], quantisation: Sequence[int]) -> Figure:
    """One tile at each level, with its rate (bit/s) and the encoder's quantisation parameter."""
    figure, (ax,) = panels(height=2.3)
    pixels = np.linspace(0, 10, 3 * _TILE_PIXELS)
    fine = scene(pixels, 12.5 - pixels[:, None])  # a basket, and the mountains behind it
    tile = fine.reshape(_TILE_PIXELS, 3, _TILE_PIXELS, 3, 3).mean((1, 3))
    for place, parameter in enumerate(quantisation):
        extent = place + 0.53, place + 1.47, 0, 0.94
        ax.imshow(_compressed(tile, parameter), extent=extent, interpolation="nearest")
    blank(ax, (0.5, len(rates) + 0.5), (0, 0.94))
    levels = range(1, len(rates) + 1)
    ax.set_xticks(levels, [f"Level {n}\n{rates[n - 1] / 1e6:.2f}" for n in levels])
    ax.set_xlabel("Mbit/s for one tile", fontsize=10)
    return figure


def _compressed(tile: NDArray, parameter: int) -> NDArray:
    """Round each block's cosine transform, with a step that doubles for every 6 of `parameter`."""
    step = _EXAGGERATION * 2 ** ((parameter - 4) / 6) / 255
    count = _TILE_PIXELS // _BLOCK
    blocks = tile.reshape(count, _BLOCK, count, _BLOCK, 3)
    axes = (1, 3, 4)  # across the three colours too, which parts brightness from hue
    spectrum = dctn(blocks, axes=axes, norm="ortho")
    coarse = step * np.round(spectrum / step)
    coarse[:, 0, :, 0] = spectrum[:, 0, :, 0]  # each block keeps its mean colour
    return idctn(coarse, axes=axes, norm="ortho").reshape(tile.shape).clip(0, 1)
