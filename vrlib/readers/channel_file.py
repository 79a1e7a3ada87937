"""Measured channels: a row per state and a column per user, in CSV or `.npy`."""

import io
import math
import re
from dataclasses import replace
from itertools import islice
from pathlib import Path
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from vrlib import limits
from vrlib.errors import InputError
from vrlib.files import naming, read_bytes, read_text
from vrlib.readers.delimited import REMARKS, Row, Sheet, filled, is_json, number, read_sheet, words
from vrlib.readers.quantities import Measurement

_INDEX = re.compile(
    r"(t|time\w*|date\w*|elapsed|sec|seconds|ms|frame|slot|sample|snapshot|state|step|row|index"
    r"|idx|id|i|n|no|nr|unnamed)(s| .*)?"
)
_CHANCE = re.compile(r"(state )?(p|q|q h|prob|probs|probabilit\w+|chances?|weights?)")
_GAIN = re.compile(r"\b(user|gain|viewer|ue|h|loss|pl|snr|rssi|amplitude|power)\d*\b")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
# The end of 1+2i, 1 - 2e-3j, 1+2*I, 1 + 2im or 1+j2.
_COMPLEX = re.compile(r"\d ?[-+] ?(\d[\d.,]{0,30}(e[-+]?\d+)?\*?[ij]m?\b|[ij]\*?\d)", re.IGNORECASE)
_NUMBER = re.compile(r"^\W*\d|[-.,;\t]\d", re.MULTILINE)  # but not the 1 of "RSSI 1"
_DAMAGED = re.compile(r"^#(N/A|\S+[!?])$|\d[.,\uff0e]\d+$")  # #DIV/0!, or "about -37.5"
_SQUARE = "; save the power gains, abs(h)**2"
_FORMATS = "CSV or .npy, with a row per state and a column per user"
_TOO_MANY = f"holds more than the limit of {limits.TABLE_GAINS:,} gains"


def read_gains(path: Path, keys: Measurement, users: int | None) -> tuple[NDArray, list, list]:
    """Linear power gains (states, users), their lines if the file is text, and any doubts.

    `users`, if it is known, tells one column with decimal commas from two columns.
    """
    if path.suffix.lower() == ".npy":
        data = read_bytes(path, limits.CHANNEL_BYTES)
        with naming(path):
            values = _array(data)
            _check_values(values, None, keys)
            return keys.gains(values), [], keys.doubts(values)
    text = read_text(path, limits.CHANNEL_BYTES, _FORMATS)
    with naming(path):
        _check_kind(text)
        sheet = _with_names(read_sheet(text if _NUMBER.search(text) else ""), users)
        columns = range(len(sheet.header))
        _check_columns(sheet)
        values = np.stack([sheet.numbers(k, _label(sheet, k), inf=keys.outage) for k in columns], 1)
        doubts = keys.doubts(values, sheet.title, sheet.header)
        _check_values(values, sheet, keys)
        if not any(sheet.header) and _counts(list(sheet.rows[0][1])):
            doubts += [f"line {sheet.lines[0]} is read as a state; if it is a header, remove it"]
        if sheet.title.strip() and all(map(_DAMAGED.search, sheet.header)):
            doubts += [f"line {sheet.header_line} is read as a header; if it is a state, mend it"]
        return keys.gains(values)[:, _user_order(sheet.header)], sheet.lines.tolist(), doubts


def _check_kind(text: str) -> None:
    """What can be refused before the text is split, which takes far more memory."""
    if is_json(text):
        raise InputError(
            f"holds JSON; save it as {_FORMATS}, or put its lists in the scenario itself, as "
            "channel: {gains: [...]}"
        )
    if _COMPLEX.search(text, endpos=100_000):
        raise InputError(f"holds complex numbers{_SQUARE}")
    # A decimal comma counts twice.
    if any(islice(re.finditer(r"[^\s,;|]+", text), 2 * limits.TABLE_GAINS + 10_000, None)):
        raise InputError(_TOO_MANY)


def _array(data: bytes) -> NDArray:
    """Only the header is parsed: nothing is unpickled, and nothing allocated on its word."""
    file = io.BytesIO(data)
    try:
        old = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, fortran, kind = read_header(file)
    except (ValueError, SyntaxError, TokenError, TypeError) as error:
        raise InputError(f"not an array saved by numpy.save ({error!s:.100})") from None
    if kind.kind not in "fiu":
        advice = _SQUARE if kind.kind == "c" else ""
        raise InputError(f"holds values of type {kind!s:.60}, not real numbers{advice}")
    if len(shape) not in (1, 2) or min(shape) < 1:
        raise InputError(f"has the shape {shape}; it needs a row per state and a column per user")
    if math.prod(shape) > limits.TABLE_GAINS:
        raise InputError(_TOO_MANY)
    if len(data) - file.tell() != math.prod(shape) * kind.itemsize:
        raise InputError(f"is cut short, or holds more than its one array of shape {shape}")
    values = np.frombuffer(data, kind, offset=file.tell())
    return values.reshape((shape[0], -1), order="F" if fortran else "C").astype(float, order="C")


def _with_names(sheet: Sheet, users: int | None) -> Sheet:
    """The table with exactly one name, perhaps empty, for each column."""
    if not sheet.rows:
        raise InputError("holds no numbers; it needs a row per state and a column per user")
    if sheet.separator == "," and len(sheet.header) != 2:
        sheet = _joined_at_decimal_commas(sheet, users)
    (line, first), *rest = sheet.rows
    first = [cell.strip() for cell in first[: filled(first)]]
    numbered = first[1:] if number(first[0]) is None and len(first) > 2 else first
    if rest and not sheet.header and _counts(numbered):
        # pandas calls its columns 0, 1, 2 unless it is told otherwise.
        plain = first != ["0"] and (number(rest[0][1][filled(rest[0][1]) - 1]) or 0) < 0.01
        if plain or numbered is not first:
            sheet = replace(sheet, header_line=line, header=first, rows=rest)
    header = sheet.header[: filled(sheet.header)]
    if len(header) > 1 and REMARKS.fullmatch(header[-1]):
        # Only a cell of text is dropped: a number there may be a gain that has been shifted.
        header.pop()
        rows = [
            (n, row[:-1] if row[len(header) :] and number(row[-1]) is None else row)
            for n, row in sheet.rows
        ]
        sheet = replace(sheet, rows=rows)
    width = sheet.width
    if len(header) > width and len(header) in (users, len(sheet.rows[0][1])):
        width = len(header)  # the last user's cells are missing
    if len(header) != width:
        header = [""] * width
        sheet = replace(sheet, title=sheet.caption)
    if width * len(sheet.rows) > limits.TABLE_GAINS:
        raise InputError(_TOO_MANY)
    sheet.require_cells([""] * width)
    return replace(sheet, header=header)


def _user_order(header: list[str]) -> list[int]:
    """Left to right, unless the names number the users in another order: user 1, user 10, ..."""
    names = [re.fullmatch(r"([a-z ]*)(\d{1,9})([a-z ]*)", words(name)) for name in header]
    numbers = [int(name[2]) for name in names if name]
    alike = all(names) and len({(name[1], name[3]) for name in names if name}) == 1
    if alike and _counts([str(n) for n in sorted(numbers)]):
        return np.argsort(numbers).tolist()
    return list(range(len(header)))


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(start + n) for n in range(len(cells))] for start in (0, 1))


def _joined_at_decimal_commas(sheet: Sheet, users: int | None) -> Sheet:
    """1,5e-6 on every line is one user's gain, or two users' gains."""
    rows: list[Row] = [(line, [",".join(row)]) for line, row in sheet.rows]
    joined = all(_DECIMAL_COMMA.fullmatch(row[0]) for _, row in rows)
    if not joined or (len(rows) > 2 and _counts(sheet.cells(0))):
        return sheet
    if users != 1 and any(len(row) == 2 for _, row in sheet.rows):
        raise InputError(
            f"line {rows[0][0]}: {rows[0][1][0]!r:.40} could be one gain with a decimal comma, or "
            "two gains; add a header that names both columns, or use decimal points"
        )
    return replace(sheet, rows=rows)


def _check_columns(sheet: Sheet) -> None:
    """Refuse a column whose name shows that it is no user's."""
    for at, name in enumerate(map(words, sheet.header)):
        unnamed = at == 0 and not sheet.header[0] and any(sheet.header)
        index = unnamed or sheet.header[at] == "#" or _INDEX.fullmatch(name)
        if index and not _GAIN.search(name):
            problem = "is time or an index, not a user's gain; remove it (pandas: index=False)"
        elif _CHANCE.fullmatch(name):
            problem = "holds probabilities; remove it, and give the channel its `probabilities`"
        elif re.search(r"\b(imag|imaginary)\d*\b|\bim ?(h|\d)", name):
            problem = f"is a part of a complex number{_SQUARE}"
        else:
            continue
        raise InputError(f"line {sheet.header_line}: {_label(sheet, at)} {problem}")


def _check_values(values: NDArray, sheet: Sheet | None, keys: Measurement) -> None:
    """Refuse numbers (states, columns) that cannot be what the `keys` say."""

    def refuse(wrong: NDArray, problem: str) -> None:
        if wrong.any():
            row, at = np.argwhere(wrong)[0]
            place = f"line {sheet.lines[row]}" if sheet else f"row {row + 1}"
            raise InputError(f"{place}: {_label(sheet, at)} is {values[row, at]:g}{problem}")

    measured = values != keys.outage
    refuse(measured & ~np.isfinite(values), ", which is not a finite number")
    for at, column in enumerate(values.T):
        if not (sheet and _GAIN.search(words(sheet.header[at]))) and _is_a_clock(column, values):
            raise InputError(
                f"{_label(sheet, at)} runs from {column[0]:g} to {column[-1]:g} and looks like "
                f"time or an index; remove it, or if it holds gains, head it 'user {at + 1}'"
            )
    if keys.unit != "dB":
        refuse(values < 0, f", but a gain cannot be negative; {keys.advice(values)}")
        if sheet and re.search(r"\bdb\b|\bin dbm\b|decibel", words(sheet.caption)):
            refuse(values > 1, f", and the title speaks of decibels; {keys.advice(values, 'dB')}")
    else:
        refuse(measured & (abs(values) > 400), " dB; a gain must lie within 400 dB of 1")
        if 0 <= values.min() <= values.max() < 0.01:
            refuse(values > 0, ", and all the values look linear; set `unit: linear`")


def _is_a_clock(column: NDArray, values: NDArray) -> bool:
    """Whether it only rises, and does so evenly or far above another column of `values`."""
    if len(column) < 2 or column.min() < 0 or not 0.01 <= column.max() < math.inf:
        return False
    steps = np.diff(column)
    apart = column.max() > 1000 * values.max(axis=0).min()  # or the others are negative, in dB
    counting = len(column) > 2 and column[0] in (0, 1) and (steps == 1).all()
    even = len(column) >= 10 and np.allclose(steps, steps.mean(), rtol=0.05, atol=0)
    return steps.min() >= 0 and steps.max() > 0 and (apart or counting or even)


def _label(sheet: Sheet | None, at: int) -> str:
    name = sheet.header[at] if sheet else ""
    return f"column {at + 1}" + (f" ({name!r:.40})" if name else "")
