"""A test of the paper with its verdict, and the tests of one statement taken together."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

HOLDS, CONDITIONAL, FAILS, UNDECIDED = "holds", "holds only when", "does not hold", "undecided"

Case = tuple[int | str, bool | None]
"""An audience size or a scheme, and whether the claim holds for it. None is undecided."""

# Where one statement has several tests, what each of them covers.
_SCOPES = {
    "transcoding-saves-absolute": "under absolute smoothness",
    "transcoding-saves-relative": "under relative smoothness",
}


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


@dataclass(frozen=True)
class Row:
    """One thing that the paper says, and all our tests of it. It counts once."""

    tests: tuple[Claim, ...]

    @property
    def says(self) -> str:
        return self.tests[0].says

    @property
    def source(self) -> str:
        """Tests on several panels of a figure are about the whole figure."""
        first = self.tests[0].source
        return first if len({test.source for test in self.tests}) == 1 else first.split("(")[0]

    @property
    def remark(self) -> str:
        """Each sentence of the tests' remarks once. One that they share comes last."""
        sentences = [s for test in self.tests for s in re.split(r"(?<=\.) ", test.remark) if s]
        return " ".join(sorted(dict.fromkeys(sentences), key=sentences.count))

    @property
    def verdict(self) -> str:
        """A statement fails only if every test does, as a test fails only if every case does."""
        found = {test.verdict for test in self.tests}
        if len(found) == 1:
            return found.pop()
        return CONDITIONAL if CONDITIONAL in found or {HOLDS, FAILS} <= found else UNDECIDED

    @property
    def condition(self) -> str:
        if len(self.tests) == 1:
            return self.tests[0].condition
        if self.verdict != CONDITIONAL:
            return ""
        scoped = [
            f"K is {sizes}{_undecided(test)} {_SCOPES[test.name]}"
            for test in self.tests
            if test.name in _SCOPES and (sizes := where(test.cases, True))
        ]
        return ", or ".join(scoped) or "its tests below do"


def _undecided(test: Claim) -> str:
    sizes = where(test.cases, None)
    return f" ({sizes} undecided)" if sizes else ""


def rows_of(claims: Sequence[Claim]) -> list[Row]:
    """Tests with the same `says` make one row."""
    tests: dict[str, list[Claim]] = {}
    for claim in claims:
        tests.setdefault(claim.says or claim.name, []).append(claim)
    return [Row(tuple(row)) for row in tests.values()]


def where(cases: Sequence[Case], found: bool | None) -> str:
    return listed([label for label, result in cases if result is found])


def listed(labels: Sequence[int | str]) -> str:
    """Labels with commas, and runs of whole numbers as ranges: "2–4, 7"."""
    runs = groupby(enumerate(labels), lambda x: x[1] - x[0] if isinstance(x[1], int) else x[1])
    spans = [[label for _, label in run] for _, run in runs]
    return ", ".join(f"{span[0]}–{span[-1]}" if len(span) > 1 else f"{span[0]}" for span in spans)
