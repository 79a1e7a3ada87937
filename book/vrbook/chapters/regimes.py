"""What transcoding saves, over its price and the size of the audience."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from vrbook.claims import rule
from vrbook.claims.witnesses import decide
from vrbook.digits import sampled
from vrbook.figures import draw_curves, legend_below, panels
from vrbook.markup import number
from vrbook.means import Mean, better_mean, better_means
from vrlib import CheckError, Settings, Sweep
from vrlib.drawing.style import BLACK, RED, TRANSCODING, themed
from vrlib.errors import require
from vrlib.experiments.audiences import Experiment

PAPER_POWER = Settings().transcode_power
WHAT_IF_POWER = 2e-8  # W, as in the second panels of Fig. 5
MODULATION_LIMIT = 7.4  # bit/s/Hz: 256-QAM at its highest code rate in LTE and 5G
_POWER_NAMES = {PAPER_POWER: "The paper's", WHAT_IF_POWER: "Our what-if"}
_SHADES = LinearSegmentedColormap.from_list("transcoding", ["white", TRANSCODING, "#5C3000"])
_RIVALS = {"against_wo_a": "wo-a", "against_unicast": "unicast"}


def rule_border(draws: pd.DataFrame, **keys: Any) -> pd.DataFrame:
    """By size, the `transcode_power` from which the rule says that none of these audiences gains.

    Raises CheckError if the solver has found a saving that the rule forbids.
    """
    settings = Settings(**keys)
    rows = draws.drop_duplicates(["users", "transcode_power", "scheme", "draw"])
    table = rows.set_index(["scheme", "users", "transcode_power", "draw"]).sort_index()
    borders = {}
    for kind, with_it, without in (("absolute", "w-a", "wo-a"), ("relative", "w-r", "wo-r")):
        if with_it not in table.index:
            continue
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
        (f"under {kind} smoothness", *rule.threshold(settings, kind == "relative"))
        for kind in ("absolute", "relative")
    ]
    return pd.DataFrame(rows, columns=["comparison", "power", "load"])


def decisions(sizes: Sequence[int], relative: bool, **parameters: Any) -> pd.DataFrame:
    """For each size, whether any audience at all gains from transcoding."""
    found = {users: decide(Experiment(**parameters, users=users), relative) for users in sizes}
    answers = {True: "yes", False: "no", None: "undecided"}
    rows = [(k, d.heaviest_load, f"{answers[d.saves]}: {d.reason}") for k, d in found.items()]
    return pd.DataFrame(rows, columns=["users", "heaviest_load", "saves"])


def borders(decided: pd.DataFrame, **keys: Any) -> pd.DataFrame:
    """By size, the `transcode_power` from which the heaviest of `decisions` cannot gain."""
    settings = Settings(**keys)
    powers = [rule.highest_useful_power(settings, load, False) for load in decided.heaviest_load]
    return pd.DataFrame({"users": decided.users, "absolute": powers})


def factors(solved: Sweep) -> pd.DataFrame:
    """By size and price, the mean energy of wo-a divided by that of w-a, with its interval."""
    rows = []
    for (users, power), part in better_means(solved).groupby(["users", "transcode_power"]):
        energy = {row.scheme: Mean(row.energy, row.low, row.high) for row in part.itertuples()}
        factor = energy["wo-a"] / energy["w-a"]
        ends = np.maximum([factor.value, factor.low, factor.high], 1)  # by Theorem 3
        rows.append((users, power, *ends))
    columns = ["users", "transcode_power", "factor", "factor_low", "factor_high"]
    return pd.DataFrame(rows, columns=columns)


def break_even_prices(solved: Sweep, cost: float) -> pd.DataFrame:
    """The `transcode_power` at which Baseline-(w,a) costs as much as wo-a, and as unicast.

    `solved` is a sweep over `users` at the power `cost`. The baseline's energy is linear in that
    power, so no interpolation is needed. Each price comes with the ends of its interval.
    """
    rows = []
    for users in solved.means.users.unique():
        transmit = better_mean(solved, "baseline-w-a", "transmit", users=users)
        per_watt = better_mean(solved, "baseline-w-a", "transcode", users=users) / cost
        row = {"users": users}
        for column, rival in _RIVALS.items():
            price = (better_mean(solved, rival, users=users) - transmit) / per_watt
            ends = np.maximum([price.value, price.low, price.high], 0)
            row |= dict(zip((column, f"{column}_low", f"{column}_high"), ends, strict=True))
        rows.append(row)
    return pd.DataFrame(rows)


def as_known(table: pd.DataFrame, column: str) -> list[str]:
    """A column that has `_low` and `_high` beside it, to the digits that those support."""
    values = table[[column, f"{column}_low", f"{column}_high"]].to_numpy()
    return [sampled(value, low, high) for value, low, high in values]


def radio_means(solved: Sweep) -> pd.DataFrame:
    """Mean load (bit/s/Hz) and peak power (W) by size and scheme, with 95% intervals."""
    return pd.concat(
        better_means(solved, quantity).rename(columns={quantity: "mean"}).assign(quantity=quantity)
        for quantity in ("spectral_efficiency", "peak_power")
    )[["users", "scheme", "quantity", "mean", "low", "high"]]


def first_size_past(demands: pd.DataFrame, scheme: str) -> tuple[int, str]:
    """The size from which the mean load passes 256-QAM, and that load; size 0 if that is unsure."""
    loads = demands[(demands.scheme == scheme) & (demands.quantity == "spectral_efficiency")]
    past, below = loads[loads.low > MODULATION_LIMIT], loads[loads.high <= MODULATION_LIMIT]
    if past.empty or len(past) + len(below) < len(loads):
        return 0, ""
    first = past.sort_values("users").iloc[0]
    return int(first.users), sampled(first["mean"], first.low, first.high)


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


def factor_map(factors: pd.DataFrame, border: pd.DataFrame) -> Figure:
    """`factors` as shades, under the line of `borders`."""
    cells = factors.pivot(index="transcode_power", columns="users", values="factor")
    names = [f"{_POWER_NAMES.get(power, '')}\n{number(power)}".strip() for power in cells.index]
    figure, (ax,) = panels(height=4.4)
    with themed():
        require("seaborn", extra="book").heatmap(
            cells,
            ax=ax,
            cmap=_SHADES,
            norm=LogNorm(1, max(factors.factor.max(), 2)),
            linewidths=0.5,
            linecolor="0.85",
            yticklabels=names,
            cbar_kws={
                "label": "Energy without ÷ with transcoding",
                "ticks": LogLocator(subs=(1, 2, 5)),
                "format": "{x:g}",
                "location": "top",
                "aspect": 30,
            },
        )
    # The line runs along the edges of the cells, so that each is wholly on one side of it.
    prices = border.drop_duplicates("users").set_index("users").absolute[cells.columns]
    rows_below = np.searchsorted(cells.index, prices)
    line = {"color": BLACK, "linewidth": 2, "clip_on": False, "zorder": 3}
    ax.stairs(rows_below, baseline=None, label="Above it, the rule forbids any saving", **line)
    ax.set(xlabel="Users K", ylabel="Transcoding power P (W)", ylim=(0, len(cells)))
    ax.tick_params(axis="y", labelrotation=0)
    ax.grid(visible=False)
    legend_below(figure)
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
        ax.axhline(limit, color=RED, linewidth=1)
        place = {"xycoords": ax.get_yaxis_transform(), "textcoords": "offset points"}
        ax.annotate(name, (0, limit), (3, 4), color=RED, **place)
        ax.set(xlabel="Users K", ylabel=y_label)
    axes[1].set_yscale("log")
    axes[1].margins(y=0.1)
    legend_below(figure)
    return figure
