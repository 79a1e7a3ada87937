"""Maps over the cost of transcoding, and the demands that the schemes make on a radio."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray

from vrlib.model.schemes import ALL, PROPOSED
from vrlib.plots.curves import draw_curves
from vrlib.plots.style import BLACK, colour_of, legend_below, panels


def _factor(value: float) -> str:
    return f"{value:.2f}" if value < 10 else f"{value:.0f}" if value < 1e4 else f"{value:.0e}"


def regime_maps(
    winners: pd.DataFrame, break_even: pd.DataFrame, paper: tuple[int, float]
) -> Figure:
    """Left: the simplest best case and its gain over wo-a. Right: what transcoding adds to wo-a."""
    figure, axes = panels(2, height=5.2, sharey=True)
    grids = {
        name: winners.pivot(index="transcode_power", columns="users", values=name)[::-1]
        for name in ("winner", "gain_over_wo_a", "transcoding_gain_absolute")
    }
    text = {"fmt": "", "cbar": False, "linewidths": 1, "annot_kws": {"fontsize": 8.5, "zorder": 5}}
    palette = ListedColormap([sns.set_hls_values(colour_of(name), l=0.75) for name in PROPOSED])
    labels = grids["winner"] + "\n" + grids["gain_over_wo_a"].map(_factor)
    sns.heatmap(
        grids["winner"].map(PROPOSED.index),
        annot=labels,
        cmap=palette,
        vmin=-0.5,
        vmax=3.5,
        ax=axes[0],
        **text,
    )
    gains = grids["transcoding_gain_absolute"].clip(lower=1)
    sns.heatmap(
        gains,
        annot=gains.map(_factor),
        cmap="Blues",
        norm=LogNorm(1, max(gains.max(axis=None), 2) ** 1.6),
        ax=axes[1],
        **text,
    )
    for at, name in enumerate(PROPOSED):
        if name in set(winners.winner):
            axes[0].plot(
                [], [], "s", color=palette(at), markersize=11, label=f"{ALL[name].label} is enough"
            )

    costs, users = gains.index.to_numpy(), gains.columns.to_numpy()

    def place(count: Any, cost: Any) -> tuple[NDArray, NDArray]:
        """Heat-map coordinates, or NaN off the map. The rows may include a cost of zero."""
        wanted, rows = (np.log(np.maximum(value, 1e-300)) for value in (cost, costs[::-1]))
        x = np.interp(count, users, np.arange(len(users)) + 0.5, np.nan, np.nan)
        return x, np.interp(wanted, rows, np.arange(len(costs))[::-1] + 0.5, np.nan, np.nan)

    axes[1].plot(
        *place(break_even.users, break_even.against_wo_a),
        color=colour_of("baseline-w-a"),
        linewidth=2,
        alpha=0.5,
        zorder=2,
        label="Baseline-(w,a) breaks even with Proposed-(w/o,a)",
    )
    for ax, title in zip(
        axes, ("Simplest best case, and wo-a ÷ it", "Transcoding alone: wo-a ÷ w-a"), strict=True
    ):
        ax.plot(
            *place(*paper),
            "o",
            markersize=31,
            markerfacecolor="none",
            markeredgewidth=1.8,
            color=BLACK,
        )
        ax.set(title=title, xlabel="Users K", ylabel="")
    axes[1].plot(
        [], [], "o", markersize=11, markerfacecolor="none", color=BLACK, label="The paper's point"
    )
    axes[0].set_yticks(
        np.arange(len(costs)) + 0.5,
        [f"{cost:.1e}".replace(".0e", "e") for cost in costs],
        rotation=0,
    )
    axes[0].set_ylabel("Transcoding power P (W)")
    legend_below(figure, 2)
    return figure


def radio_figure(demands: pd.DataFrame, modulation_limit: float, power_limit: float) -> Figure:
    figure, axes = panels(2, height=4.4)
    quantities = (
        ("spectral_efficiency", "Mean load (bit/s/Hz)", modulation_limit, "256-QAM"),
        ("peak_power", "Peak transmit power, averaged (W)", power_limit, f"{power_limit:g} W"),
    )
    for ax, (column, label, limit, name) in zip(axes, quantities, strict=True):
        means = demands[demands.quantity == column]
        draw_curves(ax, means, "users", "mean")
        ax.axhline(limit, color="0.4", linewidth=1)
        ax.annotate(name, (means.users.min(), limit), xytext=(0, 3), textcoords="offset points")
        ax.set(xlabel="Users K", ylabel=label)
    axes[1].set_yscale("log")
    legend_below(figure)
    return figure
