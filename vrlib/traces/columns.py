"""What each column of a trace table holds, from its header or from the caller's description."""

from typing import Annotated, NamedTuple

from pydantic import BaseModel, model_validator

from vrlib.errors import InputError, require_known
from vrlib.model.keys.fields import Listed, Positive
from vrlib.readers.delimited import Sheet, filled, number, words

QUATERNION = ("qw", "qx", "qy", "qz")
FORWARD = {"z": "x right, y up (Unity)", "-z": "x right, y up (OpenXR)", "x": "y left, z up"}
# Spellings without their spaces. Where a table has several, the earliest is taken.
_NAMES = {
    "time": "playbacktime videotime mediatime time t timestamp sec secs seconds",
    "frame": "frame noframe framenumber frameindex frameidx",
    "yaw": "yaw headyaw longitude lon azimuth",
    "pitch": "pitch headpitch latitude lat elevation",
    "viewer": "viewer user subject participant person observer uid",
    "video": "video clip filename",
} | {
    name: "q# quat# quaternion# unitquaternion# rotation# rot# #".replace("#", name[1])
    for name in QUATERNION
}
_UNITS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec millis milliseconds",
    "us": "us usec microseconds",
    "ns": "ns nsec nanoseconds",
    "degrees": "deg degs degree degrees",
    "radians": "rad rads radian radians",
}
_ENDINGS = dict.fromkeys(("", "id", "no", "name", "angle"), "") | {
    ending: unit for unit, endings in _UNITS.items() for ending in endings.split()
}
_MEANINGS = {
    spelling + ending: (name, rank, unit)
    for name, spellings in _NAMES.items()
    for rank, spelling in reversed(list(enumerate(spellings.split())))
    for ending, unit in _ENDINGS.items()
}
_CLOCKS = {"time_ms": "ms", "time_us": "us", "time_ns": "ns"}  # further names for --columns


class Layout(BaseModel, frozen=True):
    """What the caller says about the files: the keywords of `read_traces`."""

    video: str | None
    angles: str | None
    columns: Annotated[tuple[str, ...], Listed] | None
    pitch: str
    fps: Positive | None
    forward: str | None

    @model_validator(mode="after")
    def _known(self) -> "Layout":
        names = ["time" if name in _CLOCKS else name for name in self.columns or ()]
        for name in names:
            require_known("name in --columns", name, [*_NAMES, *_CLOCKS, "_"])
            if name != "_" and names.count(name) > 1:
                raise InputError(f"--columns has {name} twice")
        if self.columns is not None and not _complete(set(names), self.fps):
            raise InputError("--columns needs time, frame or --fps, and yaw and pitch or qw to qz")
        if self.angles is not None:
            require_known("unit for --angles", self.angles, ("degrees", "radians", "fractions"))
        if self.forward is not None:
            require_known("axis for --forward", self.forward, FORWARD)
        require_known("direction for --pitch", self.pitch, ("up", "down", "from-top"))
        return self

    def allow(self, what: str, *options: str) -> None:
        """An option that would be ignored means that the file is not what the caller thinks."""
        for option in ("pitch", "fps", "forward"):
            if option not in options and getattr(self, option) not in (None, "up"):
                raise InputError(f"--{option} does not apply to {what}")


class Column(NamedTuple):
    position: int
    unit: str
    heading: str

    def __str__(self) -> str:
        return f"column {self.position + 1}" + (f" ({self.heading!r:.40})" if self.heading else "")


def names_in(cells: list[str]) -> set[str]:
    return {meaning[0] for meaning in map(_meaning, cells) if meaning}


def is_header(cells: list[str], fps: float | None = None) -> bool:
    return _complete(names_in(cells), fps)


def columns_of(sheet: Sheet, layout: Layout) -> dict[str, Column]:
    """One kind of direction, and one clock, the viewer and the video if there are any."""
    found = _described(sheet, layout.columns) if layout.columns else _headed(sheet)
    names = {name for name, _, _ in found}
    turned = names >= set(QUATERNION) and (layout.forward or not names >= {"yaw", "pitch"})
    framed = "frame" in names and (layout.fps or "time" not in names)
    wanted = ["frame" if framed else "time", *(QUATERNION if turned else ("yaw", "pitch"))]
    columns = {}
    for name in [name for name in (*wanted, "video", "viewer") if name in names]:
        (rank, best), *others = sorted((rank, at) for which, rank, at in found if which == name)
        if others and others[0][0] == rank:
            raise InputError(
                f"both {best} and {others[0][1]} give the {name}; keep one, or use --columns"
            )
        columns[name] = best
    return columns


def _headed(sheet: Sheet) -> list[tuple[str, int, Column]]:
    sheet.require_cells(
        sheet.header,
        f" from the header in line {sheet.header_line}; if the rows are right, name their "
        "columns with --columns",
    )
    found = []
    for at, heading in enumerate(sheet.header):
        if meaning := _meaning(heading):
            name, rank, unit = meaning
            wall_clock = name == "time" and _is_wall_clock("".join(sheet.rows[0][1][at : at + 1]))
            found.append((name, rank + 100 * wall_clock, Column(at, unit, heading)))
    return found


def _is_wall_clock(first_cell: str) -> bool:
    """A date, a time of day, or seconds since 1970."""
    seconds = number(first_cell)
    return seconds is None or seconds > (3600 if ":" in first_cell else 1e8)


def _described(sheet: Sheet, names: tuple[str, ...]) -> list[tuple[str, int, Column]]:
    # Further columns need no name, unless they may be the halves of numbers with decimal commas.
    halves = sheet.separator == "," and not any("." in "".join(row) for _, row in sheet.rows)
    width = len(names) if halves and len(sheet.header) != sheet.width else sheet.width
    sheet.require_cells(["_"] * max(width, len(names)), " from --columns and the other rows")
    header = sheet.header if filled(sheet.header) == sheet.width else []
    found = []
    for at, name in enumerate(names):
        heading = header[at] if at < len(header) else ""
        unit = (_meaning(heading) or ("", 0, ""))[2] or _ENDINGS.get(words(heading).split(" ")[-1])
        if name in _CLOCKS:
            if unit and unit != _CLOCKS[name]:
                raise InputError(f"--columns has {name}, but the header has {heading!r:.40}")
            name, unit = "time", _CLOCKS[name]
        found.append((name, 0, Column(at, unit or "", heading)))
    return found


def _meaning(heading: str) -> tuple[str, int, str] | None:
    """A heading's column, how far down its list of spellings the heading is, and its unit."""
    first, _, rest = words(heading).replace(" in ", " ").partition(" ")
    rest = rest.replace(" ", "")
    if first + rest not in _MEANINGS and _ENDINGS.get(first) and rest + first in _MEANINGS:
        name, rank, unit = _MEANINGS[rest + first]  # as in deg_yaw, which yields to a plain yaw
        return name, rank + 50, unit
    return _MEANINGS.get(first + rest)


def _complete(names: set[str], fps: float | None) -> bool:
    directed = names >= {"yaw", "pitch"} or names >= set(QUATERNION)
    return directed and bool(fps or names & {"time", "frame"})
