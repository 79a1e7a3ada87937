"""Targets for whole rooms, and for a radio's limits: rooms.py [ROOMS] [WORKERS].

The recorded viewers need the recordings in VRLIB_TRACES.
"""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from promises import random_room
from targets import COSTS, Result, report

import vrlib
from vrbook.chapters.solver_scaling import Probe, least_seconds, paper_scenarios
from vrlib.model.schemes import PROPOSED, SEARCHED

RADIO = {"max_power": 0.25, "max_efficiency": 7.4}


def excess(solution: vrlib.Solution) -> float:
    """How far the energy is above its bound."""
    return solution.energy / solution.lower_bound - 1


def random_rooms(count: int, workers: int) -> Iterator[Result]:
    def excesses(seed: int) -> list[float]:
        return [excess(vrlib.solve(random_room(seed), name, solver="dual")) for name in SEARCHED]

    found = np.array(Parallel(workers)(map(delayed(excesses), range(count))))
    print(f"{np.mean(found <= 1.001e-4):.0%} of {found.size} solves in {count} rooms close the gap")
    yield "energy above its bound, median room", float(np.median(found.max(1))), "<=", 0.01
    yield "energy above its bound, worst room", found.max(), "<=", 0.05


def with_estimate(users: list[dict], scheme: str, **keys: Any) -> tuple[float, float]:
    """Seconds for a solve and its estimate under Rayleigh fading, and the excess on the table."""
    began = time.perf_counter()
    solution = vrlib.solve(vrlib.Scenario(users=users, channel="rayleigh", **keys), scheme)
    print(len(users), "viewers:", solution, solution.estimate, flush=True)
    return time.perf_counter() - began, excess(solution)


def at_unequal_distances(viewers: list[dict]) -> list[dict]:
    """Mean gains spread over a factor of ten."""
    means = 1.5e-6 * np.random.default_rng(0).permutation(np.logspace(-0.5, 0.5, len(viewers)))
    return [user | {"mean_gain": mean} for user, mean in zip(viewers, means, strict=True)]


def recorded_viewers(folder: Path, probe: Probe) -> Iterator[Result]:
    users = at_unequal_distances(vrlib.viewers_at(vrlib.read_traces(folder), 30))
    for scheme in PROPOSED:
        (seconds, above), megabytes = probe.run(with_estimate, users, scheme)
        yield f"30 viewers, {scheme}: energy above its bound", above, "<=", 0.03
        yield f"30 viewers, {scheme}: seconds", seconds, "<=", 60
        yield f"30 viewers, {scheme}: peak megabytes", megabytes, "<=", 2000
    seconds = probe.run(within_limits, users)[0]
    yield "30 viewers within limits: seconds", seconds, "<=", 75


def within_limits(users: list[dict]) -> float:
    """Levels 1 and 2 in turn, which the radio can carry only if some viewers share a stream."""
    users = [user | {"level": 1 + k % 2} for k, user in enumerate(users)]
    return with_estimate(users, "w-r", **RADIO)[0]


def crowds(probe: Probe) -> Iterator[Result]:
    seconds = {}
    for count in (60, 300):
        rng = np.random.default_rng(count)
        viewers = [
            {"yaw": rng.normal(0, 40), "pitch": rng.normal(0, 15), "level": 1 + k % 5}
            for k in range(count)
        ]
        users = at_unequal_distances(viewers)
        (seconds[count], above), megabytes = probe.run(with_estimate, users, "w-r")
        print(f"{count} viewers: {seconds[count]:.0f} s, and {above:.0%} above the bound")
        yield f"{count} viewers: peak megabytes", megabytes, "<=", 2000
    yield "time for 300 viewers / time for 60", seconds[300] / seconds[60], "<=", 300 / 60


def cost_of_limits() -> Iterator[Result]:
    scenarios = [s for cost in COSTS for s in paper_scenarios(8, 10, transcode_power=cost)]

    def seconds(**keys: float) -> float:
        def solve_all() -> None:
            for scenario in scenarios:
                for scheme in vrlib.SCHEMES:
                    with suppress(vrlib.LoadError):
                        vrlib.solve(scenario.replace(**keys), scheme, solver="dual")

        return min(least_seconds(solve_all)[0] for _ in range(2))

    free = seconds()
    yield "K = 8: time at 0.25 W and 256-QAM / without", seconds(**RADIO) / free, "<=", 5
    # At the paper's gains a quarter of a watt never binds, and this peak does.
    binding = RADIO | {"max_power": 5e-5}
    yield "K = 8: time at 50 µW and 256-QAM / without", seconds(**binding) / free, "<=", 5


def main(rooms: int = 60, workers: int = -1) -> int:
    os.environ["VRLIB_PROGRESS"] = "off"
    results = [*cost_of_limits()]
    with closing(Probe()) as probe:
        probe.run(with_estimate, [{"yaw": 0, "pitch": 0, "level": k} for k in (1, 2)], "w-r")
        if recordings := os.environ.get("VRLIB_TRACES"):
            results += recorded_viewers(Path(recordings) / "nasrabadi" / "video_3", probe)
        else:
            print("VRLIB_TRACES is not set, so the thirty viewers are not measured")
        results += crowds(probe)
    return report([*results, *random_rooms(rooms, workers)])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
