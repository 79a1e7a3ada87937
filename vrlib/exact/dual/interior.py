"""A primal-dual interior-point method for Problem 3. The package has the glossary.

    maximise ℓ·λ − Σ_h q_h·ν_h   subject to   φ(h, j) ≤ ν_h,  λ ≥ 0

The multipliers of these constraints are t and z, so the design comes with the prices. The method
keeps t, s, λ and z positive, and takes Newton steps on the conditions in `newton` while it drives
the *slack* Σ t·s + λ·z to zero. μ is the slack for each stream.

The path that it follows is weighted: t·s is kept in proportion to √(q·t), not equal everywhere.
Most of the slack then lies with the few streams that contend for a state, and a long step swaps
fewer winners. With equal weights the number of steps grows quickly with the number of states.

The constants below were found by trial. They decide how fast and how often the method converges,
never whether an answer is right: the check decides that.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrlib import limits
from vrlib.exact.dual.elimination import by_links, by_states
from vrlib.exact.dual.newton import Newton, Point
from vrlib.model.channel import Channel
from vrlib.model.streams import Streams
from vrlib.proof.response import Responses

CAUTIONS = (0.0, 0.2, 0.6, 0.1, 0.4, 0.8)
"""For each attempt in turn. More takes shorter, safer steps, and the first nearly always succeeds.

The last three serve loads within a millionth of a radio's limit, where failing is down to chance.
"""
_STEPS = 200  # five to forty are usual
_STEPS_PER_CAUTION = 1000  # shorter steps need more
_FEW_LINKS = 300  # up to here, going by states would save little

# The path.
START_SLACK = 0.1  # the least s at the start, as a share of ℓ·λ/√J: far from every boundary
LINK_WEIGHT = 0.03  # λ·z as a share of μ. Links far outnumber streams, and would hold most slack
SLACK_PER_GAP = 0.01  # slack that falls faster than the gap leaves no room to mend the rates
STALLED = 1e-6  # slack this far below the tolerance is rounding, and steps no longer help
ROUGH = 0.03  # the tolerance on best powers. Each step refines those of the one before
_MARGIN_COST = 0.25  # of the allowed gap: what aiming above the loads may cost

# The length of a step.
TO_BOUNDARY = 0.999  # of the way to where a variable would reach zero
WATER_GUARD = 1.2  # a step leaves a stream a sixth of what makes it worth sending at all
_CAUTIOUS_LENGTH = 0.5  # taken from `TO_BOUNDARY`, for each unit of caution
_WILD = 0.1  # where powers are pinned, a predictor cut to less than this is no guide at all
_IGNORED_STATES = 0.03  # among thousands of states a few always block the step, so this share can't
_CLEARLY = 1.1  # a state is ignored only if it is so much steeper than those that are heeded
_HEEDS_ALL_STATES = 0.5  # the caution from which none is ignored
_IGNORED_FLOOR = 0.3  # an ignored state keeps this share of each t and s
_MOST_HALVINGS = 30  # of a step that shakes pinned powers loose; a few are usual

# A stream's *radius* is the largest relative change in its total price in one step.
WIDEST_RADIUS = 2.0  # φ is far from linear over more
_CAUTIOUS_RADIUS = 6.0  # the widest is divided by 1 + this·caution
_FAR = 0.1  # of the radius: a shorter move back is no sign of a cycle
_PATIENCE = 20  # steps; most solves end sooner, so a reversal before that is no sign either
_SHRINK = 0.5  # after a reversal
_REGROW = 1.2  # otherwise; slower, so that a cycle shrinks on the whole


class Answer(NamedTuple):
    """What the method claims, before any check."""

    time: NDArray  # (H, J) in frames
    power: NDArray  # (H, J) in watts
    prices: NDArray  # (links,) in watts per nat/s/Hz


class _Stride:
    """What limits the length of a step: positive variables, each stream's radius, and its water.

    A stream is sent only where Σ λ/N > 1, and one priced out of even its best state has no gradient
    to come back on. So its *water*, that sum less 1 in the best state, must stay positive too.
    """

    def __init__(self, streams: Streams, channel: Channel, caution: float) -> None:
        self._total = streams.sum_over_links
        self._best_snr = channel.snr.max(1)[streams.link_user]
        self._reach = TO_BOUNDARY - _CAUTIOUS_LENGTH * caution
        self._ignored = int(_IGNORED_STATES * channel.state_count) * (caution < _HEEDS_ALL_STATES)
        self._widest = WIDEST_RADIUS / (1 + _CAUTIOUS_RADIUS * caution)
        self._radius = np.full(len(streams.loads), self._widest)
        self._last_move = np.zeros(len(streams.loads))

    def move(self, point: Point, step: Point) -> NDArray:
        """The relative change in each stream's total price over a full step, (J,)."""
        return self._total(step.prices) / self._total(point.prices)

    def for_states(self, point: Point, step: Point) -> float:
        """The longest step of at most 1 that keeps t and s positive, but in the ignored states."""
        falls = np.minimum(step.t / point.t, step.s / point.s).min(0)
        falls.sort()
        steepest = -max(falls[0], _CLEARLY * falls[self._ignored])
        return self._reach / max(float(steepest), self._reach)

    def length(self, point: Point, step: Point) -> float:
        """The longest step that the prices allow too."""
        water = self._total(point.prices * self._best_snr) - 1
        # A *steepness* is 1/α, where a step of length α takes something to its limit.
        steepness = [
            -np.minimum(step.prices / point.prices, step.z / point.z),
            abs(self.move(point, step)) / self._radius,
            -WATER_GUARD * self._total(step.prices * self._best_snr) / water,
        ]
        steepest = float(np.concatenate(steepness).max(initial=self._reach))
        return min(self._reach / steepest, self.for_states(point, step))

    def adapt(self, move: NDArray) -> None:
        """Shrink the radius of each stream whose price turned back.

        Newton's method can cycle across a price at which a state switches on, or meets a limit.
        """
        turned_back = (move * self._last_move < 0) & (abs(move) > _FAR * self._radius)
        factors = np.where(turned_back, _SHRINK, _REGROW)
        self._radius = np.minimum(factors * self._radius, self._widest)
        self._last_move = move


def _centre(responses: Responses, prices: NDArray, loads: NDArray) -> Point:
    """A start at these prices: frames are full, and t·s is the same for all streams of a state."""
    nu = responses.profit.max(0) + START_SLACK * (prices @ loads) / len(responses.profit) ** 0.5
    s = nu - responses.profit
    product = responses.channel.state_chances / (1 / s).sum(0)
    return Point(prices, LINK_WEIGHT * product.sum() / prices, nu, product / s, s)


def _measure(
    responses: Responses, prices: NDArray, airtime: list[NDArray], loads: NDArray
) -> tuple[float, float, NDArray]:
    """The design's mean power, its gap, and each link's mean rate (links,).

    The gap is the distance from the dual value, plus the price of the rates that are lacking.
    """
    streams = responses.streams
    cost = responses.mean_power(airtime)
    dual_value = prices @ loads - responses.channel.state_chances @ responses.profit.max(0)
    rates = responses.rates(airtime)
    lacking = np.maximum(-streams.least_over_links(rates - loads), 0)
    return cost, abs(cost - dual_value) + lacking @ streams.sum_over_links(prices), rates


def _slack(point: Point) -> float:
    return float(np.vdot(point.t, point.s) + point.prices @ point.z)


def _moved(point: Point, step: Point, length: float) -> Point:
    """The point a step ahead. An ignored state that would pass zero stops well short of it.

    That breaks the state's conditions (b) and (c), until later steps mend them.
    """
    prices, z, nu, t, s = [x + length * change for x, change in zip(point, step, strict=True)]
    if (passed := np.minimum(t, s).min(0) <= 0).any():
        floors = _IGNORED_FLOOR * passed
        t, s = np.maximum(t, floors * point.t), np.maximum(s, floors * point.s)
    return Point(prices, z, nu, t, s)


def _respond_gently(
    responses: Responses, point: Point, step: Point, move: NDArray, length: float
) -> float:
    """Respond to the prices a step ahead under a radio's limits, and return that step's length.

    The direction assumed that pinned powers stay put. Where they come loose, φ exceeds its linear
    model by about Δp times the price's relative change, length·`move` (J,). The step is halved
    until that error, weighted by airtime, is at most the slack.
    """
    before = responses.power
    is_pinned = (before > 0) & (responses.by_state([each.give for each in responses.latest]) == 0)
    weights = point.t * is_pinned * abs(move)[:, None]
    for length in length / 2.0 ** np.arange(_MOST_HALVINGS):  # noqa: B020
        responses.update(point.prices + length * step.prices)
        if length * np.vdot(weights, abs(responses.power - before)) <= _slack(point):
            break
    return length


@np.errstate(all="ignore")  # a run that breaks down ends on its NaN, and fails the check
def interior_point(
    streams: Streams,
    channel: Channel,
    prices: NDArray,
    tolerance: float,
    caution: float = 0.0,
    room: float = 0.0,
    elastic: bool = False,
    max_steps: int | None = None,
) -> Answer:
    """Run the method once. On a first reading skip the last four arguments, as the paper can.

    Args:
        streams: Their receivers and loads ℓ.
        channel: The states, their chances q, and the radio.
        prices: A positive guess at λ, (links,).
        tolerance: The gap to reach, as a share of the mean power.
        caution: One of `CAUTIONS`.
        room: Where it is positive the method aims a little high, and does not stop while any link
            is short. Under a radio's limits the check cannot make up a shortfall with more power.
        elastic: Maximise ln(ℓ·λ) in place of ℓ·λ, so that the loads to meet are ℓ/(ℓ·λ).
        max_steps: The most Newton steps.
    """
    q = channel.state_chances
    given = streams.loads[streams.link_stream]
    total_weight = len(streams.loads) + LINK_WEIGHT * len(given)  # the slack is μ times this
    # A restart goes by links where it can afford to, since that is the more accurate.
    most_links = max(len(q), limits.LISTED_MULTIPLIERS if caution else _FEW_LINKS)
    eliminate = by_states if len(given) > most_links else by_links
    stride = _Stride(streams, channel, caution)
    responses = Responses(streams, channel)
    responses.update(prices, ROUGH)
    point = _centre(responses, prices, given)
    margin = 0.0
    for iteration in range(max_steps or _STEPS + int(_STEPS_PER_CAUTION * caution)):
        # 1. Set the loads to aim at, measure the point, and stop if it is good enough.
        worth = point.prices @ given
        multiple = 1 / worth if elastic else 1.0
        loads = given * (multiple * (1 + margin))
        airtime = responses.by_pattern(point.t)
        cost, gap, rates = _measure(responses, point.prices, airtime, loads)
        slack = _slack(point)
        # An elastic problem spends no power, and its loads are worth 1.
        allowed_gap = tolerance if elastic else tolerance * cost
        is_done = not gap > allowed_gap  # a NaN stops it too
        if is_done and room > 0:
            longest_frame = max((point.t.sum(0) / q).max(), 1)
            is_done = not 1 - (rates / loads).min() / longest_frame > margin
        if is_done or slack < STALLED * allowed_gap:
            break
        margin = min(room, _MARGIN_COST * allowed_gap / (worth * multiple))

        # 2. Predict: find the direction towards no slack at all, and how much of the slack the
        # longest step along it would leave. That step is not taken.
        try:
            newton = Newton(responses, point, airtime, loads, eliminate, elastic)
            step = newton.direction(0.0, 0.0)
        except np.linalg.LinAlgError:  # the check will say how far this point is from the optimum
            break
        # Without pinned powers the prices seldom limit that step, so it is quicker not to ask.
        length = stride.length(point, step) if room > 0 else stride.for_states(point, step)
        slack_left = min(max(1 - length + length**2 * _slack(step) / slack, 0), 1)

        # 3. Correct, after Mehrotra: aim at a μ that is low only if the prediction went well.
        # Linearising drops Δt·Δs and Δλ·Δz, so take the predicted ones from the aims.
        least_slack = min(slack, SLACK_PER_GAP * max(gap, allowed_gap))
        mu = max(slack_left**2 * slack, caution * slack, least_slack) / total_weight
        trust = 0.0 if room > 0 and length < _WILD else np.sqrt(length) * (1 - caution)
        w = np.sqrt(q * point.t)
        w = w * (mu * len(streams.loads) / w.sum()) - trust * step.t * step.s
        w_link = LINK_WEIGHT * mu - trust * step.prices * step.z
        step = newton.direction(w, w_link)

        # 4. Go as far as the stride allows, and let every stream respond to the new prices.
        length = stride.length(point, step)
        if channel.radio.is_limited:
            length = _respond_gently(responses, point, step, stride.move(point, step), length)
        else:
            responses.update(point.prices + length * step.prices, ROUGH)
        if caution or iteration >= _PATIENCE:
            stride.adapt(stride.move(point, step))
        point = _moved(point, step, length)
    return Answer((point.t / q).T, responses.power.T, point.prices)
