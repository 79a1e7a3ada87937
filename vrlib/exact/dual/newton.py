"""One Newton step on the optimality conditions of Problem 3. The package has the glossary.

With w and w′ at zero, these say that a point with t, s, λ, z ≥ 0 is optimal:

    (a)  Σ_h t·r − z = ℓ    for each link: it gets its load
    (b)  Σ_j t = q          for each state: the frame is used
    (c)  φ + s = ν          for each state and stream: none earns more than time costs
    (d)  t·s = w            for each state and stream: only the best earners get time
    (e)  λ·z = w′           for each link: one with rate to spare has no price

The interior-point method aims at small positive w and w′. Both φ and r = ∇φ depend on λ. Write
r·Δλ for the sum over one stream's links, d = t/s for the *stiffness*, D = Σ_j d, and
ε = φ + s − ν for the error in (c). Linearise, and solve each condition for one unknown:

    from (c)  Δs = Δν − r·Δλ − ε
    from (d)  t + Δt = u + d·(r·Δλ − Δν),   where u = w/s + d·ε
    from (b)  Δν = e + Σ_j d·r·Δλ / D,      where e = (Σ_j u − q)/D
    from (e)  z + Δz = (w′ − z·Δλ)/λ

Put into (a), these leave one dense, positive definite system with a row for each link, M·Δλ = b:

    M = Σ_h [Σ_j t·∇²φ + Σ_j d·r·rᵀ − (Σ_j d·r)(Σ_j d·r)ᵀ/D] + diag(z/λ)
    b = ℓ + w′/λ − Σ_h (u − d·e)·r

Here a stream's r is a vector over all links, zero outside its own.
"""

from collections.abc import Callable
from typing import NamedTuple

from numpy.typing import NDArray

from vrlib.proof.response import Responses


class Point(NamedTuple):
    """An iterate, or a direction in which to move one."""

    prices: NDArray  # λ, (links,)
    z: NDArray  # (links,)
    nu: NDArray  # ν, (H,)
    t: NDArray  # (J, H)
    s: NDArray  # (J, H)


def newton_direction(
    responses: Responses,
    point: Point,
    loads: NDArray,
    solve: Callable[[NDArray], NDArray],
    w: NDArray | float,
    w_link: NDArray | float,
) -> Point:
    """The step towards t·s = w (J, H) and λ·z = w′ (links,). `solve` turns b into Δλ."""
    prices, z, nu, t, s = point
    q = responses.channel.state_chances
    d = t / s
    total_d = d.sum(0)
    error = responses.profit + s - nu

    u = w / s + d * error
    e = (u.sum(0) - q) / total_d
    b = loads + w_link / prices - responses.rates(u - d * e)

    delta_prices = solve(b)
    rise = responses.revenue(delta_prices)  # r·Δλ
    delta_nu = e + (d * rise).sum(0) / total_d
    rise -= delta_nu
    delta_t = u + d * rise - t
    delta_s = -rise - error
    delta_z = (w_link - z * delta_prices) / prices - z
    return Point(delta_prices, delta_z, delta_nu, delta_t, delta_s)
