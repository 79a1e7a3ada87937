"""Delimited text as people save it: finding the separator, the header and the numbers."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vrlib.errors import InputError

_SEPARATORS = (";", "\t", "|", ",", " ")
_HEADER_LINES = 50
_NAMES = {
    "time": (
        "time",
        "t",
        "timestamp",
        "time stamp",
        "playback time",
        "playbacktime",
        "sec",
        "secs",
        "seconds",
    ),
    "yaw": ("yaw", "head yaw", "longitude", "lon", "azimuth"),
    "pitch": ("pitch", "head pitch", "latitude", "lat", "elevation"),
    "viewer": ("viewer", "user", "subject", "participant", "person", "observer", "uid"),
    "video": ("video", "clip", "filename"),
}
_UNITS = {
    "s": ("s", "sec", "secs", "second", "seconds"),
    "ms": ("ms", "msec", "millis", "milliseconds"),
    "degrees": ("deg", "degs", "degree", "degrees"),
    "radians": ("rad", "rads", "radian", "radians"),
    "": ("", "id", "no", "name", "angle"),
}
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:\.\d*)?)")

Row = tuple[int, list[str]]
"""A line number and its cells."""


@dataclass(frozen=True)
class Column:
    position: int
    unit: str


def rows_of(lines: list[str], separator: str) -> Iterator[Row]:
    """Rows that hold anything, with trimmed cells."""
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip().strip("'") for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def find_table(lines: list[str]) -> tuple[dict[str, Column], list[Row]] | None:
    """The time, yaw, pitch, viewer and video columns, and the rows below the header."""
    for separator in _SEPARATORS:
        for line, header in rows_of(lines[:_HEADER_LINES], separator):
            named = [(*found, at) for at, cell in enumerate(header) if (found := _meaning(cell))]
            if {"time", "yaw", "pitch"} <= {name for name, _, _, _ in named}:
                rows = [
                    (number + line, cells)
                    for number, cells in rows_of(lines[line:], separator)
                    if cells != header and not cells[0].startswith("#")
                ]
                _require_no_extra_cells(rows, len(header))
                return _choose(named, header), rows
    return None


def find_numbers(lines: list[str], width: int) -> list[Row] | None:
    """The rows of a table of `width` numbers with no known header."""
    for separator in _SEPARATORS:
        for line, cells in rows_of(lines[:_HEADER_LINES], separator):
            filled = [cell for cell in cells if cell]
            if len(filled) == width and all(math.isfinite(_number(cell)) for cell in filled):
                rows = [(n + line - 1, row) for n, row in rows_of(lines[line - 1 :], separator)]
                _require_no_extra_cells(rows, len(cells))
                skipped = cells.index(filled[0])
                return [(number, row[skipped:]) for number, row in rows]
    return None


def cells_in(rows: list[Row], position: int) -> list[str]:
    return [cells[position] if position < len(cells) else "" for _, cells in rows]


def numbers_in(rows: list[Row], position: int, name: str) -> NDArray:
    cells = cells_in(rows, position)
    values = np.array([_number(cell) for cell in cells])
    if not np.isfinite(values).all():
        at = int(np.isfinite(values).argmin())
        raise InputError(f"line {rows[at][0]}: {name} is {cells[at]!r:.40}, which is not a number")
    if any("," in cell for cell in cells) and any("." in cell for cell in cells):
        at = next(at for at, cell in enumerate(cells) if "," in cell)
        raise InputError(
            f"line {rows[at][0]}: {name} is {cells[at]!r}, but other rows use a decimal point; "
            "remove thousands separators and use one decimal mark"
        )
    return values


def _number(cell: str) -> float:
    text = cell.replace(",", ".").rstrip("° ")
    try:
        return float(text)
    except ValueError:
        if clock := _CLOCK.fullmatch(text):
            return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3])
        return math.nan


def _meaning(cell: str) -> tuple[str, int, str] | None:
    """A header's column, how far down its list of names the header is, and its unit."""
    words = " ".join(re.findall(r"[a-z0-9]+", cell.lower().replace("°", " deg")))
    words = words.replace(" in ", " ")
    for name, spellings in _NAMES.items():
        for rank, spelling in enumerate(spellings):
            if words.startswith(spelling):
                for unit, endings in _UNITS.items():
                    if words[len(spelling) :].strip() in endings:
                        return name, rank, unit
    return None


def _choose(named: list[tuple[str, int, str, int]], header: list[str]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for name, rank, unit, position in sorted(named):
        if name not in columns:
            columns[name], first_rank = Column(position, unit), rank
        elif rank == first_rank:
            twin = header[columns[name].position]
            raise InputError(f"both {twin!r} and {header[position]!r} give the {name}; keep one")
    return columns


def _require_no_extra_cells(rows: list[Row], width: int) -> None:
    for line, cells in rows:
        if any(cells[width:]):
            raise InputError(
                f"line {line} has {len(cells)} cells where {width} are expected. With decimal "
                "commas, separate the columns by semicolons or tabs"
            )
