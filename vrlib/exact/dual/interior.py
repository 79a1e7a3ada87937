"""A primal-dual interior-point method for Problem 3. The package has the glossary.

    maximise ℓ·λ − Σ_h q_h·ν_h   subject to   φ(h, j) ≤ ν_h,  λ ≥ 0

The multipliers of these constraints are q·t and z, so the design comes with the prices. The method
keeps t, s, λ and z positive, and takes Newton steps on the conditions in `newton` while it drives
the *slack* Σ q·t·s + λ·z to zero. μ is the slack for each stream.

The path that it follows is weighted: t·s is kept in proportion to √t, not equal everywhere. Most of
the slack then lies with the few streams that contend for a state, and a long step swaps fewer
winners. With equal weights the number of steps grows quickly with the number of states.

The constants below were found by trial. They decide how fast and how often the method converges,
never whether an answer is right: the check decides that.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrlib.exact.dual.cholesky import dot
from vrlib.exact.dual.compiling import compiled, entry_point
from vrlib.exact.dual.factors import factor_system, solve_system
from vrlib.exact.dual.newton import (
    Point,
    Problem,
    Terms,
    finish_step,
    right_side,
)
from vrlib.exact.dual.patterns import Patterns, add_rates, respond

# The path.
_START_SLACK = 0.1  # the least s at the start, as a share of ℓ·λ: far from every boundary
_LINK_WEIGHT = 0.03  # λ·z as a share of μ. Links far outnumber streams, and would hold most slack
_SLACK_PER_GAP = 0.01  # slack that falls faster than the gap leaves no room to mend the rates
_STALLED = 1e-6  # slack this far below the tolerance is rounding, and steps no longer help
_MARGIN_COST = 0.25  # of the allowed gap: what aiming above the loads may cost
_NEAR_ENOUGH = 10  # times the tolerance still counts as converged

# The length of a step.
_TO_BOUNDARY = 0.99  # of the way to where a variable would reach zero
_CAUTIOUS_LENGTH = 0.5  # taken from that, for each unit of caution
_WILD = 0.1  # where powers are pinned, a predictor cut to less than this is no guide at all
_WATER_GUARD = 1.2  # a step leaves a stream a sixth of what makes it worth sending at all
_IGNORED_STATES = 0.03  # among thousands of states a few always block the step, so this share can't
_HEEDS_ALL_STATES = 0.5  # the caution from which none is ignored
_IGNORED_FLOOR = 0.3  # an ignored state keeps this share of each t and s
_MOST_HALVINGS = 30  # of a step that shakes pinned powers loose; a few are usual
_COARSE = 0.9  # the search for the steepest heeded state goes down by this factor

# A stream's *radius* is the largest relative change in its total price in one step.
_WIDEST_RADIUS = 2.0  # φ is far from linear over more
_CAUTIOUS_RADIUS = 6.0  # the widest is divided by 1 + this·caution
_FAR = 0.1  # of the radius: a shorter move back is no sign of a cycle
_PATIENCE = 20  # steps; most solves end sooner, so a reversal before that is no sign either
_SHRINK = 0.5  # after a reversal
_REGROW = 1.2  # otherwise; slower, so that a cycle shrinks on the whole


class Progress(NamedTuple):
    """How good a point is. The first three are in units of power."""

    cost: float  # of the design
    gap: float  # its distance from the dual value, plus the price of the rates that it lacks
    slack: float
    shortfall: float  # the largest share of its demand that a link may lack
    mean_root: float  # of t, over states and streams


@compiled
def _largest_after(values: NDArray, ignored: int) -> float:
    """The largest of `values` (n,) once up to `ignored` are set aside, to within 10%.

    Steepness below about 1 does not shorten a step, so the search ends there.
    """
    level = 0.0
    for value in values:
        level = max(level, value)
    while ignored > 0 and level > _COARSE:
        above = 0
        for value in values:
            if value > _COARSE * level:
                above += 1
        if above > ignored:
            break
        level *= _COARSE
    return level


@compiled
def _blank_point(prices: NDArray, nu: NDArray, streams: int) -> Point:
    """A point that holds these very arrays λ (links,) and ν (H,), and zeros for the rest."""
    shape = (len(nu), streams)
    return Point(prices, np.zeros(len(prices)), nu, np.zeros(shape), np.zeros(shape))


@compiled
def _centre(patterns: Patterns, problem: Problem, point: Point) -> None:
    """Fill in a start around `point.prices`, with t·s the same for all streams of a state.

    A shared frame is priced a little above its best profit, and is used in full.
    """
    least_slack = _START_SLACK * dot(point.prices, problem.loads)
    states, streams = point.t.shape
    mu = 0.0
    for h in range(states):
        if problem.coupled:
            top = 0.0
            for m in patterns.of_state[h]:
                top = max(top, patterns.profit[m])
            point.nu[h] = top + least_slack
        total = 0.0
        for j in range(streams):
            point.s[h, j] = max(point.nu[h] - patterns.profit[patterns.of_state[h, j]], least_slack)
            total += 1 / point.s[h, j]
        product = 1 / total if problem.coupled else least_slack
        for j in range(streams):
            point.t[h, j] = product / point.s[h, j]
        mu += problem.chances[h] * product
    for i in range(len(point.prices)):
        point.z[i] = _LINK_WEIGHT * mu / point.prices[i]


@compiled
def _measure(patterns: Patterns, problem: Problem, point: Point, terms: Terms) -> Progress:
    """Judge the point against `terms.demand`, and fill in the other two terms.

    The cost is Σ q·t·p, plus Σ q·t·ν where time is bought. The dual value is ℓ·λ − Σ q·max φ in a
    shared frame. Where time is bought it is ℓ·λ, less any profit above the price of that time.
    """
    q = problem.chances
    states, streams = point.t.shape
    for m in range(len(terms.airtime)):
        terms.airtime[m] = 0.0
    cost = 0.0
    value = dot(point.prices, terms.demand)
    slack = dot(point.prices, point.z)
    roots = 0.0
    longest_frame = 1.0
    for h in range(states):
        top = 0.0
        frame = 0.0
        for j in range(streams):
            m = patterns.of_state[h, j]
            t = point.t[h, j]
            terms.airtime[m] += q[h] * t
            terms.stiffness[h, j] = t / point.s[h, j]
            slack += q[h] * t * point.s[h, j]
            roots += q[h] * np.sqrt(t)
            top = max(top, patterns.profit[m])
            frame += t
        if problem.coupled:
            value -= q[h] * top
            longest_frame = max(longest_frame, frame)
        else:
            cost += q[h] * frame * point.nu[h]
            value -= q[h] * frame * max(top - point.nu[h], 0.0)
    cost += dot(terms.airtime, patterns.power)

    rates = np.zeros(len(point.prices))
    add_rates(patterns, terms.airtime, rates)
    gap = abs(cost - value)
    shortfall = 0.0
    for j in range(streams):
        lacking = 0.0
        price = 0.0
        for i in range(patterns.bounds[j], patterns.bounds[j + 1]):
            lacking = max(lacking, terms.demand[i] - rates[i])
            price += point.prices[i]
            shortfall = max(shortfall, 1 - rates[i] / longest_frame / terms.demand[i])
        gap += lacking * price
    return Progress(cost, gap, slack, shortfall, roots / streams)


@compiled
def _best_gains(patterns: Patterns) -> NDArray:
    """Each link's highest gain in any state, shape (links,)."""
    best = np.zeros(patterns.bounds[-1])
    for m in range(len(patterns.stream)):
        low = patterns.bounds[patterns.stream[m]]
        for i in range(low, patterns.bounds[patterns.stream[m] + 1]):
            best[i] = max(best[i], patterns.gain[patterns.start[m] - low + i])
    return best


@compiled
def _price_steepness(
    bounds: NDArray, best_gain: NDArray, point: Point, step: Point, radius: NDArray, move: NDArray
) -> float:
    """1/α for the longest step α that the prices allow.

    λ and z must stay positive, and each stream's total price within its `radius` (J,). A stream is
    sent only where Σ λ·g > 1, and one priced out of even its best state has no gradient to come
    back on. So the *water*, Σ λ·best_gain − 1, must stay positive too.

    `move` (J,) gets the relative change in each stream's total price over a full step.
    """
    steepest = 0.0
    for j in range(len(move)):
        price = 0.0
        growth = 0.0
        water = -1.0
        inflow = 0.0
        for i in range(bounds[j], bounds[j + 1]):
            steepest = max(steepest, -step.prices[i] / point.prices[i], -step.z[i] / point.z[i])
            price += point.prices[i]
            growth += step.prices[i]
            water += point.prices[i] * best_gain[i]
            inflow += step.prices[i] * best_gain[i]
        move[j] = growth / price
        steepest = max(steepest, abs(move[j]) / radius[j], -_WATER_GUARD * inflow / water)
    return steepest


@compiled
def _try_prices(
    patterns: Patterns,
    point: Point,
    step: Point,
    airtime: NDArray,
    move: NDArray,
    length: float,
    allowed: float,
) -> float:
    """Let the patterns respond to the prices a step ahead, and return the length of that step.

    The direction assumed that pinned powers stay put. Where they come loose, φ exceeds its linear
    model by about Δp times the price's relative change, length·`move` (J,). The step is halved
    until that error, weighted by `airtime` (M,), is at most `allowed`.
    """
    before = patterns.power.copy()
    was_pinned = patterns.pinned.copy()
    prices = np.zeros(len(point.prices))
    for halvings in range(_MOST_HALVINGS + 1):
        for i in range(len(prices)):
            prices[i] = point.prices[i] + length * step.prices[i]
        respond(patterns, prices)
        error = 0.0
        for m in range(len(before)):
            if was_pinned[m]:
                change = (patterns.power[m] - before[m]) * length * move[patterns.stream[m]]
                error += airtime[m] * abs(change)
        if error <= allowed or halvings == _MOST_HALVINGS:
            break
        length /= 2
    return length


@compiled
def _adapt_radii(
    radius: NDArray, move: NDArray, last_move: NDArray, widest: float, wary: bool
) -> None:
    """If `wary`, shrink the radius of each stream whose price turned back. Arrays are (J,).

    Newton's method can cycle across a price at which a state switches on, or meets a limit.
    """
    for j in range(len(radius)):
        turned_back = move[j] * last_move[j] < 0 and abs(move[j]) > _FAR * radius[j]
        radius[j] = min((_SHRINK if turned_back and wary else _REGROW) * radius[j], widest)
        last_move[j] = move[j]


@compiled
def _advance(point: Point, step: Point, length: float, steepness: NDArray, steepest: float) -> None:
    """Add length·step to the point.

    States whose `steepness` (H,) is above `steepest` were ignored in choosing the length. They stop
    short of zero, which breaks their conditions (2) and (3) until later steps mend them.
    """
    for h in range(len(point.nu)):
        floor = _IGNORED_FLOOR if steepness[h] > steepest else 0.0
        point.nu[h] += length * step.nu[h]
        for j in range(point.t.shape[1]):
            point.t[h, j] = max(point.t[h, j] + length * step.t[h, j], floor * point.t[h, j])
            point.s[h, j] = max(point.s[h, j] + length * step.s[h, j], floor * point.s[h, j])
    for i in range(len(point.prices)):
        point.prices[i] += length * step.prices[i]
        point.z[i] += length * step.z[i]


@entry_point
def interior_point(
    patterns: Patterns,
    problem: Problem,
    prices: NDArray,
    nu: NDArray,
    tolerance: float,
    max_steps: int,
    caution: float,
) -> tuple[NDArray, bool]:
    """Solve `problem`. The best powers are left in `patterns`.

    On a first reading take `elastic` as false and `room` as 0, which is the paper's Problem 3.
    Then `multiple` is 1, `margin` is 0, the demand is the loads, and no power is ever pinned.

    Args:
        prices: (links,) a positive guess at λ, which is overwritten with the answer.
        nu: (H,) gets ν if the frame is shared, and otherwise holds the fixed prices of time.
        tolerance: The gap to reach, as a share of the cost.
        max_steps: The most Newton steps.
        caution: From 0 to below 1. More takes shorter, safer steps.

    Returns:
        The time shares t (H, J), and whether the method converged.
    """
    states, streams = patterns.of_state.shape
    links = len(prices)
    point = _blank_point(prices, nu, streams)
    step = _blank_point(np.zeros(links), np.zeros(states), streams)
    terms = Terms(np.zeros(links), np.zeros(len(patterns.stream)), np.zeros((states, streams)))
    total_weight = streams + _LINK_WEIGHT * links  # the slack is μ times this

    # What limits the length of a step.
    reach = _TO_BOUNDARY - _CAUTIOUS_LENGTH * caution
    steepness = np.zeros(states)
    best_gain = _best_gains(patterns)
    widest = _WIDEST_RADIUS / (1 + _CAUTIOUS_RADIUS * caution)
    radius = np.full(streams, widest)
    move = np.zeros(streams)
    last_move = np.zeros(streams)
    ignored = 0
    if problem.coupled and caution < _HEEDS_ALL_STATES:
        ignored = int(_IGNORED_STATES * states)

    respond(patterns, prices)
    _centre(patterns, problem, point)
    margin = 0.0  # the share by which we aim above the loads, at most `room`
    converged = False
    for iteration in range(max_steps + 1):
        # 1. Set the loads to aim at, measure the point, and stop if it is good enough.
        worth = dot(prices, problem.loads)
        multiple = 1 / worth if problem.elastic else 1.0
        for i in range(links):
            terms.demand[i] = problem.loads[i] * multiple * (1 + margin)
        now = _measure(patterns, problem, point, terms)
        # An elastic problem spends no power, and its demand is worth 1.
        allowed_gap = tolerance if problem.elastic else tolerance * now.cost
        is_short = problem.room > 0 and now.shortfall > margin
        converged = now.gap <= _NEAR_ENOUGH * allowed_gap
        if not (now.gap > allowed_gap or is_short):  # a NaN stops it too
            break
        if now.slack < _STALLED * allowed_gap or iteration == max_steps:
            break
        margin = min(problem.room, _MARGIN_COST * allowed_gap / (worth * multiple))

        # 2. Build and factorise the Newton matrix, which is most of the work.
        factors = factor_system(patterns, problem, point, terms)

        # 3. Predict: find the direction towards no slack at all, and how much of the slack the
        # longest step along it would leave. That step is not taken.
        right_side(patterns, problem, point, terms, 0.0, 0.0, 0.0, step)
        solve_system(factors, patterns.bounds, problem, step.prices)
        linear, quadratic = finish_step(patterns, problem, point, terms, step, steepness)
        steepest = _price_steepness(patterns.bounds, best_gain, point, step, radius, move)
        length = min(1.0, reach / max(steepest, _largest_after(steepness, ignored)))
        slack_left = min(max(1 + length * (linear + length * quadratic) / now.slack, 0.0), 1.0)

        # 4. Correct, after Mehrotra: aim at a μ that is low only if the prediction went well, and
        # allow for the second-order terms that it showed. The same factors serve again.
        mu = now.slack / total_weight
        least_target = min(mu, _SLACK_PER_GAP * max(now.gap, allowed_gap) / total_weight)
        target = max(slack_left**2 * mu, caution * mu, least_target)
        correction = np.sqrt(length) * (1 - caution)  # a short step is a poor guess
        if problem.room > 0 and length < _WILD:
            correction = 0.0
        time_target = target / now.mean_root
        link_target = target * _LINK_WEIGHT
        right_side(patterns, problem, point, terms, time_target, link_target, correction, step)
        solve_system(factors, patterns.bounds, problem, step.prices)
        finish_step(patterns, problem, point, terms, step, steepness)

        # 5. Go as far along that direction as the prices, and all but the ignored states, allow.
        steepest = _price_steepness(patterns.bounds, best_gain, point, step, radius, move)
        steepest = max(steepest, _largest_after(steepness, ignored))
        length = min(1.0, reach / steepest)

        # 6. Let every pattern respond to the new prices, and move there.
        length = _try_prices(patterns, point, step, terms.airtime, move, length, now.slack)
        _adapt_radii(radius, move, last_move, widest, caution > 0 or iteration > _PATIENCE)
        _advance(point, step, length, steepness, steepest)
    return point.t, converged
