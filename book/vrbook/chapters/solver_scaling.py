"""Time, memory and error of each solver on the same problems."""

import multiprocessing
import os
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from vrbook.scenarios import drawn_scenarios
from vrlib import InputError, Scenario, SolverError, solve
from vrlib.errors import require
from vrlib.paper.backends import default_conic_solver

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_REPEAT_WITHIN = 0.3  # seconds
_DRAWS = 3
# Past its number `dual` gives a bracket, and a conic solver takes too long.
_AFFORDABLE_STATES = {"dual": 2**16, "clarabel": 1024, "mosek": 1024, "scs": 128}


def paper_scenarios(users: int, draws: int | None, **parameters: Any) -> list[Scenario]:
    return drawn_scenarios(**parameters, users=users, draws=draws or _DRAWS)


def affordable_sizes(users: Sequence[int], states_per_user: int) -> dict[str, list[int]]:
    """The sizes that each usable solver finishes within seconds."""
    listed = _AFFORDABLE_STATES["dual"]
    if states_per_user ** max(users) > listed:
        raise InputError(
            f"users goes up to {max(users)}: that is more than the {listed:,} "
            "channel states that can be listed"
        )
    return {
        solver: [count for count in users if states_per_user**count <= most]
        for solver, most in _AFFORDABLE_STATES.items()
        if solver != "mosek" or default_conic_solver() == "mosek"
    }


def least_seconds(action: Callable[[], Any]) -> tuple[float, Any]:
    """The fastest of up to five runs on one thread, and the result. Slow actions run once."""
    times: list[float] = []
    with threadpool_limits(1):
        while len(times) < 5 and sum(times) < _REPEAT_WITHIN:
            start = time.perf_counter()
            result = action()
            times.append(time.perf_counter() - start)
    return min(times), result


class Probe:
    """A process of its own whose peak memory is watched while it works."""

    def __init__(self) -> None:
        self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        pid = self._pool.submit(os.getpid).result()
        self._process = require("psutil", extra="book").Process(pid)

    def run(self, function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
        """The result, and the largest resident memory seen in megabytes."""
        future, peak = self._pool.submit(function, *arguments), 0
        while True:
            finished = wait([future], timeout=0.01).done
            peak = max(peak, self._process.memory_info().rss)
            if finished:
                return future.result(), peak / 1e6

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def _time_solver(
    scenario: Scenario, solver: str, max_iterations: int
) -> tuple[float, float, float]:
    """Seconds for Problem 2 of case wo-a with its check, the energy and the gap."""

    def attempt() -> tuple[float, float]:
        try:
            solution = solve(scenario, "wo-a", solver=solver, max_iterations=max_iterations)
        except SolverError:
            return np.nan, np.nan
        return solution.energy, solution.gap

    seconds, (energy, gap) = least_seconds(attempt)
    return seconds, energy, gap


def solver_scaling(
    sizes: Mapping[str, Sequence[int]],
    draws: int | None,
    max_iterations: int = 20_000,
    **parameters: Any,
) -> pd.DataFrame:
    """One row per solver, number of users and draw. Energy is missing where the check failed."""
    smallest = paper_scenarios(2, 1, **parameters)[0]
    rows = []
    with ExitStack() as stack:

        def warmed_up(solver: str) -> Probe:
            probe = stack.enter_context(closing(Probe()))
            probe.run(_time_solver, smallest, solver, max_iterations)
            return probe

        # The probes import their solvers side by side, and are then timed one at a time.
        with ThreadPoolExecutor() as threads:
            probes = dict(zip(sizes, threads.map(warmed_up, sizes), strict=True))
        for solver, counts in sizes.items():
            for users in sorted(counts):
                for draw, scenario in enumerate(paper_scenarios(users, draws, **parameters), 1):
                    result, memory = probes[solver].run(
                        _time_solver, scenario, solver, max_iterations
                    )
                    rows.append((solver, users, draw, *result, memory))
    columns = ["solver", "users", "draw", "seconds", "energy", "gap", "megabytes"]
    return pd.DataFrame(rows, columns=columns)


def speed_ups(timings: pd.DataFrame) -> pd.DataFrame:
    """Per size: mean seconds of `dual` and of the fastest conic solver that never failed."""
    rows = []
    for users, at_size in timings.groupby("users"):
        passed = at_size.groupby("solver").filter(lambda runs: runs.energy.notna().all())
        seconds = passed.groupby("solver").seconds.mean()
        conic = seconds.drop("dual", errors="ignore")
        if len(conic) and "dual" in seconds:
            rows.append(
                (users, seconds["dual"], conic.idxmin(), conic.min(), conic.min() / seconds["dual"])
            )
    return pd.DataFrame(
        rows, columns=["users", "dual_seconds", "best_conic", "its_seconds", "ratio"]
    )


def scaling_figure(timings: pd.DataFrame) -> "Figure":
    """Median time and memory against the number of users, with their range over the audiences."""
    # Every probe imports this module, and Matplotlib would add to its time and memory.
    from vrbook.figures import legend_below, panels
    from vrlib.drawing.style import BLACK, BLUE, PINK, RED

    looks = {"dual": (BLUE, "o"), "clarabel": (PINK, "s"), "scs": (BLACK, "^"), "mosek": (RED, "D")}
    figure, (time_axes, memory_axes) = panels(2, height=3.5)
    for solver, runs in timings.dropna().groupby("solver", sort=False):
        colour, marker = looks.get(str(solver), (BLACK, "x"))
        for ax, column in ((time_axes, "seconds"), (memory_axes, "megabytes")):
            by_size = runs.groupby("users")[column]
            middle = by_size.median()
            ax.plot(middle.index, middle, color=colour, marker=marker, label=solver)
            ax.fill_between(
                middle.index, by_size.min(), by_size.max(), color=colour, alpha=0.2, lw=0
            )
    time_axes.set(yscale="log", ylabel="Time per solve (s)")
    time_axes.yaxis.set_major_formatter("{x:g}")
    memory_axes.set(ylim=(0, None), ylabel="Peak memory of the process (MB)")
    for ax in (time_axes, memory_axes):
        ax.set(xlabel="Users K", xticks=sorted(timings.users.unique()))
    legend_below(figure)
    return figure
