"""Algorithm 1: the subgradient method on Problem 3, the partial dual of Problem 2.

A price λ_{S,k} ≥ 0 on each rate constraint (15) splits Problem 2 into one problem for each state:

    maximise  D(λ) = Σ_h q(h)·D_h(λ)                                                  (16)
    D_h(λ) = min over t_h, e_h of  Σ e − Σ_{S,k} λ_{S,k}·(rate of k in h − |P_S|·D_{r_k})   (17)

`vrlib.proof.response` solves (17) in closed form but for one power: the whole frame goes to the
stream with the highest profit φ, so D(λ) = Σ λ·load − Σ_h q(h)·max φ. The printed (17) limits the
time of each level apart; we keep (9), which limits their sum.

Theorem 1 takes the minimiser of (17) at the best λ for the optimal design. That minimiser is not
unique, and one that gives whole frames away is rarely feasible. So we add a step: the iterates
(t, e) are averaged, and the check rescales each stream's power until it just meets (15).

Streams and units are those of `problem2`, so there is one λ for each stream and receiver, which
several of the paper's λ_{S,k} share. The numbered comments are the lines of the printed algorithm.
"""

import numpy as np
from numpy.typing import NDArray

from vrlib.errors import InputError, SolverError
from vrlib.model.channel import Channel
from vrlib.model.fixed_shares import FixedShares, fixed_shares
from vrlib.model.streams import Streams
from vrlib.proof.check import Allocation, certify
from vrlib.proof.response import Responses

# The step η(n) is a scale times (n + _STEP_DELAY)^-_STEP_DECAY.
_STEP_DECAY = 0.7  # between 0.5 and 1: square-summable and not summable, as line 5 requires
_STEP_DELAY = 10  # keeps the first steps from undoing a good start
_CHECKPOINT_GROWTH = 1.2  # a check costs several iterations, so they come ever more rarely


def _step_scale(streams: Streams, start: FixedShares) -> NDArray:
    """A price over the spread of a rate (links,), so that steps do not depend on units."""
    links = streams.link_stream
    efficiency = (streams.loads / start.shares)[links]
    stream_price = streams.sum_over_links(start.prices)[links]
    return stream_price * np.minimum(efficiency, 1) / np.sqrt(streams.loads[links] * efficiency)


def solve_subgradient(
    streams: Streams, channel: Channel, gap: float, max_iterations: int
) -> tuple[Allocation, dict[str, list]]:
    """The best feasible average found, and both bounds in watts at each checkpoint."""
    if channel.radio.is_limited:
        raise InputError(
            "Algorithm 1 cannot take max_power or max_efficiency: its averages become feasible "
            "only by a rise in power, which a limit can forbid. Use solve(scenario, 'wo-a')"
        )
    q = channel.state_chances
    loads = streams.loads[streams.link_stream]
    responses = Responses(streams, channel)
    # 1. Choose any λ(0) ≥ 0. Ours is that of a design that ignores fading.
    start = fixed_shares(streams, channel)
    scale = _step_scale(streams, start)
    prices = best_prices = start.prices
    best_dual = -np.inf
    best: Allocation | None = None
    sum_t, sum_e = np.zeros((2, len(streams.loads), len(q)))
    checkpoint = 1
    history = []
    for n in range(1, max_iterations + 1):  # 2. and 3.
        # 4. Solve (17) in every state. t and e are (J, H).
        responses.update(prices)
        t = np.arange(len(streams.loads))[:, None] == responses.profit.argmax(0)
        e = t * responses.power
        dual = loads @ prices - q @ responses.profit.max(0)  # D(λ) of (16), a lower bound
        if dual > best_dual:
            best_dual, best_prices = dual, prices

        # 5. Move each price along the subgradient s: the load, less the mean rate.
        subgradient = loads - responses.rates(responses.by_pattern(q * t))
        step = scale * (n + _STEP_DELAY) ** -_STEP_DECAY
        prices = np.maximum(prices + step * subgradient, 0)

        # Ours: iterate n has the weight n, since early ones are far from the best λ.
        sum_t += n * t
        sum_e += n * e
        if n < min(checkpoint, max_iterations):
            continue
        checkpoint = int(_CHECKPOINT_GROWTH * n) + 1
        time = sum_t.T / (n * (n + 1) / 2)
        power = sum_e.T / np.maximum(sum_t.T, 1e-300)
        try:
            average = certify(streams, channel, time, power, best_prices, "subgradient")
        except SolverError:  # some stream has not been scheduled yet
            history.append((n, max(best_dual, 0), np.nan))
            continue
        if best is not None and best.mean_power < average.mean_power:
            average = certify(streams, channel, best.time, best.power, best_prices, "subgradient")
        best = average
        history.append((n, best.lower_bound, best.mean_power))
        if best.gap <= gap:  # 6. Our criterion: the two bounds are near enough.
            break
    if best is None:
        raise SolverError(
            f"Algorithm 1 has not converged: no feasible design after {max_iterations} iterations"
        )
    columns = map(list, zip(*history, strict=True))
    return best, dict(zip(("iteration", "lower_bound", "energy"), columns, strict=True))
