"""One Newton step on the optimality conditions of Problem 3. The package has the glossary.

With w and w′ at zero, these say that a point with t, s, λ, z ≥ 0 is optimal:

    (1)  Σ_h q·t·r − z = ℓ    for each link: it gets its load
    (2)  Σ_j t = 1            for each state: the frame is used
    (3)  φ + s = ν            for each state and stream: none earns more than time costs
    (4)  t·s = w              for each state and stream: only the best earners get time
    (5)  λ·z = w′             for each link: one with rate to spare has no price

The interior-point method aims at small positive w and w′. Both φ and r = ∇φ depend on λ. Write
r·Δλ for the sum over one stream's links, d = t/s for the *stiffness*, and D = Σ_j d. Linearise,
and solve each condition for one unknown:

    from (3)  Δs = ν − φ − s + Δν − r·Δλ
    from (4)  t + Δt = u + d·(r·Δλ − Δν),   where u = w/s + d·(φ + s − ν)
    from (2)  Δν = e + Σ_j d·r·Δλ / D,      where e = (Σ_j u − 1)/D
    from (5)  z + Δz = w′/λ − (z/λ)·Δλ

Put into (1), these leave one dense, positive definite system with a row for each link, M·Δλ = b:

    M = Σ_h q·[Σ_j t·∇²φ + Σ_j d·r·rᵀ − (Σ_j d·r)(Σ_j d·r)ᵀ/D] + diag(z/λ)
    b = ℓ + w′/λ − Σ_h q·(u − d·e)·r

Here a stream's r is a vector over all links, zero outside its own. So only the third term of M ties
streams together, and the others fill a square on the diagonal for each stream. The curvature is

    ∇²φ = a·aᵀ / Σ λ·a²,   where a = g/(1 + p·g) for a receiver below the cap, and 0 for the rest.

It is zero where p cannot follow the prices: at 0, at the peak, or at a kink.

Where time is bought at fixed prices, (2) is dropped, and with it Δν, e and the third term of M.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrlib.exact.dual.compiling import compiled
from vrlib.exact.dual.patterns import Patterns, add_rates


class Problem(NamedTuple):
    """What the interior-point method is asked.

    `coupled` means that the streams share each state's frame, as in Problem 3. Otherwise there is
    one stream, which buys all the time that it wants at fixed prices ν.

    `elastic` asks for the largest multiple of the loads that fits. The objective's ℓ·λ becomes
    ln(ℓ·λ), so the loads in (1) become ℓ/(ℓ·λ), and M gains their outer product.

    `room` is the share by which the loads may be raised. Where it is positive, the method aims a
    little high, and does not stop while any link is short. Under a radio's limits the check
    cannot make up a shortfall with more power.

    `by_states` chooses between the two ways in `factors` to solve M·Δλ = b.
    """

    chances: NDArray  # q, (H,)
    loads: NDArray  # ℓ, (links,)
    coupled: bool
    elastic: bool
    room: float
    by_states: bool


class Point(NamedTuple):
    """An iterate, or a direction in which to move one."""

    prices: NDArray  # λ, (links,)
    z: NDArray  # (links,)
    nu: NDArray  # ν, (H,)
    t: NDArray  # (H, J)
    s: NDArray  # (H, J)


class Terms(NamedTuple):
    """What M and b need of the present point, computed once for both."""

    demand: NDArray  # (links,) the loads in (1)
    airtime: NDArray  # (M,) Σ q·t over the states of each pattern
    stiffness: NDArray  # d, (H, J)


@compiled
def right_side(
    patterns: Patterns,
    problem: Problem,
    point: Point,
    terms: Terms,
    time_target: float,
    link_target: float,
    correction: float,
    step: Point,
) -> None:
    """Begin a Newton step: leave b in `step.prices`, u in `.t`, e in `.nu` and w′/λ in `.z`.

    The aims are w = time_target·√t and w′ = link_target. Linearising (4) and (5) drops Δt·Δs and
    Δλ·Δz. Mehrotra's correction takes those from the aims, `correction` times, with the direction
    that `step` holds on entry as the guess.
    """
    q = problem.chances
    d = terms.stiffness
    # Roots and quotients go in a flat loop of their own, which the compiler can vectorise.
    flat_t = point.t.reshape(-1)
    flat_s = point.s.reshape(-1)
    flat_dt = step.t.reshape(-1)
    flat_ds = step.s.reshape(-1)
    for n in range(len(flat_t)):
        w = time_target * np.sqrt(flat_t[n]) - correction * flat_dt[n] * flat_ds[n]
        flat_dt[n] = w / flat_s[n]

    u = step.t
    weights = np.zeros(len(patterns.stream))  # of each pattern's r in b
    for h in range(len(q)):
        total = 0.0
        excess = -1.0
        for j in range(d.shape[1]):
            profit = patterns.profit[patterns.of_state[h, j]]
            u[h, j] += d[h, j] * (profit - point.nu[h] + point.s[h, j])
            total += d[h, j]
            excess += u[h, j]
        e = excess / total if problem.coupled else 0.0
        step.nu[h] = e
        for j in range(d.shape[1]):
            weights[patterns.of_state[h, j]] -= q[h] * (u[h, j] - d[h, j] * e)
    for i in range(len(point.prices)):
        step.z[i] = (link_target - correction * step.prices[i] * step.z[i]) / point.prices[i]
        step.prices[i] = terms.demand[i] + step.z[i]
    add_rates(patterns, weights, step.prices)


@compiled
def finish_step(
    patterns: Patterns,
    problem: Problem,
    point: Point,
    terms: Terms,
    step: Point,
    steepness: NDArray,
) -> tuple[float, float]:
    """Recover the eliminated unknowns, once `step.prices` has been turned from b into Δλ.

    `steepness` (H,) gets 1/α, where a step of length α takes a state's first t or s to zero.

    Returns:
        The coefficients of α and α² in the slack Σ q·t·s + λ·z after a step of length α.
    """
    q = problem.chances
    d = terms.stiffness

    rise = np.zeros(len(patterns.stream))  # r·Δλ, the change in each pattern's profit
    for m in range(len(rise)):
        low = patterns.bounds[patterns.stream[m]]
        shift = patterns.start[m] - low
        # Summed straight into `rise`, the order of terms would depend on where the arrays lie.
        change = 0.0
        for i in range(low, patterns.bounds[patterns.stream[m] + 1]):
            change += patterns.nats[shift + i] * step.prices[i]
        rise[m] = change

    linear = 0.0
    quadratic = 0.0
    for h in range(len(q)):
        if problem.coupled:
            total = 0.0
            pull = 0.0
            for j in range(d.shape[1]):
                total += d[h, j]
                pull += d[h, j] * rise[patterns.of_state[h, j]]
            step.nu[h] += pull / total
        nu = point.nu[h]
        dnu = step.nu[h]
        steepest = 0.0
        for j in range(d.shape[1]):
            m = patterns.of_state[h, j]
            t = point.t[h, j]
            s = point.s[h, j]
            dt = step.t[h, j] + d[h, j] * (rise[m] - dnu) - t
            ds = nu - patterns.profit[m] - s + dnu - rise[m]
            step.t[h, j] = dt
            step.s[h, j] = ds
            steepest = max(steepest, -dt / t, -ds / s)
            linear += q[h] * (t * ds + s * dt)
            quadratic += q[h] * dt * ds
        steepness[h] = steepest
    for i in range(len(point.prices)):
        step.z[i] -= point.z[i] + point.z[i] * step.prices[i] / point.prices[i]
        linear += point.prices[i] * step.z[i] + point.z[i] * step.prices[i]
        quadratic += step.prices[i] * step.z[i]
    return linear, quadratic
