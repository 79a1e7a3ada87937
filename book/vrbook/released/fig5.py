"""The two regimes of Fig. 5, as earlier notebooks name them."""

from typing import TypeVar

from vrbook.chapters.fig5 import regime_names
from vrbook.notebook import Run

_Result = TypeVar("_Result")


def by_regime(run: Run, given: _Result, what_if: _Result) -> dict[str, _Result]:
    """`what_if` is left out if the run has none."""
    return dict(zip(regime_names(run), (given, what_if), strict=False))
