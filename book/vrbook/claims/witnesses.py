"""Whether any audience of a given size gains from transcoding.

By Theorem 3 none loses, so one that gains, a *witness*, makes the mean strictly lower. To show
that there is none, every audience is listed, and the rule spares nearly all of them a solve.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, combinations_with_replacement, product

import numpy as np
from numpy.typing import NDArray

from vrbook.claims import rule
from vrlib import DEFAULT_GAP, Scenario, solve
from vrlib.experiments.audiences import Audience, Experiment, scenario_of

_LISTED_CELLS = 10_000_000  # audiences times regions of the picture
_MOST_SOLVES, _SEARCH_SOLVES, _GROWN = 500, 20, 200


@dataclass(frozen=True)
class Decision:
    """`saves` is None if neither a witness nor a complete listing was within reach."""

    saves: bool | None
    reason: str
    heaviest_load: float = math.nan
    witness: Audience = ()

    def __str__(self) -> str:
        who = ", ".join(f"({yaw:g}°, {pitch:g}°, {level})" for yaw, pitch, level in self.witness)
        return f"{self.reason}, with users at (yaw, pitch, level) {who}" if who else self.reason


@lru_cache(maxsize=64)
def decide(experiment: Experiment, relative: bool) -> Decision:
    """For audiences of `experiment.users`, under relative or absolute smoothness."""
    if experiment.channel or experiment.tile_rates or experiment.audience:
        needs = "independent gains, the same rates for all tiles and the paper's random audiences"
        return Decision(None, f"no draw gains, and the search needs {needs}")
    if experiment.max_power or experiment.max_efficiency:
        return Decision(None, "no draw gains, and the search needs a radio with no limits")
    settings, kinds = experiment.settings, _kinds(experiment)
    picks, loads, complete = _candidates(experiment.replace(users=1), experiment.users, relative)
    threshold = rule.threshold(settings, relative)[1]
    everyone = np.arange(len(kinds))[None]  # what serves one user of each kind serves any audience
    if not complete and loads_without_transcoding(experiment, everyone, relative)[0] <= threshold:
        return Decision(False, "an audience of any size is too light to gain", loads.max())
    heavy = np.flatnonzero(loads > threshold)
    heavy = heavy[np.argsort(-loads[heavy], kind="stable")]
    exhaustive, unclear = complete and len(heavy) <= _MOST_SOLVES, 0
    for row in picks[heavy if exhaustive else heavy[:_SEARCH_SOLVES]]:
        audience = tuple(sorted(kinds[pick] for pick in row))
        least, most = saving(scenario_of(settings, audience), relative)
        if least > 1e-9:
            return Decision(True, f"a witness saves {least:.1%}", loads.max(), audience)
        unclear += most > 2 * DEFAULT_GAP
    count = math.comb(len(kinds) + experiment.users - 1, experiment.users)
    if not complete:
        reason = f"a search found no witness, and {count:,} audiences are too many to list"
    elif not exhaustive:
        reason = f"a search found no witness, and {len(heavy):,} audiences are too many to solve"
    elif unclear:
        reason = f"the solver's bounds stay apart for {unclear:,} audiences"
    elif len(heavy):
        reason = f"of all {count:,} audiences, {len(heavy):,} were solved and gain nothing, and"
        reason += " the rest are too light"
    else:
        reason = f"all {count:,} audiences are too light to gain"
    return Decision(False if exhaustive and not unclear else None, reason, loads.max())


def saving(scenario: Scenario, relative: bool) -> tuple[float, float]:
    """Proven bounds on the share of the optimal energy that transcoding saves."""
    without = solve(scenario, "wo-r" if relative else "wo-a", solver="dual")
    if rule.rules_out(scenario, without.mean_power, relative):
        return 0.0, 0.0
    with_it = solve(scenario, "w-r" if relative else "w-a", solver="dual")
    return 1 - with_it.energy / without.lower_bound, 1 - with_it.lower_bound / without.energy


def _kinds(experiment: Experiment) -> list[tuple[float, float, int]]:
    levels = range(experiment.level_min, experiment.level_max + 1)
    return [(*direction, level) for direction, level in product(experiment.directions, levels)]


@lru_cache(maxsize=2)  # sizes are asked for in turn, and each may grow from the one before
def _candidates(
    experiment: Experiment, users: int, relative: bool
) -> tuple[NDArray, NDArray, bool]:
    """Audiences as rows of indices into `_kinds`, their loads, and whether they are all there are.

    Where they are too many to list, the heaviest of one user fewer each get a newcomer.
    """
    count = len(_kinds(experiment))
    regions = len(_regions(experiment)[1])
    complete = users == 1 or math.comb(count + users - 1, users) * regions <= _LISTED_CELLS
    if complete:
        every = chain.from_iterable(combinations_with_replacement(range(count), users))
        picks = np.fromiter(every, np.int32).reshape(-1, users)
    else:
        fewer, loads, _ = _candidates(experiment, users - 1, relative)
        heaviest = fewer[np.argsort(-loads, kind="stable")[:_GROWN]]
        grown = [sorted((*row, pick)) for row in heaviest for pick in range(count)]
        picks = np.unique(grown, axis=0)
    return picks, loads_without_transcoding(experiment, picks, relative), complete


def _regions(experiment: Experiment) -> tuple[NDArray[np.bool_], NDArray]:
    """Tiles that the same directions see: which kinds of user want each region, and its size."""
    views = [experiment.tiles_towards(yaw, pitch).ravel() for yaw, pitch, _ in _kinds(experiment)]
    wants, sizes = np.unique(views, axis=1, return_counts=True)
    return wants, sizes


def loads_without_transcoding(experiment: Experiment, picks: NDArray, relative: bool) -> NDArray:
    """The load (bit/s/Hz) of an allowed selection: each user joins a better stream if they may."""
    wants, sizes = _regions(experiment)
    levels = np.array([level for *_, level in _kinds(experiment)])
    reach = min(experiment.delta, len(experiment.rates)) * relative

    def wanted(by_kind: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """From (kinds, regions) to (audiences, regions)."""
        anyone = np.zeros((len(picks), len(sizes)), dtype=bool)
        for user in picks.T:
            anyone |= by_kind.take(user, axis=0)
        return anyone

    rate = np.zeros(len(picks))
    served_from = np.full((len(picks), len(sizes)), levels.max() + 1, dtype=np.int8)
    for level in range(levels.max(), levels.min() - 1, -1):
        sent = wanted(wants & (levels == level)[:, None]) & (level < served_from)
        served_from[sent] = level - reach
        rate += experiment.rates[level - 1] * np.einsum("ar,r->a", sent, sizes)
    if experiment.background:
        rate += experiment.rates[0] * np.einsum("ar,r->a", wanted(~wants), sizes)
    return rate / experiment.bandwidth
