"""Algorithm 1: subgradient ascent on Problem 3, with the primal recovered by averaging."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from vrlib.errors import InputError, SolverError, require
from vrlib.model.channel import Channel
from vrlib.model.fixed_shares import fixed_shares
from vrlib.model.streams import Streams
from vrlib.proof.check import Allocation, certify
from vrlib.proof.response import Responses

if TYPE_CHECKING:
    import pandas as pd

# The step η(n) is a scale times (n + _STEP_DELAY)^-_STEP_DECAY.
_STEP_DECAY = 0.7  # between 0.5 and 1: square-summable and not summable, as the paper requires
_STEP_DELAY = 10  # keeps the first steps from undoing a good start
_CHECKPOINT_GROWTH = 1.2  # a check costs several iterations, so they come ever more rarely


def solve_subgradient(
    streams: Streams, channel: Channel, gap: float, max_iterations: int
) -> tuple[Allocation, pd.DataFrame]:
    """The best feasible average found, and the bounds (watts) at each checkpoint.

    Each iteration gives every state to the stream with the highest φ, and moves each price by
    η·(ℓ − the mean rate). It starts from the prices of fixed shares, and stops within `gap`.

    The minimiser of the Lagrangian gives a whole frame to one stream, so it is rarely feasible.
    Averages of (t, e) over the iterations are, after a small rise in power.
    """
    if channel.radio.is_limited:
        raise InputError(
            "Algorithm 1 cannot take max_power or max_efficiency: its averages become feasible "
            "only by a rise in power, which a limit can forbid. Use solve(scenario, 'wo-a')"
        )
    start = fixed_shares(streams, channel)
    links = streams.link_stream
    chances = channel.state_chances
    loads = streams.loads[links]
    responses = Responses(streams, channel)
    states = np.arange(len(chances))
    # The scale is a price over the spread of a rate, so that steps do not depend on units.
    efficiency = (streams.loads / start.shares)[links]
    stream_price = streams.sum_over_links(start.prices)[links]
    scale = stream_price * np.minimum(efficiency, 1) / np.sqrt(loads * efficiency)
    prices = start.prices
    best_prices = prices
    power = np.zeros((len(chances), len(streams.loads)))
    time_sum = np.zeros_like(power)
    energy_sum = np.zeros_like(power)
    weight_sum = 0.0
    best: Allocation | None = None
    best_dual = -np.inf
    checkpoint = 1
    history = []
    for n in range(1, max_iterations + 1):
        responses.update(prices)
        power, profit = responses.power.T, responses.profit.T
        time = np.zeros_like(power)
        time[states, profit.argmax(1)] = 1
        dual = loads @ prices - chances @ profit.max(1)
        if dual > best_dual:
            best_dual = dual
            best_prices = prices
        weight = float(n)  # early iterates are far from λ*, so they count less
        time_sum += weight * time
        energy_sum += weight * time * power
        weight_sum += weight
        subgradient = loads - responses.rates(chances * time.T)
        prices = np.maximum(prices + scale * subgradient * (n + _STEP_DELAY) ** -_STEP_DECAY, 0)
        if n < min(checkpoint, max_iterations):
            continue
        checkpoint = int(_CHECKPOINT_GROWTH * n) + 1
        average_power = energy_sum / np.maximum(time_sum, 1e-300)
        try:
            average = certify(
                streams, channel, time_sum / weight_sum, average_power, best_prices, "subgradient"
            )
        except SolverError:  # some stream has not been scheduled yet
            history.append((n, max(best_dual, 0), np.nan))
            continue
        if best is not None and best.mean_power < average.mean_power:
            average = certify(streams, channel, best.time, best.power, best_prices, "subgradient")
        best = average
        history.append((n, best.lower_bound, best.mean_power))
        if best.gap <= gap:
            break
    if best is None:
        raise SolverError(
            f"Algorithm 1 has not converged: no feasible design after {max_iterations} iterations"
        )
    pandas = require("pandas", "for Algorithm 1's history")
    return best, pandas.DataFrame(history, columns=["iteration", "lower_bound", "energy"])
