"""A scheme's own times and powers: ask for them, refuse what is infeasible, and fill in the power.

Each transmission (S, l) is a stream of its own here, since the rule may treat any two differently.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrlib import limits
from vrlib.errors import InputError, LoadError, SolverError
from vrlib.exact.allocator import can_list_states, too_large
from vrlib.model.problems import Levels, Problem
from vrlib.model.schemes import Allotted, Transmissions
from vrlib.model.streams import LN2
from vrlib.proof.check import FORGIVEN
from vrlib.proof.schedule import Pool, Schedule

_MOST_STEPS = 200  # five are usual


def ask(problem: Problem, sent: Levels) -> Allotted:
    """Call the scheme's `allocate`, and check that its answer fits the frame and the radio."""
    scenario, channel, on_air = problem.scenario, problem.channel, problem.scheduled(sent)
    who = f"scheme {problem.scheme.name!r}"
    if not can_list_states(problem.transmissions(sent).streams, channel):
        raise InputError(too_large(problem, f"the allocate of {who}, which needs them listed"))
    groups = problem.tile_groups()
    shown = Transmissions(
        groups=tuple(groups[group] for group in on_air.group),
        levels=on_air.level.copy(),
        rates=problem.rates_of(on_air),
        receivers=on_air.streams.receivers.copy(),
        gains=channel.state_snr * scenario.noise,
        probabilities=channel.state_chances.copy(),
    )
    assert problem.scheme.allocate
    answer = problem.scheme.allocate(scenario, shown)
    if not isinstance(answer, Mapping) or set(answer) - {"power"} != {"time"}:
        raise InputError(
            f"{who} must return {{'time': ...}}, with or without 'power': {answer!r:.80}"
        )
    shape = (channel.state_count, len(on_air.group))
    time = _array(answer["time"], shape, f"the time of {who}")
    used = np.broadcast_to(time, shape).sum(1)
    if used.max() > scenario.frame_duration * (1 + FORGIVEN):
        raise InputError(
            f"{who} overruns the frame: state {used.argmax() + 1} takes {used.max():.9g} s, and "
            f"frame_duration is {scenario.frame_duration:g} s"
        )
    if answer.get("power") is None:
        return Allotted(time, None)
    power = _array(answer["power"], shape, f"the power of {who}")
    if power.max() > channel.radio.max_power:
        raise InputError(
            f"{who} sends {power.max():.9g} W, and max_power is {scenario.max_power:g}"
        )
    schedule = _schedule(problem, np.broadcast_to(time, shape), power)
    rates = schedule.mean_nats(on_air.streams)[on_air.streams.receivers]
    if shortfall := _shortfall(problem, sent, rates):
        raise InputError(shortfall)
    return Allotted(time, power)


def own_schedule(problem: Problem, sent: Levels) -> Schedule:
    """The scheme's times, at its own powers or else the least constant ones."""
    answer = ask(problem, sent)
    shape = (problem.channel.state_count, len(problem.scheduled(sent).group))
    time = np.broadcast_to(answer.time, shape)
    power = _least_power(problem, sent, time) if answer.power is None else answer.power
    return _schedule(problem, time, power)


def _array(value: Any, shape: tuple[int, int], what: str) -> NDArray:
    try:
        array = np.asarray(value).astype(float, casting="same_kind")
        if (np.broadcast_to(array, shape) >= 0).all() and np.isfinite(array).all():
            return array
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"{what} must be finite numbers, none negative, that broadcast to {shape}: a row for each "
        f"state and a column for each transmission. It is {value!r:.80}"
    )


def _schedule(problem: Problem, time: NDArray, power: NDArray) -> Schedule:
    """From seconds (H, J), and watts that broadcast to that."""
    frames = time / problem.scenario.frame_duration
    users, streams = np.arange(len(problem.scenario.users)), np.arange(time.shape[1])
    pool = Pool(users, streams, frames, np.broadcast_to(power, time.shape))
    return Schedule(problem.channel, (pool,))


def _shortfall(problem: Problem, sent: Levels, rates: NDArray) -> str | None:
    """Name the link that is worst off, if one of these mean rates (links,) is below its load."""
    on_air = problem.scheduled(sent)
    streams = on_air.streams
    shares = rates / streams.loads[streams.link_stream]
    if shares[link := shares.argmin()] >= 1 - FORGIVEN:
        return None
    stream = streams.link_stream[link]
    capped = " (no rate above max_efficiency counts)" if problem.scenario.max_efficiency else ""
    return (
        f"scheme {problem.scheme.name!r} delivers {np.floor(1e4 * shares[link]) / 100:g}% of group "
        f"{problem.groups[on_air.group[stream]].name} at level {on_air.level[stream]} to user "
        f"{streams.link_user[link] + 1}{capped}"
    )


def _least_power(problem: Problem, sent: Levels, time: NDArray) -> NDArray:
    """The least watts (J,), the same in every state, that meet (11) in these seconds (H, J)."""
    streams, channel = problem.scheduled(sent).streams, problem.channel
    loads = streams.loads[streams.link_stream]
    snr = channel.state_snr[:, streams.link_user]
    frames = time[:, streams.link_stream] / problem.scenario.frame_duration
    airtime = channel.state_chances[:, None] * frames * (snr > 0)
    most_nats = np.minimum(channel.radio.peak_nats(snr), limits.LOAD * LN2)
    if shortfall := _shortfall(problem, sent, (airtime * most_nats).sum(0)):
        peak = problem.scenario.max_power
        at = f"a max_power of {peak:g} W" if peak else f"any power up to {limits.LOAD} bit/s/Hz"
        raise LoadError(f"{shortfall}, at {at}; it needs more time")
    # The rate is concave in the gain, so each link needs at least what its mean gain would. It is
    # concave in the power too, so Newton's method rises from there and never overshoots.
    on_air = airtime.sum(0)
    power = np.expm1(loads / on_air) * on_air / (airtime * snr).sum(0)
    for _ in range(_MOST_STEPS):
        nats, slope = (airtime * channel.radio.nats_and_slope(power, snr)).sum(1)
        is_short = (nats < loads * (1 - FORGIVEN / 100)) & (slope > 0)
        if not is_short.any():
            return np.minimum(-streams.least_over_links(-power), channel.radio.max_power)
        power[is_short] *= 1 + (loads - nats)[is_short] / slope[is_short]
    raise SolverError(f"the least power for scheme {problem.scheme.name!r} could not be found")
