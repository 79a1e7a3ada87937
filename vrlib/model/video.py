"""The scenario keys `rates` and `tile_rates`: bit/s for each tile at each level."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field

from vrlib import limits
from vrlib.errors import InputError
from vrlib.model.fields import Listed, Positive, as_array
from vrlib.readers.rates_file import read_tile_rates


def _one_per_level(rates: Any) -> Any:
    items = rates if isinstance(rates, list | tuple) or np.ndim(rates) else ()
    names_a_file = isinstance(rates, str | Path) and str(rates).lower().endswith(".csv")
    if names_a_file or any(isinstance(item, list | tuple | dict | np.ndarray) for item in items):
        raise ValueError("give one rate for each level; rates for each tile go under tile_rates")
    return rates


def _rising(rates: tuple[float, ...]) -> tuple[float, ...]:
    if any(high <= low for low, high in pairwise(rates)):
        raise ValueError("rates must increase from each level to the next")
    return rates


Rates = Annotated[
    tuple[Positive, ...],
    Field(min_length=1, max_length=limits.LEVELS),
    Listed,
    BeforeValidator(_one_per_level),
    AfterValidator(_rising),
]
TileRates = tuple[tuple[tuple[float, ...], ...], ...]


def as_tile_rates(value: Any, grid: tuple[int, int]) -> NDArray[np.float64]:
    """Bit/s (rows, columns, levels) from nested lists or from the name of a CSV file."""
    if isinstance(value, str | Path):
        rates, name = read_tile_rates(Path(value), grid), f"tile_rates in {value}"
    else:
        rates, name = as_array(value, "tile_rates", "row", "column", "level"), "tile_rates"
    if rates.shape[:2] != grid or rates.shape[2] > limits.LEVELS:
        raise InputError(
            "tile_rates has {} rows, {} columns and {} levels".format(*rates.shape)
            + f"; grid is {list(grid)}, and the limit is {limits.LEVELS} levels"
        )
    wrong = (np.diff(rates, prepend=1e-40) <= 0) | (rates > 1e40)
    if wrong.any():
        row, column, _ = np.argwhere(wrong)[0]
        raise InputError(
            f"{name}: the tile at row {row + 1}, column {column + 1} has the rates "
            f"{rates[row, column].tolist()}; they must be positive and rise with the level"
        )
    return rates
