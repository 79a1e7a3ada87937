"""A video's rates: a CSV row for each tile and level."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vrlib import limits
from vrlib.errors import InputError
from vrlib.files import naming, read_text
from vrlib.readers.delimited import Sheet, is_json, read_sheet, words

_FORMAT = "CSV with the columns row, column, level and rate"
_NAMES = {
    "row": re.compile(r"(tile ?)?row"),
    "column": re.compile(r"(tile ?)?col(umn)?"),
    "level": re.compile(r"(quality ?)?level"),
    "rate": re.compile(r"(?:tile ?)?(?:bit ?)?rate(?: in\b)? ?(.*)"),
}
_BITS = re.compile(r"(k|m|g|kilo|mega|giga|) ?(?:bps|b s|bits?(?: per)?(?: ?s| sec| second))")
_SCALES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}


def read_tile_rates(path: Path, grid: tuple[int, int]) -> NDArray[np.float64]:
    """Bit/s, shape (rows, columns, levels), from the columns row, column, level and rate."""
    text = read_text(path, limits.CHANNEL_BYTES, _FORMAT)
    with naming(path):
        if is_json(text):
            raise InputError(
                f"holds JSON; save it as {_FORMAT}, or put its lists in the scenario itself, as "
                "tile_rates[row][column][level]"
            )
        sheet = read_sheet(text, lambda header: all(_positions(header).values()))
        positions = _positions(sheet.header)
        for name, found in positions.items():
            if len(found) != 1:
                raise InputError(
                    f"needs a header with row, column, level and rate, but has {len(found)} "
                    f"columns named {name}. It begins {text.strip()[:60]!r}"
                )
        if not sheet.rows:
            raise InputError("has a header but no rows")
        sheet.require_cells(sheet.header)
        tiles = np.stack([sheet.numbers(positions[n][0], n) for n in list(_NAMES)[:3]], axis=1)
        return _on_grid(sheet, tiles, _rates(sheet, positions["rate"][0]), grid)


def _positions(header: list[str]) -> dict[str, list[int]]:
    return {
        name: [at for at, cell in enumerate(header) if pattern.fullmatch(words(cell))]
        for name, pattern in _NAMES.items()
    }


def _rates(sheet: Sheet, position: int) -> NDArray:
    name = sheet.header[position]
    stated = _NAMES["rate"].sub(r"\1", words(name), count=1)
    unit = _BITS.fullmatch(stated or "bps")
    if not unit or re.search(r"B(/[sS]|ps|PS)", name):
        raise InputError(
            f"line {sheet.header_line}: the unit of {name!r:.40} is not bit/s, kbit/s, Mbit/s or "
            "Gbit/s; convert the rates, and name one of these"
        )
    elsewhere = re.search(
        r"\b([kmg](b|bps|bits?)|(kilo|mega|giga)\w+|bytes?)\b", words(sheet.title)
    )
    if (elsewhere and not stated) or {"unit", "units"} & set(map(words, sheet.header)):
        raise InputError(
            f"line {sheet.header_line}: a unit is given outside the rate's header; give it only "
            "there, as in 'rate (kbit/s)'"
        )
    scale = _SCALES[unit[1][:1]]
    # 1.234 is an ordinary way to write Mbit/s, and kbit/s in a file separated by commas.
    points = sheet.separator != ";" and "," not in "".join(sheet.cells(position))
    return scale * sheet.numbers(
        position, "rate", large=scale == 1 or (scale == 1e3 and not points)
    )


def _on_grid(sheet: Sheet, tiles: NDArray, rates: NDArray, grid: tuple[int, int]) -> NDArray:
    def refuse(wrong: NDArray | np.bool_, problem: str) -> None:
        sheet.refuse(wrong, lambda at: f"{_tile(tiles[at])} {problem}")

    refuse((tiles == 0).any(1), "counts from 0, but rows, columns and levels count from 1")
    refuse(((tiles < 1) | (tiles % 1 != 0)).any(1), "must be given by whole numbers from 1")
    refuse(
        (tiles[:, :2] > grid).any(1),
        f"is off the grid of {grid[0]} rows and {grid[1]} columns; set `grid` to match the file",
    )
    refuse(tiles[:, 2] > limits.LEVELS, f"is past the limit of {limits.LEVELS} levels")
    refuse(rates <= 0, "needs a rate above 0")
    shape = (*grid, int(tiles[:, 2].max()))
    places = np.ravel_multi_index(tuple(tiles.T.astype(int) - 1), shape)
    _, firsts, which = np.unique(places, return_index=True, return_inverse=True)
    repeated = firsts[which] != np.arange(len(places))
    refuse(repeated, f"is repeated from line {sheet.lines[firsts[which][repeated.argmax()]]}")
    result = np.zeros(shape)
    result.flat[places] = rates
    if len(missing := np.argwhere(result == 0) + 1):
        rows, columns = tiles[:, :2].max(0)
        raise InputError(
            f"{_tile(missing[0])} is missing ({len(missing):,} of {result.size:,} rates are). The "
            f"file reaches row {rows:g} and column {columns:g}, and `grid` is {list(grid)}"
        )
    return result


def _tile(place: NDArray) -> str:
    return "the tile at row {:g}, column {:g}, level {:g}".format(*place)
