"""The scenario keys `rates` and `tile_rates`: bit/s for each tile at each level."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field

from vrlib import limits
from vrlib.errors import InputError
from vrlib.model.keys.fields import Listed, Positive


def _one_per_level(rates: Any) -> Any:
    items = rates if isinstance(rates, list | tuple) or np.ndim(rates) else ()
    names_a_file = isinstance(rates, str | Path) and str(rates).lower().endswith(".csv")
    if names_a_file or any(isinstance(item, list | tuple | dict | np.ndarray) for item in items):
        raise ValueError("give one rate for each level; rates for each tile go under tile_rates")
    return rates


def _rising(rates: tuple[float, ...]) -> tuple[float, ...]:
    if any(high < low for low, high in pairwise(rates)):
        raise ValueError("rates must increase, or stay equal, from each level to the next")
    return rates


Rates = Annotated[
    tuple[Positive, ...],
    Field(min_length=1, max_length=limits.LEVELS),
    Listed,
    BeforeValidator(_one_per_level),
    AfterValidator(_rising),
]
TileRates = tuple[tuple[tuple[float, ...], ...], ...]


def check_tile_rates(rates: NDArray, name: str, grid: tuple[int, int]) -> None:
    """Refuse bit/s (rows, columns, levels) that are not a video on `grid`.

    Two levels may have the same rate: a blank tile has one size at several qualities.
    """
    if rates.shape[:2] != grid or rates.shape[2] > limits.LEVELS:
        raise InputError(
            "tile_rates has {} rows, {} columns and {} levels".format(*rates.shape)
            + f"; grid is {list(grid)}, and the limit is {limits.LEVELS} levels"
        )
    wrong = (np.diff(rates, prepend=1e-40) < 0) | (rates > 1e40)
    if wrong.any():
        row, column, _ = np.argwhere(wrong)[0]
        raise InputError(
            f"{name}: the tile at row {row + 1}, column {column + 1} has the rates "
            f"{rates[row, column].tolist()}; they must be positive, and rise or stay equal with "
            "the level"
        )
