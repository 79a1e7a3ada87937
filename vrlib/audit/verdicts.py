"""From energies to verdicts, allowing for solver gaps and sampling error."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from vrlib.solving import GAP
from vrlib.studies.statistics import Energies, mean_interval

HOLDS, CONDITIONAL, FAILS, UNDECIDED = "holds", "holds only when", "does not hold", "undecided"
_FEWEST_DRAWS = 10
_ROUNDING = 1e-9

Relation = Literal["lower", "equal", "higher", "unclear"]


@dataclass(frozen=True)
class Claim:
    """One statement of the paper, in our words, with its computed verdict."""

    name: str
    source: str
    statement: str
    verdict: str
    condition: str
    evidence: str
    notebook: str

    @property
    def full_verdict(self) -> str:
        return f"{self.verdict} {self.condition}".strip()


def relation(
    first: Energies, second: Energies, factor: float = 1, nested: bool = False
) -> Relation:
    """How `factor` times the first mean optimum compares with the second.

    `nested` says that Theorem 3 rules out the first being higher for any audience, so one audience
    where it is provably lower settles the mean.
    """
    high, low = factor * first.energy * (1 + _ROUNDING), factor * first.lower_bound
    if first.exact == second.exact and len(high) == len(second.energy):
        spread = np.maximum(high - second.lower_bound, second.energy - low)
        same_weights = np.allclose(first.weight, second.weight, rtol=1e-9, atol=0)
        if same_weights and (spread <= 2 * GAP * second.energy).all():
            return "equal"
        if (
            nested
            and (high < second.lower_bound).any()
            and (low <= second.energy * (1 + _ROUNDING)).all()
        ):
            return "lower"
    if _surely_positive(second.lower_bound, second, high, first):
        return "lower"
    if _surely_positive(low, first, second.energy * (1 + _ROUNDING), second):
        return "higher"
    if first.exact and second.exact:
        widest = max(
            first.weight @ high - second.weight @ second.lower_bound,
            second.mean - first.weight @ low,
        )
        return "equal" if widest <= 2 * GAP * second.mean else "unclear"
    return "unclear"


def _surely_positive(
    plus: np.ndarray, of_plus: Energies, minus: np.ndarray, of_minus: Energies
) -> bool:
    """Whether the mean of `plus` exceeds that of `minus`. Sampled draws are paired."""
    difference = (of_plus.weight @ plus if of_plus.exact else plus) - (
        of_minus.weight @ minus if of_minus.exact else minus
    )
    if of_plus.exact and of_minus.exact:
        return bool(difference > 0)
    return len(difference) >= _FEWEST_DRAWS and mean_interval(difference)[0] > 0


def verdict_of(findings: Sequence[tuple[str, bool | None]], subject: str) -> tuple[str, str]:
    """A verdict and its condition, from labelled cases that hold, fail or are unclear (None)."""

    def labels(wanted: bool | None) -> str:
        return ", ".join(label for label, holds in findings if holds is wanted)

    if labels(True) and labels(False):
        unclear = f" (undecided for {labels(None)})" if labels(None) else ""
        return CONDITIONAL, f"{subject} {labels(True)}{unclear}"
    if labels(False):
        return FAILS, f"(undecided when {subject} {labels(None)})" if labels(None) else ""
    if labels(None) or not findings:
        return UNDECIDED, f"(holds when {subject} {labels(True)})" if labels(True) else ""
    return HOLDS, ""


def all_of(
    relations: Sequence[Relation], allowed: tuple[Relation, ...] = ("lower",)
) -> bool | None:
    if any(found not in (*allowed, "unclear") for found in relations):
        return False
    return None if "unclear" in relations or not relations else True
