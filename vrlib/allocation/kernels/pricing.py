"""The cost c_A(ν) of a unit load to a set of receivers, when airtime has a price."""

import numpy as np
from numpy.typing import NDArray

from vrlib.allocation.kernels.compiling import compiled, entry_point
from vrlib.allocation.kernels.interior import interior_point
from vrlib.allocation.kernels.patterns import Patterns, list_patterns, respond


@compiled
def _scale_to_boundary(patterns: Patterns, prices: NDArray, nu: NDArray) -> bool:
    """Scale `prices` until φ ≤ ν just holds in every pattern (Dinkelbach's iteration)."""
    for _ in range(300):
        respond(patterns, prices)
        factor = np.inf
        for m in range(len(nu)):
            power = patterns.power[m]
            if power > 0:
                factor = min(factor, (power + nu[m]) / (power + patterns.profit[m]))
        factor = 2.0 if factor == np.inf else factor
        for i in range(len(prices)):
            prices[i] *= factor
        if abs(factor - 1) < 1e-11:
            return True
    return False


@entry_point
def unit_prices(
    gains: NDArray, source: NDArray, counts: NDArray, nu: NDArray, users: NDArray, best: NDArray
) -> None:
    """Fill in `best` (K,): the multipliers of `users` with the largest sum under φ ≤ ν (H,).

    That sum is c_A(ν), or less if the interior-point method stops early.
    """
    bounds = np.zeros(2, np.int64)
    bounds[1] = len(users)
    listed = list_patterns(gains, source, counts, bounds, users)
    count = len(listed.stream)
    cheapest, index = np.zeros(count), np.zeros((count, 1), np.uint32)
    for m in range(count):
        cheapest[m], index[m, 0] = np.inf, m
    for h in range(len(nu)):
        cheapest[listed.of_state[h, 0]] = min(cheapest[listed.of_state[h, 0]], nu[h])
    _, stream, start, gain, nats, power, profit, _ = listed
    patterns = Patterns(bounds, stream, start, gain, nats, power, profit, index)
    prices, loads, q = np.zeros(len(users)), np.zeros(len(users)), np.zeros(count)
    for i in range(len(users)):
        strongest = 0.0
        for value in gains[users[i]]:
            strongest = max(strongest, value)
        prices[i], loads[i] = 1 / strongest + 1 / len(users), 1.0
    for m in range(count):
        q[m] = 1 / count
    cost, converged = 0.0, len(users) == 1
    for attempt in range(4):
        if not _scale_to_boundary(patterns, prices, cheapest):
            break
        total = 0.0
        for price in prices:
            total += price
        if total > cost:
            cost = total
            for i in range(len(users)):
                best[users[i]] = prices[i]
        if converged or attempt == 3:
            break
        for i in range(len(users)):
            prices[i] += 1e-3 * total * (attempt > 0)
        # Literal arguments would make Numba compile a second copy of the method.
        coupled, steps = np.bool_(False), np.int64(100)
        _, converged = interior_point(
            patterns, q, loads, prices, cheapest, coupled, 1e-8, steps, 0.3 * attempt
        )
