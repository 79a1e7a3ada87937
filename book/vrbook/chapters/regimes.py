"""Where each scheme wins, over the cost of transcoding and the size of the audience."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from vrbook.claims import rule
from vrbook.claims.witnesses import decide
from vrbook.digits import sampled
from vrbook.figures import colour_of, draw_curves, legend_below, panels
from vrbook.markup import label, number
from vrbook.means import Mean, better_mean, better_means
from vrlib import CheckError, Settings, Sweep
from vrlib.drawing.style import BLACK, RED
from vrlib.experiments.audiences import Experiment
from vrlib.model.schemes import PROPOSED

PAPER_POWER = Settings().transcode_power
PAPER_POINT = 3, PAPER_POWER  # the users and the price of Figs. 5(b) to (d)
MODULATION_LIMIT = 7.4  # bit/s/Hz: 256-QAM at its highest code rate in LTE and 5G
_NEAR = 0.01  # a simpler scheme within this share of the best one wins its cell
_MAP_DRAWS = 40  # the map has many points, and corrected means need few draws
_RIVALS = {"against_wo_a": "wo-a", "against_unicast": "unicast"}


def map_points(users: Sequence[int], powers: Sequence[float], draws: int | None) -> list[dict]:
    """The map's sweep. Unless `draws` is given, it lists all pairs, and the paper's own point."""
    points = []
    for count, power in product(users, powers):
        listed = count <= 2 or (count, power) == PAPER_POINT
        own_draws = None if listed else _MAP_DRAWS
        points.append({"users": count, "transcode_power": power, "draws": draws or own_draws})
    return points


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


def winners(means: pd.DataFrame) -> pd.DataFrame:
    """Per size and cost: the simplest case within 1% of the best, and factors with their intervals.

    A factor is the mean energy of natural multicast divided by that of another case.
    """
    rows = []
    for (users, cost), part in means.groupby(["users", "transcode_power"]):
        energy = {row.scheme: Mean(row.energy, row.low, row.high) for row in part.itertuples()}
        least = min(energy[name].value for name in PROPOSED)
        winner = next(name for name in PROPOSED if energy[name].value <= least * (1 + _NEAR))
        row = {"users": users, "transcode_power": cost, "winner": winner}
        for column, name in (("gain_over_wo_a", winner), ("transcoding_gain_absolute", "w-a")):
            factor = energy["wo-a"] / energy[name]
            ends = np.maximum([factor.value, factor.low, factor.high], 1)  # by Theorem 3
            row |= dict(zip((column, f"{column}_low", f"{column}_high"), ends, strict=True))
        rows.append(row)
    return pd.DataFrame(rows)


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


def regime_maps(
    winners: pd.DataFrame,
    break_even: pd.DataFrame,
    paper: tuple[int, float],
    border: pd.DataFrame | None = None,
) -> Figure:
    """The simplest best case and its gain over wo-a; then what transcoding adds to wo-a."""
    figure, (best, alone) = panels(1, 2, height=6.6)
    users, costs = sorted(set(winners.users)), sorted(set(winners.transcode_power))
    ruled = pd.Series(np.nan, users)
    if border is not None:
        ruled = border.drop_duplicates("users").set_index("users").absolute.reindex(users)
    gains = np.log(winners.transcoding_gain_absolute)
    depths = 0.85 * gains / max(gains.max(), np.log(2))
    fills = {
        "gain_over_wo_a": [_tint(name, 0.4) for name in winners.winner],
        "transcoding_gain_absolute": [_tint("w-a", depth) for depth in depths],
    }
    for ax, (column, colours) in zip((best, alone), fills.items(), strict=True):
        for row, colour in zip(winners.itertuples(), colours, strict=True):
            x, y = users.index(row.users), costs.index(row.transcode_power)
            ax.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor=colour, edgecolor="white"))
            text = _cell_text(*(getattr(row, column + end) for end in ("", "_low", "_high")))
            if ax is alone and row.transcode_power >= ruled[row.users]:
                text = "1"  # by the rule, however wide the interval
            ax.text(x, y, text, ha="center", va="center", fontsize=8.5, color=BLACK)
            if (row.users, row.transcode_power) == paper:
                box = {"fill": False, "edgecolor": BLACK, "linewidth": 1.5, "zorder": 4}
                corner = x - 0.44, y - 0.4
                ax.add_patch(Rectangle(corner, 0.88, 0.8, label="The paper's point", **box))
        ax.set(xlim=(-0.5, len(users) - 0.5), ylim=(-0.55, len(costs) - 0.45))
        ax.set(xlabel="Users K", ylabel="Transcoding power P (W)")
        ax.set_xticks(range(len(users)), map(str, users))
        ax.set_yticks(range(len(costs)), map(number, costs))
        ax.grid(visible=False)
    best.set_title("The simplest best scheme")
    alone.set_title("Transcoding alone")
    for name in dict.fromkeys(winners.winner):
        best.plot([], [], "s", color=_tint(name, 0.4), markersize=11, label=label(name))
    even = break_even.set_index("users").against_wo_a.reindex(users)
    _staircase(alone, even, costs, color=BLACK, linestyle=":", label="Highest level wins below")
    if border is not None:
        _staircase(alone, ruled, costs, color=RED, label="No saving above")
    legend_below(figure, 3)
    return figure


def _cell_text(value: float, low: float, high: float) -> str:
    """As `sampled`, but a range has to fit its cell, so it is widened to two digits."""
    if not np.isfinite(high - low):
        return "?"
    if " to " not in (text := sampled(value, low, high)):
        return text
    ends = (
        Context(2, ROUND_FLOOR).create_decimal(low),
        Context(2, ROUND_CEILING).create_decimal(high),
    )
    return "–".join(number(float(end)) for end in ends)


def _tint(scheme: str, depth: float) -> tuple[float, ...]:
    """A scheme's colour, from white at depth 0 to full at 1."""
    return tuple(1 - depth * (1 - np.array(to_rgb(colour_of(scheme)))))


def _staircase(ax: Axes, prices: pd.Series, costs: Sequence[float], **style: Any) -> None:
    """Part each column's cells below its price from the others, along their edges."""
    heights = np.where(prices.isna(), np.nan, np.searchsorted(costs, prices) - 0.5)
    edges = np.arange(len(prices) + 1) - 0.5
    ax.stairs(heights, edges, baseline=None, linewidth=2, zorder=3, **style)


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
