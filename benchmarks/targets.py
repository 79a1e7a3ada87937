"""Speed and memory targets. Each ratio is measured side by side in this run, on one thread."""

import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import partial

import numpy as np

import vrlib
from vrbook.chapters.solver_scaling import (
    Probe,
    affordable_sizes,
    least_seconds,
    paper_scenarios,
    solver_scaling,
    speed_ups,
)
from vrlib.model.schemes import SEARCHED

DRAWS = 6
COSTS = (2e-5, 2e-8)

Result = tuple[str, float, str, float]
"""What was measured, its value, ">=" or "<=", and the target."""


def convex_solvers() -> Iterator[Result]:
    timings = solver_scaling(affordable_sizes([3, 7, 10, 13, 16], 2), DRAWS)
    summary = {"seconds": "mean", "megabytes": "max", "gap": "max", "energy": "count"}
    print(timings.groupby(["solver", "users"]).agg(summary).rename(columns={"energy": "passed"}))
    ratio = speed_ups(timings).set_index("users").ratio
    dual = timings[timings.solver == "dual"].groupby("users")
    per_state = dual.seconds.mean() / 2.0 ** dual.users.first()
    yield "best conic solver / dual, K = 7", ratio[7], ">=", 15
    yield "best conic solver / dual, K = 10", ratio[10], ">=", 150
    yield (
        "dual's largest gap, K = 16",
        dual.gap.agg(lambda gaps: gaps.max(skipna=False))[16],
        "<=",
        1e-6,
    )
    yield "dual's peak megabytes, K = 16", dual.megabytes.max()[16], "<=", 1000
    yield "dual's time per state, K = 16 / K = 10", per_state[16] / per_state[10], "<=", 3


def exact_search() -> Iterator[Result]:
    seconds, worst = np.zeros(2), 0.0
    vrlib.solve(paper_scenarios(3, 1)[0], "w-a", method="paper", solver="scs")
    for cost in COSTS:
        for scenario in paper_scenarios(5, DRAWS, transcode_power=cost):
            for scheme in SEARCHED:
                solve = partial(vrlib.solve, scenario, scheme)
                slow, local = least_seconds(partial(solve, method="paper", solver="scs"))
                fast, best = least_seconds(partial(solve, solver="dual"))
                seconds += (slow, fast)
                worst = max(worst, best.energy / local.energy - 1)
    yield "Algorithm 2 / exact, K = 5", seconds[0] / seconds[1], ">=", 50
    yield "exact's largest excess over Algorithm 2", worst, "<=", 1e-4
    gaps = [
        vrlib.solve(scenario, scheme, solver="dual").gap
        for cost in COSTS
        for scenario in paper_scenarios(10, 40, transcode_power=cost)
        for scheme in SEARCHED
    ]
    yield f"exact's largest gap in {len(gaps)} solves, K = 10", max(gaps), "<=", 1e-4


def solve_crowd(count: int) -> float:
    """Seconds for all seven schemes, with viewers scattered around the front."""
    rng = np.random.default_rng(count)
    users = [
        {"yaw": rng.normal(0, 70), "pitch": np.clip(rng.normal(0, 15), -90, 90), "level": 1 + k % 5}
        for k in range(count)
    ]

    def every_scheme() -> None:
        scenario = vrlib.Scenario(users=users)
        for scheme in vrlib.SCHEMES:
            with suppress(vrlib.LoadError):
                vrlib.solve(scenario, scheme, solver="dual")

    return least_seconds(every_scheme)[0]


def large_audiences() -> Iterator[Result]:
    with closing(Probe()) as probe:
        probe.run(solve_crowd, 4)
        (few, few_megabytes), (many, many_megabytes) = (
            probe.run(solve_crowd, n) for n in (60, 300)
        )
    print(f"All schemes: {few:.1f} s for 60 viewers and {many:.1f} s for 300")
    yield "peak megabytes, 60 viewers", few_megabytes, "<=", 2000
    yield "peak megabytes, 300 viewers", many_megabytes, "<=", 2000
    yield "time for 300 viewers / time for 60", many / few, "<=", (300 / 60) ** 2


def report(results: list[Result]) -> int:
    missed = 0
    for name, value, sense, target in results:
        met = value >= target if sense == ">=" else value <= target
        missed += not met
        print(f"{name:<48}{value:>10.3g}  target {sense} {target:<8g}{'met' if met else 'MISSED'}")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(report([*convex_solvers(), *exact_search(), *large_audiences()]))
