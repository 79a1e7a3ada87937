"""From the columns of a trace table to times in seconds and viewing directions."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import count
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from vrlib.errors import InputError, warn_once
from vrlib.model.tiles import unit_vector
from vrlib.readers.delimited import Sheet
from vrlib.traces.columns import FORWARD, QUATERNION, Column, Layout

FULL_TURN = 2 * np.pi + 1e-3
_ROUNDING = 0.1  # degrees
_PER_SECOND = {"ms": 1e3, "us": 1e6, "ns": 1e9}


class Samples(NamedTuple):
    """One viewer's seconds (n,), unit vectors (n, 3), and their lines in the file (n,)."""

    times: NDArray
    vectors: NDArray
    lines: NDArray | None = None


Recordings = tuple[str, dict[str, Samples]]
"""How a file was read, and its samples by viewer."""


def recordings_in(sheet: Sheet, columns: dict[str, Column], layout: Layout) -> Recordings:
    labels = ""
    if "video" in columns:
        names = _labels(sheet, columns, "video")
        chosen = chosen_video(names, layout.video)
        rows = [row for row, name in zip(sheet.rows, names, strict=True) if name == chosen]
        sheet, labels = replace(sheet, rows=rows), f"; video {chosen} in {columns['video']}"
    clock, times = _times(sheet, columns, layout)
    kind, vectors = (_from_angles if "yaw" in columns else _from_quaternions)(
        sheet, columns, layout
    )
    viewers: dict[str, list[int] | slice] = {"": slice(None)}
    if "viewer" in columns:
        rows_of: dict[str, list[int]] = {}
        for row, viewer in enumerate(_labels(sheet, columns, "viewer")):
            rows_of.setdefault(viewer, []).append(row)
        viewers = {name: rows_of[name] for name in sorted(rows_of, key=_by_number)}
        labels += f"; viewer in {columns['viewer']}"
    lines = sheet.lines
    return f"a table with {clock}; {kind}{labels}", {
        name: Samples(times[at], vectors[at], lines[at]) for name, at in viewers.items()
    }


def chosen_video(names: list[str], video: str | None) -> str:
    distinct = sorted(set(names), key=lambda name: (len(name), name))
    matching = [name for name in distinct if video in (None, name, name.rpartition(".")[0])]
    if len(matching) != 1:
        problem = f"holds {len(distinct)} videos" if video is None else f"has no video {video!r}"
        raise InputError(f"{problem}; choose one with --video: {', '.join(distinct):.300}")
    return matching[0]


def normalised(sheet: Sheet, vectors: NDArray, problem: str) -> NDArray:
    """Rows of length 1. Any that is far from it shows that these are the wrong columns."""
    lengths = np.hypot.reduce(vectors, axis=1)
    sheet.refuse(abs(lengths - 1) > 0.02, lambda _: problem)
    return vectors / lengths[:, None]


def _times(sheet: Sheet, columns: dict[str, Column], layout: Layout) -> tuple[str, NDArray]:
    if "time" in columns:
        layout.allow("a table with no frame column; name one with --columns", "pitch", "forward")
        column = columns["time"]
        unit = column.unit if column.unit in _PER_SECOND else "s"
        times = sheet.numbers(column.position, "time", large=unit != "s")
        return f"time in {column}, in {unit}", times / _PER_SECOND.get(unit, 1)
    if layout.fps is None:
        raise InputError(f"{columns['frame']} counts frames; give their rate, as in --fps 30")
    if "frame" not in columns:  # each viewer's rows count from 0
        viewers = (
            _labels(sheet, columns, "viewer") if "viewer" in columns else [""] * len(sheet.rows)
        )
        counters: dict[str, count] = defaultdict(count)
        frames = np.array([next(counters[viewer]) for viewer in viewers])
        return f"a row for each frame, {layout.fps:g} a second", frames / layout.fps
    frames = sheet.numbers(columns["frame"].position, "frame", large=True)
    return f"frames in {columns['frame']}, {layout.fps:g} a second", frames / layout.fps


def _from_angles(sheet: Sheet, columns: dict[str, Column], layout: Layout) -> tuple[str, NDArray]:
    yaw, pitch = (sheet.numbers(columns[name].position, name) for name in ("yaw", "pitch"))
    unit = _angle_unit(columns, yaw, pitch, layout.angles)
    read = f"yaw in {columns['yaw']} and pitch in {columns['pitch']}, in {unit}"
    if unit == "fractions":
        layout.allow("fractions, which count from the top left corner", "fps")
        sheet.refuse(
            np.maximum(abs(yaw - 0.5), abs(pitch - 0.5)) > 0.501,
            lambda at: f"{yaw[at]:g} and {pitch[at]:g} are not both fractions, from 0 to 1",
        )
        return f"{read} of the picture", unit_vector(360 * yaw - 180, 90 - 180 * pitch)
    layout.allow("yaw and pitch", "fps", "pitch")
    if unit == "radians":
        yaw, pitch = np.degrees(yaw), np.degrees(pitch)
    up = {"up": pitch, "down": -pitch, "from-top": 90 - pitch}[layout.pitch]
    read += f", with --pitch {layout.pitch}"
    from_top = layout.pitch == "from-top"
    past_a_pole = abs(up if from_top else (up + 180) % 360 - 180) - 90
    wrong = (past_a_pole > _ROUNDING) | (abs(up) > 360 + _ROUNDING)
    if wrong.any() and abs(up).max() <= 360 + _ROUNDING and _is_a_glance(past_a_pole):
        read += "; a few samples tilt past a pole"
        if wrong.sum() > 1 and np.median(past_a_pole) > -45:
            warn_once(
                "Warning: a viewer looks near a pole most of the time, and sometimes past it. If "
                f"pitch does not count as --pitch {layout.pitch} says, the directions are wrong."
            )
    else:
        advice = (
            "-90 to 90 from the horizon (270 to 360 count as negative), or use --pitch from-top"
        )
        if from_top:
            advice = "0 to 180 from the top"
        if abs((yaw + 180) % 360 - 180).max() <= 90:
            advice += ". If the names of yaw and pitch are swapped, put them right with --columns"
        sheet.refuse(wrong, lambda at: f"pitch is {pitch[at]:g} degrees; it must be {advice}")
    return read, unit_vector(yaw, up)


def _is_a_glance(past_a_pole: NDArray) -> bool:
    """Whether a head tilted back for a moment, given the degrees (n,) by which it passed a pole.

    It does so rarely, or barely. A pitch that counts from the top, or a yaw that is headed pitch,
    goes further and stays longer.
    """
    share = np.mean(past_a_pole > _ROUNDING)
    furthest = past_a_pole.max()
    return bool((share <= 0.05 and furthest <= 45) or (share <= 0.25 and furthest <= 5))


def _angle_unit(
    columns: dict[str, Column], yaw: NDArray, pitch: NDArray, angles: str | None
) -> str:
    stated = {columns["yaw"].unit, columns["pitch"].unit} & {"degrees", "radians"}
    stated |= {angles} if angles else set()
    largest = max(abs(yaw).max(), abs(pitch).max())
    if len(stated) > 1:
        raise InputError(f"the header and --angles give {' and '.join(sorted(stated))}; use one")
    if stated:
        return stated.pop()
    # Radians may be unwrapped past a full turn in yaw, but never in pitch.
    if abs(pitch).max() > FULL_TURN or largest > 4 * FULL_TURN or largest == 0:
        return "degrees"
    raise InputError(
        f"no angle exceeds {largest:.3g}, so their unit is unclear; say which with --angles "
        f"degrees or --angles radians{' or --angles fractions' if largest <= 1 else ''}"
    )


def _from_quaternions(
    sheet: Sheet, columns: dict[str, Column], layout: Layout
) -> tuple[str, NDArray]:
    layout.allow("quaternions", "fps", "forward")
    if layout.forward is None:
        choices = "; ".join(f"--forward {axis} for {rest}" for axis, rest in FORWARD.items())
        raise InputError(f"quaternions do not say which axis is forward. Use {choices}")
    parts = np.stack([sheet.numbers(columns[name].position, name) for name in QUATERNION], axis=1)
    w, x, y, z = normalised(sheet, parts, "qw, qx, qy and qz are not a unit quaternion").T
    # The rotated forward axis, as (right, up, forward).
    if layout.forward == "x":
        vectors = [-2 * (x * y + w * z), 2 * (x * z - w * y), 1 - 2 * (y * y + z * z)]
    else:
        twice = 2 if layout.forward == "z" else -2
        vectors = [twice * (x * z + w * y), twice * (y * z - w * x), 1 - 2 * (x * x + y * y)]
    places = ", ".join(f"{name} in {columns[name]}" for name in QUATERNION)
    return f"{places}, with {layout.forward} forward, {FORWARD[layout.forward]}", np.stack(
        vectors, 1
    )


def _by_number(viewer: str) -> str:
    """Viewer 2 before viewer 10, whatever the order of the rows."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), viewer)


def _labels(sheet: Sheet, columns: dict[str, Column], name: str) -> list[str]:
    labels = [normalize("NFC", cell) for cell in sheet.cells(columns[name].position)]
    if "" in labels:
        raise InputError(f"line {sheet.lines[labels.index('')]}: the {name} is empty")
    return labels
