"""Build it yourself: what to make of a solver's answer, whichever it gives on this computer."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

from vrbook.figures import legend_below, panels
from vrbook.markup import number
from vrlib.drawing.style import BLACK, BLUE

_DELIVERED = 0.999
# A fresh problem, its variables t and e, and their units in seconds and joules.
Model = Callable[[], tuple[Any, Any, Any, float, float]]


def first_try(status: str | None, energy: float, share: float | None) -> str:
    """A paragraph on an answer. `share` is the least of delivered ÷ needed; None for no design."""
    if share is None:
        return "The solver returns no design, although enough power meets any rate."
    answer = f"The solver reports `{status}` and {number(energy)} J"
    if share >= _DELIVERED:
        return f"{answer}, and this time the rates are met. Do not count on it."
    return (
        f"{answer}, which looks plausible. Yet one user gets only **{share:.1%}** of the bit rate "
        "that a group of their tiles needs. The answer is wrong."
    )


def four_attempts(
    models: Mapping[str, Model], worst_share: Callable[[NDArray, NDArray], float], optimum: float
) -> pd.DataFrame:
    """Each model by each solver: its status, its energy over the optimum, and what it delivers."""
    rows = []
    for units, model in models.items():
        for solver in ("SCS", "Clarabel"):
            problem, t, e, seconds, joules = model()
            # The table shows the status, so cvxpy need not warn of it.
            with suppress(cp.SolverError), warnings.catch_warnings(action="ignore"):
                problem.solve(solver=solver.upper())
            ratio = share = np.nan
            if t.value is not None:
                ratio = problem.value * joules / optimum
                share = worst_share(t.value * seconds, e.value * joules)
            status = (problem.status or "gave up").replace("_", ", ")
            rows.append((f"{solver}, {units}", status, ratio, share))
    return pd.DataFrame(rows, columns=["attempt", "status", "ratio", "worst_share"])


def peak_figure(limits: pd.DataFrame, unlimited: float) -> Figure:
    """Energy against the limit on the power (W), for the limits that can be met."""
    met = limits[np.isfinite(limits.energy)]
    figure, (ax,) = panels(height=3.2)
    ax.plot(met.peak_power * 1e6, met.energy * 1e6, "o-", color=BLUE, label="With the limit")
    ax.axhline(unlimited * 1e6, color=BLACK, linestyle="--", linewidth=1, label="Without a limit")
    ax.set(xlabel="Limit on the power (µW)", ylabel="Energy per frame (µJ)")
    legend_below(figure)
    return figure
