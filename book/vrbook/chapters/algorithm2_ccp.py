"""Algorithm 2: how its runs go, and how far from the global optimum they end."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from vrbook.figures import legend_below, panels, plain
from vrlib import Scenario, Solution, SolverError, solve, sweep
from vrlib.drawing.style import BLACK, BLUE, PINK, RED
from vrlib.model.schemes import SEARCHED

WEIGHTS = (1e-4, 1e-3, 0.01, 0.1, 1, 100)
"""Fixed weights of the penalty, in multiples of the start's energy."""
_RATIO = "Energy ÷ global optimum"
_STYLES = ((BLUE, "o"), (PINK, "s"), (RED, "^"))


def tangent_table(guesses: Sequence[float]) -> pd.DataFrame:
    """One term of the penalty, and its tangent at each guess."""
    y = np.linspace(0, 1, 41)
    tangents = {str(guess): (1 - 2 * guess) * y + guess**2 for guess in guesses}
    return pd.DataFrame({"y": y, "penalty": y * (1 - y)} | tangents)


def tangent_figure(table: pd.DataFrame) -> Figure:
    """A panel for each guess of `tangent_table`, with an arrow down its tangent."""
    guesses = table.columns[2:]
    figure, axes = panels(len(guesses), height=2.9, sharey=True)
    for ax, column in zip(axes, guesses, strict=True):
        guess = float(column)
        ax.plot(table.y, table.penalty, color=BLACK, label="Penalty y(1 − y)")
        ax.plot(table.y, table[column], color=BLUE, label="Its tangent at the guess")
        ax.plot(guess, guess * (1 - guess), "o", color=BLUE, clip_on=False, zorder=5)
        if guess < 1:
            along = np.array([guess + 0.03, guess + 0.17])
            tail, head = np.transpose([along, (1 - 2 * guess) * along + guess**2 + 0.04])
            ax.annotate("", head, tail, arrowprops={"arrowstyle": "->", "color": BLUE})
        ax.set(title=f"Guess y′ = {column}", xlabel="Indicator y", xlim=(0, 1), ylim=(0, 0.5))
    axes[0].set_ylabel("Penalty")
    legend_below(figure)
    return figure


def first_runs(found: Mapping[str, Solution]) -> pd.DataFrame:
    """Each rule's first run, after a step 0 for the start that one seed gives them all.

    A history lacks the start's energy, so it is read from a step that did not leave the start.
    """
    steps = pd.concat(solution.history.assign(rule=rule) for rule, solution in found.items())
    steps = steps[steps.run == 1]
    unmoved = steps[(steps.levels_changed == 0) & (steps.penalty < 0.01)].head(1)
    starts = [unmoved.assign(step=0, rule=rule) for rule in found]
    return pd.concat([*starts, steps], ignore_index=True)


def ccp_figure(histories: pd.DataFrame, optimum: float) -> Figure:
    """Energy and penalty of each run, for each value of the column `rule`."""
    figure, (energies, penalties) = panels(2)
    rules = histories.groupby("rule", sort=False)
    for (colour, marker), (rule, rows) in zip(cycle(_STYLES), rules):
        # Runs often coincide, so the first rule's markers are large and hollow.
        hollow = {"markersize": 10, "markerfacecolor": "white"} if colour == BLUE else {}
        style = {"color": colour, "marker": marker, "markersize": 5} | hollow
        for _, run in rows.groupby("run"):
            energies.plot(run.step, run.energy / optimum, label=f"ρ {rule}", **style)
            penalties.plot(run.step, run.penalty, **style)
    energies.axhline(1, color=BLACK, linestyle="--", linewidth=1, zorder=1)
    energies.set(yscale="log", xlabel="Step", ylabel=_RATIO)
    penalties.set(xlabel="Step", ylabel="Penalty P(y)")
    for ax in (energies, penalties):
        ax.locator_params(axis="x", integer=True)
    legend_below(figure)
    return figure


def against_weight(scenario: Scenario, scheme: str, **options: Any) -> pd.DataFrame:
    """Algorithm 2's energy ÷ the optimum at each of `WEIGHTS`; NaN if no run ends binary."""
    optimum, ratios = solve(scenario, scheme, solver="dual").energy, []
    for weight in WEIGHTS:
        try:
            ratios.append(solve(scenario, scheme, penalty=weight, **options).energy / optimum)
        except SolverError as error:
            if "penalty did not reach zero" not in str(error):
                raise
            ratios.append(np.nan)
    return pd.DataFrame({"weight": WEIGHTS, "ratio": ratios})


def weight_figure(table: pd.DataFrame) -> Figure:
    """A panel of `against_weight` for each value of the column `regime`."""
    parts = table.groupby("regime", sort=False)
    figure, axes = panels(len(parts), height=3.4, sharey=True)
    for ax, (title, rows) in zip(axes, parts, strict=True):
        ax.plot(rows.weight, rows.ratio, "o-", color=BLUE, label="Best of the starts")
        if len(failed := rows.weight[rows.ratio.isna()]):
            # These have no energy, so they go near the panel's top, wherever that is.
            crosses = {"color": RED, "markeredgewidth": 2, "transform": ax.get_xaxis_transform()}
            ax.plot(failed, [0.95] * len(failed), "x", label="No run ends binary", **crosses)
        ax.axhline(1, color=BLACK, linestyle="--", linewidth=1, zorder=1)
        ax.set(title=plain(title), xlabel="ρ ÷ the start's energy", xscale="log", yscale="log")
    axes[0].set_ylabel(_RATIO)
    legend_below(figure)
    return figure


def distances_from_optimum(
    users: Sequence[int],
    starts: int = 5,
    penalties: Sequence[str | float] = ("growing", "fixed"),
    **parameters: Any,
) -> pd.DataFrame:
    """One row per size, draw, case and penalty rule, with the ratio of the two energies."""
    points: dict[str, Sequence[Any]] = {"users": users, "penalty": penalties}
    local = sweep(points, SEARCHED, **parameters | {"method": "paper", "starts": starts}).draws
    exact = sweep({"users": users}, SEARCHED, **parameters | {"solver": "dual"}).draws
    keys = ["users", "draw", "scheme"]
    table = local.merge(exact[keys].assign(optimum=exact.energy), on=keys)
    return table[[*keys, "penalty", "optimum"]].assign(ratio=table.energy / table.optimum)
