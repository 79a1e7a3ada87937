"""Theorem 1: water-filling, and Algorithm 1 closing in on the optimum."""

import pandas as pd
from matplotlib.figure import Figure

from vrbook.figures import legend_below, panels
from vrbook.markup import number
from vrlib import Solution
from vrlib.drawing.style import BLACK, BLUE, GREY, PINK


def water_table(solution: Solution) -> pd.DataFrame:
    """For a single user: each state's gain, its floor n₀/h and its mean power, in watts."""
    scenario, allocation = solution.scenario, solution.allocation
    gains = pd.Series(scenario.gains)
    power = allocation.power * allocation.time / scenario.frame_duration
    return pd.DataFrame({"gain": gains, "floor": scenario.noise / gains, "power": power})


def water_figure(basin: pd.DataFrame) -> Figure:
    figure, (ax,) = panels(height=3.2)
    states, floor, power = basin.gain.map(number), basin.floor * 1e6, basin.power * 1e6
    ax.bar(states, floor, 1, color=GREY, label="Floor n₀/h")
    ax.bar(states, power, 1, bottom=floor, color=BLUE, label="Power p")
    level = (floor + power).iloc[power.argmax()]
    ax.axhline(level, color=BLACK, linestyle="--", linewidth=1, label="Water level w")
    ax.set(xlabel="Channel gain h", ylabel="Power (µW)")
    ax.grid(visible=False)
    legend_below(figure)
    return figure


def subgradient_figure(history: pd.DataFrame, optimum: float) -> Figure:
    figure, (bounds, errors) = panels(2)
    for column, colour, label in (
        ("energy", PINK, "Recovered feasible design"),
        ("lower_bound", BLUE, "Best dual value"),
    ):
        bounds.plot(history.iteration, 1e6 * history[column], ".-", color=colour, label=label)
        distance = abs(history[column] / optimum - 1).clip(lower=1e-9)
        errors.plot(history.iteration, distance, ".-", color=colour)
    bounds.axhline(
        1e6 * optimum, color=BLACK, linestyle="--", linewidth=1, label="Optimum of Problem 2"
    )
    bounds.set(
        xscale="log", xlabel="Iteration", ylabel="Energy per frame (µJ)", ylim=(0, 2e6 * optimum)
    )
    errors.set(xscale="log", yscale="log", xlabel="Iteration", ylabel="Relative error")
    legend_below(figure)
    return figure
