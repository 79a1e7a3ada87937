"""The first release's figure of Algorithm 2."""

import pandas as pd
from matplotlib.figure import Figure

from vrbook.figures import legend_below, line_of, panels, plain


def ratio_strips(table: pd.DataFrame, x: str, label: str, y_label: str, panel: str) -> Figure:
    """One dot per draw of the column `ratio`, by `x` and scheme."""
    parts = table.groupby(panel, sort=False)
    figure, axes = panels(len(parts), height=3.8, sharey=True)
    schemes, places = list(dict.fromkeys(table.scheme)), list(dict.fromkeys(table[x]))
    for ax, (title, part) in zip(axes, parts, strict=True):
        for (place, scheme), rows in part.groupby([x, "scheme"], sort=False):
            spread = (pd.RangeIndex(len(rows)) + 0.5) / len(rows)
            offset = 0.8 * ((schemes.index(scheme) + 0.15 + 0.7 * spread) / len(schemes) - 0.5)
            dots = {"linestyle": "none", "markersize": 4.5}
            ax.plot(places.index(place) + offset, rows.ratio, **line_of(scheme) | dots)
        ax.axhline(1, color="0.4", linewidth=0.8, zorder=1)
        ax.set(title=plain(title), xlabel=label, yscale="log")
        ax.set_xticks(range(len(places)), map(str, places))
    axes[0].set_ylabel(y_label)
    legend_below(figure)
    return figure
