"""What the four panels of Fig. 5 share: two regimes, their curves, verdicts and a cross-check."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import pandas as pd
from matplotlib.figure import Figure

from vrbook.claims.section6 import on_panel
from vrbook.claims.verdicts import Claim
from vrbook.figures import ENERGY, draw_curves, legend_below, panels, plain
from vrbook.markup import label as scheme_label
from vrbook.markup import number, verdict_grid_html
from vrbook.notebook import Run
from vrlib import DEFAULT_GAP, Settings, Sweep
from vrlib.sweeps.experiment import Experiment

_Result = TypeVar("_Result")


def regime_names(run: Run) -> dict[str, float]:
    """A label for each of the two transcoding powers. Only the paper's values are "printed"."""
    first, cheap = run.parameters["transcode_power"], run.parameters["cheap_transcode_power"]
    return {
        f"{'As printed' if _as_printed(run) else 'As given'}: P = {number(first)} W": first,
        f"Our what-if: P = {number(cheap)} W": cheap,
    }


def _as_printed(run: Run) -> bool:
    how_solved = {"draws", "seed", "solver", "method", "workers", "scheduler"}
    model = {name: value for name, value in run.experiment.items() if name not in how_solved}
    return not model.get("channel") and Experiment(**model) == Experiment()


def by_regime(run: Run, given: _Result, what_if: _Result) -> dict[str, _Result]:
    return dict(zip(regime_names(run), (given, what_if), strict=True))


def show_panel(run: Run, sweeps: Mapping[str, Sweep], x: str, label: str) -> None:
    """The figure, with a caption that says how its means were taken."""
    tables = [solved.means.assign(regime=name) for name, solved in sweeps.items()]
    means = pd.concat(tables, ignore_index=True)
    if x == "mean_level":
        means[x] = (means.level_min + means.level_max) / 2
    exact, sampled = means[means.exact], means[~means.exact]
    caption = _what_to_see(means, x)
    if len(exact):
        where = f" up to K = {exact.users.max()}" if x == "users" and len(sampled) else ""
        caption += f" Means{where} cover every possible audience."
    if len(sampled):
        caption += f" Sampled means use {sampled.audiences.max():,} draws; bands are 95% intervals."
    if x != "users":
        caption += " The panels have different vertical scales."
    if unproven := sum((solved.draws.gap > DEFAULT_GAP).sum() for solved in sweeps.values()):
        caption += f" {unproven:,} energies are feasible but not proven optimal."
    caption += _about_the_sample(run)
    first = ["regime", x, "scheme"]
    table = means[first + [name for name in means if name not in first]]
    # Optima with equal energy can split it differently, and peak power is sensitive to that.
    unrepeatable = ["transmit", "transcode", "spectral_efficiency", "mean_power", "peak_power"]
    figure = energy_curves(means, x, label, "regime", same_scale=x == "users")
    run.figure(figure, table, caption, unrepeatable=unrepeatable)


def _about_the_sample(run: Run) -> str:
    channel = Settings(channel=run.parameters.get("channel")).channel
    if channel is None or not hasattr(channel, "fading"):
        return ""
    return (
        f" Every energy is for a table of {channel.samples:,} states sampled from "
        f"{channel.fading.capitalize()} fading. Nothing here is proven for the fading law itself, "
        "and the intervals leave out the table's own error."
    )


def _what_to_see(means: pd.DataFrame, x: str) -> str:
    growth, saved = [], []
    for _, rows in means.groupby("regime", sort=False):
        energy = rows.pivot_table(index=x, columns="scheme", values="energy")
        growth.append(number(energy["w-r"].iloc[-1] / energy["w-r"].iloc[0], 2))
        least = min((energy["w-a"] / energy["wo-a"]).min(), (energy["w-r"] / energy["wo-r"]).min())
        saved.append(f"up to {1 - least:.0%}" if least < 0.995 else "nothing visible")
    return (
        f"From the first point to the last, the energy of {scheme_label('w-r')} is multiplied by "
        f"{growth[0]} in the first panel and by {growth[-1]} in the second. The gap between a thin "
        "dashed curve and the wide one with the same marker is what transcoding saves: "
        f"{saved[0]} in the first panel, and {saved[-1]} in the second."
    )


def show_verdicts(
    run: Run, sweeps: Mapping[str, Sweep], judge: Callable[[Sweep], Sequence[Claim]] | None = None
) -> None:
    """The claims on this notebook's panel, or those of `judge`, in each regime."""
    powers, columns = regime_names(run), {}
    for name, solved in sweeps.items():
        columns[name] = (
            judge(solved)
            if judge
            else on_panel(run.name, solved, run.experiment | {"transcode_power": powers[name]})
        )
    if not _as_printed(run):
        run.say(
            "**This run does not use the paper's setting.** The table says whether its statements "
            "carry over to yours, and is no verdict on the paper." + _about_the_sample(run)
        )
    run.html(verdict_grid_html(columns))


def show_cross_check(run: Run, sweeps: Mapping[str, Sweep]) -> None:
    checks = pd.concat([solved.cross_check() for solved in sweeps.values()])
    answered = checks.dropna()
    if checks.empty:
        run.say("These draws have too many channel states for a conic solver to check them.")
        return
    largest = abs(answered.energy / answered.second_energy - 1).max()
    run.say(
        f"Of {len(checks)} draws solved again with `{checks.solver.iloc[0]}`, {len(answered)} "
        f"passed its check. The largest relative difference in energy is {number(largest, 1)}."
    )


def energy_curves(
    table: pd.DataFrame, x: str, label: str, panel: str, same_scale: bool = True
) -> Figure:
    """Mean energy against `x`, with one panel for each value of the column `panel`."""
    parts = table.groupby(panel, sort=False)
    figure, axes = panels(len(parts), height=4.6, sharey=same_scale)
    for ax, (title, rows) in zip(axes, parts, strict=True):
        draw_curves(ax, rows, x)
        ax.set(title=plain(title), xlabel=label, yscale="log")
    axes[0].set_ylabel(ENERGY)
    legend_below(figure)
    return figure
