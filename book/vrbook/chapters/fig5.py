"""What the four panels of Fig. 5 share: two regimes, their curves, verdicts and a cross-check."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from vrbook.claims.section6 import on_panel
from vrbook.fig5_panels import PANELS, PAPER_NAMES
from vrbook.figures import ENERGY, colour_of, draw_curves, legend_below, panels, plain
from vrbook.markup import label, number, verdict_grid_html
from vrbook.means import better_means
from vrbook.notebook import Run
from vrbook.verdict import Claim
from vrlib import SCHEMES, Settings, Sweep, sweep
from vrlib.drawing.style import BLACK
from vrlib.experiments.audiences import Experiment

NO_VERDICTS = "This run has no verdicts: a scheme is left out, or cannot serve every audience."
_VISIBLE = 0.15  # a smaller relative difference hides behind a marker, on an axis of many decades
_LABELS = {panel.x: panel.label for panel in PANELS}
# Optima with equal energy can split it differently, and peak power is sensitive to that.
_UNREPEATABLE = "transmit transcode spectral_efficiency mean_power peak_power highest_power"


def regime_names(run: Run) -> dict[str, float]:
    """A label for the transcoding power, and for the what-if's unless that is None."""
    first, cheap = run.parameters["transcode_power"], run.parameters["cheap_transcode_power"]
    regimes = {f"{'As printed' if as_printed(run) else 'As given'}: P = {number(first)} W": first}
    if cheap is not None:
        regimes[f"Our what-if: P = {number(cheap)} W"] = cheap
    return regimes


def as_printed(run: Run) -> bool:
    """Whether the run has the paper's model and our directions, however it is solved."""
    how_solved = {"draws", "seed", "solver", "method", "workers", "scheduler"}
    model = {name: value for name, value in run.experiment.items() if name not in how_solved}
    return not model.get("channel") and Experiment(**model) == Experiment()


def with_what_if(run: Run, given: Sweep, points: Any) -> dict[str, Sweep]:
    """`given` under its regime's name, and the same `points` in the what-if, if the run has one."""
    (first, _), *cheaper = regime_names(run).items()
    sweeps = {first: given}
    for name, power in cheaper:
        settings = run.experiment | {"transcode_power": power}
        sweeps[name] = sweep(points, run.parameters["schemes"], **settings)
    return sweeps


def energies(solved: Sweep, x: str) -> pd.DataFrame:
    """The mean energies, with a row for each value of `x` and a column for each scheme."""
    return solved.means.pivot(index=x, columns="scheme", values="energy")


def show_panel(
    run: Run,
    sweeps: Mapping[str, Sweep],
    x: str,
    label: str = "",
    *,
    shows: str = "",
    as_change: bool = False,
) -> None:
    """The figure, with a caption that says how its means were taken.

    `shows` describes the curves at the book's own parameters, for the alt text. `as_change` draws
    each curve against its own start, for changes too small to see on a log scale.
    """
    label = label or _LABELS[x]
    tables = []
    for name, solved in sweeps.items():
        better = better_means(solved)[["energy", "low", "high", "basis"]].add_prefix("better_")
        tables.append(solved.means.join(better).assign(regime=name))
    means = pd.concat(tables, ignore_index=True)
    if x == "mean_level":
        means[x] = (means.level_min + means.level_max) / 2
    first = ["regime", x, "scheme"]
    table = means[first + [name for name in means if name not in first]]
    if as_change:
        figure = _changes(means, x, label)
        caption = "Each mean against its own start."
    else:
        figure = energy_curves(means, x, label, "regime", same_scale=x == "users")
        caption = "Each scheme's mean energy."
        if x != "users" and len(sweeps) > 1:
            caption += " The panels have different scales."
    caption += f" {how_to_read(means, as_change)}{_about_the_sample(run)}"
    alt = f"{label} against energy for each scheme. {shows * run.at_defaults}".strip()
    run.figure(figure, table, caption, alt=alt, unrepeatable=_UNREPEATABLE.split())


def how_to_read(means: pd.DataFrame, as_change: bool = False) -> str:
    """The part of a caption that says how these means were taken and drawn."""
    drawn, sentences = means[~means.exact], []
    if {"wo-a", "w-a"} <= set(means.scheme) and not as_change:
        sentences.append("Where dashes overlap a thick line, transcoding saves too little to see.")
    if len(drawn):
        sentences.append(f"Means with a 95% band use {drawn.audiences.max():,} draws.")
    if means.exact.any():
        sentences.append(
            f"{'The others' if len(drawn) else 'Means'} cover every possible audience."
        )
    if (means.high > 10 * means.energy.max()).any():
        sentences.append("Some bands leave the panel.")
    if (means.served < 1).any():
        sentences.append("The CSV file gives the shares served.")
    return " ".join(sentences)


def _about_the_sample(run: Run) -> str:
    channel = Settings(channel=run.parameters.get("channel")).channel
    if channel is None or not (hasattr(channel, "fading") and hasattr(channel, "samples")):
        return ""
    return (
        f" Every energy is for a table of {channel.samples:,} states sampled from "
        f"{channel.fading.capitalize()} fading. Nothing here is proven for the fading law itself, "
        "and the intervals leave out the table's own error."
    )


def show_verdicts(
    run: Run, sweeps: Mapping[str, Sweep], judge: Callable[[Sweep], Sequence[Claim]] | None = None
) -> None:
    """The claims on this notebook's panel, or those of `judge`, in each regime."""
    means = pd.concat([solved.means for solved in sweeps.values()])
    papers = means[means.scheme.isin(SCHEMES)]
    if papers.scheme.nunique() < len(SCHEMES) or (papers.served < 1).any():
        run.say(NO_VERDICTS)
        return
    # The search for a rare audience that gains from transcoding knows of no limits.
    limited = run.parameters.get("max_power") or run.parameters.get("max_efficiency")
    powers, columns = regime_names(run), {}
    for name, solved in sweeps.items():
        parameters = None if limited else run.experiment | {"transcode_power": powers[name]}
        columns[name] = judge(solved) if judge else on_panel(run.name, solved, parameters)
    say_if_not_the_papers(run)
    run.html(verdict_grid_html(columns))


def say_if_not_the_papers(run: Run) -> None:
    if not as_printed(run):
        run.say(
            "**This run does not use the paper's setting.** The table is about yours, and is no "
            "verdict on the paper." + _about_the_sample(run)
        )


def show_checks(run: Run, sweeps: Mapping[str, Sweep]) -> None:
    """A second opinion, and for a rerun its verdicts. The book's own are under the whole figure."""
    if not run.at_defaults:
        show_verdicts(run, sweeps)
    show_cross_check(run, sweeps)


def show_cross_check(run: Run, sweeps: Mapping[str, Sweep]) -> None:
    """Solve a few draws again. Only a disagreement stops the notebook."""
    checks = pd.concat([solved.cross_check() for solved in sweeps.values()])
    answered = checks.dropna()
    if answered.empty:
        run.say("No second opinion could be had on these draws.")
        return
    largest = abs(answered.energy / answered.second_energy - 1).max()
    text = (
        f"As a second opinion, `{checks.solver.iloc[0]}` solved {len(answered)} of the draws "
        f"again. Energies differ by at most {number(largest, 1)} of their size."
    )
    if unanswered := len(checks) - len(answered):
        text += f" It had no answer for {unanswered} more."
    run.say(text)


def energy_curves(
    table: pd.DataFrame, x: str, label: str, panel: str, same_scale: bool = True
) -> Figure:
    """Mean energy against `x`, with one panel for each value of the column `panel`."""
    parts = table.groupby(panel, sort=False)
    figure, axes = panels(len(parts), height=4.6, sharey=same_scale)
    for ax, (title, rows) in zip(axes, parts, strict=True):
        draw_curves(ax, rows, x)
        if "better_energy" in rows:
            _mark_better_means(ax, rows, x)
        ax.set(title=plain(title), xlabel=label)
        if rows.energy.notna().any():
            ax.set_yscale("log")
    axes[0].set_ylabel(ENERGY)
    legend_with_paper_names(figure)
    return figure


def _changes(means: pd.DataFrame, x: str, label: str) -> Figure:
    parts = means.groupby("regime", sort=False)
    figure, axes = panels(len(parts), height=4.6, sharey=True)
    for ax, (title, rows) in zip(axes, parts, strict=True):
        start = rows.scheme.map(rows[rows[x] == rows[x].min()].groupby("scheme").energy.mean())
        changes = {name: rows[name] / start - 1 for name in ("energy", "low", "high")}
        draw_curves(ax, rows.assign(**changes), x)
        ax.set(title=plain(title), xlabel=label)
        ax.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    axes[0].set_ylabel("Change in mean energy")
    legend_with_paper_names(figure)
    return figure


def legend_with_paper_names(figure: Figure) -> None:
    """A legend below the panels, where each scheme has the paper's name and then ours."""
    both = {label(name): f"{theirs}: {label(name).lower()}" for name, theirs in PAPER_NAMES.items()}
    entries = {
        both.get(text, text): handle
        for ax in figure.axes
        for handle, text in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    legend_below(figure, 2, entries)


def _mark_better_means(ax: Axes, rows: pd.DataFrame, x: str) -> None:
    apart = rows[abs(rows.better_energy / rows.energy - 1) > _VISIBLE]
    dash = {"marker": "_", "markersize": 22, "markeredgewidth": 1.5, "linestyle": "none"}
    for scheme, points in apart.groupby("scheme", sort=False):
        ax.plot(points[x], points.better_energy, color=colour_of(scheme), zorder=5, **dash)
    if len(apart):
        ax.plot([], [], color=BLACK, label="Corrected mean, where far off", **dash)
