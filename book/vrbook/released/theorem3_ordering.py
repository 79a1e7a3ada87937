"""Theorem 3: the ratio of optima for each inequality, for copies of the released notebook."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from vrbook.figures import panels
from vrbook.markup import label
from vrlib.drawing.style import BLACK, BLUE


def ordering_figure(optima: pd.DataFrame, inequalities: Sequence[tuple[str, str]]) -> Figure:
    energy = optima.pivot(index="draw", columns="scheme", values="energy")
    figure, axes = panels(2, (len(inequalities) + 1) // 2, height=5.2, sharey=True)
    for ax, (low, high) in zip(axes, inequalities, strict=True):
        ratios = (energy[high] / energy[low]).sort_values()
        ax.plot(range(1, len(ratios) + 1), ratios, ".", color=BLUE, markersize=4)
        ax.axhline(1, color=BLACK, linewidth=0.8, zorder=1)
        ax.set(title=f"{label(high)}\n÷ {label(low)}", xlabel="Scenarios, sorted")
        ax.set(ylabel="Ratio of optimal energies", yscale="log")
    return figure
