"""How a solution divides each channel state's frame."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from vrlib.drawing.style import BLACK, new_axes

_MOST_STATES, _MOST_LABELLED_STATES = 32, 16
_LETTER_WIDTH = 0.0125  # as a share of the frame
_TALLEST = 0.86  # the bar at the highest power, as a share of its row
# Tints that no kind of multicast uses, alternately light and dark so that neighbours differ.
_STREAM_COLOURS = ("#C9DDF0", "#D994B9", "#E8DFC9", "#7FA6D1", "#F3D3E2", "#B5A48B", "#D9D9E3")


def draw_schedule(
    allocation: pd.DataFrame, strong: np.ndarray | None, ax: Axes | None = None
) -> Axes:
    """One row per channel state. A turn is as wide as its time and as tall as its power.

    Its area is then its energy, and a transmission keeps its colour from row to row. Of many
    states an evenly spaced few are shown. In a bracket each pool has states of its own, so a row
    joins one state of every pool. `strong` (states, K) marks users at their best gain.
    """
    ax = ax or new_axes(4)
    names = allocation.group + "@" + allocation.level.astype(str)
    colours = np.take(_STREAM_COLOURS, names.factorize()[0], mode="wrap")
    allocation = allocation.assign(name=names, colour=colours)
    last = allocation.groupby("pool").state.transform("max")
    shown = np.unique(np.linspace(1, last.max(), _MOST_STATES).round().astype(int))
    frames = [allocation[allocation.state == (state - 1) % last + 1] for state in shown]
    frames = [frame[frame.time > 1e-4 * frame.time.sum()] for frame in frames]
    peak = pd.concat(frames).power.max()
    for row, frame in enumerate(frames):
        widths = 1000 * frame.time.to_numpy()
        middles = widths.cumsum() - widths / 2
        heights = _TALLEST * frame.power.to_numpy() / (peak or 1)
        floor = row + _TALLEST / 2  # rows run downwards
        ax.bar(middles, heights, widths, floor - heights, color=frame.colour, edgecolor="white")
        for name, x, width, height in zip(frame.name, middles, widths, heights, strict=True):
            fits = width > _LETTER_WIDTH * len(name) * widths.sum()
            if fits and height and len(shown) <= _MOST_LABELLED_STATES:
                y = floor - height / 2
                ax.text(x, y, name, ha="center", va="center", fontsize=8, color=BLACK)
    ax.set_yticks(range(len(shown)), map(str, shown))
    ax.set(xlabel="Time within the frame (ms)", ylabel="Channel state")
    ax.set(xmargin=0, ylim=(len(shown) - 0.5, -0.5))
    if strong is not None:
        users = (",".join(map(str, np.flatnonzero(strong[state - 1]) + 1)) for state in shown)
        ax.set(yticklabels=[text or "none" for text in users], ylabel="Users at their best gain")
    ax.set_title(f"Height is power, up to {EngFormatter('W', places=1)(peak)}")
    ax.grid(visible=False)
    return ax
