"""A primal-dual interior-point method for Problem 3.

With φ(h, j) = max over p ≥ 0 of Σ_k λ_jk·ln(1 + p·g_k) − p, the problem is

    maximise ℓ·λ − Σ_h q_h·ν_h   subject to   φ(h, j) + s(h, j) = ν_h,  s ≥ 0,  λ ≥ 0,

and the multipliers of its constraints are q_h·t(h, j).

The path that it follows is weighted: t·s is kept in proportion to √t, not equal everywhere. Most of
the slack then lies with the few streams that contend for a state, and a long step swaps fewer
winners. With equal weights the number of steps grows quickly with the number of states.
"""

import numpy as np
from numpy.typing import NDArray

from vrlib.allocation.kernels.compiling import compiled, entry_point
from vrlib.allocation.kernels.newton import Point, factorise, newton_matrix, newton_step
from vrlib.allocation.kernels.patterns import Patterns, add_rates, respond

# λ·z as a share of the mean t·s. Links far outnumber streams, and would hold most of the slack.
_LINK_WEIGHT = 0.03


@compiled
def _largest_after(values: NDArray, ignored: int) -> float:
    """The largest value once up to `ignored` larger ones are set aside, to within 10%."""
    level = 0.0
    for value in values:
        level = max(level, value)
    while ignored > 0 and level > 0.9:
        above = 0
        for value in values:
            above += value > 0.9 * level
        if above > ignored:
            break
        level *= 0.9
    return level


@compiled
def _zero_point(states: int, streams: int, links: int) -> Point:
    shape = (states, streams)
    return Point(
        np.zeros(links), np.zeros(links), np.zeros(states), np.zeros(shape), np.zeros(shape)
    )


@compiled
def _centre(patterns: Patterns, q: NDArray, loads: NDArray, point: Point, coupled: bool) -> None:
    """Fill in a well-centred start around the given prices."""
    prices, z, nu, t, s = point
    profit, index = patterns.profit, patterns.of_state
    margin, mu = 0.0, 0.0
    for i in range(len(prices)):
        margin += prices[i] * loads[i] / 10
    for h in range(len(q)):
        top, total = 0.0, 0.0
        for m in index[h]:
            top = max(top, profit[m])
        if coupled:
            nu[h] = top + margin
        for j in range(index.shape[1]):
            s[h, j] = max(nu[h] - profit[index[h, j]], margin)
            total += 1 / s[h, j]
        level = 1 / total if coupled else margin
        for j in range(index.shape[1]):
            t[h, j] = level / s[h, j]
        mu += q[h] * level
    for i in range(len(prices)):
        z[i] = _LINK_WEIGHT * mu / prices[i]


@compiled
def _measure(
    patterns: Patterns,
    q: NDArray,
    loads: NDArray,
    point: Point,
    coupled: bool,
    usage: NDArray,
    stiffness: NDArray,
) -> tuple[float, float, float, float]:
    """The primal cost, an estimate of the gap, the complementary slack, and the mean of √t.

    Fills in `usage`, the mean time of each pattern, and `stiffness`, which is t/s.
    """
    prices, z, nu, t, s = point
    bounds, _, _, _, _, power, profit, index = patterns
    for m in range(len(usage)):
        usage[m] = 0.0
    lower, upper, slack, roots = 0.0, 0.0, 0.0, 0.0
    for h in range(len(q)):
        top = 0.0
        for j in range(index.shape[1]):
            usage[index[h, j]] += q[h] * t[h, j]
            stiffness[h, j] = t[h, j] / s[h, j]
            slack += q[h] * t[h, j] * s[h, j]
            roots += q[h] * np.sqrt(t[h, j])
            top = max(top, profit[index[h, j]])
        if coupled:
            lower -= q[h] * top
        else:
            upper += q[h] * t[h, 0] * nu[h]
            lower -= q[h] * t[h, 0] * max(top - nu[h], 0.0)
    for m in range(len(usage)):
        upper += usage[m] * power[m]
    rates = np.zeros(len(prices))
    add_rates(patterns, usage, rates)
    repair = 0.0
    for j in range(index.shape[1]):
        shortfall, price = 0.0, 0.0
        for i in range(bounds[j], bounds[j + 1]):
            lower += prices[i] * loads[i]
            slack += prices[i] * z[i]
            shortfall = max(shortfall, loads[i] - rates[i])
            price += prices[i]
        repair += shortfall * price
    return upper, abs(upper - lower) + repair, slack, roots / index.shape[1]


@compiled
def _price_steepness(
    bounds: NDArray, best_gain: NDArray, point: Point, step: Point, radius: NDArray, move: NDArray
) -> float:
    """The inverse of the longest step that the prices allow. Fills in each stream's `move`."""
    steepest = 0.0
    for j in range(len(move)):
        price, growth, water, inflow = 0.0, 0.0, -1.0, 0.0
        for i in range(bounds[j], bounds[j + 1]):
            steepest = max(steepest, -step.prices[i] / point.prices[i], -step.z[i] / point.z[i])
            price += point.prices[i]
            growth += step.prices[i]
            water += point.prices[i] * best_gain[i]
            inflow += step.prices[i] * best_gain[i]
        move[j] = growth / price
        # φ is far from linear over a large move, and a stream priced out of even its best state
        # has no gradient to come back on.
        steepest = max(steepest, abs(move[j]) / radius[j], -1.2 * inflow / water)
    return steepest


@compiled
def _advance(point: Point, step: Point, length: float, steepness: NDArray, steepest: float) -> None:
    """Take the step. States too steep for it stop short of zero, and later steps mend the error."""
    prices, z, nu, t, s = point
    for h in range(len(nu)):
        floor = 0.3 if steepness[h] > steepest else 0.0
        nu[h] += length * step.nu[h]
        for j in range(t.shape[1]):
            t[h, j] = max(t[h, j] + length * step.t[h, j], floor * t[h, j])
            s[h, j] = max(s[h, j] + length * step.s[h, j], floor * s[h, j])
    for i in range(len(prices)):
        prices[i] += length * step.prices[i]
        z[i] += length * step.z[i]


@entry_point
def interior_point(
    patterns: Patterns,
    q: NDArray,
    loads: NDArray,
    prices: NDArray,
    nu: NDArray,
    coupled: bool,
    tolerance: float,
    max_steps: int,
    caution: float,
) -> tuple[NDArray, bool]:
    """Improve `prices` (links,) in place; return the time shares (H, J) and whether it converged.

    With `coupled` false, the time prices `nu` (H,) are held and time is unlimited, which finds
    the cost of a load to one stream. `caution` in [0, 1) trades speed for shorter, safer steps.
    """
    bounds, stream, start, gain, _, _, _, index = patterns
    (states, streams), links = index.shape, len(prices)
    blank, step = _zero_point(states, streams, links), _zero_point(states, streams, links)
    point = Point(prices, blank.z, nu, blank.t, blank.s)
    usage, stiffness, steepness = np.zeros(len(stream)), np.zeros(index.shape), np.zeros(states)
    widest = 1 / (0.5 + 3 * caution)
    radius, move, last_move = np.zeros(streams), np.zeros(streams), np.zeros(streams)
    best_gain = np.zeros(links)
    for m in range(len(stream)):
        radius[stream[m]], low = widest, bounds[stream[m]]
        for i in range(low, bounds[stream[m] + 1]):
            best_gain[i] = max(best_gain[i], gain[start[m] - low + i])
    # Among thousands of states a few always block the step, so they are not allowed to.
    ignored = int(0.03 * states) if coupled and caution < 0.5 else 0

    respond(patterns, prices)
    _centre(patterns, q, loads, point, coupled)
    cost, gap, total_weight = 0.0, np.inf, streams + _LINK_WEIGHT * links
    for iteration in range(max_steps + 1):
        cost, gap, slack, mean_root = _measure(patterns, q, loads, point, coupled, usage, stiffness)
        stalled = slack < 1e-6 * tolerance * cost
        if not gap > tolerance * cost or stalled or iteration == max_steps:
            break
        mu = slack / total_weight
        matrix = newton_matrix(patterns, prices, q, usage, stiffness, coupled)
        for i in range(links):
            matrix[i, i] += point.z[i] / prices[i]
        factorise(matrix)

        # The predictor and the corrector share the factorisation.
        target, weight, length, steepest = 0.0, 0.0, 1.0, 0.0
        for _phase in range(2):
            linear, quadratic = newton_step(
                patterns,
                q,
                loads,
                point,
                coupled,
                matrix,
                stiffness,
                (target / mean_root, target * _LINK_WEIGHT),
                weight,
                step,
                steepness,
            )
            steepest = _price_steepness(bounds, best_gain, point, step, radius, move)
            steepest = max(steepest, _largest_after(steepness, ignored), 1e-300)
            length = min(1.0, (0.99 - 0.5 * caution) / steepest)
            predicted = min(max(1 + length * (linear + length * quadratic) / slack, 0.0), 1.0)
            # μ must not outrun the infeasibility that is left.
            target = max(max(predicted**2, caution) * mu, min(mu, 0.01 * gap / total_weight))
            weight = np.sqrt(length) * (1 - caution)

        # Newton can cycle across the price at which a state switches on; reversals shrink the step.
        for j in range(streams):
            reversed_far = move[j] * last_move[j] < 0 and abs(move[j]) > 0.1 * radius[j]
            factor = 0.5 if reversed_far and (caution > 0 or iteration > 20) else 1.2
            radius[j], last_move[j] = min(factor * radius[j], widest), move[j]
        _advance(point, step, length, steepness, steepest)
        respond(patterns, prices)
    return point.t, gap <= 10 * tolerance * cost
