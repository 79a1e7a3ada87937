"""Fig. 3: the four cases, and what each one sends."""

import math
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from vrbook.chapters.fig1_partition import crop
from vrbook.chapters.fig2_multicast import multicast_maps
from vrbook.claims.theorems import INEQUALITIES
from vrbook.figures import colour_of, legend_below, panels
from vrbook.markup import as_text, label, number
from vrbook.notebook import Run
from vrlib import DEFAULT_GAP, LoadError, Scenario, Solution, Undecided, solve
from vrlib.drawing.style import BLACK
from vrlib.model.schemes import ALL, PROPOSED

_FOUR_FRIENDS = [(-40, 0, 3), (0, 0, 3), (40, 0, 2), (40, 30, 5)]  # yaw, pitch, level
_CHOOSES = {"wo-a": "t, p", "wo-r": "t, p, y", "w-a": "t, p, y", "w-r": "t, p, y, x"}


def show_friends(run: Run, transcode_power: float) -> None:
    """A fixed audience in which, if transcoding is cheap, every kind of multicast appears."""
    users = [{"yaw": yaw, "pitch": pitch, "level": level} for yaw, pitch, level in _FOUR_FRIENDS]
    friends = Scenario(users=users, transcode_power=transcode_power)
    solutions = {case: solve(friends, case, solver="dual") for case in PROPOSED}
    run.figure(
        case_maps(solutions),
        levels_of(solutions),
        f"What each case sends to the four friends. {_transcoding_takes(friends)}",
        alt="Four maps of tiles, coloured by the kind of multicast.",
        part="friends",
    )
    saving = 1 - solutions["w-r"].energy / solutions["wo-a"].energy
    run.conclude(
        f"The case with both does, and saves {saving:.0%} against natural multicast.",
        holds={"natural", "smoothness", "transcoding"} <= set(solutions["w-r"].levels.multicast),
    )


def _transcoding_takes(scenario: Scenario) -> str:
    papers = Scenario.model_fields["transcode_power"].default
    takes = f"Transcoding here takes {number(scenario.transcode_power)} W per tile and level"
    if scenario.transcode_power == papers:
        return f"{takes}, as in the paper."
    return f"{takes}, where the paper has {number(papers)} W."


def show_cases(
    run: Run, solutions: Mapping[str, Solution], refused: Mapping[str, LoadError]
) -> None:
    """The diagram, with whatever keeps an energy from being a proven optimum."""
    rows = [
        (case, solutions[case].energy, solutions[case].lower_bound, solutions[case].status)
        if case in solutions
        else (case, math.nan, math.nan, _refusal(refused[case]))
        for case in PROPOSED
    ]
    table = pd.DataFrame(rows, columns=["scheme", "energy", "lower_bound", "status"])
    statuses = dict(zip(table.scheme, table.status, strict=True))
    caption = (
        "Each arrow adds a freedom. A case chooses among "
        "times t, powers p, sent levels y and played levels x. "
        + _transcoding_takes(run.scenario())
    )
    if any(solution.status == "sampled" for solution in solutions.values()):
        caption += " The energies are for a table sampled from the fading law, not for the law."
    unproven = any(not _is_tight(solution) for solution in solutions.values())
    if unproven:
        caption += " Not all are proven optimal, so the savings compare the designs found."
    energies = dict(zip(table.scheme, table.energy, strict=True))
    boxes = ", ".join(f"{label(case)} {number(energy)} J" for case, energy in energies.items())
    alt = f"Four boxes, joined by arrows that give each saving: {boxes}."
    run.figure(case_diagram(energies, INEQUALITIES, statuses), table, caption, alt=alt)
    if unproven:
        run.table(table, energy="energy (J)", lower_bound="lower bound (J)")
    for case, error in refused.items():
        run.say(f"**{label(case)}: {statuses[case]}.** {as_text(str(error))}")


def _refusal(error: LoadError) -> str:
    return "undecided" if isinstance(error, Undecided) else "overloaded"


def _is_tight(solution: Solution) -> bool:
    return solution.status == "optimal" or solution.gap <= DEFAULT_GAP


def show_levels(run: Run, solutions: Mapping[str, Solution]) -> None:
    if solutions:
        run.figure(
            case_maps(solutions),
            levels_of(solutions),
            "What each case sends, and its energy per frame. 2+5 means two transmissions, at "
            "levels 2 and 5.",
            alt="A map of the tiles for each case, coloured by the kind of multicast.",
            part="levels",
        )


def show_schedule(run: Run, solution: Solution) -> None:
    allocation = solution.allocation
    run.figure(
        schedule_figure(solution),
        allocation,
        "Each state's frame, with both freedoms. {1,2}@5 is the group {1,2} at level 5.",
        alt="A bar for each channel state, divided among the transmissions, with its power.",
        part="schedule",
        unrepeatable=list(allocation),
    )
    if run.at_defaults:
        run.conclude(
            "Tiles that one user needs alone mostly wait until that user is strong, while the "
            "power hardly changes. Several schedules share this energy.",
            holds=_share_sent_while_strong(solution) > 0.8
            and solution.peak_power < 1.1 * solution.mean_power,
        )


def _share_sent_while_strong(solution: Solution) -> float:
    """Of the airtime of groups of one user, the share in which that user has the best gain."""
    scenario = solution.scenario
    gains = np.array(list(product(scenario.gains or (), repeat=len(scenario.users))))
    turns = solution.allocation[~solution.allocation.group.str.contains(",")]
    users = turns.group.str.strip("{}").astype(int)
    strong = gains[turns.state - 1, users - 1] == gains.max()
    return turns.time[strong].sum() / turns.time.sum()


def case_diagram(
    energies: Mapping[str, float],
    inequalities: Sequence[tuple[str, str]],
    statuses: Mapping[str, str] | None = None,
) -> Figure:
    """The four cases as boxes, with an arrow to each case that allows more.

    A case that the radio cannot carry has NaN for its energy, and shows its status instead.
    """
    figure, (ax,) = panels(height=4.3)
    places = {name: (float(ALL[name].relative), -float(ALL[name].transcoding)) for name in energies}
    for name, (x, y) in places.items():
        box = {"boxstyle": "round,pad=0.7", "fc": "white", "ec": colour_of(name), "lw": 2.5}
        status = (statuses or {}).get(name, "optimal")
        if math.isnan(energies[name]):
            result = status
            box["linestyle"] = ":"
        else:
            result = f"{number(energies[name])} J" + ("" if status == "optimal" else f"\n{status}")
        text = f"{label(name)}\n({name})\nchooses {_CHOOSES[name]}\n{result}"
        ax.text(x, y, text, ha="center", va="center", bbox=box, fontsize=11, linespacing=1.4)
    for freer, stricter in inequalities:
        across = places[freer][1] == places[stricter][1]
        clearance = 66 if across else 54
        arrow = {"arrowstyle": "-|>", "color": BLACK, "shrinkA": clearance, "shrinkB": clearance}
        ax.annotate("", places[freer], places[stricter], arrowprops=arrow)
        x, y = ((a + b) / 2 for a, b in zip(places[freer], places[stricter], strict=True))
        change = _change(energies[stricter], energies[freer])
        if across:
            ax.text(x, y + 0.15, f"smoothness\n{change}", ha="center", va="center")
        else:
            ax.text(x + 0.03, y, f"transcoding\n{change}", ha="left", va="center")
    ax.set(xlim=(-0.4, 1.45), ylim=(-1.38, 0.38))
    ax.axis("off")
    return figure


def _change(before: float, after: float) -> str:
    if math.isnan(after):
        return ""
    if math.isnan(before):
        return "serves them"
    saving = 1 - after / before
    if saving < -0.005:  # possible only between designs that are not proven optimal
        return f"costs {-saving:.0%}"
    return "saves over 99%" if saving > 0.99 else f"saves {max(saving, 0):.0%}"


def case_maps(solutions: Mapping[str, Solution]) -> Figure:
    """What each case sends, titled with its energy."""
    titled = {
        f"{label(case)}: {number(solution.energy)} J": solution.levels
        for case, solution in solutions.items()
    }
    first = next(iter(solutions.values()))
    tiles, grid = first.tiles, first.scenario.grid
    figure = multicast_maps(tiles, titled, grid)
    crop(figure.axes[0], tiles, grid)
    for spare in figure.axes[len(solutions) :]:
        spare.remove()
    figure.set_figheight(7.2 if len(solutions) > 2 else 4)
    return figure


def levels_of(solutions: Mapping[str, Solution]) -> pd.DataFrame:
    tables = {case: solution.levels for case, solution in solutions.items()}
    return pd.concat(tables, names=["scheme", None]).reset_index("scheme")


def schedule_figure(solution: Solution) -> Figure:
    """`plot_schedule`, with its legend where the book has them."""
    figure, (ax,) = panels(height=4.8)
    if legend := solution.plot_schedule(ax).get_legend():
        legend.remove()
        legend_below(figure, 7, {patch.get_label(): patch for patch in legend.legend_handles})
    return figure
