"""Energy of recorded audiences."""

import pandas as pd
from matplotlib.figure import Figure

from vrlib.plots.curves import draw_curves
from vrlib.plots.style import ENERGY, legend_below, panels, plain


def audience_curves(energies: pd.DataFrame, x: str, label: str, frame_duration: float) -> Figure:
    """One panel per video. A band runs from the lower bound to the energy, both averaged.

    Unicast may leave the top of the frame, so that it does not flatten the other curves.
    """
    means = energies.groupby(["video", "scheme", x], sort=False)[["energy", "lower_bound"]].mean()
    means = means.reset_index().assign(low=lambda t: t.lower_bound, high=lambda t: t.energy)
    videos = means.groupby("video", sort=False)
    figure, axes = panels(len(videos), height=4.7, sharey=True)
    shared = means[means.scheme != "unicast"].energy
    for ax, (video, rows) in zip(axes, videos, strict=True):
        draw_curves(ax, rows, x)
        ax.set(
            title=plain(video),
            xlabel=label,
            yscale="log",
            ylim=(shared.min() / 3, shared.max() * 30),
        )
        if x == "users":
            ax.set_xscale("log")
            ticks = [
                count
                for count in (1, 2, 3, 5, 10, 20, 30, 60, 100, 300)
                if rows[x].min() <= count <= rows[x].max()
            ]
            ax.set_xticks(ticks, map(str, ticks))
            ax.set_xticks([], minor=True)
    axes[0].set_ylabel(ENERGY)
    watts = axes[-1].secondary_yaxis(
        "right", functions=(lambda e: e / frame_duration, lambda p: p * frame_duration)
    )
    watts.set_ylabel("Mean power, transmit and transcoding (W)")
    legend_below(figure)
    return figure
