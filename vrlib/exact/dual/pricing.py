"""The cost of a unit load to a set A of receivers, when airtime has a price.

    c_A(ν) = max Σ_{k in A} λ_k   subject to   φ(h) ≤ ν_h in every state,  λ ≥ 0

Any λ that meets the constraints gives a lower bound on c_A, so stopping early is safe. The cost is
finite under a radio's limits too, since time can be bought without end.

This is Problem 3 for one stream with ℓ = 1 and fixed ν. So the method is that of `newton` and
`interior`, without condition (b), Δν, v and the third term of M. The sets of a batch take their
steps together, each of its own length. Arrays are (set, receiver, pattern), as in a `Response`.
"""

import numpy as np
from numpy.typing import NDArray

from vrlib.exact.dual import interior
from vrlib.exact.dual.elimination import own_squares
from vrlib.exact.one_price import cheapest_nat
from vrlib.model.channel import Channel, Radio
from vrlib.model.patterns import pattern_batches
from vrlib.proof.response import EXACT, best_response

_TOLERANCE = 1e-7  # cuts subtract large sums of costs, and must still resolve a gap of 1e-6
_MOST_STEPS = 100  # about ten are usual
_MOST_SCALINGS = 300  # enough to double a price across the whole range of gains


def costs_alone(channel: Channel, time_prices: NDArray) -> NDArray:
    """c_A(ν) for each user alone (K,): the least cost of a nat in any state, at ν > 0 (H,)."""
    cheapest = np.full(channel.snr.shape, time_prices.max())
    np.minimum.at(cheapest, (np.arange(len(cheapest)), channel.states), time_prices[:, None])
    hears = channel.snr > 0
    costs, _ = cheapest_nat(cheapest, np.where(hears, channel.snr, 1), channel.radio)
    return costs.min(1, where=hears, initial=np.inf)


@np.errstate(all="ignore")
def prices_of_sets(
    channel: Channel, time_prices: NDArray, receivers: NDArray, alone: NDArray
) -> NDArray:
    """The λ (n, K) of c_A(ν) for sets of users (n, K), given `costs_alone`. Not yet checked."""
    prices = np.zeros(receivers.shape)
    for batch in pattern_batches(channel, receivers):
        n, _, m = batch.noise.shape
        # Of the states that look alike to a set, only the cheapest can bind.
        nu = np.full(n * m, time_prices.max())
        np.minimum.at(nu, batch.of_state.ravel(), np.tile(time_prices, n))
        nu = nu.reshape(n, 1, m)
        # A mean of the users' own costs meets the constraints, since φ is convex.
        start = alone[batch.users] / batch.is_real.sum(1, keepdims=True)
        loads = batch.is_real[..., None].astype(float)
        found, power = _maximise(batch.noise, loads, nu, channel.radio, start[..., None])
        found = _scaled_to_fit(batch.noise, found * loads, nu, channel.radio, power)
        prices[batch.sets[:, None], batch.users] = found[..., 0]
    return np.nan_to_num(prices, posinf=0)


def _total(values: NDArray) -> NDArray:
    return values.sum((1, 2), keepdims=True)


def _most(values: NDArray) -> NDArray:
    return values.max((1, 2), keepdims=True)


def _maximise(
    noise: NDArray, loads: NDArray, nu: NDArray, radio: Radio, prices: NDArray
) -> tuple[NDArray, NDArray]:
    """λ (n, k, 1) near the optimum, and its powers. `loads` is 1, and 0 for the padding."""
    best_snr = 1 / noise.min(2, keepdims=True)
    response = best_response(noise, prices, radio, None, interior.ROUGH)
    least_slack = interior.START_SLACK * (loads.mT @ prices)
    s = np.maximum(nu - response.profit, least_slack)
    t = least_slack / nu.shape[2] / s
    z = interior.LINK_WEIGHT * least_slack / prices
    total_weight = 1 + interior.LINK_WEIGHT * _total(loads)

    def direction(w: NDArray | float, w_link: NDArray | float) -> tuple[NDArray, ...]:
        """Δλ, Δz, Δt and Δs from the present point, and the length that each set can go."""
        u = w / s + d * error
        b = (1 + w_link / prices) * loads - response.nats @ u.mT
        delta_prices = np.linalg.solve(matrix, b)
        rise = delta_prices.mT @ response.nats
        delta_t = u + d * rise - t
        delta_s = -rise - error
        delta_z = ((w_link - z * delta_prices) / prices - z) * loads
        limits = [
            -np.minimum(delta_t / t, delta_s / s).mT,
            -np.minimum(delta_prices / prices, delta_z / z),
            abs(loads.mT @ delta_prices) / worth / interior.WIDEST_RADIUS,
            -interior.WATER_GUARD * (best_snr.mT @ delta_prices) / (best_snr.mT @ prices - 1),
        ]
        length = np.minimum(1, interior.TO_BOUNDARY / _most(np.concatenate(limits, axis=1)))
        return delta_prices, delta_z, delta_t, delta_s, length * is_open

    for _ in range(_MOST_STEPS):
        worth = loads.mT @ prices
        cost = t @ (response.power + nu).mT
        slack = t @ s.mT + (loads * z).mT @ prices
        overpaid = _total(t) * np.maximum(_most(response.profit - nu), 0)
        lacking = np.maximum(_most(loads - response.nats @ t.mT), 0)
        gap = abs(cost - worth) + overpaid + lacking * worth
        is_open = (gap > _TOLERANCE * cost) & (slack > interior.STALLED * _TOLERANCE * cost)
        if not is_open.any():
            break
        d = t / s
        error = response.profit + s - nu
        matrix = own_squares(response, t, d, (z / prices)[..., 0])

        delta_prices, delta_z, delta_t, delta_s, length = direction(0.0, 0.0)
        products = delta_t @ delta_s.mT + delta_z.mT @ delta_prices
        slack_left = np.clip(1 - length + length**2 * products / slack, 0, 1)
        least_slack = np.minimum(slack, interior.SLACK_PER_GAP * gap)
        mu = np.maximum(slack_left**2 * slack, least_slack) / total_weight
        trust = np.sqrt(length)
        root = np.sqrt(t)
        w = root * (mu / _total(root)) - trust * delta_t * delta_s
        w_link = interior.LINK_WEIGHT * mu - trust * delta_prices * delta_z
        delta_prices, delta_z, delta_t, delta_s, length = direction(w, w_link)

        prices = prices + length * delta_prices
        z = z + length * delta_z
        t = t + length * delta_t
        s = s + length * delta_s
        response = best_response(noise, prices, radio, response.power, interior.ROUGH)
    return prices, response.power


def _scaled_to_fit(
    noise: NDArray, prices: NDArray, nu: NDArray, radio: Radio, power: NDArray
) -> NDArray:
    """Scale each set's prices until φ ≤ ν just holds.

    This is Dinkelbach's iteration. At its present power, a pattern's revenue p + φ is linear in
    the prices, and may grow until it pays for power and time, p + ν.
    """
    for _ in range(_MOST_SCALINGS):
        power, _, profit, _, _ = best_response(noise, prices, radio, power)
        excess = _most((power + profit) / (power + nu))
        prices = prices / np.where(excess > 0, excess, 0.5)  # too low to send anything: double
        if not (abs(excess - 1) > EXACT).any():
            break
    return prices
