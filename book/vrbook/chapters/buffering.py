"""A simulated run of a solution, frame by frame."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from vrbook.digits import sampled
from vrbook.figures import legend_below, panels
from vrlib.drawing.style import BLACK, BLUE, PINK, RED
from vrlib.experiments.intervals import mean_interval

_TARGET = {"color": "0.4", "linestyle": "--", "linewidth": 1, "label": "The solution's mean"}


def mean_of(values: np.ndarray) -> str:
    """The mean of independent samples, to the digits that they support."""
    return sampled(values.mean(), *mean_interval(values))


def playback_figure(
    frames: pd.DataFrame,
    users: pd.DataFrame,
    energy: np.ndarray | None = None,
    mean: float = np.nan,
) -> Figure:
    """Each user's running mean rate and buffer. With `energy`, also its running mean."""
    count = 2 if energy is None else 3
    figure, axes = panels(1, count, height=0.7 + 1.9 * count, sharex=True)
    rates, buffers = axes[:2]
    frames_so_far = np.arange(1, len(frames) // len(users) + 1)
    for (user, rows), colour in zip(frames.groupby("user"), cycle((BLUE, RED, PINK, BLACK))):
        share = rows.rate.cumsum() / frames_so_far / users.needed_rate[user - 1]
        rates.plot(rows.time, share, color=colour, label=f"User {user}")
        buffers.plot(rows.time, rows.buffer, color=colour, linewidth=1)
    rates.axhline(1, **_TARGET)
    rates.set(ylabel="Mean rate so far\n÷ needed rate", ylim=(0.7, 1.3))
    buffers.set_ylabel("Buffer (s)")
    if energy is not None:
        axes[2].plot(rows.time, energy.cumsum() / frames_so_far, color=BLACK)
        axes[2].axhline(mean, **_TARGET)
        axes[2].set(ylabel="Mean energy\nso far (J)", ylim=(0.7 * mean, 1.3 * mean))
    axes[-1].set_xlabel("Time (s)")
    legend_below(figure, 5)
    return figure
