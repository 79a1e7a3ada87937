"""What copies of the released real_room notebook call, and the book itself no longer does.

That notebook solves without the radio's limits and then tests each design against them, so its
counts speak only for the designs that it tried.
"""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from vrbook.digits import sampled
from vrbook.figures import colour_of, panels
from vrbook.markup import label, number
from vrbook.verdict import HOLDS, Claim
from vrlib import Estimate, Scenario, Scheme, Solution, Sweep, TileGroup
from vrlib.experiments.intervals import mean_interval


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
