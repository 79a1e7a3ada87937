"""The plot that released notebooks take from `vrbook.figures`."""

import pandas as pd
from matplotlib.figure import Figure

from vrbook.figures import colour_of, legend_below, line_of, panels, plain
from vrlib.drawing.curves import ENERGY, with_short_bands


def energy_dots(table: pd.DataFrame, by: str) -> Figure:
    """Every scheme's energy, in one row for each value of the column `by`."""
    table, edges = with_short_bands(table, "energy")
    rows = list(dict.fromkeys(table[by]))
    figure, (ax,) = panels(height=1.7 + 0.75 * len(rows))
    schemes = list(dict.fromkeys(table.scheme))
    for position, scheme in enumerate(schemes):
        part = table[table.scheme == scheme]
        y = part[by].map(rows.index) + 0.7 * ((position + 0.5) / len(schemes) - 0.5)
        ax.plot(part.energy, y, **line_of(scheme) | {"linestyle": "none", "markersize": 7})
        if "low" in part:
            bars = ax.hlines(y, part.low, part.high, color=colour_of(scheme), lw=1.5, zorder=1)
            bars.sticky_edges.x[:] = edges
    for boundary in range(1, len(rows)):
        ax.axhline(boundary - 0.5, color="0.8", linewidth=0.8)
    ax.set(xscale="log", xlabel=ENERGY, ylim=(len(rows) - 0.5, -0.5))
    ax.set_yticks(range(len(rows)), map(plain, rows))
    ax.grid(axis="y", visible=False)
    legend_below(figure)
    return figure
