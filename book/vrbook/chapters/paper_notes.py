"""Notes on the paper: the Lagrangian's tie."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from vrbook.figures import legend_below, panels
from vrlib.drawing.style import BLACK, BLUE, RED


def tie_figure(delivered: pd.DataFrame) -> Figure:
    """A bar for each `design` and each of two values of `user`."""
    figure, (ax,) = panels(height=2.6)
    shares = delivered.pivot(index="design", columns="user", values="delivered")
    places = np.arange(len(shares))
    for user, offset, colour in zip(shares, (-0.2, 0.2), (BLUE, RED), strict=True):
        bars = ax.barh(places + offset, shares[user], 0.38, color=colour, label=user)
        ax.bar_label(bars, fmt="%.2f", padding=4)
    ax.set_yticks(places, shares.index)
    ax.invert_yaxis()
    ax.margins(x=0.1)
    ax.grid(axis="y", visible=False)
    ax.axvline(1, color=BLACK, linestyle="--", linewidth=1)
    ax.set(xlabel="Delivered rate ÷ needed rate")
    legend_below(figure)
    return figure
