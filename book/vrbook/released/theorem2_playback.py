"""Theorem 2: the best playback level against the sent one, for copies of the released notebook."""

import pandas as pd
from matplotlib.figure import Figure

from vrbook.figures import legend_below, panels
from vrlib.drawing.style import BLUE, ORANGE


def playback_figure(pairs: pd.DataFrame, delta: int) -> Figure:
    """Played against sent level, both counted from the requirement; areas count the pairs."""
    above = pd.DataFrame(
        {"sent": pairs.sent - pairs.required, "played": pairs.played - pairs.required}
    )
    counts = above.value_counts().reset_index()
    figure, (ax,) = panels(height=3.4)
    reach = range(max(above.sent.max(), 1) + 1)
    formula = [min(step, delta) for step in reach]
    ax.plot(reach, formula, color=ORANGE, linewidth=2.5, label="Theorem 2: min(Δ, sent − r)")
    found = "Best level found by search (number of pairs)"
    ax.plot(counts.sent, counts.played, "o", color=BLUE, markersize=8, label=found)
    for row in counts.itertuples(index=False):
        ax.annotate(f"{row[2]:,}", row[:2], xytext=(0, 9), textcoords="offset points", ha="center")
    ax.set(xlabel="Sent level − required level", ylabel="Played level − required level")
    ax.set(xticks=reach, yticks=reach, ylim=(-0.3, min(delta, reach[-1]) + 0.6))
    legend_below(figure)
    return figure
