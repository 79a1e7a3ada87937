"""Trace files, recognised from their content."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from vrlib import limits
from vrlib.errors import InputError, require_known
from vrlib.files import read_text
from vrlib.model.tiles import unit_vector
from vrlib.traces.tables import Column, Row, cells_in, find_numbers, find_table, numbers_in
from vrlib.traces.trace import Trace

_SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".dat")
_NOT_TRACES = re.compile(r"\.|~\$|(readme|licen[cs]e|source|notice|copying)(\.|$)", re.IGNORECASE)
_FULL_TURN = 2 * np.pi + 1e-3


def read_traces(
    paths: str | Path | Iterable[str | Path], *, video: str | None = None, angles: str | None = None
) -> list[Trace]:
    """Read head traces from files and folders, in order of file name.

    Args:
        paths: Files of Nasrabadi et al. or AVTrack360, or tables with time, yaw and pitch columns.
        video: Which video, where a file holds several.
        angles: ``degrees`` or ``radians``, where a table does not show which.
    """
    if angles is not None:
        require_known("unit for --angles", angles, ("degrees", "radians"))
    named = [Path(paths)] if isinstance(paths, str | Path) else map(Path, paths)
    files = sorted({file for path in named for file in _files_in(path)}, key=lambda f: (f.name, f))
    traces = []
    for file in files:
        text = read_text(file, limits.TRACE_BYTES)
        try:
            recordings = _recordings(text, None if video is None else str(video), angles)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        for viewer, (times, vectors) in recordings.items():
            name = f"{file}, viewer {viewer}" if viewer else str(file)
            traces.append(Trace.of_samples(name, times, vectors))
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


Recordings = dict[str, tuple[NDArray, NDArray]]


def _recordings(text: str, video: str | None, angles: str | None) -> Recordings:
    if text.lstrip().startswith(("{", "[")):
        return _avtrack360(text, video)
    lines = text.split("\n")
    if table := find_table(lines):
        return _table(*table, video, angles)
    if rows := find_numbers(lines, width=8):
        return _nasrabadi(rows)
    raise InputError(
        "not a head trace: expected a header with time, yaw and pitch columns, the eight "
        f"columns of Nasrabadi et al., or AVTrack360 JSON. It begins {text.strip()[:60]!r}"
    )


def _nasrabadi(rows: list[Row]) -> Recordings:
    """Time, a quaternion, then the viewing direction as (right, up, forward)."""
    columns = np.stack([numbers_in(rows, at, f"column {at + 1}") for at in range(8)], axis=1)
    for part in (columns[:, 1:5], columns[:, 5:]):
        wrong = abs(np.linalg.norm(part, axis=1) - 1) > 0.02
        if wrong.any():
            raise InputError(
                f"line {rows[wrong.argmax()][0]}: not a unit quaternion and a unit vector, as in "
                "Nasrabadi et al.; any other table needs a header with time, yaw and pitch"
            )
    return {"": (columns[:, 0], columns[:, 5:] / np.linalg.norm(columns[:, 5:], axis=1)[:, None])}


def _avtrack360(text: str, video: str | None) -> Recordings:
    try:
        entries: list[Any] = json.loads(text)["data"]
        names = [str(entry["filename"]) for entry in entries]
        chosen = _chosen_video(names, video)
        if names.count(chosen) > 1:
            raise InputError(f"holds video {chosen} more than once")
        samples = entries[names.index(chosen)]["pitch_yaw_roll_data_hmd"]
        table = np.array([[s["sec"], s["yaw"], s["pitch"]] for s in samples], dtype=float)
    except InputError:
        raise
    except (KeyError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"not AVTrack360 JSON ({type(error).__name__}: {error})") from None
    if not len(table) or not np.isfinite(table).all():
        raise InputError(f"video {chosen} has no samples, or one that is not a number")
    # This data set counts pitch downwards.
    return {"": (table[:, 0], unit_vector(table[:, 1], -table[:, 2]))}


def _chosen_video(names: list[str], video: str | None) -> str:
    distinct = sorted(set(names), key=lambda name: (len(name), name))
    matching = [name for name in distinct if video in (None, name, name.rpartition(".")[0])]
    if len(matching) != 1:
        problem = f"holds {len(distinct)} videos" if video is None else f"has no video {video!r}"
        raise InputError(f"{problem}; choose one with --video: {', '.join(distinct):.300}")
    return matching[0]


def _table(
    columns: dict[str, Column], rows: list[Row], video: str | None, angles: str | None
) -> Recordings:
    if not rows:
        raise InputError("has a header but no rows")
    if "video" in columns:
        names = _labels(rows, columns, "video")
        chosen = _chosen_video(names, video)
        rows = [row for row, name in zip(rows, names, strict=True) if name == chosen]
    times, yaw, pitch = (numbers_in(rows, columns[n].position, n) for n in ("time", "yaw", "pitch"))
    times = times / 1000 if columns["time"].unit == "ms" else times
    if _angle_unit(columns, yaw, pitch, angles) == "radians":
        yaw, pitch = np.degrees(yaw), np.degrees(pitch)
    off_sphere = (abs((pitch + 180) % 360 - 180) > 90.1) | (abs(pitch) > 360.1)
    if off_sphere.any():
        raise InputError(
            f"line {rows[off_sphere.argmax()][0]}: pitch is {pitch[off_sphere][0]:g} degrees; it "
            "must be -90 to 90 from the horizon, upwards positive (270 to 360 count as negative)"
        )
    vectors = unit_vector(yaw, pitch)
    viewers = _labels(rows, columns, "viewer") if "viewer" in columns else [""] * len(rows)
    samples: dict[str, list[int]] = {}
    for index, viewer in enumerate(viewers):
        samples.setdefault(viewer, []).append(index)
    return {name: (times[samples[name]], vectors[samples[name]]) for name in _sorted(samples)}


def _sorted(viewers: Iterable[str]) -> list[str]:
    """Viewer 2 before viewer 10, whatever the order of the rows."""
    return sorted(viewers, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))


def _labels(rows: list[Row], columns: dict[str, Column], name: str) -> list[str]:
    labels = [normalize("NFC", cell) for cell in cells_in(rows, columns[name].position)]
    if "" in labels:
        raise InputError(f"line {rows[labels.index('')][0]}: the {name} is empty")
    return labels


def _angle_unit(
    columns: dict[str, Column], yaw: NDArray, pitch: NDArray, angles: str | None
) -> str:
    stated = {columns["yaw"].unit, columns["pitch"].unit, angles} & {"degrees", "radians"}
    largest = max(abs(yaw).max(), abs(pitch).max())
    if len(stated) > 1:
        raise InputError("the header and --angles give both degrees and radians; use one unit")
    if stated:
        return str(stated.pop())
    # Radians may be unwrapped past a full turn in yaw, but never in pitch.
    if abs(pitch).max() > _FULL_TURN or largest > 4 * _FULL_TURN or largest == 0:
        return "degrees"
    raise InputError(
        f"no angle exceeds {largest:.3g}, so they could be degrees or radians; "
        "say which with --angles degrees or --angles radians"
    )
