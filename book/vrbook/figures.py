"""One look for the book's figures: panels, legends, and a line for each scheme."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vrbook.markup import name_of
from vrlib import Scheme
from vrlib.drawing.curves import ENERGY as ENERGY  # the chapters take these two from here
from vrlib.drawing.curves import draw_curves as draw_curves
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
