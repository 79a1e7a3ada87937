"""From traces to the users of a scenario."""

import re
import textwrap
from collections import Counter
from collections.abc import Sequence
from itertools import cycle
from os.path import commonprefix
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field

from vrlib.model.keys.fields import Listed, Real, Whole, explained
from vrlib.traces.trace import Trace


class _Request(BaseModel):
    at: Real
    levels: Annotated[tuple[Whole, ...], Field(min_length=1), Listed]


def viewers_at(
    traces: Sequence[Trace], at: float, levels: Sequence[int] | str = (1, 2, 3, 4, 5)
) -> list[dict[str, Any]]:
    """The ``users`` of a scenario: each viewer's direction at ``at`` seconds. Levels repeat."""
    with explained():
        request = _Request.model_validate({"at": at, "levels": levels})
    directions = (trace.direction_at(request.at) for trace in traces)
    return [
        {"yaw": round(yaw, 4) + 0.0, "pitch": round(pitch, 4) + 0.0, "level": level}
        for (yaw, pitch), level in zip(directions, cycle(request.levels))
    ]


def report(traces: Sequence[Trace]) -> str:
    """How the files were read, the order of the viewers, and the time that they span."""
    lines = [
        f"Read {count} viewer{'s' * (count > 1)}: {reading}."
        for reading, count in Counter(trace.reading for trace in traces).items()
    ]
    prefix = commonprefix([trace.name for trace in traces])  # noqa: RUF071
    shared = re.sub(r"[^/\\ ]*$", "", prefix)  # the folder, or the file of several viewers
    names = "; ".join(trace.name.removeprefix(shared) for trace in traces)
    lines.append(f"Order (file names sort as text: 1, 10, 2): {shared}{names}.")
    starts, ends = np.array([trace.times[[0, -1]] for trace in traces]).T
    lines.append(f"Time: {starts.min():.13g} to {ends.max():.13g} s.")
    if np.ptp(starts) or np.ptp(ends):
        lines[-1] += (
            f" The last starts at {starts.max():.13g} s, and the first ends at {ends.min():.13g} s."
        )
    return "\n".join(
        textwrap.fill(
            line, 100, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
        for line in lines
    )
