"""The ledger's findings, as earlier notebooks ask for them."""

from collections.abc import Sequence

import pandas as pd

from vrbook.chapters.claims import headlines
from vrbook.verdict import Claim


def findings(
    ledger: Sequence[Claim], what_if: Sequence[Claim], means: pd.DataFrame, cheaper: float
) -> pd.DataFrame:
    """`headlines`, as copies of the released notebook call it."""
    return headlines(ledger, means, {})
