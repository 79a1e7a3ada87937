"""The worked example of "How the numbers are proven": one cut, and the branching under it.

There is one group of tiles and no fading, so a reader can redo every number by hand.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from vrbook.chapters.regimes import WHAT_IF_POWER
from vrbook.figures import legend_below, panels
from vrlib import Scenario, solve
from vrlib.drawing.style import BLACK, BLUE, RED

_GAIN = 1e-6
EXAMPLE = Scenario(
    users=[{"yaw": 0, "pitch": 0, "level": level} for level in (1, 4, 5)],
    gains=[_GAIN],
    transcode_power=WHAT_IF_POWER,
)
_SNR = _GAIN / EXAMPLE.noise  # g
_MICRO = 1e6


@dataclass(frozen=True)
class Example:
    """The best design, its cut c·ℓ − ν, and the branches. Powers are in W, loads in nats/s/Hz."""

    best: float  # with its transcoding
    load: float
    unit_cost: float  # c
    time_price: float  # ν
    branches: pd.DataFrame


def worked_example() -> Example:
    """Decide the levels from the top, and follow the lower branch each time."""
    solution = solve(EXAMPLE, "w-a", solver="dual")
    load = solution.spectral_efficiency * np.log(2)
    unit_cost = np.exp(load) / _SNR  # the slope of W
    time_price = unit_cost * load - np.expm1(load) / _SNR
    tiles = EXAMPLE.wanted_tiles()[0].sum()
    sending = unit_cost * tiles * np.array(EXAMPLE.rates) * np.log(2) / EXAMPLE.bandwidth

    lowest_sent, *others = sorted((user.level for user in EXAMPLE.users), reverse=True)
    bound = sending[lowest_sent - 1] - time_price
    rows = [(lowest_sent, "send", bound)]
    for level in others:
        if_sent = bound + sending[level - 1]
        if_skipped = bound + tiles * EXAMPLE.transcode_power * (lowest_sent - level)
        rows += [(level, "send", if_sent), (level, "skip", if_skipped)]
        bound, lowest_sent = min((if_sent, level), (if_skipped, lowest_sent))
    branches = pd.DataFrame(rows, columns=["level", "choice", "bound"])
    best = solution.energy / EXAMPLE.frame_duration
    return Example(best, load, unit_cost, time_price, branches)


def example_figure(example: Example) -> Figure:
    figure, (cut, tree) = panels(2, height=3.8, sharey=True)
    top = 1.15 * _MICRO * example.branches.bound.max()

    loads = np.linspace(example.load - 1.2, example.load + 1.2)
    cut.plot(loads, _MICRO * np.expm1(loads) / _SNR, color=BLACK, label="Transmit power")
    tangent = example.unit_cost * loads - example.time_price
    cut.plot(loads, _MICRO * tangent, color=BLUE, label="Lower bound")
    cut.plot(example.load, _MICRO * np.expm1(example.load) / _SNR, "o", color=BLUE)
    cut.set(title="The cut", xlabel="Load (nats/s/Hz)", ylabel="Power (µW)", ylim=(0, top))

    best = _MICRO * example.best
    tree.axhline(best, color=RED, linestyle="--", label="Best design, with its transcoding")
    parent = None
    for depth, (level, choices) in enumerate(example.branches.groupby("level", sort=False)):
        bounds = _MICRO * choices.bound
        for choice, bound in zip(choices.choice, bounds, strict=True):
            if parent is not None:
                tree.plot([depth - 1, depth], [parent, bound], color=BLUE)
            dropped = bound > bounds.min() and bound > best
            tree.plot(depth, bound, "X" if dropped else "o", color=BLUE, markersize=8)
            text = f"{choice} {level}: {bound:.1f}" + ("\ndropped" if dropped else "")
            place = {"xytext": (7, 0 if dropped else -11), "textcoords": "offset points"}
            tree.annotate(text, (depth, bound), va="center", fontsize=10, **place)
        parent = bounds.min()
    levels = example.branches.level.unique()
    tree.set_xticks(range(len(levels)), levels)
    tree.set(title="The branches", xlabel="Level decided", xlim=(-0.2, len(levels) + 0.2))
    legend_below(figure)
    return figure
