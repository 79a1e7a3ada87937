"""Delimited text as people save it: finding the separator, the header and the numbers."""

import csv
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, zip_longest

import numpy as np
from numpy.typing import NDArray

from vrlib.errors import InputError

_SEPARATORS = (";", "\t", "|", ",", " ")
_HEAD = 100  # lines in which the separator and the header are looked for
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's #N/A or #DIV/0!
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:\.\d*)?)")
# Cells that show a wrong separator: "1,5 2,5" cut at its commas, and "1, 2" at its space.
_MISCUT = {",": re.compile(r"\s*\d[-+\deE]*\s+[-+]?\d+\s*"), " ": re.compile(r".*\d,")}
_LETTER = re.compile("[a-df-zA-DF-Z]")  # e is for exponents
_GROUPED = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_JSON = re.compile(r'\s*(\[\s*[\[{]|\{\s*"|\[\s*-?\d[-+.\de]*\s*,[-+.,\de\s]*\]\s*$)')
_UNIT = re.compile(r"[\[(]?(|-+|db[mw]?|lin|linear|ratio|[mµμunp]?[wvs]|watts?|sec)[\])]?", re.I)
REMARKS = re.compile(r"|(note|comment|remark|event|label|marker)s?", re.IGNORECASE)

Row = tuple[int, Sequence[str]]
"""A line number and its cells."""


@dataclass(frozen=True)
class Sheet:
    """Rows of cells. `header` is the row above them, if any, and `title` the text above that."""

    separator: str
    title: str
    header_line: int
    header: list[str]
    rows: list[Row]

    @cached_property
    def width(self) -> int:
        """The most common number of cells in a row."""
        return Counter(filled(row) for _, row in self.rows).most_common(1)[0][0]

    @property
    def caption(self) -> str:
        """All that the file says above its numbers."""
        return f"{self.title} {' '.join(self.header)}"

    @cached_property
    def lines(self) -> NDArray[np.int64]:
        return np.array([line for line, _ in self.rows])

    def refuse(self, wrong: NDArray | np.bool_, problem: Callable[[int], str]) -> None:
        """Name the line and the problem of the first row that is `wrong`."""
        if wrong.any():
            raise InputError(f"line {self.lines[wrong.argmax()]}: {problem(int(wrong.argmax()))}")

    def cells(self, position: int) -> list[str]:
        return [_trim(row[position]) if position < len(row) else "" for _, row in self.rows]

    def numbers(self, position: int, name: str, large: bool = False, inf: float = 0) -> NDArray:
        """A column of finite numbers, and of `inf` if one of the infinities has a meaning.

        Where the numbers are `large`, 1,234 may mean a thousand or one.
        """
        cells = self.cells(position)
        try:
            values = np.array([float(cell.replace(",", ".")) for cell in cells])
        except ValueError:
            values = np.array([math.nan if (x := number(cell)) is None else x for cell in cells])
        if not (allowed := np.isfinite(values) | (values == inf)).all():
            at = allowed.argmin()
            what = f"{cells[at]!r:.40}, which is not a finite number" if cells[at] else "missing"
            if re.fullmatch(r"\d+([., ']\d+)+", cells[at]):
                what += "; remove thousands separators"
            raise InputError(f"line {self.lines[at]}: {name} is {what}")
        text = "".join(cells)
        mixed = "," in text and "." in text
        if mixed or large:
            marks = re.compile("," if mixed else "[.,]")
            marked = [at for at, cell in enumerate(cells) if marks.search(cell)]
            if marked and (mixed or all(_GROUPED.fullmatch(cells[at]) for at in marked)):
                raise InputError(
                    f"line {self.lines[marked[0]]}: {name} is {cells[marked[0]]!r:.40}, "
                    f"{'but other rows use a decimal point' if mixed else 'which is ambiguous'}; "
                    "remove thousands separators and use one decimal mark"
                )
        return values

    def require_cells(self, names: list[str], advice: str = "") -> None:
        """Refuse rows that do not line up with `names`: their columns would be shifted."""
        needed = filled(["" if REMARKS.fullmatch(name) else name for name in names])
        # Spaces leave no mark of an empty cell, so there every row must be whole.
        short = (min if self.separator == " " else max)(self.rows, key=lambda row: len(row[1]))
        long = (row for row in self.rows if filled(row[1]) > len(names))
        if wrong := next(long, short if len(short[1]) < needed else None):
            if self.separator == "," and len(wrong[1]) > len(names):
                advice += ". With decimal commas, separate the columns by semicolons or tabs"
            raise InputError(
                f"line {wrong[0]} has {filled(wrong[1])} cells where {len(names)} are "
                f"expected{advice}"
            )


def read_sheet(text: str, is_header: Callable[[list[str]], bool] | None = None) -> Sheet:
    """The rows below the first line that `is_header`, or else from where the numbers begin.

    Blank rows, comments, repeats of the header and empty columns on the left are left out.
    """
    lines = text.split("\n")
    head = list(islice(((n, line) for n, line in enumerate(lines, 1) if line.strip()), _HEAD))
    named = (
        (at, header, mark)
        for mark in _SEPARATORS
        for at, line in head
        if is_header and _LETTER.search(line) and is_header(header := _names(line[:20_000], mark))
    )
    at, header, mark = next(named, (0, [], ";"))
    below = [line[:2000] for n, line in head if n > at and not _COMMENT.match(line)]
    # A header need not be separated like its rows: NumPy writes whatever it is given.
    viable = _separators(below)
    fits = header and below and mark != " " and len(_names(below[0], mark)) == len(header)
    separator = mark if fits or mark in viable or not viable else viable[0]
    if not header:
        start = _first_data_line(list(islice(_rows(lines, separator), _HEAD))) or len(lines) + 1
        above = [(n, _names(line, separator)) for n, line in head if n < start]
        at, header = _last_header([row for row in above if any(row[1])])
    repeat = lines[at - 1].strip() if at else None
    rows = list(
        _rows(("" if line.strip() == repeat else line for line in lines[at:]), separator, at)
    )
    if header[:1] == ["#"] and rows and len(header) > len(rows[0][1]):
        header = header[1:]
    margin = 0
    if rows and not rows[0][1][0].strip():
        margin = min(len(row) - filled(row[::-1]) for _, row in [(at, header), *rows] if row)
        rows = [(n, row[margin:]) for n, row in rows]
    return Sheet(separator, "\n".join(lines[: max(at - 1, 0)]), at, header[margin:], rows)


def is_json(text: str) -> bool:
    """Whether the text begins like JSON, and not like a title in brackets."""
    return bool(_JSON.match(text))


def number(cell: str) -> float | None:
    """A cell with either decimal mark, or a clock's h:mm:ss in seconds."""
    text = _trim(cell).replace(",", ".").rstrip("° ")
    try:
        return float(text)
    except ValueError:
        if clock := _CLOCK.fullmatch(text):
            return 3600 * float(clock[1] or 0) + 60 * float(clock[2]) + float(clock[3])
        return None


def words(name: str) -> str:
    """A header's name in lower case, without punctuation."""
    return " ".join(
        re.findall(r"[a-z0-9]+", re.sub("[µμ]", "u", name.lower()).replace("°", " deg"))
    )


def _last_header(rows: list[tuple[int, list[str]]]) -> tuple[int, list[str]]:
    """The last of the rows above the numbers. A row of units is joined to the names above it."""
    line, last = rows[-1] if rows else (0, [])
    if len(rows) > 1 and all(map(_UNIT.fullmatch, last)) and filled(rows[-2][1]) >= filled(last):
        pairs = zip_longest(rows[-2][1], last, fillvalue="")
        return line, [f"{name} {unit}".strip() for name, unit in pairs]
    return line, last


def _rows(lines: Iterable[str], separator: str, offset: int = 0) -> Iterator[Row]:
    lines = ("" if "#" in line and _COMMENT.match(line) else line for line in lines)
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if "".join(row).strip():
                # A tuple, because the garbage collector passes over those.
                yield reader.line_num + offset, tuple(row)
    except csv.Error as error:
        raise InputError(
            f"line {reader.line_num + offset}: not a row of cells ({error}); is a quote left open?"
        ) from None


def _names(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r"\s(?=[(\[])", "", " ".join(line.lstrip("#% ").split()))  # "yaw (deg)"
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [_trim(cell) for cell in cells]


def _separators(lines: list[str]) -> list[str]:
    """Those that split a fair share of the lines into cells with a number among them."""

    def splits(cells: Sequence[str], separator: str) -> bool:
        miscut = _MISCUT.get(separator)
        if len(cells) < 2 or (miscut and any(map(miscut.fullmatch, cells))):
            return False
        return any(number(cell) is not None for cell in cells)

    if 2 * sum(number(line) is not None for line in lines) >= len(lines):
        # One column, perhaps: a name such as "RSSI 1" above it shows no separator.
        lines = [line for line in lines if not _LETTER.search(line)]
    scores = {s: sum(splits(row, s) for _, row in _rows(lines, s)) for s in _SEPARATORS}
    return [s for s, score in scores.items() if 2 * score >= max(*scores.values(), 1)]


def _first_data_line(rows: list[Row]) -> int | None:
    """Damaged first rows count as data, so that they are refused and not passed over as titles."""
    starts = (row[:_HEAD] for _, row in rows)
    shapes = [(sum(number(cell) is not None for cell in row), filled(row)) for row in starts]
    if not (numeric := [shape for shape in shapes if shape[0]]):
        return None
    usual = max(reversed(numeric), key=numeric.count)
    start = shapes.index(usual)
    while start:
        numbers, width = shapes[start - 1]
        if not numbers or (numbers < width and not usual[1] / 2 <= width <= usual[1]):
            break
        start -= 1
    return rows[start][0]


def filled(cells: Sequence[str]) -> int:
    """The number of cells, without the empty ones at the end."""
    count = len(cells)
    while count and not cells[count - 1].strip():
        count -= 1
    return count


def _trim(cell: str) -> str:
    return cell.strip().strip("'")
