"""From streams and a channel, in watts, to the interior-point method's arrays and back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrlib import limits
from vrlib.exact.dual.interior import interior_point
from vrlib.exact.dual.newton import Problem
from vrlib.exact.dual.patterns import list_patterns
from vrlib.model.channel import Channel
from vrlib.model.streams import Streams

CAUTIONS = (0.0, 0.2, 0.6, 0.1, 0.4, 0.8)
"""For each attempt in turn. The first nearly always succeeds.

The last three serve loads within a millionth of a radio's limit, where failing is down to chance.
"""
_FEW_LINKS = 300  # up to here, going by states would save little
_STEPS = 200  # ten to forty are usual
_STEPS_PER_CAUTION = 1000  # shorter steps need more


class Answer(NamedTuple):
    """What the method claims, before any check."""

    time: NDArray  # (H, J) in frames
    power: NDArray  # (H, J) in watts
    prices: NDArray  # (links,) in watts per nat/s/Hz


def share_frames(
    streams: Streams,
    channel: Channel,
    prices: NDArray,
    *,
    unit: float,
    tolerance: float,
    caution: float,
    room: float,
    elastic: bool = False,
    max_steps: int | None = None,
) -> Answer:
    """Run the method once from `prices` (links,), with power measured in `unit` watts.

    `Problem` explains `room` and `elastic`, and `interior_point` the rest.
    """
    patterns = list_patterns(
        channel.snr * unit,
        channel.source,
        channel.counts,
        np.append(streams.first_link, len(streams.link_user)),
        streams.link_user,
        channel.radio.max_power / unit,
        float(channel.radio.max_nats),
    )
    loads = streams.loads[streams.link_stream]
    # A restart goes by links where it can afford to, since that is the more accurate.
    most_links = _FEW_LINKS if caution == 0 else limits.LISTED_MULTIPLIERS
    by_states = len(loads) > max(channel.state_count, most_links)
    problem = Problem(
        channel.state_chances, loads, coupled=True, elastic=elastic, room=room, by_states=by_states
    )
    scaled = prices / unit
    steps = max_steps or _STEPS + int(_STEPS_PER_CAUTION * caution)
    nu = np.zeros(channel.state_count)
    time, _ = interior_point(patterns, problem, scaled, nu, tolerance, steps, caution)
    return Answer(time, patterns.power[patterns.of_state] * unit, scaled * unit)
