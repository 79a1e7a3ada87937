"""The extension: what a background adds to each scheme's energy."""

import pandas as pd
from matplotlib.figure import Figure

from vrbook.figures import colour_of, legend_below, panels
from vrbook.markup import label, number
from vrlib.drawing.curves import ENERGY
from vrlib.drawing.style import BLACK


def factor_figure(energy: pd.DataFrame) -> Figure:
    """A row for each scheme, from the first column's energy to the second's, with their ratio."""
    figure, (ax,) = panels(height=4.2)
    for row, (scheme, before, after) in enumerate(energy.itertuples()):
        colour = colour_of(scheme)
        ax.plot([before, after], [row, row], color=colour, linewidth=3)
        ax.plot(before, row, "o", color=colour, markersize=11, markerfacecolor="white")
        ax.plot(after, row, "o", color=colour, markersize=7)
        factor = f"×{number(after / before, 2)}"
        ax.annotate(factor, (after, row), (9, 0), textcoords="offset points", va="center")
    for variant, size, fill in zip(energy, (11, 7), ("white", BLACK), strict=True):
        ax.plot([], [], "o", color=BLACK, markersize=size, markerfacecolor=fill, label=variant)
    ax.set(xscale="log", xlabel=ENERGY, ylim=(len(energy) - 0.5, -0.5))
    ax.set_xlim(energy.min(axis=None) / 2, energy.max(axis=None) * 6)  # room for the factors
    ax.set_yticks(range(len(energy)), map(label, energy.index))
    ax.grid(axis="y", visible=False)
    legend_below(figure)
    return figure
