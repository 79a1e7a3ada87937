"""What copies of released real_room notebooks call, and the book itself no longer does.

They study a distant viewer and joint fading. The first of them also solves without the radio's
limits and then tests each design against them, so its counts speak only for the designs it tried.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike, NDArray
from scipy.special import chndtrix

from vrbook.chapters.room_limits import Room
from vrbook.digits import sampled
from vrbook.figures import colour_of, draw_curves, legend_below, panels
from vrbook.markup import label, number
from vrbook.verdict import HOLDS, Claim
from vrlib import Estimate, Scenario, Scheme, Solution, Sweep, TileGroup, solve
from vrlib.experiments.intervals import mean_interval

_DISTANCES = (5, 10, 20, 40, 80)  # metres


def _join_if_close(scenario: Scenario, groups: list[TileGroup]) -> list[list[int]]:
    answer = []
    for group in groups:
        streams: list[int] = []
        for level in sorted(group.required, reverse=True):
            if not streams or streams[-1] > level + scenario.delta:
                streams.append(level)
        answer.append([min(sent for sent in streams if sent >= r) for r in group.required])
    return answer


JOIN_IF_CLOSE = Scheme("Join if close", relative=True, select=_join_if_close)


def table_and_law(solution: Solution, estimates: Mapping[int, Estimate]) -> pd.DataFrame:
    """What is proven for the solution's own table, then estimates by their number of states."""
    rows = [("This table, the best levels", "proven", solution.lower_bound, solution.energy)]
    rows += [
        (f"The law, these levels, from tables of {states:,}", "estimated", found.low, found.high)
        for states, found in estimates.items()
    ]
    return pd.DataFrame(rows, columns=["speaks_for", "kind", "low", "high"])


def table_error_in_words(solution: Solution, estimate: Estimate) -> str:
    low, high = (limit / solution.energy for limit in (estimate.low, estimate.high))
    return f"Under the law, these levels need {low:.3f} to {high:.3f} times the table's energy."


def admissions(
    trials: Sequence[Sequence[Solution]], power_limit: float, load_limit: float
) -> pd.DataFrame:
    """A row per trial: one scheme's designs for 1, 2, ... viewers, up to the first refusal."""
    rows = []
    for designs in trials:
        last = designs[-1]
        stop = "power" if last.mean_power > power_limit else "seats"
        stop = "load" if last.spectral_efficiency > load_limit else stop
        rows.append((last.scheme, len(designs) - (stop != "seats"), stop))
    return pd.DataFrame(rows, columns=["scheme", "viewers", "stopped_by"])


def mean_counts(rooms: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (scheme, counts.mean(), *mean_interval(counts.to_numpy()))
        for scheme, counts in rooms.groupby("scheme", sort=False).viewers
    ]
    return pd.DataFrame(rows, columns=["scheme", "viewers", "low", "high"])


def count_figure(rooms: pd.DataFrame) -> Figure:
    figure, (ax,) = panels(height=4)
    for row in mean_counts(rooms).itertuples():
        counts, name = rooms.viewers[rooms.scheme == row.scheme], label(str(row.scheme))
        colour = colour_of(str(row.scheme))
        ax.plot(counts, [name] * len(counts), ".", color=colour, alpha=0.4)
        ax.plot([row.low, row.viewers, row.high], [name] * 3, "o-", color=colour, markevery=[1])
    ax.set(xlabel="Viewers served")
    ax.invert_yaxis()
    return figure


def counts_in_words(rooms: pd.DataFrame, power_limit: float) -> str:
    stops = rooms.stopped_by.tolist()
    return (
        f"The load stops {stops.count('load')} counts, a mean power of {number(power_limit)} W "
        f"stops {stops.count('power')}, and in {stops.count('seats')} the seats run out."
    )


def distance_in_words(table: pd.DataFrame, gain_at: Callable[[float], float]) -> str:
    near, far = table.distance.min(), table.distance.max()
    factor = number(gain_at(near) / gain_at(far), 2)
    return f"From {near:g} m to {far:g} m, the viewer's mean gain falls by a factor of {factor}."


def joint_in_words(table: pd.DataFrame) -> str:
    return "\n".join(
        f"- {row['law']}, {label(row['scheme'])}: fading together multiplies the energy by "
        f"{sampled(row['ratio'], row['low'], row['high'])}."
        for row in table[table.order == "together"].to_dict("records")
    )


def verdicts_in_words(verdicts: Mapping[str, Sequence[Claim]]) -> str:
    found = [{claim.verdict for claim in row} for row in zip(*verdicts.values(), strict=True)]
    return f"Of these {len(found)} tests, {found.count({HOLDS})} hold under both laws."


def laws_in_words(means: pd.DataFrame) -> str:
    energies = means.pivot(index=["users", "scheme"], columns="law", values="energy")
    first, second = means.law.unique()
    ratios = energies[second] / energies[first]
    return (
        f"In these rooms, {second} takes {ratios.min():.2f} to {ratios.max():.2f} times the "
        f"energy of {first}."
    )


def transcoding_in_words(sweeps: Mapping[str, Sweep], load_limit: float) -> str:
    lines = ["Among the largest rooms, transcoding provably beats natural multicast:\n"]
    for channel, solved in sweeps.items():
        largest = solved.draws[solved.draws.users == solved.draws.users.max()].set_index("draw")
        with_it, without = (largest[largest.scheme == name] for name in ("w-a", "wo-a"))
        saves = with_it.energy < without.lower_bound * (1 - 1e-9)
        fits = (with_it.spectral_efficiency[saves] <= load_limit).sum()
        lines.append(
            f"- {channel}: in {saves.sum()} of {len(saves)}, of which {fits} fit the load."
        )
    return "\n".join(lines)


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
