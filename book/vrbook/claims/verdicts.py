"""From energies to verdicts, allowing for solver gaps and sampling error."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from vrbook.means import Mean
from vrbook.verdict import CONDITIONAL, FAILS, HOLDS, UNDECIDED, Case, where
from vrlib import DEFAULT_GAP
from vrlib.experiments.intervals import mean_interval, ratio_interval

_FEWEST_DRAWS = 10
_ROUNDING = 1e-9

Relation = Literal["lower", "equal", "tied", "higher", "unclear"]
"""`tied`: equal in every draw of a sample, which cannot rule out a rare audience that differs."""


@dataclass(frozen=True)
class Energies:
    """One scheme at one point: energy, lower bound and weight of each audience."""

    energy: NDArray
    lower_bound: NDArray
    weight: NDArray
    exact: bool

    @property
    def mean(self) -> float:
        return float(self.weight @ self.energy)


@dataclass(frozen=True)
class Measured(Energies):
    """Energies whose mean is known better than their own average tells: see `vrbook.means`."""

    better: Mean


def mean_of(energies: Energies) -> Mean:
    if isinstance(energies, Measured):
        return energies.better
    mean = energies.mean
    return Mean(mean, *((mean, mean) if energies.exact else mean_interval(energies.energy)))


def relation(
    first: Energies, second: Energies, factor: float = 1, nested: bool = False
) -> Relation:
    """How `factor` times the first mean optimum compares with the second.

    `nested` says that theory rules out the first being higher for any audience, so one audience
    where it is provably lower settles the mean.
    """
    high, low = factor * first.energy * (1 + _ROUNDING), factor * first.lower_bound
    if first.exact == second.exact and len(high) == len(second.energy):
        spread = np.maximum(high - second.lower_bound, second.energy - low)
        same_weights = np.allclose(first.weight, second.weight, rtol=1e-9, atol=0)
        if same_weights and (spread <= 2 * DEFAULT_GAP * second.energy).all():
            return "equal" if first.exact else "tied"
        if (
            nested
            and (high < second.lower_bound).any()
            and (low <= second.energy * (1 + _ROUNDING)).all()
        ):
            return "lower"
    if _surely_below(first, second, factor):
        return "lower"
    if _surely_below(second, first, 1 / factor):
        return "higher"
    if first.exact and second.exact:
        widest = max(
            first.weight @ high - second.weight @ second.lower_bound,
            second.mean - first.weight @ low,
        )
        return "equal" if widest <= 2 * DEFAULT_GAP * second.mean else "unclear"
    return "unclear"


def _surely_below(first: Energies, second: Energies, factor: float) -> bool:
    """Whether `factor` times the first's mean energy is below the second's mean lower bound.

    Either the two intervals lie apart, or the interval of their ratio on the same draws is below 1.
    """
    sampled = [energies for energies in (first, second) if not energies.exact]
    if any(len(energies.energy) < _FEWEST_DRAWS for energies in sampled):
        return False
    factor *= 1 + _ROUNDING
    proven_share = second.weight @ second.lower_bound / second.mean
    if factor * mean_of(first).high < proven_share * mean_of(second).low:
        return True
    paired = len(sampled) == 2 and len(first.energy) == len(second.energy)
    return paired and factor * ratio_interval(first.energy, second.lower_bound)[1] < 1


def verdict_of(cases: Sequence[Case], subject: str) -> tuple[str, str]:
    """A verdict and its condition. A claim fails only if every case does."""
    holds, fails, unclear = (where(cases, found) for found in (True, False, None))
    if holds and fails:
        untested = "; larger K not tested" * (subject == "K is" and cases[-1][1] is True)
        rest = f"{fails}{unclear and f'; {unclear} undecided'}{untested}"
        return CONDITIONAL, f"{subject} {holds} (not {rest})"
    if unclear and (holds or fails):
        known = f"holds for {holds}" if holds else f"does not hold for {fails}"
        return UNDECIDED, f"when {subject} {unclear} ({known})"
    return HOLDS if holds else FAILS if fails else UNDECIDED, ""


def all_of(
    relations: Sequence[Relation], allowed: tuple[Relation, ...] = ("lower",)
) -> bool | None:
    others = set(relations) - set(allowed)
    if others - {"unclear", "tied"}:
        return False
    return None if others or not relations else True
