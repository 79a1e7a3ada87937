"""What a distant viewer costs, and what joint fading does. `room_limits` has the radio's limits."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike, NDArray
from scipy.special import chndtrix

from vrbook.figures import draw_curves, legend_below, panels
from vrlib import Scenario, Solution, solve
from vrlib.experiments.intervals import mean_interval

Room = list[dict[str, Any]]
_DISTANCES = (5, 10, 20, 40, 80)  # metres


def _mean(values: ArrayLike, name: str, prefix: str = "") -> dict[str, float]:
    values = np.asarray(values, dtype=float)
    low, high = mean_interval(values)
    return {name: float(values.mean()), f"{prefix}low": low, f"{prefix}high": high}


def walk_away(
    rooms: Sequence[Room], gain_at: Callable[[float], float], radio: Mapping[str, Any]
) -> dict[tuple[str, float], list[Solution]]:
    """Each room with its last viewer at each distance. Levels are fixed, so only time can move."""
    moved = {}
    for scheme, distance in product(("unicast", "wo-a"), _DISTANCES):
        walked = ([*room[:-1], room[-1] | {"mean_gain": gain_at(distance)}] for room in rooms)
        scenarios = (Scenario(users=room, **radio) for room in walked)
        moved[scheme, float(distance)] = [solve(each, scheme, solver="dual") for each in scenarios]
    return moved


def last_viewers_airtime(solution: Solution) -> float:
    """The mean share of the frame taken by the streams that the last viewer receives."""
    levels, allocation = solution.levels, solution.allocation
    theirs = levels[levels.user == len(solution.scenario.users)]
    received = allocation[allocation.level == allocation.group.map(theirs.set_index("group").sent)]
    return float(received.probability @ received.time) / solution.scenario.frame_duration


def distance_table(moved: Mapping[tuple[str, float], Sequence[Solution]]) -> pd.DataFrame:
    """Means over rooms, for each scheme and distance of the last viewer.

    Each room's `power` is a multiple of its own at the nearest distance, since rooms differ far
    more than distances do.
    """
    nearest = min(distance for _, distance in moved)
    rows = []
    for (scheme, distance), solutions in moved.items():
        pairs = zip(solutions, moved[scheme, nearest], strict=True)
        rows.append(
            {"scheme": scheme, "distance": distance}
            | _mean([far.mean_power / near.mean_power for far, near in pairs], "power", "power_")
            | _mean(list(map(last_viewers_airtime, solutions)), "airtime", "airtime_")
        )
    return pd.DataFrame(rows)


def distance_figure(table: pd.DataFrame) -> Figure:
    figure, axes = panels(2, height=3.4)
    for ax, quantity in zip(axes, ("power", "airtime"), strict=True):
        ax.set(xscale="log", xlabel="Distance of the last viewer (m)")
        banded = table.assign(low=table[f"{quantity}_low"], high=table[f"{quantity}_high"])
        draw_curves(ax, banded, "distance", quantity)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_locator(NullLocator())
    axes[0].set(title="The access point", ylabel="Power ÷ that when nearest", ylim=(0, None))
    axes[1].set(title="That viewer's streams", ylabel="Share of the frame", ylim=(0, 1))
    legend_below(figure)
    return figure


def joint_gains(
    room: Room, k_factor: float, samples: int, rng: np.random.Generator
) -> dict[str, NDArray]:
    """Three tables (states, viewers) whose columns hold the same Rician gains in other orders."""
    chances = (np.arange(samples) + 0.5) / samples
    fades = chndtrix(chances, 2, 2 * k_factor) / (2 * k_factor + 2)  # quantiles, with mean 1
    shifts = np.arange(len(room)) * samples // len(room)
    columns = {
        "together": [fades for _ in room],
        "shuffled": [rng.permutation(fades) for _ in room],
        "in turn": [np.roll(fades, shift) for shift in shifts],
    }
    means = [viewer["mean_gain"] for viewer in room]
    return {order: np.transpose(table) * means for order, table in columns.items()}


def fade_jointly(rooms: Sequence[Room], radio: Mapping[str, Any]) -> pd.DataFrame:
    """The energy of each room under each order of `joint_gains`."""
    fading, rows = radio["channel"], []
    law = f"Rician fading (factor {fading['k_factor']:g})"
    rng = np.random.default_rng(fading["seed"])
    for draw, room in enumerate(rooms):
        users = [viewer | {"mean_gain": None} for viewer in room]
        for order, gains in joint_gains(room, fading["k_factor"], fading["samples"], rng).items():
            scenario = Scenario(users=users, **{**radio, "channel": {"gains": gains}})
            for scheme in ("unicast", "wo-a", "w-r"):
                rows.append(
                    (law, draw, order, scheme, solve(scenario, scheme, solver="dual").energy)
                )
    return pd.DataFrame(rows, columns=["law", "room", "order", "scheme", "energy"])


def joint_table(energies: pd.DataFrame) -> pd.DataFrame:
    """Each room's energy as a multiple of that under shuffled columns, averaged over rooms."""
    wide = energies.set_index(["law", "scheme", "room", "order"]).energy.unstack()
    ratios = wide.div(wide["shuffled"], axis=0)
    kinds = energies[["law", "scheme", "order"]].drop_duplicates()
    return pd.DataFrame(
        kind | _mean(ratios.loc[kind["law"], kind["scheme"]][kind["order"]], "ratio")
        for kind in kinds.to_dict("records")
    )


def joint_figure(table: pd.DataFrame) -> Figure:
    orders = list(dict.fromkeys(table.order))
    figure, axes = panels(table.law.nunique(), height=3.4, sharey=True)
    for ax, (law, rows) in zip(axes, table.groupby("law", sort=False), strict=True):
        draw_curves(ax, rows.assign(place=rows.order.map(orders.index)), "place", "ratio")
        ax.set_xticks(range(len(orders)), orders)
        ax.set(title=law, xlabel="How the viewers fade", xlim=(-0.3, len(orders) - 0.7))
    axes[0].set_ylabel("Energy ÷ that when shuffled")
    legend_below(figure)
    return figure
