"""One look for the book's figures: panels, legends, and a line for each scheme."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vrbook.markup import name_of
from vrlib import Scheme
from vrlib.drawing.curves import ENERGY, with_short_bands
from vrlib.drawing.curves import draw_curves as draw_curves  # the chapters take it from here
from vrlib.drawing.curves import line_of as line_named
from vrlib.drawing.curves import plain as plain_text
from vrlib.drawing.style import PrintableFigure, themed


def line_of(scheme: str | Scheme) -> dict[str, Any]:
    return line_named(name_of(scheme))


def colour_of(scheme: str | Scheme) -> str:
    return str(line_of(scheme)["color"])


def panels(
    columns: int = 1, rows: int = 1, height: float = 3.6, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    figure = PrintableFigure(figsize=(8.4, height), layout="constrained")
    with themed():
        axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    return figure, axes


def legend_below(figure: Figure, columns: int = 4, entries: Mapping[str, Any] | None = None) -> int:
    """One legend for all panels, in `columns` or as many as fit. Returns how many that is."""
    entries = entries or {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    look = {"loc": "outside lower center", "frameon": False, "columnspacing": 1.2}
    while True:
        legend = figure.legend(entries.values(), entries, ncols=columns, **look)
        if columns == 1 or legend.get_window_extent().width <= figure.bbox.width:
            return columns
        legend.remove()
        columns -= 1


def plain(text: object) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return plain_text(name_of(text))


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
