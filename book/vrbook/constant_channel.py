"""What an audience would need on a channel that never varies. It takes no solve.

There the transmit energy is c·(2^load − 1), and the true one is very nearly proportional to it.
Tiles whose viewers require the same levels are alike, so an audience is reduced to a count of
tiles of each *kind*, and a hundred thousand audiences take a fraction of a second.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from vrlib.experiments.audiences import Experiment
from vrlib.model.schemes import ALL

MANY = 100_000
"""Audiences behind a stand-in's mean. At eight users they leave an error of about 1%."""
_MOST_LEVELS, _MOST_DIRECTIONS, _MOST_USERS = 6, 8, 12  # past these the kinds are too many
_PRICES = 12  # exchange rates between load and transcoding that are tried for each audience


@dataclass(frozen=True)
class Demand:
    """For each of n audiences: `tiles` (n, kinds), and `viewers` (kinds, L) at each level."""

    tiles: sparse.csr_array
    viewers: NDArray


def applies_to(experiment: Experiment, scheme: str) -> bool:
    """Whether the audiences follow Section VI's law, and the load is as simple as in Section II."""
    unusual = (experiment.audience, experiment.tile_rates, experiment.background)
    limited = experiment.max_power or experiment.max_efficiency
    return (
        scheme in ALL
        and not (any(unusual) or limited)
        and experiment.method == "exact"
        and experiment.users <= _MOST_USERS
        and len(experiment.rates) <= _MOST_LEVELS
        and len(experiment.directions) <= _MOST_DIRECTIONS
    )


def demand_of(experiment: Experiment, looks: NDArray, levels: NDArray) -> Demand:
    """From each user's direction (an index) and level, both (n, K)."""
    regions, sizes = np.unique(_windows(experiment), axis=1, return_counts=True)
    # A kind's code has a digit for each level, in base K + 1: how many viewers require it.
    base = experiment.users + 1
    digits = base ** np.arange(len(experiment.rates))
    by_direction = np.zeros((len(looks), len(regions)))
    for look, level in zip(looks.T, levels.T, strict=True):
        by_direction[np.arange(len(looks)), look] += digits[level - 1]
    codes = (by_direction @ regions).astype(int)  # (n, regions)
    met = np.bincount(codes.ravel()) > 0
    kind = (np.cumsum(met) - 1)[codes]
    starts = np.arange(len(looks) + 1) * len(sizes)
    tiles = sparse.csr_array((np.tile(sizes, len(looks)).astype(float), kind.ravel(), starts))
    return Demand(tiles, np.flatnonzero(met)[:, None] // digits % base)


def demand_of_many(experiment: Experiment) -> Demand:
    """Of `MANY` audiences that are independent of the sweep's own."""
    keys = ["users", "directions", "gamma", "level_min", "level_max", "seed"]
    keys += ["grid", "fov", "margin", "projection", "rates", "bandwidth"]
    return _demand_of_many(Experiment(**{key: getattr(experiment, key) for key in keys}))


@lru_cache(maxsize=1)  # the schemes of a point come one after another
def _demand_of_many(experiment: Experiment) -> Demand:
    rng, shape = np.random.default_rng([experiment.seed, 0, MANY]), (MANY, experiment.users)
    looks = rng.choice(len(experiment.directions), shape, p=experiment.popularity)
    levels = rng.integers(experiment.level_min, experiment.level_max + 1, shape)
    return demand_of(experiment, looks, levels)


def unicast_growth(experiment: Experiment) -> float:
    """The exact mean of 2^load under unicast: loads add, so it is one user's to the power K."""
    rates = experiment.rates[experiment.level_min - 1 : experiment.level_max]
    loads = np.outer(_windows(experiment).sum(1), rates) / experiment.bandwidth
    return float(experiment.popularity @ (2**loads).mean(1)) ** experiment.users


def needs(
    experiment: Experiment, scheme: str, demand: Demand, scale: float
) -> tuple[NDArray, NDArray]:
    """Load (bit/s/Hz) and transcoding energy (J) of each audience, at its cheapest levels.

    `scale` is c in joules. At a given price of load each kind of tile chooses its levels alone,
    so a range of prices is tried, and each audience keeps its cheapest.
    """
    load, transcode = _choices(experiment, scheme, demand.viewers)
    kinds = np.arange(len(load))
    lightest = demand.tiles @ np.where(np.isfinite(transcode), load, np.inf).min(1)
    if scheme not in ("w-a", "w-r"):
        prices = np.array([1.0])
    else:
        # The price is the slope c·ln 2·2^load, somewhere between the extremes of the load.
        heaviest = demand.tiles @ load[kinds, transcode.argmin(1)]
        prices = scale * np.log(2) * 2 ** np.linspace(lightest.min(), heaviest.max(), _PRICES)
    chosen = (prices[:, None, None] * load + transcode).argmin(2)  # (prices, kinds)
    loads = demand.tiles @ load[kinds, chosen].T
    transcodes = demand.tiles @ transcode[kinds, chosen].T
    best = np.arange(len(loads)), (scale * 2**loads + transcodes).argmin(1)
    return loads[best], transcodes[best]


def _choices(experiment: Experiment, scheme: str, viewers: NDArray) -> tuple[NDArray, NDArray]:
    """Load and transcoding energy of one tile (kinds, choices). A forbidden choice costs ∞."""
    rules = ALL[scheme]
    tile_load = np.array(experiment.rates) / experiment.bandwidth
    if not rules.multicast:
        return (viewers @ tile_load)[:, None], np.zeros((len(viewers), 1))
    tolerance = experiment.delta if rules.relative else 0
    step_energy = experiment.beta * experiment.transcode_power * experiment.frame_duration
    levels = range(len(tile_load))
    most_streams = 1 if scheme.startswith("baseline") else len(levels)
    loads, energies = [], []
    for count in range(most_streams + 1):
        for sent in combinations(levels, count):
            # Each viewer takes the lowest level sent that is not below their own.
            taken = np.array([min((s for s in sent if s >= own), default=-1) for own in levels])
            steps = viewers @ np.maximum(taken - levels - tolerance, 0)
            forbidden = viewers[:, taken < 0].any(1)
            if not rules.transcoding:
                forbidden |= steps > 0
            loads.append(np.full(len(viewers), tile_load[list(sent)].sum()))
            energies.append(np.where(forbidden, np.inf, steps * step_energy))
    return np.transpose(loads), np.transpose(energies)


def _windows(experiment: Experiment) -> NDArray:
    """Which tiles each direction wants, shape (directions, tiles)."""
    return np.array([experiment.tiles_towards(*look).ravel() for look in experiment.directions])
