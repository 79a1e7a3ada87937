"""The cost of a unit load to a set A of receivers, when airtime has a price.

    c_A(ν) = max Σ_{k in A} λ_k   subject to   φ(h) ≤ ν_h in every state,  λ ≥ 0

Any λ that meets the constraints gives a lower bound on c_A, so stopping early is safe.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrlib.exact.dual.compiling import compiled, entry_point
from vrlib.exact.dual.interior import interior_point
from vrlib.exact.dual.newton import Problem
from vrlib.exact.dual.patterns import Patterns, list_patterns, respond

_MOST_SCALINGS = 300  # enough to double a price across the whole range of gains
_ON_BOUNDARY = 1e-11  # a scaling this near to 1 is the last
_TOLERANCE = 1e-8  # cuts subtract large sums of costs, and must still resolve a gap of 1e-6
_MOST_STEPS = 100  # about ten are usual
_ATTEMPTS = 3
_CAUTION_PER_ATTEMPT = 0.3
_NUDGE = 1e-3  # of the total price: lifts a failed attempt's prices off zero for the next


@compiled
def _scale_to_boundary(patterns: Patterns, prices: NDArray, nu: NDArray) -> bool:
    """Scale `prices` (links,) until φ ≤ ν (M,) just holds, and say whether that succeeded.

    This is Dinkelbach's iteration. At its present power, a pattern's revenue p + φ is linear in
    the prices, and may grow until it pays for power and time, p + ν.
    """
    for _ in range(_MOST_SCALINGS):
        respond(patterns, prices)
        factor = np.inf
        for m in range(len(nu)):
            power = patterns.power[m]
            if power > 0:
                factor = min(factor, (power + nu[m]) / (power + patterns.profit[m]))
        if factor == np.inf:  # the prices are too low to send anything
            factor = 2.0
        for i in range(len(prices)):
            prices[i] *= factor
        if abs(factor - 1) < _ON_BOUNDARY:
            return True
    return False


@compiled
def _merge_states(listed: Patterns, nu: NDArray) -> tuple[Patterns, NDArray]:
    """One stream's patterns as states of their own, each at the least of its states' ν (H,)."""
    count = len(listed.stream)
    cheapest = np.full(count, np.inf)
    for h in range(len(nu)):
        m = listed.of_state[h, 0]
        cheapest[m] = min(cheapest[m], nu[h])
    of_state = np.zeros((count, 1), np.uint32)
    for m in range(count):
        of_state[m, 0] = m
    merged = Patterns(
        bounds=listed.bounds,
        stream=listed.stream,
        start=listed.start,
        of_state=of_state,
        gain=listed.gain,
        max_power=listed.max_power,
        max_nats=listed.max_nats,
        power=listed.power,
        profit=listed.profit,
        nats=listed.nats,
        pinned=listed.pinned,
    )
    return merged, cheapest


@entry_point
def unit_prices(
    gains: NDArray,
    source: NDArray,
    counts: NDArray,
    users: NDArray,
    max_power: float,
    max_nats: float,
    nu: NDArray,
    best: NDArray,
) -> None:
    """Fill in `best` (K,) with the λ of c_A(ν), for the receivers `users` and ν (H,) of at most 1.

    The other arguments are those of `list_patterns`.
    """
    links = len(users)
    bounds = np.zeros(2, np.int64)
    bounds[1] = links
    listed = list_patterns(gains, source, counts, bounds, users, max_power, max_nats)
    patterns, cheapest = _merge_states(listed, nu)
    # Where time is unlimited, chances only set the unit of t. Numba would compile the method a
    # second time for literal arguments, hence the NumPy scalars.
    chances = np.full(len(cheapest), 1 / len(cheapest))
    no: Any = np.bool_(False)
    problem = Problem(chances, np.full(links, 1.0), coupled=no, elastic=no, room=0.0, by_states=no)

    prices = np.zeros(links)
    for i in range(links):
        strongest = 0.0
        for gain in gains[users[i]]:
            strongest = max(strongest, gain)
        prices[i] = 1 / strongest + 1 / links  # enough to be worth sending in the best state

    best_total = 0.0
    converged = links == 1  # scaling alone finds a single price
    for attempt in range(_ATTEMPTS + 1):
        if not _scale_to_boundary(patterns, prices, cheapest):
            break
        total = 0.0
        for price in prices:
            total += price
        if total > best_total:
            best_total = total
            for i in range(links):
                best[users[i]] = prices[i]
        if converged or attempt == _ATTEMPTS:
            break
        if attempt > 0:
            for i in range(links):
                prices[i] += _NUDGE * total
        caution = _CAUTION_PER_ATTEMPT * attempt
        _, converged = interior_point(
            patterns, problem, prices, cheapest, _TOLERANCE, np.int64(_MOST_STEPS), caution
        )
