"""The ledger's findings, as earlier notebooks ask for them."""

from collections.abc import Sequence

import pandas as pd

from vrbook.chapters.claims import Ledgers, verdicts_in_brief
from vrbook.verdict import Claim


def headlines(ledger: Sequence[Claim], means: pd.DataFrame, layouts: Ledgers) -> pd.DataFrame:
    """The finding on `means` is now that of Fig. 5(a)'s own page."""
    return verdicts_in_brief(ledger, layouts)


def findings(
    ledger: Sequence[Claim], what_if: Sequence[Claim], means: pd.DataFrame, cheaper: float
) -> pd.DataFrame:
    return verdicts_in_brief(ledger, {})
