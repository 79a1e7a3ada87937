"""From traces to the users of a scenario."""

from collections.abc import Sequence
from itertools import cycle
from typing import Annotated, Any

from pydantic import BaseModel, Field

from vrlib.model.fields import Listed, Real, Whole, explained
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
