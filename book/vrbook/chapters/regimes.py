"""Where each scheme wins, over the cost of transcoding and the size of the audience."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray

from vrbook.claims import rule
from vrbook.claims.witnesses import decide
from vrbook.figures import colour_of, draw_curves, legend_below, panels
from vrbook.markup import label
from vrlib import CheckError, Settings
from vrlib.drawing.style import BLACK
from vrlib.model.schemes import ALL, PROPOSED
from vrlib.sweeps.experiment import Experiment
from vrlib.sweeps.statistics import mean_interval

PAPER_POWER = Settings().transcode_power
MODULATION_LIMIT = 7.4  # bit/s/Hz: 256-QAM at its highest code rate in LTE and 5G
_NEAR = 0.01


def rule_border(draws: pd.DataFrame, **keys: Any) -> pd.DataFrame:
    """By size, the `transcode_power` from which the rule says that none of these audiences gains.

    Raises CheckError if the solver has found a saving that the rule forbids.
    """
    settings = Settings(**keys)
    rows = draws.drop_duplicates(["users", "transcode_power", "scheme", "draw"])
    table = rows.set_index(["scheme", "users", "transcode_power", "draw"]).sort_index()
    borders = {}
    for kind, with_it, without in (("absolute", "w-a", "wo-a"), ("relative", "w-r", "wo-r")):
        plain = table.loc[without]
        saved = rule.most_saved(settings, plain.mean_power, kind == "relative")
        forbidden = saved <= settings.beta * plain.index.get_level_values("transcode_power")
        gains = table.energy[with_it] < plain.lower_bound * (1 - 1e-9)
        if where := gains.index[gains & forbidden].tolist():
            raise CheckError(f"{with_it} beats {without} against the rule at {where}")
        borders[kind] = pd.Series(saved, plain.index).groupby("users").max() / settings.beta
    return pd.DataFrame(borders).reset_index()


def thresholds(**keys: Any) -> pd.DataFrame:
    settings = Settings(**keys)
    rows = [
        (f"{ALL[with_it].words} equals {ALL[without].words}", *rule.threshold(settings, relative))
        for with_it, without, relative in (("w-a", "wo-a", False), ("w-r", "wo-r", True))
    ]
    return pd.DataFrame(rows, columns=["comparison", "power", "load"])


def decisions(sizes: Sequence[int], relative: bool, **parameters: Any) -> pd.DataFrame:
    """For each size, whether any audience at all gains from transcoding."""
    found = {users: decide(Experiment(**parameters, users=users), relative) for users in sizes}
    answers = {True: "yes", False: "no", None: "undecided"}
    rows = [(k, d.heaviest_load, f"{answers[d.saves]}: {d.reason}") for k, d in found.items()]
    return pd.DataFrame(rows, columns=["users", "heaviest_load", "saves"])


def winners(means: pd.DataFrame) -> pd.DataFrame:
    """Per size and cost: the simplest case within 1% of the best, and ratios of mean energies."""
    energy = means.pivot_table(
        index=["users", "transcode_power"], columns="scheme", values="energy"
    )
    cases = energy[list(PROPOSED)]
    near_best = cases.le(cases.min(axis=1) * (1 + _NEAR), axis=0)
    ratios = {
        "winner": near_best.idxmax(axis=1),
        "gain_over_wo_a": energy["wo-a"] / cases.min(axis=1),
        "transcoding_gain_absolute": energy["wo-a"] / energy["w-a"],
        "transcoding_gain_relative": energy["wo-r"] / energy["w-r"],
        "unicast_over_baseline": energy["unicast"] / energy["baseline-w-a"],
    }
    return pd.DataFrame(ratios).reset_index()


def break_even(means: pd.DataFrame) -> pd.DataFrame:
    """The `transcode_power` at which Baseline-(w,a) costs as much as wo-a, and as unicast.

    The baseline's energy is linear in that power, so no interpolation is needed.
    """
    cost = means.transcode_power.max()
    at_cost = means[means.transcode_power == cost].drop_duplicates(["users", "scheme"])
    table = at_cost.set_index(["scheme", "users"]).sort_index()
    baseline = table.loc["baseline-w-a"]
    per_watt = baseline.transcode.replace(0, np.nan) / cost
    rivals = {"against_wo_a": "wo-a", "against_unicast": "unicast"}
    costs = {
        name: (table.energy[rival] - baseline.transmit) / per_watt for name, rival in rivals.items()
    }
    return pd.DataFrame(costs).reset_index()


def radio_demands(draws: pd.DataFrame) -> pd.DataFrame:
    """Mean load (bit/s/Hz) and powers (W) by size and scheme, with 95% intervals if sampled."""
    rows = []
    for (users, scheme), part in draws.groupby(["users", "scheme"], sort=False):
        for quantity in ("spectral_efficiency", "mean_power", "peak_power"):
            mean = part.weight @ part[quantity]
            interval = (
                (mean, mean) if part.exact.all() else mean_interval(part[quantity].to_numpy())
            )
            rows.append((users, scheme, quantity, mean, *interval))
    return pd.DataFrame(rows, columns=["users", "scheme", "quantity", "mean", "low", "high"])


def other_layouts(directions: Sequence[Sequence[float]]) -> dict[str, list[tuple[float, float]]]:
    """The given viewing directions, and three other guesses at the paper's."""

    def spread(factor: float) -> list[tuple[float, float]]:
        return [
            (yaw * factor, float(np.clip(pitch * factor, -90, 90))) for yaw, pitch in directions
        ]

    equator = [(360 * index / len(directions), 0.0) for index in range(len(directions))]
    return {
        "half the spacing": spread(0.5),
        "our directions": spread(1),
        "twice the spacing": spread(2),
        "round the equator": equator,
    }


def _factor(value: float) -> str:
    return f"{value:.2f}" if value < 10 else f"{value:.0f}" if value < 1e4 else f"{value:.0e}"


def regime_maps(
    winners: pd.DataFrame,
    break_even: pd.DataFrame,
    paper: tuple[int, float],
    border: pd.DataFrame | None = None,
) -> Figure:
    """The simplest best case and its gain over wo-a; then what transcoding adds to wo-a."""
    figure, axes = panels(2, height=5.2, sharey=True)
    grids = {
        name: winners.pivot(index="transcode_power", columns="users", values=name)[::-1]
        for name in ("winner", "gain_over_wo_a", "transcoding_gain_absolute")
    }
    text = {"fmt": "", "cbar": False, "linewidths": 1, "annot_kws": {"fontsize": 8.5, "zorder": 5}}
    palette = ListedColormap([sns.set_hls_values(colour_of(name), l=0.75) for name in PROPOSED])
    labels = grids["winner"] + "\n" + grids["gain_over_wo_a"].map(_factor)
    winner = grids["winner"].map(PROPOSED.index)
    sns.heatmap(winner, annot=labels, cmap=palette, vmin=-0.5, vmax=3.5, ax=axes[0], **text)
    gains = grids["transcoding_gain_absolute"].clip(lower=1)
    norm = LogNorm(1, max(gains.max(axis=None), 2) ** 1.6)
    sns.heatmap(gains, annot=gains.map(_factor), cmap="Blues", norm=norm, ax=axes[1], **text)
    for at, name in enumerate(PROPOSED):
        if name in set(winners.winner):
            axes[0].plot([], [], "s", color=palette(at), ms=11, label=label(name))

    costs, users = gains.index.to_numpy(), gains.columns.to_numpy()

    def place(count: Any, cost: Any) -> tuple[NDArray, NDArray]:
        """Heat-map coordinates, or NaN off the map. The rows may include a cost of zero."""
        wanted, rows = (np.log(np.maximum(value, 1e-300)) for value in (cost, costs[::-1]))
        x = np.interp(count, users, np.arange(len(users)) + 0.5, np.nan, np.nan)
        rows = np.append(rows, rows[-1] + np.log(10))  # so that a line runs out through the top
        return x, np.interp(wanted, rows, np.arange(len(rows))[::-1] - 0.5, np.nan, np.nan)

    axes[1].plot(
        *place(break_even.users, break_even.against_wo_a),
        color=colour_of("baseline-w-a"),
        linewidth=2,
        alpha=0.5,
        zorder=2,
        label=f"{ALL['baseline-w-a'].words} breaks even",
    )
    if border is not None:
        line = place(border.users, border.absolute)
        axes[1].plot(*line, "--", color=BLACK, alpha=0.55, label="The rule: no saving above")
    ring = {"marker": "o", "linestyle": "none", "markerfacecolor": "none", "color": BLACK}
    titles = "Simplest best scheme, and its factor", "Factor from transcoding alone"
    for ax, title in zip(axes, titles, strict=True):
        ax.plot(*place(*paper), markersize=31, markeredgewidth=1.8, **ring)
        ax.set(title=title, xlabel="Users K", ylabel="")
    axes[1].plot([], [], markersize=11, label="The paper's point", **ring)
    ticks = [f"{cost:.1e}".replace(".0e", "e") for cost in costs]
    axes[0].set_yticks(np.arange(len(costs)) + 0.5, ticks, rotation=0)
    axes[0].set_ylabel("Transcoding power P (W)")
    legend_below(figure, 2)
    return figure


def radio_figure(demands: pd.DataFrame, modulation_limit: float, power_limit: float) -> Figure:
    figure, axes = panels(2, height=4.4)
    quantities = (
        ("spectral_efficiency", "Mean load (bit/s/Hz)", modulation_limit, "256-QAM"),
        ("peak_power", "Peak transmit power, averaged (W)", power_limit, f"{power_limit:g} W"),
    )
    for ax, (column, y_label, limit, name) in zip(axes, quantities, strict=True):
        means = demands[demands.quantity == column]
        draw_curves(ax, means, "users", "mean")
        ax.axhline(limit, color="0.4", linewidth=1)
        ax.annotate(name, (means.users.min(), limit), xytext=(0, 3), textcoords="offset points")
        ax.set(xlabel="Users K", ylabel=y_label)
    axes[1].set_yscale("log")
    legend_below(figure)
    return figure
