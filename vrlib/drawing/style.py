"""The theme of every plot, and one colour for each idea, on maps and curves alike.

The hues are Okabe and Ito's, with a violet that is darker than any of them, so that readers who
confuse hues can still tell the ideas apart.
"""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, SKY, GREEN, ORANGE = "#0072B2", "#56B4E9", "#009E73", "#E69F00"
RED, PINK, GREY, BLACK = "#D55E00", "#CC79A7", "#BBBBBB", "#222222"

# The ways to share a transmission have a hue each, and what they are compared with has none.
# That leaves BLUE, PINK and RED for everything else.
NATURAL, SMOOTHNESS, TRANSCODING, BOTH = SKY, GREEN, ORANGE, "#5B2C9F"
UNICAST, BASELINE = "#AAAAAA", BLACK  # a darker grey looks like GREEN to deuteranopes
SCHEME_COLOURS = {
    "wo-a": NATURAL,
    "wo-r": SMOOTHNESS,
    "w-a": TRANSCODING,
    "w-r": BOTH,
    "unicast": UNICAST,
    "baseline-w-a": BASELINE,
    "baseline-w-r": BASELINE,
}
MULTICAST = {
    "none": (UNICAST, "No multicast"),
    "natural": (NATURAL, "Natural"),
    "smoothness": (SMOOTHNESS, "Smoothness-enabled"),
    "transcoding": (TRANSCODING, "Transcoding-enabled"),
}

# Matplotlib embeds Type 3 fonts by default, and IEEE's checks of a manuscript refuse them.
_TRUETYPE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}
_THEME: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 11,
    "text.color": BLACK,
    "figure.facecolor": "white",
    "axes.facecolor": "white",
    "axes.edgecolor": "0.8",
    "axes.labelcolor": BLACK,
    "axes.titlesize": 11,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "0.92",
    "xtick.bottom": False,
    "xtick.color": BLACK,
    "xtick.labelsize": 10,
    "ytick.left": False,
    "ytick.color": BLACK,
    "ytick.labelsize": 10,
    "legend.fontsize": 10,
    "legend.frameon": False,
}


class PrintableFigure(Figure):
    """Saves with TrueType fonts. The font type is read on saving, after `themed` has ended."""

    def savefig(self, *args: Any, **options: Any) -> None:
        with mpl.rc_context(_TRUETYPE):
            super().savefig(*args, **options)


def themed(ax: Axes | None = None) -> AbstractContextManager:
    """The theme for a while, or no change if `ax` is on a figure of the reader's own."""
    is_ours = ax is None or isinstance(ax.figure, PrintableFigure)
    return mpl.rc_context(_THEME | _TRUETYPE) if is_ours else nullcontext()


def new_axes(height: float) -> Axes:
    """Axes that pyplot knows of, so that a notebook shows them."""
    from matplotlib import pyplot

    # Outside the theme: a notebook's first figure switches on the showing of figures, which
    # leaving the theme would switch off again.
    figure = pyplot.figure(
        figsize=(8, height), facecolor="white", layout="constrained", FigureClass=PrintableFigure
    )
    with themed():
        return figure.subplots()


def fitted_legend(ax: Axes, **options: Any) -> float:
    """Add a legend in as many columns as fit the axes, and return its share of their height."""
    for columns in (4, 3, 2, 1):
        legend = ax.legend(ncols=columns, columnspacing=1, handlelength=1.4, **options)
        if (box := legend.get_window_extent()).width <= ax.bbox.width:
            break
    return box.height / ax.bbox.height
