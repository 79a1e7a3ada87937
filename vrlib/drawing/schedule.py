"""How a solution divides each channel state's frame."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter

from vrlib.drawing.style import BLACK, new_axes

_MOST_STATES, _MOST_LABELLED_STATES = 32, 16
_LETTER_WIDTH = 0.03  # as a share of the frame, in a narrow figure
# Tints that no kind of multicast uses, alternately light and dark so that neighbours differ.
_STREAM_COLOURS = ("#C9DDF0", "#D994B9", "#E8DFC9", "#7FA6D1", "#F3D3E2", "#B5A48B", "#D9D9E3")


def draw_schedule(
    allocation: pd.DataFrame, strong: np.ndarray | None, ax: Axes | None = None
) -> Axes:
    """One row per channel state, with its highest power. A turn is as wide as its time.

    A transmission keeps its colour from row to row, and is in the legend if no colour is used
    twice. Of many states an evenly spaced few are shown. In a bracket each pool has states of its
    own, so a row joins one state of every pool. `strong` (states, K) marks who has their best gain.
    """
    names = allocation.group + "@" + allocation.level.astype(str)
    colours = np.take(_STREAM_COLOURS, names.factorize()[0], mode="wrap")
    allocation = allocation.assign(name=names, colour=colours)
    last = allocation.groupby("pool").state.transform("max")
    shown = np.unique(np.linspace(1, last.max(), _MOST_STATES).round().astype(int))
    frames = [allocation[allocation.state == (state - 1) % last + 1] for state in shown]
    frames = [frame[(frame.time > 1e-4 * frame.time.sum()) & (frame.power > 0)] for frame in frames]
    ax = ax or new_axes(max(4, 0.2 * len(shown)))
    for row, frame in enumerate(frames):
        widths = 1000 * frame.time.to_numpy()
        ax.barh(row, widths, left=widths.cumsum() - widths, color=frame.colour, edgecolor="white")
        for name, end, width in zip(frame.name, widths.cumsum(), widths, strict=True):
            fits = width > _LETTER_WIDTH * len(name) * widths.sum()
            if fits and len(shown) <= _MOST_LABELLED_STATES:
                ax.text(end - width / 2, row, name, ha="center", va="center", size=9, color=BLACK)
    ax.set_yticks(range(len(shown)), map(str, shown))
    ax.set(xlabel="Time within the frame (ms)", ylabel="Channel state")
    ax.set(xmargin=0, ylim=(len(shown) - 0.5, -0.5))
    if strong is not None:
        users = (",".join(map(str, np.flatnonzero(strong[state - 1]) + 1)) for state in shown)
        ax.set(yticklabels=[text or "none" for text in users], ylabel="Users at their best gain")
    peaks = [EngFormatter("W", places=1)(max(frame.power, default=0)) for frame in frames]
    ax.secondary_yaxis("right", ylabel="Highest power").set_yticks(range(len(shown)), peaks)
    if names.nunique() <= len(_STREAM_COLOURS):
        key = [Patch(color=c, label=n) for n, c in dict(zip(names, colours, strict=True)).items()]
        ax.legend(handles=key, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    ax.grid(visible=False)
    return ax
