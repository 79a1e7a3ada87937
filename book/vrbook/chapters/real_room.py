"""A room of seated viewers: how many fit, what a distant one costs, and what joint fading does."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike

from vrbook.claims.verdicts import CONDITIONAL, FAILS, HOLDS, Claim
from vrbook.figures import colour_of, draw_curves, legend_below, line_of, panels, plain
from vrbook.markup import label, number
from vrlib import DEFAULT_GAP, Estimate, Scenario, Scheme, Solution, Sweep, TileGroup
from vrlib.sweeps.statistics import mean_interval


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
# For each case, the scheme whose levels have the least load that the case allows.
_LEAST_LOAD = {
    "wo-a": "wo-a",
    "wo-r": JOIN_IF_CLOSE.name,
    "w-a": "baseline-w-a",
    "w-r": "baseline-w-r",
}


def _mean(values: ArrayLike, name: str, prefix: str = "") -> dict[str, float]:
    values = np.asarray(values, dtype=float)
    low, high = mean_interval(values)
    return {name: float(values.mean()), f"{prefix}low": low, f"{prefix}high": high}


def _milliwatts(watts: float) -> str:
    return f"{number(1000 * watts, 2)} mW"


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
    return (
        f"By the last row, these levels need {low:.3f} to {high:.3f} times as much energy under "
        "the law as on our small table. That is the table's own error in this room, and no band "
        "on this page includes it."
    )


def admissions(
    trials: Sequence[Sequence[Solution]], power_limit: float, load_limit: float
) -> pd.DataFrame:
    """A row per trial: one scheme's designs for 1, 2, ... viewers, up to the first refusal.

    Powers are in watts, for the last design that was within both limits.
    """
    rows = []
    for designs in trials:
        last = designs[-1]
        stop = "power" if last.mean_power > power_limit else "seats"
        stop = "load" if last.spectral_efficiency > load_limit else stop
        served = designs if stop == "seats" else designs[:-1]
        full = served[-1] if served else None
        rows.append(
            {
                "scheme": last.scheme,
                "viewers": len(served),
                "stopped_by": stop,
                "mean_power": full.mean_power if full else 0.0,
                "peak_power": full.peak_power if full else 0.0,
                "transcode_power": full.transcode / full.scenario.frame_duration if full else 0.0,
                "open_gaps": sum(design.gap > DEFAULT_GAP for design in designs),
            }
        )
    table = pd.DataFrame(rows)
    return table.assign(room=table.groupby("scheme").cumcount() + 1)


def mean_counts(rooms: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {"scheme": scheme}
        | _mean(own.viewers, "viewers")
        | {"fewest": own.viewers.min(), "most": own.viewers.max()}
        | {stop: (own.stopped_by == stop).sum() for stop in ("load", "power", "seats")}
        for scheme, own in rooms.groupby("scheme", sort=False)
    )


def count_figure(rooms: pd.DataFrame) -> Figure:
    means = mean_counts(rooms)
    figure, (ax,) = panels(height=5)
    for place, row in enumerate(means.itertuples()):
        own, colour = rooms[rooms.scheme == row.scheme], colour_of(row.scheme)
        spread = place + 0.6 * (own.room / (len(own) + 1) - 0.5)
        ax.scatter(own.viewers, spread, s=9, color=colour, alpha=0.45, linewidth=0)
        ax.hlines(place, row.low, row.high, color=colour, linewidth=2.5)
        ax.plot(row.viewers, place, **line_of(row.scheme) | {"markersize": 9})
    ax.set_yticks(range(len(means)), [plain(label(scheme)) for scheme in means.scheme])
    ax.set(xlabel="Viewers served", xlim=(0, None), ylim=(len(means) - 0.5, -0.5))
    ax.locator_params(axis="x", integer=True)
    ax.grid(axis="y", visible=False)
    return figure


def counts_in_words(rooms: pd.DataFrame, power_limit: float) -> str:
    means = mean_counts(rooms).set_index("scheme")
    counts = rooms.pivot(index="room", columns="scheme", values="viewers")
    stops = rooms.pivot(index="room", columns="scheme", values="stopped_by")

    def mean(scheme: str) -> str:
        return f"{'at least ' * bool(means.seats[scheme])}{means.viewers[scheme]:.1f}"

    cases = "\n".join(
        f"| {label(case)} | {mean(case)} | {mean(lightest)} | "
        f"{(stops[lightest] == 'load').sum()} of {len(stops)} |"
        for case, lightest in _LEAST_LOAD.items()
    )
    load, power, seats = (means[stop].sum() for stop in ("load", "power", "seats"))
    text = (
        f"On average, unicast serves {mean('unicast')} viewers. The table has each case's mean "
        "count under its two designs. Its last column counts the rooms where the second design was "
        "stopped by the load, which proves that no design of the case admits the next viewer.\n\n"
        "| Case | Least energy | Least load | Proven the most |\n|---|---|---|---|\n"
        f"{cases}\n\n"
        f"**Which limit binds.** Of {len(rooms)} counts, the load stops {load} and the power alone "
        f"{power}{f'; in {seats} the seats ran out first' * bool(seats)}. The highest mean power "
        f"of a full room is {_milliwatts(rooms.mean_power.max())}, and the highest in any state is "
        f"{_milliwatts(rooms.peak_power.max())}, against a limit of "
        f"{number(1000 * power_limit)} mW."
    )
    if more := (counts["baseline-w-r"] > counts["w-r"]).sum():
        full = rooms[rooms.scheme == "baseline-w-r"]
        text += (
            f"\n\n**The least energy is not the most viewers.** In {more} of {len(counts)} rooms "
            f"*{label('baseline-w-r')}* serves more viewers than the optimum of its own case, "
            "which does not know of the limits. In a full room its headsets "
            f"spend {_milliwatts(full.transcode_power.mean())} together on transcoding, on "
            f"average, while the access point spends {_milliwatts(full.mean_power.mean())}."
        )
    if unproven := rooms.open_gaps.sum():
        text += f"\n\n{unproven} of the designs are feasible on their table but not proven optimal."
    return text


def last_viewers_part(solution: Solution) -> dict[str, float]:
    """The share of the frame that the last viewer's streams take, and the watts of all others."""
    levels, frame = solution.levels, solution.scenario.frame_duration
    theirs = levels[levels.user == len(solution.scenario.users)]
    allocation = solution.allocation
    received = allocation.level == allocation.group.map(theirs.set_index("group").sent)
    share = allocation.probability * allocation.time / frame
    return {
        "airtime": share[received].sum(),
        "others_power": (share * allocation.power)[~received].sum(),
    }


def distance_table(moved: Mapping[tuple[str, float], Sequence[Solution]]) -> pd.DataFrame:
    """Means over rooms, for each scheme and distance of the last viewer."""
    rows = []
    for (scheme, distance), solutions in moved.items():
        parts = pd.DataFrame({"power": s.mean_power} | last_viewers_part(s) for s in solutions)
        row = {"scheme": scheme, "distance": distance}
        for quantity, values in parts.items():
            row |= _mean(values, quantity, prefix=f"{quantity}_")
        rows.append(row)
    return pd.DataFrame(rows)


def distance_figure(table: pd.DataFrame) -> Figure:
    figure, axes = panels(2, height=3.8)
    for ax, quantity in zip(axes, ("power", "airtime"), strict=True):
        ax.set(xscale="log", xlabel="Distance of the last viewer (m)")
        banded = table.assign(low=table[f"{quantity}_low"], high=table[f"{quantity}_high"])
        draw_curves(ax, banded, "distance", quantity)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_locator(NullLocator())
    axes[0].set(title="The access point", ylabel="Mean transmit power (W)", yscale="log")
    axes[1].set(title="That viewer's streams", ylabel="Share of the frame", ylim=(0, 1))
    legend_below(figure)
    return figure


def distance_in_words(table: pd.DataFrame, gain_at: Callable[[float], float]) -> str:
    near, far = table.distance.min(), table.distance.max()
    lines = [
        f"From {near:g} m to {far:g} m the last viewer's mean gain falls by a factor of "
        f"{number(gain_at(near) / gain_at(far), 2)}. On average over the rooms:\n"
    ]
    for scheme, rows in table.set_index("distance").groupby("scheme", sort=False):
        before, after = rows.loc[near], rows.loc[far]
        lines.append(
            f"- *{label(scheme)}*: the transmit power is multiplied by "
            f"{number(after.power / before.power, 2)}. That viewer's streams go from "
            f"{before.airtime:.0%} to {after.airtime:.0%} of the frame. The streams of the others "
            f"alone, who have not moved, go from {_milliwatts(before.others_power)} to "
            f"{_milliwatts(after.others_power)}."
        )
    return "\n".join(lines)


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
    figure, axes = panels(table.law.nunique(), height=3.8, sharey=True)
    for ax, (law, rows) in zip(axes, table.groupby("law", sort=False), strict=True):
        draw_curves(ax, rows.assign(place=rows.order.map(orders.index)), "place", "ratio")
        ax.set_xticks(range(len(orders)), orders)
        ax.set(title=law, xlabel="How the viewers fade", xlim=(-0.3, len(orders) - 0.7))
    axes[0].set_ylabel("Energy ÷ that when shuffled")
    legend_below(figure)
    return figure


def joint_in_words(table: pd.DataFrame) -> str:
    sentences = []
    for order, rows in table[table.order != "shuffled"].groupby("order", sort=False):
        sentences.append(
            f"Fading {order} multiplies the energy by {rows.ratio.min():.2f} to "
            f"{rows.ratio.max():.2f}. Of its {len(rows)} intervals, {(rows.low > 1).sum()} lie "
            f"wholly above 1 and {(rows.high < 1).sum()} wholly below."
        )
    together = table[table.order == "together"]
    if (together.low > 1).all():
        sentences.append(
            "So in these rooms a choice among viewers is worth more than strong receivers at "
            "once, and assuming independence flatters viewers who really fade together."
        )
    return " ".join(sentences)


def verdicts_in_words(verdicts: Mapping[str, Sequence[Claim]]) -> str:
    found = [{claim.verdict for claim in row} for row in zip(*verdicts.values(), strict=True)]
    hold = found.count({HOLDS})
    fail = sum(bool(row & {FAILS, CONDITIONAL}) for row in found)
    return (
        f"Of these {len(found)} tests, {hold} hold under both laws at every size tried, {fail} "
        f"fail{'s' * (fail == 1)} at some size, and {len(found) - hold - fail} never fail but are "
        "undecided at some size. Where none of our rooms shows a saving, a rarer room still might."
    )


def laws_in_words(means: pd.DataFrame) -> str:
    energies = means.pivot(index=["users", "scheme"], columns="law", values="energy")
    first, second = means.law.unique()
    ratios = energies[second] / energies[first]
    why_less = (
        " Deeper fades need not cost more: a rate is only due on average, so the access point can "
        "wait for each viewer's peaks."
    )
    return (
        f"Under {second} the mean energies are {ratios.min():.2f} to {ratios.max():.2f} times "
        f"those under {first}.{why_less if ratios.min() < 0.99 else ''}"
    )


def transcoding_in_words(sweeps: Mapping[str, Sweep], load_limit: float) -> str:
    """How often transcoding provably helps the largest audience, channel by channel."""
    lines = []
    for channel, solved in sweeps.items():
        largest = solved.draws[solved.draws.users == solved.draws.users.max()].set_index("draw")
        with_it, without = (largest[largest.scheme == name] for name in ("w-a", "wo-a"))
        saves = with_it.energy < without.lower_bound * (1 - 1e-9)
        saving = max(1 - with_it.energy.mean() / without.energy.mean(), 0)
        fits = (with_it.spectral_efficiency[saves] <= load_limit).sum()
        lines.append(
            f"- {channel}: in {saves.sum()} of {len(saves)} rooms, for {saving:.0%} off the mean "
            f"energy. In {fits or 'none'} of those its load is within {load_limit:g} bit/s/Hz."
        )
    opening = (
        f"How often does *{label('w-a')}* provably beat *{label('wo-a')}* in our largest rooms, "
        f"of {largest.users.max()}?"
    )
    return "\n".join([opening, "", *lines])
