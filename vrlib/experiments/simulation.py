"""A solution run frame by frame over random channels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from vrlib.errors import InputError
from vrlib.lazy import pd
from vrlib.model.keys.fields import Count, NonNegative, Seed, explained
from vrlib.solution import Solution

_MAX_USER_FRAMES = 5_000_000
_BLOCK_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class Simulation:
    """What happened in a run.

    Attributes:
        energy: Joules spent in each frame, transcoding included.
        frames: One row per frame and user: time (s), user, rate (bit/s delivered), buffer
            (seconds of video in hand) and stalled (seconds so far).
        users: One row per user: needed_rate, delivered_rate and its standard rate_error (bit/s),
            startup_needed (the delay in seconds that would have avoided every stall) and stalled.
    """

    energy: NDArray
    frames: pd.DataFrame
    users: pd.DataFrame


class _Request(BaseModel):
    frames: Count
    startup_delay: NonNegative
    seed: Seed


def simulate(
    solution: Solution, *, frames: int = 1200, startup_delay: float = 0.5, seed: int = 0
) -> Simulation:
    """Draw a channel for each frame, apply the solution's times and powers, and count the bits.

    A second of video can be played once every stream of the user has delivered its part of it.
    Playback begins after ``startup_delay`` seconds and waits whenever the buffer is empty.
    """
    with explained():
        request = _Request(frames=frames, startup_delay=startup_delay, seed=seed)
    scenario, schedule = solution.scenario, solution._schedule
    streams, count = solution._transmissions.streams, len(scenario.users)
    if request.frames * count > _MAX_USER_FRAMES:
        raise InputError(
            f"frames is {frames}: at most {_MAX_USER_FRAMES // count:,} for these users"
        )
    duration = scenario.frame_duration
    user, stream = np.nonzero(streams.receivers.T)
    first_of_user = np.searchsorted(user, np.arange(count))
    needed = streams.loads[stream] * scenario.bandwidth / np.log(2)

    states = schedule.channel.sample(request.frames, np.random.default_rng(request.seed))
    received, pieces = np.zeros(len(user)), []
    for block in np.array_split(
        states, min(len(states), 1 + len(states) * len(user) // _BLOCK_CELLS)
    ):
        time, power = schedule.in_states(block)
        snr = power[:, stream] * schedule.channel.snr_in(block)[:, user]
        efficiency = schedule.channel.radio.nats(snr) / np.log(2)
        bits = scenario.bandwidth * duration * time[:, stream] * efficiency
        totals = received + bits.cumsum(0)
        received = totals[-1]
        pieces.append(
            (
                duration * (time * power).sum(1) + solution.transcode,
                np.add.reduceat(bits, first_of_user, axis=1) / duration,
                np.minimum.reduceat(totals / needed, first_of_user, axis=1),
            )
        )
    energy, rate, playable = map(np.concatenate, zip(*pieces, strict=True))

    clock = duration * np.arange(1, request.frames + 1)[:, None]
    worst_lag = np.maximum.accumulate(np.maximum(clock - playable, 0))
    stalled = np.maximum(worst_lag - request.startup_delay, 0)
    played = np.maximum(clock - request.startup_delay - stalled, 0)
    numbers = np.arange(1, count + 1)
    per_frame = {
        "time": clock.repeat(count),
        "user": np.tile(numbers, request.frames),
        "rate": rate.ravel(),
        "buffer": (playable - played).ravel(),
        "stalled": stalled.ravel(),
    }
    per_user = {
        "user": numbers,
        "needed_rate": np.add.reduceat(needed, first_of_user),
        "delivered_rate": rate.mean(0),
        "rate_error": rate.std(0) / np.sqrt(request.frames),
        "startup_needed": worst_lag[-1],
        "stalled": stalled[-1],
    }
    return Simulation(energy, pd.DataFrame(per_frame), pd.DataFrame(per_user))
