"""From energies to verdicts, allowing for solver gaps and sampling error."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np

from vrlib import DEFAULT_GAP
from vrlib.sweeps.statistics import Energies, mean_interval

HOLDS, CONDITIONAL, FAILS, UNDECIDED = "holds", "holds only when", "does not hold", "undecided"
_FEWEST_DRAWS = 10
_ROUNDING = 1e-9

Case = tuple[int | str, bool | None]
"""An audience size or a scheme, and whether the claim holds for it. None is undecided."""

Relation = Literal["lower", "equal", "tied", "higher", "unclear"]
"""`tied`: equal in every draw of a sample, which cannot rule out a rare audience that differs."""


@dataclass(frozen=True)
class Claim:
    """What the paper `says`, in our words; the sharper `statement` that we test; the verdict."""

    name: str
    source: str
    statement: str
    verdict: str
    condition: str
    evidence: str
    notebook: str
    says: str = ""
    remark: str = ""
    cases: tuple[Case, ...] = ()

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
        if same_weights and (spread <= 2 * DEFAULT_GAP * second.energy).all():
            return "equal" if first.exact else "tied"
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
        return "equal" if widest <= 2 * DEFAULT_GAP * second.mean else "unclear"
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


def where(cases: Sequence[Case], found: bool | None) -> str:
    return listed([label for label, result in cases if result is found])


def listed(labels: Sequence[int | str]) -> str:
    """Labels with commas, and runs of whole numbers as ranges: "2–4, 7"."""
    runs = groupby(enumerate(labels), lambda x: x[1] - x[0] if isinstance(x[1], int) else x[1])
    spans = [[label for _, label in run] for _, run in runs]
    return ", ".join(f"{span[0]}" + f"–{span[-1]}" * (len(span) > 1) for span in spans)


def all_of(
    relations: Sequence[Relation], allowed: tuple[Relation, ...] = ("lower",)
) -> bool | None:
    others = set(relations) - set(allowed)
    if others - {"unclear", "tied"}:
        return False
    return None if others or not relations else True
