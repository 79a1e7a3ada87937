"""Compiled loops of the structured solver: a primal-dual interior-point method for Problem 3.

With φ(h, j) = max over p ≥ 0 of Σ_k λ_jk·ln(1 + p·g_k) − p, the problem is

    maximise ℓ·λ − Σ_h q_h·ν_h   subject to   φ(h, j) + s(h, j) = ν_h,  s ≥ 0,  λ ≥ 0,

and the multipliers of its constraints are q_h·t(h, j). Each Newton step eliminates t, s and ν
state by state, which leaves one dense system the size of λ.

Everything that is compiled together stays in this file, because Numba's disk cache notices
changes only in the file of the function it compiled.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

compiled = njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract", "arcp", "nsz"})


class Patterns(NamedTuple):
    """φ depends on a state only through the stream's own receivers, so it is kept per *pattern*."""

    bounds: NDArray  # (J + 1,) stream j owns links bounds[j] to bounds[j + 1]
    stream: NDArray  # (P,)
    start: NDArray  # (P,) where a pattern's receivers begin in the two arrays below
    gain: NDArray
    nats: NDArray  # ln(1 + p·g), the gradient of φ
    power: NDArray  # (P,)
    profit: NDArray  # (P,) φ
    of_state: NDArray  # (H, J) the pattern of each state and stream


class Point(NamedTuple):
    """An iterate, or a direction. z is the multiplier of λ ≥ 0."""

    prices: NDArray  # λ, (links,)
    z: NDArray  # (links,)
    nu: NDArray  # (H,)
    t: NDArray  # (H, J)
    s: NDArray  # (H, J)


@compiled
def list_patterns(gains: NDArray, counts: NDArray, bounds: NDArray, users: NDArray) -> Any:
    """Patterns of streams whose links go to `users`, over all states of `counts` (K,)."""
    streams = len(bounds) - 1
    first = np.zeros(streams + 1, np.int64)
    strides = np.zeros((len(counts), streams), np.int32)
    cells = 0
    for j in range(streams):
        size = 1
        for i in range(bounds[j + 1] - 1, bounds[j] - 1, -1):
            strides[users[i], j] = size
            size *= counts[users[i]]
        first[j + 1] = first[j] + size
        cells += size * (bounds[j + 1] - bounds[j])
    total = first[streams]
    stream, start, gain = np.zeros(total, np.int64), np.zeros(total, np.int64), np.zeros(cells)
    cell = 0
    for j in range(streams):
        for m in range(first[j], first[j + 1]):
            stream[m], start[m] = j, cell
            for i in range(bounds[j], bounds[j + 1]):
                k = users[i]
                gain[cell] = gains[k, (m - first[j]) // strides[k, j] % counts[k]]
                cell += 1
    states = 1
    for count in counts:
        states *= count
    index = np.zeros((states, streams), np.int32)
    for j in range(streams):
        index[0, j] = first[j]
    filled = 1
    for k in range(len(counts) - 1, -1, -1):
        for h in range(filled, filled * counts[k]):
            for j in range(streams):
                index[h, j] = index[h - filled, j] + strides[k, j]
        filled *= counts[k]
    return Patterns(
        bounds, stream, start, gain, np.zeros(cells), np.zeros(total), np.zeros(total), index
    )


@compiled
def _respond(patterns: Patterns, prices: NDArray) -> None:
    """Best power, rates and profit of every pattern at the multipliers `prices`."""
    bounds, stream, start, gain, nats, power, profit, _ = patterns
    for m in range(len(stream)):
        low, high = bounds[stream[m]], bounds[stream[m] + 1]
        shift = start[m] - low
        p = power[m]
        for _step in range(60):
            slope, bend = 0.0, 0.0
            for i in range(low, high):
                u = gain[shift + i] / (1 + p * gain[shift + i])
                slope += prices[i] * u
                bend += prices[i] * u * u
            # Newton on 1/slope = 1, which is concave in p and linear for a single gain.
            previous = p
            p = max(p + slope * (slope - 1) / bend, 0.0) if bend > 0 else 0.0
            if abs(p - previous) <= 1e-7 * p:
                break
        earned = -p
        for i in range(low, high):
            nats[shift + i] = np.log1p(p * gain[shift + i])
            earned += prices[i] * nats[shift + i]
        power[m], profit[m] = p, earned


@compiled
def _add_rates(patterns: Patterns, weights: NDArray, totals: NDArray) -> None:
    bounds, stream, start, _, nats, _, _, _ = patterns
    for m in range(len(stream)):
        low = bounds[stream[m]]
        for i in range(low, bounds[stream[m] + 1]):
            totals[i] += weights[m] * nats[start[m] - low + i]


@compiled
def _factorise(matrix: NDArray) -> None:
    """Cholesky in place. A pivot lost to rounding freezes its variable for this step."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = rest / matrix[j, j]
            else:
                matrix[i, i] = np.sqrt(rest) if rest > 1e-15 * matrix[i, i] else 1e150


@compiled
def _substitute(factor: NDArray, x: NDArray) -> None:
    for i in range(len(x)):
        for k in range(i):
            x[i] -= factor[i, k] * x[k]
        x[i] /= factor[i, i]
    for i in range(len(x) - 1, -1, -1):
        x[i] /= factor[i, i]
        for k in range(i):
            x[k] -= factor[i, k] * x[i]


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
def _newton_matrix(
    patterns: Patterns,
    prices: NDArray,
    q: NDArray,
    usage: NDArray,
    stiffness: NDArray,
    coupled: bool,
) -> NDArray:
    """The system in λ, without the barrier on λ. `stiffness` is t/s, shape (H, J)."""
    bounds, stream, start, gain, nats, power, _, index = patterns
    states, streams = index.shape
    links = bounds[streams]
    matrix = np.zeros((links, links))
    own = np.zeros(len(stream))
    block = np.zeros((min(states, 128), links))
    for h in range(states):
        if not coupled:
            own[index[h, 0]] += q[h] * stiffness[h, 0]
            continue
        # The stiffest stream's weight d·(D − d)/D would cancel, so the others are summed apart.
        top, others = 0, 0.0
        for j in range(1, streams):
            if stiffness[h, j] > stiffness[h, top]:
                top = j
        for j in range(streams):
            others += stiffness[h, j] if j != top else 0.0
        total = others + stiffness[h, top]
        scale, row = np.sqrt(q[h] / total), h % len(block)
        for j in range(streams):
            d, m = stiffness[h, j], index[h, j]
            own[m] += q[h] / total * d * (others if j == top else total - d)
            shift = start[m] - bounds[j]
            for i in range(bounds[j], bounds[j + 1]):
                block[row, i] = scale * d * nats[shift + i]
        if row == len(block) - 1 or h == states - 1:
            product = np.dot(block[: row + 1].T, block[: row + 1])
            for j in range(streams):
                for i in range(bounds[j], bounds[j + 1]):
                    for k in range(bounds[j]):
                        matrix[i, k] -= product[i, k]
    u = np.zeros(links)
    for m in range(len(stream)):
        low, high = bounds[stream[m]], bounds[stream[m] + 1]
        shift, bend = start[m] - low, 0.0
        if power[m] > 0:
            for i in range(low, high):
                u[i] = gain[shift + i] / (1 + power[m] * gain[shift + i])
                bend += prices[i] * u[i] * u[i]
            for i in range(low, high):
                curvature, gradient = usage[m] / bend * u[i], own[m] * nats[shift + i]
                for k in range(low, i + 1):
                    matrix[i, k] += curvature * u[k] + gradient * nats[shift + k]
    return matrix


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
        z[i] = mu / prices[i]


@compiled
def _measure(
    patterns: Patterns,
    q: NDArray,
    loads: NDArray,
    point: Point,
    coupled: bool,
    usage: NDArray,
    stiffness: NDArray,
) -> tuple[float, float, float]:
    """The primal cost, an estimate of the gap, and the complementary slack.

    Fills in `usage`, the mean time of each pattern, and `stiffness`, which is t/s.
    """
    prices, z, nu, t, s = point
    bounds, _, _, _, _, power, profit, index = patterns
    for m in range(len(usage)):
        usage[m] = 0.0
    lower, upper, slack = 0.0, 0.0, 0.0
    for h in range(len(q)):
        top = 0.0
        for j in range(index.shape[1]):
            usage[index[h, j]] += q[h] * t[h, j]
            stiffness[h, j] = t[h, j] / s[h, j]
            slack += q[h] * t[h, j] * s[h, j]
            top = max(top, profit[index[h, j]])
        if coupled:
            lower -= q[h] * top
        else:
            upper += q[h] * t[h, 0] * nu[h]
            lower -= q[h] * t[h, 0] * max(top - nu[h], 0.0)
    for m in range(len(usage)):
        upper += usage[m] * power[m]
    rates = np.zeros(len(prices))
    _add_rates(patterns, usage, rates)
    repair = 0.0
    for j in range(index.shape[1]):
        shortfall, price = 0.0, 0.0
        for i in range(bounds[j], bounds[j + 1]):
            lower += prices[i] * loads[i]
            slack += prices[i] * z[i]
            shortfall = max(shortfall, loads[i] - rates[i])
            price += prices[i]
        repair += shortfall * price
    return upper, abs(upper - lower) + repair, slack


@compiled
def _newton_step(
    patterns: Patterns,
    q: NDArray,
    loads: NDArray,
    point: Point,
    coupled: bool,
    factor: NDArray,
    stiffness: NDArray,
    target: float,
    second_order: float,
    step: Point,
    steepness: NDArray,
) -> tuple[float, float]:
    """Overwrite `step` with the direction towards t·s = λ·z = target.

    `second_order` weighs Mehrotra's correction from the direction that `step` held. `steepness`
    gets each state's inverse distance to its boundary. Returns the linear and quadratic
    coefficients of the complementary slack along the direction.
    """
    prices, z, nu, t, s = point
    dprices, dz, dnu, dt, ds = step
    bounds, stream, start, _, nats, _, profit, index = patterns
    streams, change = index.shape[1], np.zeros(len(stream))
    for h in range(len(q)):
        total, excess = 0.0, -1.0
        for j in range(streams):
            # t + Δt if λ and ν stood still.
            free = (target - second_order * dt[h, j] * ds[h, j]) / s[h, j]
            dt[h, j] = free + stiffness[h, j] * (profit[index[h, j]] - nu[h] + s[h, j])
            total += stiffness[h, j]
            excess += dt[h, j]
        dnu[h] = excess / total if coupled else 0.0
        for j in range(streams):
            change[index[h, j]] -= q[h] * (dt[h, j] - stiffness[h, j] * dnu[h])
    for i in range(len(prices)):
        dz[i] = (target - second_order * dprices[i] * dz[i]) / prices[i]
        dprices[i] = loads[i] + dz[i]
    _add_rates(patterns, change, dprices)
    _substitute(factor, dprices)

    for m in range(len(stream)):
        low, change[m] = bounds[stream[m]], 0.0
        for i in range(low, bounds[stream[m] + 1]):
            change[m] += nats[start[m] - low + i] * dprices[i]
    linear, quadratic = 0.0, 0.0
    for h in range(len(q)):
        total, pull, steep = 0.0, 0.0, 0.0
        for j in range(streams):
            ds[h, j] = change[index[h, j]]
            total += stiffness[h, j]
            pull += stiffness[h, j] * ds[h, j]
        dnu[h] += pull / total if coupled else 0.0
        for j in range(streams):
            dt[h, j] += stiffness[h, j] * (ds[h, j] - dnu[h]) - t[h, j]
            ds[h, j] = nu[h] - profit[index[h, j]] - s[h, j] + dnu[h] - ds[h, j]
            steep = max(steep, -dt[h, j] / t[h, j], -ds[h, j] / s[h, j])
            linear += q[h] * (t[h, j] * ds[h, j] + s[h, j] * dt[h, j])
            quadratic += q[h] * dt[h, j] * ds[h, j]
        steepness[h] = steep
    for i in range(len(prices)):
        dz[i] -= z[i] + z[i] * dprices[i] / prices[i]
        linear += prices[i] * dz[i] + z[i] * dprices[i]
        quadratic += dprices[i] * dz[i]
    return linear, quadratic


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


@compiled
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

    _respond(patterns, prices)
    _centre(patterns, q, loads, point, coupled)
    cost, gap = 0.0, np.inf
    for iteration in range(max_steps + 1):
        cost, gap, slack = _measure(patterns, q, loads, point, coupled, usage, stiffness)
        stalled = slack < 1e-6 * tolerance * cost
        if not gap > tolerance * cost or stalled or iteration == max_steps:
            break
        mu = slack / (streams + links)
        matrix = _newton_matrix(patterns, prices, q, usage, stiffness, coupled)
        for i in range(links):
            matrix[i, i] += point.z[i] / prices[i]
        _factorise(matrix)

        # The predictor and the corrector share the factorisation.
        target, weight, length, steepest = 0.0, 0.0, 1.0, 0.0
        for _phase in range(2):
            linear, quadratic = _newton_step(
                patterns,
                q,
                loads,
                point,
                coupled,
                matrix,
                stiffness,
                target,
                weight,
                step,
                steepness,
            )
            steepest = _price_steepness(bounds, best_gain, point, step, radius, move)
            steepest = max(steepest, _largest_after(steepness, ignored), 1e-300)
            length = min(1.0, (0.99 - 0.5 * caution) / steepest)
            predicted = min(max(1 + length * (linear + length * quadratic) / slack, 0.0), 1.0)
            # μ must not outrun the infeasibility that is left.
            target = max(max(predicted**2, caution) * mu, min(mu, 0.01 * gap / (streams + links)))
            weight = np.sqrt(length) * (1 - caution)

        # Newton can cycle across the price at which a state switches on; reversals shrink the step.
        for j in range(streams):
            reversed_far = move[j] * last_move[j] < 0 and abs(move[j]) > 0.1 * radius[j]
            factor = 0.5 if reversed_far and (caution > 0 or iteration > 20) else 1.2
            radius[j], last_move[j] = min(factor * radius[j], widest), move[j]
        _advance(point, step, length, steepness, steepest)
        _respond(patterns, prices)
    return point.t, gap <= 10 * tolerance * cost


@compiled
def _scale_to_boundary(patterns: Patterns, prices: NDArray, nu: NDArray) -> bool:
    """Scale `prices` until φ ≤ ν just holds in every pattern (Dinkelbach's iteration)."""
    for _ in range(300):
        _respond(patterns, prices)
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


@compiled
def cost_per_nat(gains: NDArray, counts: NDArray, nu: NDArray, users: NDArray) -> float:
    """A lower bound on c_A(ν), the least cost of a unit load to `users` when time costs ν (H,).

    The bound is Σλ of multipliers that are scaled to be feasible, so it holds even if the
    interior-point method stops early.
    """
    bounds = np.zeros(2, np.int64)
    bounds[1] = len(users)
    listed = list_patterns(gains, counts, bounds, users)
    count = len(listed.stream)
    cheapest, index = np.zeros(count), np.zeros((count, 1), np.int32)
    for m in range(count):
        cheapest[m], index[m, 0] = np.inf, m
    for h in range(len(nu)):
        cheapest[listed.of_state[h, 0]] = min(cheapest[listed.of_state[h, 0]], nu[h])
    _, stream, start, gain, nats, power, profit, _ = listed
    patterns = Patterns(bounds, stream, start, gain, nats, power, profit, index)
    prices, loads, q = np.zeros(len(users)), np.zeros(len(users)), np.zeros(count)
    for i in range(len(users)):
        best = 0.0
        for value in gains[users[i]]:
            best = max(best, value)
        prices[i], loads[i] = 1 / best + 1 / len(users), 1.0
    for m in range(count):
        q[m] = 1 / count
    cost, converged = 0.0, len(users) == 1
    for attempt in range(4):
        if not _scale_to_boundary(patterns, prices, cheapest):
            break
        total = 0.0
        for price in prices:
            total += price
        cost = max(cost, total * (1 - 1e-9))
        if converged or attempt == 3:
            break
        for i in range(len(users)):
            prices[i] += 1e-3 * total * (attempt > 0)
        # Literal arguments would make Numba compile a second copy of the method.
        coupled, steps = np.bool_(False), np.int64(100)
        _, converged = interior_point(
            patterns, q, loads, prices, cheapest, coupled, 1e-8, steps, 0.3 * attempt
        )
    return cost
