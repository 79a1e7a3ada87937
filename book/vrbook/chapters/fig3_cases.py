"""Fig. 3: the four cases, and what each one sends."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import pandas as pd
from matplotlib.figure import Figure

from vrbook.chapters.fig1_partition import crop
from vrbook.chapters.fig2_multicast import multicast_maps
from vrbook.claims.theorems import INEQUALITIES
from vrbook.figures import colour_of, panels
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
    run.say(
        "A fourth friend joins [the three](../book/video.md#three-friends), looks up and to the "
        f"right, and requires level 5. {_transcoding_takes(friends)}"
    )
    run.figure(
        case_maps(solutions),
        levels_of(solutions),
        "What each case sends to four friends who require levels 3, 3, 2 and 5, and its energy "
        "per frame. Numbers are the levels sent, so 2+3 means two transmissions.",
        part="friends",
    )
    natural, smooth, transcoded, both = (solutions[case].energy for case in PROPOSED)
    steps = [*pairwise([natural, smooth, both]), *pairwise([natural, transcoded, both])]
    run.conclude(
        f"Each freedom helps, and together they save {1 - both / natural:.0%}. A transmission that "
        "is no longer needed frees airtime, so all the others can go slower and at lower power.",
        holds=all(after < 0.99 * before for before, after in steps),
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
        "The four cases and their energies per frame. Each arrow adds a freedom. A case chooses "
        "among times t, powers p, sent levels y and played levels x. "
        + _transcoding_takes(run.scenario())
    )
    if any(solution.status == "sampled" for solution in solutions.values()):
        caption += " The energies are for a table sampled from the fading law, not for the law."
    unproven = any(not _is_tight(solution) for solution in solutions.values())
    if unproven:
        caption += " Not all are proven optimal, so the savings compare the designs found."
    energies = dict(zip(table.scheme, table.energy, strict=True))
    run.figure(case_diagram(energies, INEQUALITIES, statuses), table, caption)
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
        caption = "The levels that each case sends to this audience, and its energy per frame."
        run.figure(case_maps(solutions), levels_of(solutions), caption, part="levels")


def show_schedule(run: Run, solution: Solution) -> None:
    allocation = solution.allocation
    run.figure(
        schedule_figure(solution),
        allocation,
        "The frame in each channel state, with both freedoms. A turn's width is its time and its "
        "height its power, so its area is its energy. {1,2}@5 is the group {1,2} at level 5.",
        part="schedule",
        unrepeatable=list(allocation),
    )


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
    """`plot_schedule`, with the label of a short turn set upright so that it fits a phone."""
    figure, (ax,) = panels(height=5.6)
    solution.plot_schedule(ax)
    frame = 1000 * solution.scenario.frame_duration
    for text in ax.texts:
        turn = next(bar for bar in ax.patches if bar.get_bbox().contains(*text.get_position()))
        if turn.get_width() < 0.03 * len(text.get_text()) * frame:
            text.set_rotation(90)
    return figure
