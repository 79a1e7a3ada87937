"""Targets on sampled Rayleigh tables. The thirty viewers need the recordings in VRLIB_TRACES."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
from rooms import at_unequal_distances
from scipy.optimize import brentq
from scipy.special import exp1
from targets import COSTS, Result, report

import vrlib
from vrbook.chapters.solver_scaling import Probe, paper_scenarios
from vrlib.model.schemes import SEARCHED

SAMPLES = 2048


def exact_search() -> Iterator[Result]:
    for users in (5, 8, 10):
        began = time.perf_counter()
        gaps = [
            vrlib.solve(scenario, scheme).gap
            for cost in COSTS
            for scenario in paper_scenarios(users, 2, transcode_power=cost, channel="rayleigh")
            for scheme in SEARCHED
        ]
        print(f"K = {users}: {(time.perf_counter() - began) / len(gaps):.1f} s a solve")
        yield f"exact's largest gap in {len(gaps)} solves, K = {users}", max(gaps), "<=", 1e-4


def coverage(seeds: int = 600) -> Iterator[Result]:
    """One user, for whom water-filling over Rayleigh fading has a closed form."""
    scenario = vrlib.Scenario(users=[{"yaw": 0, "pitch": 0, "level": 1}], channel="rayleigh")
    solution = vrlib.solve(scenario, "wo-a")
    cutoff = brentq(lambda x: exp1(x) - solution.spectral_efficiency * np.log(2), 1e-12, 50)
    power = (np.exp(-cutoff) / cutoff - exp1(cutoff)) * scenario.noise / 1.5e-6
    true = power * scenario.frame_duration
    guesses = [vrlib.estimate(solution, seed=seed) for seed in range(seeds)]
    above, below = sum(g.low > true for g in guesses), sum(g.high < true for g in guesses)
    print(f"Of {seeds} intervals, {above} lie above the true energy and {below} below")
    # The claim is 0.95, and two standard deviations of this count are 0.018.
    yield "share of intervals that cover", 1 - (above + below) / seeds, ">=", 0.93


def solve_room(users: list[dict], samples: int) -> tuple[float, float]:
    """Seconds for `w-r` with its estimate, and the interval's relative width."""
    began = time.perf_counter()
    channel = {"fading": "rayleigh", "samples": samples}
    solution = vrlib.solve(vrlib.Scenario(users=users, channel=channel), "w-r", solver="dual")
    limits = solution.estimate
    assert limits is not None
    print(solution, limits)
    return time.perf_counter() - began, limits.high / limits.low - 1


def thirty_viewers(folder: Path) -> Iterator[Result]:
    users = at_unequal_distances(vrlib.viewers_at(vrlib.read_traces(folder), 30))
    with closing(Probe()) as probe:
        probe.run(solve_room, users[:3], 64)
        (seconds, width), megabytes = probe.run(solve_room, users, SAMPLES)
        (more_seconds, _), more_megabytes = probe.run(solve_room, users, 10 * SAMPLES)
    print(f"30 viewers: {seconds:.0f} s, and {more_seconds:.0f} s at ten times the samples")
    yield "width of the interval, 30 viewers", width, "<=", 0.03
    yield "time at ten times the samples / time", more_seconds / seconds, "<=", 10
    yield "memory at ten times the samples / memory", more_megabytes / megabytes, "<=", 10


if __name__ == "__main__":
    os.environ["VRLIB_PROGRESS"] = "off"
    results = [*coverage(), *exact_search()]
    if recordings := os.environ.get("VRLIB_TRACES"):
        results += thirty_viewers(Path(recordings) / "nasrabadi" / "video_3")
    else:
        print("VRLIB_TRACES is not set, so the thirty viewers are not measured")
    sys.exit(report(results))
