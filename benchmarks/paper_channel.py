"""Time on the paper's own channel, against another checkout: paper_channel.py CHECKOUT."""

import json
import os
import subprocess
import sys
import timeit
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

import vrlib

AUDIENCES = {1: 8, 3: 8, 5: 6, 8: 2, 12: 1, 30: 1}  # users: how many audiences


def audiences(users: int, count: int) -> list[vrlib.Scenario]:
    rng = np.random.default_rng(users)

    def user() -> dict:
        level = int(rng.integers(1, 6))
        return {"yaw": rng.uniform(-90, 90), "pitch": rng.uniform(-20, 20), "level": level}

    return [vrlib.Scenario(users=[user() for _ in range(users)]) for _ in range(count)]


def jobs() -> dict[str, dict[str, list[Callable[[], object]]]]:
    """For each line of the report, its parts and their calls."""
    found: dict = {}
    for users, count in AUDIENCES.items():
        scenarios = audiences(users, count)
        found[f"K = {users}"] = {
            scheme: [partial(vrlib.solve, each, scheme, solver="dual") for each in scenarios]
            for scheme in vrlib.SCHEMES
        }
    bracket = vrlib.solve(audiences(30, 1)[0], "w-r")
    return found | {"estimate, K = 30": {"w-r": [partial(vrlib.estimate, bracket)]}}


def serve() -> int:
    """Time each call that is named on the input, with the vrlib of the current folder."""
    known = jobs()
    for line in sys.stdin:
        job, part, number = json.loads(line)
        print(timeit.timeit(known[job][part][number], number=1), flush=True)
    return 0


def least_seconds(workers: list[subprocess.Popen], *call: str | int) -> np.ndarray:
    """The workers take turns, so that a slow spell of the machine falls on both."""
    times: list[float] = []
    while len(times) < 2 * len(workers) or (sum(times) < 1 and len(times) < 100):
        for worker in workers:
            print(json.dumps(call), file=worker.stdin, flush=True)
            assert worker.stdout
            times.append(float(worker.stdout.readline()))
    return np.reshape(times, (-1, len(workers))).min(0)


def main(other: Path) -> int:
    if not (other / "vrlib").is_dir():
        sys.exit(f"{other} is not a checkout of vrlib")
    command, ratios = [sys.executable, Path(__file__).resolve(), "--serve"], []
    env = os.environ | {"PYTHONPATH": ".", "OMP_NUM_THREADS": "1", "VRLIB_PROGRESS": "off"}
    start = partial(subprocess.Popen, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    with ExitStack() as stack:
        checkouts = (Path(__file__).parents[1], other)
        workers = [stack.enter_context(start(command, cwd=cwd, env=env)) for cwd in checkouts]
        for job, parts in jobs().items():
            totals = np.zeros(2)
            for part, calls in parts.items():
                pair = np.sum([least_seconds(workers, job, part, n) for n in range(len(calls))], 0)
                print(f"  {part:<14}{pair[0]:>8.4f} s here, ratio {pair[0] / pair[1]:.2f}")
                totals += pair
            ratios.append(totals[0] / totals[1])
            print(f"{job}: {ratios[-1]:.2f}  target <= 1  {'MISSED' if ratios[-1] > 1 else 'met'}")
    return int(max(ratios) > 1)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(serve() if sys.argv[1] == "--serve" else main(Path(sys.argv[1])))
