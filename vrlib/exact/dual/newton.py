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
    from (b)  Δν = v + Σ_j d·r·Δλ / D,      where v = (Σ_j u − q)/D
    from (e)  z + Δz = (w′ − z·Δλ)/λ

Put into (a), these leave one dense, positive definite system with a row for each link, M·Δλ = b:

    M = Σ_h [Σ_j t·∇²φ + Σ_j d·r·rᵀ − (Σ_j d·r)(Σ_j d·r)ᵀ/D] + diag(z/λ)
    b = ℓ + w′/λ − Σ_h Σ_j (u − d·v)·r

Here a stream's r is a vector over all links, zero outside its own. D and t are not the paper's dual
function and seconds.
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


class Newton:
    """The conditions linearised at one point, for as many directions as are wanted.

    Args:
        responses: To the point's prices.
        point: Where to linearise.
        airtime: The point's t, `by_pattern`.
        loads: ℓ, (links,).
        eliminate: `by_links` or `by_states` of `elimination`.
        elastic: Whether ℓ follows the prices, so that ℓ·λ stays 1. M then gains ℓ·ℓᵀ.
    """

    def __init__(
        self,
        responses: Responses,
        point: Point,
        airtime: list[NDArray],
        loads: NDArray,
        eliminate: Callable,
        elastic: bool,
    ) -> None:
        self._responses = responses
        self._point = point
        self._loads = loads
        self._d = point.t / point.s
        self._total_d = self._d.sum(0)
        self._error = responses.profit + point.s - point.nu
        ratio = point.z / point.prices
        self._solve = eliminate(responses, airtime, self._d, ratio, loads if elastic else None)

    def direction(self, w: NDArray | float, w_link: NDArray | float) -> Point:
        """The step towards t·s = w (J, H) and λ·z = w′ (links,)."""
        prices, z, _, t, s = self._point
        d, total_d, error = self._d, self._total_d, self._error
        responses = self._responses
        q = responses.channel.state_chances

        u = w / s + d * error
        v = (u.sum(0) - q) / total_d
        b = self._loads + w_link / prices - responses.rates(responses.by_pattern(u - d * v))

        delta_prices = self._solve(b)
        rise = responses.revenue(delta_prices)  # r·Δλ
        delta_nu = v + (d * rise).sum(0) / total_d
        net_fall = delta_nu - rise
        delta_t = u - d * net_fall - t
        delta_s = net_fall - error
        delta_z = (w_link - z * delta_prices) / prices - z
        return Point(delta_prices, delta_z, delta_nu, delta_t, delta_s)
