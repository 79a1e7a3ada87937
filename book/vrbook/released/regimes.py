"""The two maps of earlier notebooks on regimes, and tables from a sweep's uncorrected means."""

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

from vrbook.chapters.regimes import _RIVALS, PAPER_POWER
from vrbook.digits import sampled
from vrbook.figures import colour_of, legend_below, panels
from vrbook.markup import label, number
from vrbook.means import Mean
from vrlib.drawing.style import BLACK, RED
from vrlib.experiments.intervals import mean_interval
from vrlib.model.schemes import PROPOSED

PAPER_POINT = 3, PAPER_POWER  # the users and the price of Figs. 5(b) to (d)
_NEAR = 0.01  # a simpler scheme within this share of the best one wins its cell
_MAP_DRAWS = 40  # the map has many points, and corrected means need few draws


def break_even(means: pd.DataFrame) -> pd.DataFrame:
    """As `break_even_prices`, without intervals."""
    cost = means.transcode_power.max()
    at_cost = means[means.transcode_power == cost].drop_duplicates(["users", "scheme"])
    table = at_cost.set_index(["scheme", "users"]).sort_index()
    baseline = table.loc["baseline-w-a"]
    per_watt = baseline.transcode.replace(0, np.nan) / cost
    costs = {
        name: (table.energy[rival] - baseline.transmit) / per_watt
        for name, rival in _RIVALS.items()
    }
    return pd.DataFrame(costs).reset_index()


def radio_demands(draws: pd.DataFrame) -> pd.DataFrame:
    """As `radio_means`, with the mean power too."""
    rows = []
    for (users, scheme), part in draws.groupby(["users", "scheme"], sort=False):
        for quantity in ("spectral_efficiency", "mean_power", "peak_power"):
            mean = part.weight @ part[quantity]
            interval = (
                (mean, mean) if part.exact.all() else mean_interval(part[quantity].to_numpy())
            )
            rows.append((users, scheme, quantity, mean, *interval))
    return pd.DataFrame(rows, columns=["users", "scheme", "quantity", "mean", "low", "high"])


def map_points(users: Sequence[int], powers: Sequence[float], draws: int | None) -> list[dict]:
    """The map's sweep. Unless `draws` is given, it lists all pairs, and the paper's own point."""
    points = []
    for count, power in product(users, powers):
        listed = count <= 2 or (count, power) == PAPER_POINT
        own_draws = None if listed else _MAP_DRAWS
        points.append({"users": count, "transcode_power": power, "draws": draws or own_draws})
    return points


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
