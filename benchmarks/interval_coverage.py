"""How often the 95% intervals hold the truth: interval_coverage.py [SEEDS] [POOL].

Solving fresh audiences for every seed would take hours. So a pool of them is solved once, and
stands for the law: each seed draws from it with replacement, and the truth is the pool's mean.
A pool lacks the rarest audiences, which matter most to unicast. Unicast is therefore tried on
fresh audiences too, with 2^load as the energy, against the closed form of its mean.
"""

import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import vrlib
from vrbook import constant_channel, means
from vrlib.experiments.audiences import Experiment
from vrlib.experiments.intervals import mean_interval, ratio_interval

TARGETS = {20: 0.90, 200: 0.93}  # the least coverage at each number of draws
PAIRS = [("unicast", name) for name in ("wo-a", "w-r", "baseline-w-a")]
PAIRS += [("wo-a", "wo-r"), ("baseline-w-r", "w-r")]


class Trial(NamedTuple):
    """`interval(rng, draws)` takes a sample of that size and returns its interval for `truth`."""

    name: str
    truth: float
    interval: Callable[[np.random.Generator, int], tuple[float, float]]


def near_and_far(rng: np.random.Generator, count: int) -> list[dict[str, Any]]:
    """Viewers who look anywhere near the front, with gains spread over a factor of a hundred."""
    return [
        {"yaw": rng.normal(0, 30), "pitch": rng.uniform(-20, 20), "level": rng.integers(1, 6)}
        | {"gains": [gain, 2 * gain]}
        for gain in 10 ** rng.uniform(-8, -6, count)
    ]


def from_pool(name: str, top: NDArray, bottom: NDArray | None = None) -> Trial:
    def interval(rng: np.random.Generator, draws: int) -> tuple[float, float]:
        picks = rng.integers(len(top), size=draws)
        if bottom is None:
            return mean_interval(top[picks])
        return ratio_interval(top[picks], bottom[picks])

    return Trial(name, top.mean() / (1 if bottom is None else bottom.mean()), interval)


def fresh_unicast(users: int) -> Trial:
    experiment = Experiment(users=users)
    # Each of the five directions wants as many tiles.
    loads = experiment.tiles_towards(0, 0).sum() * np.array(experiment.rates) / experiment.bandwidth

    def interval(rng: np.random.Generator, draws: int) -> tuple[float, float]:
        return mean_interval(2 ** rng.choice(loads, (draws, users)).sum(1))

    return Trial(
        f"unicast, K = {users}, fresh", constant_channel.unicast_growth(experiment), interval
    )


def by_regression(name: str, energy: NDArray, control: NDArray) -> Trial:
    def interval(rng: np.random.Generator, draws: int) -> tuple[float, float]:
        picks = rng.integers(len(energy), size=draws)
        found = means.regressed(energy[picks], control[picks], control.mean(), 0)
        return (found.low, found.high) if found else mean_interval(energy[picks])

    return Trial(name, energy.mean(), interval)


def trials(paper: pd.DataFrame, own: pd.DataFrame) -> Iterator[Trial]:
    """From the `draws` of two sweeps: the paper's audiences at 4 and 8 users, and our own."""
    pools = dict(list(paper.groupby(["users", "scheme"], sort=False)))
    energy = {key: pool.energy.to_numpy() for key, pool in pools.items()}
    for (users, scheme), values in energy.items():
        yield from_pool(f"{scheme}, K = {users}", values)
    yield from map(fresh_unicast, (4, 8))
    for scheme, pool in own.groupby("scheme", sort=False):
        yield from_pool(f"{scheme}, near and far", pool.energy.to_numpy())
    for users in (4, 8):
        for top, bottom in PAIRS:
            yield from_pool(
                f"{top} ÷ {bottom}, K = {users}", energy[users, top], energy[users, bottom]
            )
    yield from_pool("wo-a ÷ w-a, K = 8", energy[8, "wo-a"], energy[8, "w-a"])
    yield from_pool("w-r, K = 8 ÷ K = 4", energy[8, "w-r"], energy[4, "w-r"])
    for (users, scheme), pool in pools.items():
        control, *_ = means.controls(Experiment(users=users), scheme, pool, "energy")
        yield by_regression(f"{scheme}, K = {users}, regression", energy[users, scheme], control)


def measure(trial: Trial, draws: int, seeds: int) -> tuple[float, float]:
    """The share of intervals that hold the truth, and their median width as high ÷ low."""
    low, high = np.transpose(
        [trial.interval(np.random.default_rng([seed, draws]), draws) for seed in range(seeds)]
    )
    return np.mean((low <= trial.truth) & (trial.truth <= high)), np.median(high / low)


def report(every: Iterator[Trial], seeds: int) -> int:
    print(f"{'':40}" + "".join(f"{draws:>7} draws: high ÷ low" for draws in TARGETS))
    missed = 0
    for trial in every:
        line = f"{trial.name:40}"
        for draws, target in TARGETS.items():
            covered, width = measure(trial, draws, seeds)
            missed += covered < target
            line += f"{covered:13.1%}{'!' if covered < target else ' '}{width:11.4g}"
        print(line, flush=True)
    print(f"{seeds} seeds; {missed} below the target")
    return int(missed > 0)


def main(seeds: int = 300, pool: int = 2000) -> int:
    paper = vrlib.sweep({"users": [4, 8]}, draws=pool)
    own = vrlib.sweep({"users": [4]}, audience=near_and_far, draws=pool)
    return report(trials(paper.draws, own.draws), seeds)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
