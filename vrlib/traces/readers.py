"""Trace files, recognised from their content."""

import json
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vrlib import limits
from vrlib.errors import InputError
from vrlib.files import naming, read_text
from vrlib.model.keys.fields import explained
from vrlib.model.tiles import unit_vector
from vrlib.readers.delimited import Sheet, filled, is_json, number, read_sheet
from vrlib.traces.columns import Layout, columns_of, is_header, names_in
from vrlib.traces.tables import (
    FULL_TURN,
    Recordings,
    Samples,
    chosen_video,
    normalised,
    recordings_in,
)
from vrlib.traces.trace import Trace

_SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".dat")
_NOT_TRACES = re.compile(r"\.|~\$|(readme|licen[cs]e|source|notice|copying)(\.|$)", re.IGNORECASE)
_TABLE = "a table, such as CSV with the header time,yaw,pitch"
_DESCRIBE = "name the columns in order, as in --columns time,_,yaw,pitch (or time_ms, or --fps)"


def read_traces(
    paths: str | Path | Iterable[str | Path],
    *,
    video: str | None = None,
    angles: str | None = None,
    columns: str | Sequence[str] | None = None,
    pitch: str = "up",
    fps: float | None = None,
    forward: str | None = None,
) -> list[Trace]:
    """Read head traces from files and folders, in order of file name.

    Args:
        paths: Tables of angles or quaternions, or files of a data set that is recognised.
        video: Which video, where a file holds several.
        angles: ``degrees``, ``radians``, or ``fractions`` of the picture from its top left corner.
        columns: A table's columns in order, from ``time``, ``frame``, ``yaw``, ``pitch``, ``qw``,
            ``qx``, ``qy``, ``qz``, ``viewer`` and ``video``; ``_`` skips one. A clock that is not
            in seconds is ``time_ms``, ``time_us`` or ``time_ns``.
        pitch: Which way pitch counts: ``up``, ``down`` or ``from-top``.
        fps: Frames per second, to turn frame numbers into time, or without a clock, the rows.
        forward: A quaternion's forward axis: ``z`` (Unity), ``-z`` (OpenXR) or ``x`` (z up).
    """
    video = None if video is None else str(video)
    with explained():
        layout = Layout.model_validate(
            dict(video=video, angles=angles, columns=columns, pitch=pitch, fps=fps, forward=forward)
        )
    named = [Path(paths)] if isinstance(paths, str | Path) else map(Path, paths)
    files = sorted({file for path in named for file in _files_in(path)}, key=lambda f: (f.name, f))
    traces = []
    for file in files:
        text = read_text(file, limits.TRACE_BYTES, _TABLE)
        with naming(file):
            reading, viewers = _recordings(text, layout)
        for viewer, samples in viewers.items():
            name = f"{file}, viewer {viewer}" if viewer else str(file)
            traces.append(Trace.of_samples(name, *samples, reading=reading))
    return traces


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [
        file
        for file in path.iterdir()
        if file.is_file() and file.suffix.lower() in _SUFFIXES and not _NOT_TRACES.match(file.name)
    ]
    if not files:
        raise InputError(f"{path}: no {', '.join(_SUFFIXES)} files directly in this folder")
    return files


def _recordings(text: str, layout: Layout) -> Recordings:
    if is_json(text):
        return _avtrack360(text, layout)
    sheet = read_sheet(text, is_header)
    if layout.columns or is_header(sheet.header, layout.fps):
        if not sheet.rows:
            raise InputError("has no rows of numbers")
        described = layout.forward or layout.columns or "yaw" in names_in(sheet.header)
        if not described and sheet.width == 8:
            with suppress(InputError):  # someone has added a header
                return _nasrabadi(sheet, layout)
        return recordings_in(sheet, columns_of(sheet, layout), layout)
    if sheet.rows and _starts_with_tenths(sheet):
        return _aggregated(sheet, layout)
    if sheet.rows and sheet.width == 8:
        return _nasrabadi(sheet, layout)
    raise InputError(
        f"not a head trace: no known format, and no header with time, yaw and pitch; {_DESCRIBE}. "
        f"It begins {text.strip()[:60]!r}"
    )


def _nasrabadi(sheet: Sheet, layout: Layout) -> Recordings:
    """Time, a quaternion, then the viewing direction as (right, up, forward)."""
    sheet.require_cells([""] * 8)
    columns = np.stack([sheet.numbers(at, f"column {at + 1}") for at in range(8)], axis=1)
    problem = f"not a unit quaternion and a unit vector, as in Nasrabadi et al.; {_DESCRIBE}"
    turns, vectors = (normalised(sheet, part, problem) for part in np.split(columns[:, 1:], [4], 1))
    # A head's position about a metre from the origin has length 1 too, but does not turn with it.
    if np.ptp(abs(turns), axis=0).max() > 0.1 + np.ptp(vectors, axis=0).max() * 2:
        raise InputError(f"columns 6 to 8 do not turn with the quaternion; {_DESCRIBE}")
    layout.allow("the format of Nasrabadi et al.")
    return (
        "Nasrabadi et al., with seconds in column 1 and a vector (right, up, forward) in 6 to 8",
        {"": Samples(columns[:, 0], vectors, sheet.lines)},
    )


def _starts_with_tenths(sheet: Sheet) -> bool:
    first = [number(cell) for cell in sheet.rows[0][1][:10]]
    return len(first) > 3 and all(
        x is not None and abs(x - n / 10) < 1e-6 for n, x in enumerate(first)
    )


def _aggregated(sheet: Sheet, layout: Layout) -> Recordings:
    """A line of times, then for each viewer a line of pitches and a line of yaws."""
    layout.allow("the aggregated data set")
    times, *angles = (
        replace(sheet, rows=[(line, [cell]) for cell in row[: filled(row)]]).numbers(0, "a value")
        for line, row in sheet.rows
    )
    viewers = {}
    for at in range(0, max(len(angles), 1), 2):
        pair = angles[at : at + 2]
        paired = len(pair) == 2 and len(pair[0]) == len(pair[1]) <= len(times)
        if not paired or np.abs(pair).max() > FULL_TURN:
            raise InputError(
                f"line {sheet.lines[at + len(pair)]}: the aggregated data set has a line of "
                "pitches and an equally long one of yaws for each viewer, in radians"
            )
        pitch, yaw = np.degrees(pair)
        viewers[str(at // 2 + 1)] = Samples(times[: len(yaw)], unit_vector(yaw, pitch))
    return "the aggregated data set, with lines of seconds, pitch (up) and yaw, in radians", viewers


def _avtrack360(text: str, layout: Layout) -> Recordings:
    try:
        entries: list[Any] = json.loads(text)["data"]
        names = [str(entry["filename"]) for entry in entries]
        chosen = chosen_video(names, layout.video)
        if names.count(chosen) > 1:
            raise InputError(f"holds video {chosen} more than once")
        samples = entries[names.index(chosen)]["pitch_yaw_roll_data_hmd"]
        table = np.array([[s["sec"], s["yaw"], s["pitch"]] for s in samples], dtype=float)
    except InputError:
        raise
    except (KeyError, RecursionError, TypeError, ValueError) as error:
        raise InputError(
            f"not AVTrack360 JSON ({type(error).__name__}: {error}), and no other JSON is read; "
            f"save it as {_TABLE}"
        ) from None
    if layout.columns:
        raise InputError("--columns does not apply to AVTrack360")
    if not len(table) or not np.isfinite(table).all():
        raise InputError(f"video {chosen} has no samples, or one that is not a number")
    layout.allow("AVTrack360, whose conventions are known")
    return (
        f"AVTrack360, video {chosen}, with sec, yaw and pitch (down) in degrees",
        {"": Samples(table[:, 0], unit_vector(table[:, 1], -table[:, 2]))},
    )
