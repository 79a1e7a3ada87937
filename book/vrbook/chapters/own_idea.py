"""How far a reader's scheme is from the optimum, audience by audience."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter
from numpy.typing import NDArray

from vrbook.digits import sampled, span
from vrbook.figures import colour_of, draw_curves, legend_below, panels, plain
from vrbook.markup import as_text, label, name_of
from vrbook.notebook import Run
from vrlib import Scheme, Sweep
from vrlib.experiments.intervals import mean_interval, ratio_interval

TIE = 1.001
"""Ratios up to this count as reaching the optimum. The optimum's own gap is ten times smaller."""


def _by_draw(values: pd.Series) -> NDArray:
    """The sizes of one draw share their first viewers, so only whole draws are independent."""
    return values.groupby("draw").mean().to_numpy()


def _score_interval(scores: NDArray) -> tuple[float, float]:
    """No mean score is below 1, unless a scheme from a wider case is among those scored."""
    low, high = mean_interval(scores)
    return max(low, min(scores.min(), 1)), high


def _mean_score(scores: pd.Series) -> str:
    return sampled(scores.mean(), *_score_interval(_by_draw(scores)))


def summary(ratios: pd.DataFrame) -> pd.DataFrame:
    """From a row per audience and a column per scheme, to a row per scheme."""
    return pd.DataFrame(
        {
            "scheme": [label(name) for name in ratios],
            "within 0.1%": [f"{(ratios[name] <= TIE).sum()} of {len(ratios)}" for name in ratios],
            "mean score": [_mean_score(ratios[name]) for name in ratios],
            "worst of these": ratios.max().to_numpy(),
        }
    )


def score_in_words(ratios: pd.DataFrame, scheme: str | Scheme) -> str:
    own = ratios[name_of(scheme)]
    worst = math.ceil(1000 * own.max()) / 1000  # upwards, since it is a bound
    return (
        f"*{as_text(label(scheme))}* is proven to be within 0.1% of the optimum for "
        f"{(own <= TIE).sum()} of these {len(own)} audiences. In the worst of them it needs at "
        f"most {worst:.3f} times the least energy."
    )


def typical_factor(after: Sweep, before: Sweep, scheme: str) -> str:
    """The geometric mean over the audiences of one sweep's energy ÷ another's."""
    top, bottom = (s.draws[s.draws.scheme == scheme].set_index("draw") for s in (after, before))
    logs = _by_draw(np.log(top.energy / bottom.energy))
    # Centred, since positive values would be taken for energies, with their heavy tail.
    below, above = mean_interval(logs - logs.mean())
    return sampled(*np.exp(logs.mean() + np.array([0, below, above])))


def mean_ratios(settings: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The mean ratio of each setting, audience size and scheme, with its 95% interval."""
    rows = [
        (setting, users, scheme, own.mean(), *_score_interval(own.to_numpy()), own.max())
        for setting, ratios in settings.items()
        for users, audiences in ratios.groupby("users")
        for scheme, own in audiences.items()
    ]
    columns = ["setting", "users", "scheme", "ratio", "low", "high", "worst"]
    return pd.DataFrame(rows, columns=columns)


def ratio_figure(settings: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel for each setting: a dot for every audience, and a line through the means."""
    means = mean_ratios(settings)
    figure, axes = panels(len(settings), height=3.8, sharey=True)
    for ax, (setting, ratios) in zip(axes, settings.items(), strict=True):
        users, draw = (ratios.index.get_level_values(name) for name in ("users", "draw"))
        spread = users + 0.4 * np.asarray(draw / (draw.max() + 1) - 0.5)
        for scheme, own in ratios.items():
            ax.scatter(spread, own, s=9, color=colour_of(scheme), alpha=0.45, linewidth=0)
        draw_curves(ax, means[means.setting == setting], "users", "ratio")
        ax.set(title=plain(setting), xlabel="Number of viewers")
        ax.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes[0].set_ylabel("Energy ÷ proven bound")
    legend_below(figure)
    return figure


def show_costs(run: Run, costs: Mapping[str, pd.DataFrame]) -> None:
    """From each rule's `Sweep.ratio` to one table, with a row for each number of viewers."""
    table = pd.concat(costs, names=["scheme"]).reset_index("scheme")
    run.keep(table, "times")
    shown = table.assign(interval=list(map(span, table.low, table.high)))
    by_rule = shown.pivot(index="users", columns="scheme", values="interval")
    run.table(by_rule.rename_axis(columns=None).reset_index(), users="viewers")


def paired_in_words(ratios: pd.DataFrame, new: Scheme, old: Scheme) -> str:
    """Whether one scheme's mean ratio is below another's on the same audiences."""
    after, before = ratios[new.name], ratios[old.name]
    low, high = ratio_interval(_by_draw(after), _by_draw(before))
    finding = "helps" if high < 1 else "does harm" if low > 1 else "makes no clear difference"
    return (
        f"On this evidence the new rule {finding}: it multiplies the mean score by "
        f"{sampled(after.mean() / before.mean(), low, high, digits=4)}. *{as_text(new)}* beats "
        f"*{as_text(old)}* for {(after * TIE < before).sum()} of {len(ratios)} new audiences and "
        f"loses for {(after > before * TIE).sum()}. The worst score among them goes from "
        f"{before.max():.2f} to {after.max():.2f}."
    )
