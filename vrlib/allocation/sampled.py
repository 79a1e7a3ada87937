"""Statistical estimates of Problem 2's optimum from sampled channel states.

A design that is feasible for a sample costs at least the sample's optimum, whose mean is at
least the true optimum. The dual function at any λ, averaged over fresh states, is on average at
most the true optimum. Neither is a proof for one sample.
"""

import numpy as np
from numpy.typing import NDArray

from vrlib.allocation.check import best_response, raise_power
from vrlib.allocation.fixed_shares import fixed_shares
from vrlib.errors import SolverError
from vrlib.model.channel import Channel
from vrlib.model.streams import Streams

_STEPS = 120


def fit_scheduler(streams: Streams, channel: Channel, states: NDArray) -> tuple[float, NDArray]:
    """Mean power (W) of a design that is feasible for `states` (n, K), and its multipliers.

    Each frame is shared by a softmax of the streams' profits, which sharpens as the fit goes on.
    Every stream keeps one power, so all profits come from a single matrix product.
    """
    links, users, count = streams.link_stream, streams.link_user, len(streams.loads)
    snr = channel.snr[users]
    in_state = (states[..., None] == np.arange(snr.shape[1])).reshape(len(states), -1)
    in_state = in_state.astype(np.float32)
    start = fixed_shares(streams, channel)
    price, power = streams.sum_over_links(start.prices), start.power
    weights = start.prices / price[links]
    seen = channel.chances[users]  # how often a link is in each state while its stream is on
    table = np.zeros((*channel.snr.shape, count), dtype=np.float32)
    for step in range(_STEPS):
        nats = np.log1p(power[links, None] * snr)
        mean_nats = (channel.chances[users] * nats).sum(1, keepdims=True)
        spread = np.sqrt((channel.chances[users] * (nats - mean_nats) ** 2).sum(1))
        softness = max(0.5 * 0.94**step, 0.04) * (streams.loads @ price) / streams.loads.sum()
        softness *= max(spread.mean(), 1e-3 * mean_nats.mean())
        prices = weights * price[links] / softness
        table[users, :, links] = prices[:, None] * (nats - mean_nats)
        offset = streams.sum_over_links(prices * mean_nats[:, 0]) - power / softness
        time = in_state @ table.reshape(-1, count) + (offset - offset.max()).astype(np.float32)
        time -= time.max(1, keepdims=True)
        time = np.exp(np.maximum(time, -30, out=time), out=time)
        time /= time.sum(1, keepdims=True)
        airtime = (in_state.T @ time).reshape(table.shape)[users, :, links].astype(float)
        seen = airtime / airtime.sum(1, keepdims=True)
        shares = airtime.sum(1)[streams.first_link] / airtime.sum(1)[streams.first_link].sum()

        efficiency = np.maximum((seen * nats).sum(1), 1e-3 * mean_nats[:, 0])
        weighted = streams.sum_over_links(weights * efficiency)
        needed = streams.loads / weighted
        # Favour the receivers who lag, then move each stream's profit towards its needed share.
        lag = (weighted[links] - efficiency) / np.maximum(spread, 1e-9)
        weights = weights * np.exp(np.clip(0.25 * lag, -0.5, 0.5))
        weights /= streams.sum_over_links(weights)[links]
        shift = softness * np.clip(np.log(needed / needed.sum() / shares), -3, 3)
        price = price * np.exp(np.clip(shift / weighted / price, -0.1, 0.1))
        price *= np.exp(np.clip(np.log(needed.sum()) * (needed @ weighted) / 3, -0.1, 0.1))
        floor = power / np.expm1(weighted)
        power = np.maximum(price - floor, power / 2)

    def measure(factors: NDArray) -> tuple[NDArray, NDArray]:
        received, on = (power * factors)[links, None] * snr, seen * shares[links, None]
        return (on * np.log1p(received)).sum(1), (on * received / (1 + received)).sum(1)

    try:
        mean_power = float(shares @ (power * raise_power(streams, measure)))
    except SolverError:  # the sample has no usable state for some receiver
        mean_power = np.inf
    return mean_power, weights * price[links]


def dual_values(streams: Streams, channel: Channel, prices: NDArray, states: NDArray) -> NDArray:
    """D_h(λ) in watts for each of `states` (n, K)."""
    blocks = np.array_split(states, max(1, min(len(states), len(states) * len(prices) // 100_000)))
    profits = [
        best_response(streams, channel.snr_in(block)[:, streams.link_user], prices)[2].max(1)
        for block in blocks
    ]
    return streams.loads[streams.link_stream] @ prices - np.concatenate(profits)
