"""The curves of earlier notebooks on real audiences, and their finding for the home page."""

import pandas as pd
from matplotlib.figure import Figure

from vrbook.chapters.real_viewers import full_room
from vrbook.figures import ENERGY, draw_curves, legend_below, panels, plain
from vrbook.markup import number


def headline(energies: pd.DataFrame, frame_duration: float) -> tuple[str, str]:
    """A title and a text."""
    natural, both = full_room(energies, frame_duration).power[["wo-a", "w-r"]]
    return "What does a real audience gain?", (
        f"For {energies.users.max()} recorded viewers, the median power is {number(natural, 2)} W "
        f"with natural multicast only, and {number(both, 2)} W with smoothness and transcoding."
    )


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
        ax.set(title=plain(video), xlabel=label, yscale="log")
        ax.set_ylim(shared.min() / 3, shared.max() * 30)
        if x == "users":
            ax.set_xscale("log")
            round_counts = 1, 2, 3, 5, 10, 20, 30, 60, 100, 300
            ticks = [count for count in round_counts if rows[x].min() <= count <= rows[x].max()]
            ax.set_xticks(ticks, map(str, ticks))
            ax.set_xticks([], minor=True)
    axes[0].set_ylabel(ENERGY)
    watts = axes[-1].secondary_yaxis(
        "right", functions=(lambda e: e / frame_duration, lambda p: p * frame_duration)
    )
    watts.set_ylabel("Mean power, transmit and transcoding (W)")
    legend_below(figure)
    return figure
