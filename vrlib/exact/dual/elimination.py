"""Two ways to solve the system M·Δλ = b of `newton`.

Write M = B − U·Uᵀ. The first two terms of M, and diag(z/λ), tie only the links of one stream
together, so B has a square on its diagonal for each stream. Its curvature is

    ∇²φ = give·a·aᵀ,   with the `marginal` a and the `give` of a `Response`.

The third term ties the streams together: U has the column d·r/√D for each state. For n links,

    by links    builds M and solves it, in about H·n² + n³ operations
    by states   takes n·H² + H³, which is far less for a large audience on a short table.

Both functions take t `by_pattern`, d (J, H), the `ratio` z/λ (links,), and as `elastic` the ℓ of an
elastic problem, which adds ℓ·ℓᵀ to M. They return the map from b to Δλ.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from vrlib.proof.response import Response, Responses

Solve = Callable[[NDArray], NDArray]

_RAISED = 1 + 1e-13  # a diagonal raised so much keeps a matrix regular in spite of rounding
_BLOCK_CELLS = 1_000_000  # of U at a time, which bounds its memory
_LEAST_BLOCK = 512  # states; a product over fewer is slow


def own_squares(response: Response, t: NDArray, d: NDArray, ratio: NDArray) -> NDArray:
    """Σ t·∇²φ + d·r·rᵀ + diag(z/λ) for each stream of a batch, (n, k, k).

    t and d (n, 1, m) are summed over the states of each pattern, and `ratio` (n, k) is z/λ.
    """
    a, r = response.marginal, response.nats
    squares = (a * (t * response.give)) @ a.mT + (r * d) @ r.mT
    diagonal = squares.reshape(len(ratio), -1)[:, :: ratio.shape[1] + 1]  # a view
    diagonal += ratio
    diagonal *= _RAISED
    return squares


def _squares(responses: Responses, t: list[NDArray], d: NDArray, ratio: NDArray) -> list[NDArray]:
    """`own_squares` of each batch."""
    ratios = [ratio[links] for links in responses.links]
    return list(map(own_squares, responses.latest, t, responses.by_pattern(d), ratios))


def _coupling(responses: Responses, scale: NDArray, states: slice) -> NDArray:
    """The columns of U for some states, (links, states), where `scale` (J, H) is d/√D."""
    columns = responses.nats_in(states)
    columns *= scale[responses.streams.link_stream, states]
    return columns


def by_links(
    responses: Responses, t: list[NDArray], d: NDArray, ratio: NDArray, elastic: NDArray | None
) -> Solve:
    """Build M whole."""
    total_d = d.sum(0)
    links = len(ratio)
    scale = d / np.sqrt(total_d)
    matrix = np.zeros((links, links))
    size = max(_LEAST_BLOCK, _BLOCK_CELLS // links)
    for first in range(0, len(total_d), size):
        columns = _coupling(responses, scale, slice(first, first + size))
        matrix -= columns @ columns.T

    # Within one stream, the second and third terms come to d·(D − d)/D times r·rᵀ. D − d would
    # cancel for a stream that has most of D, so there the others are summed apart.
    small = d * (d < 0.75 * total_d)
    others = np.where(small, total_d - d, small.sum(0))
    squares = _squares(responses, t, d * others / total_d, ratio)
    in_matrix, in_squares = responses.pairs
    matrix.put(in_matrix, np.concatenate(squares, axis=None)[in_squares])
    if elastic is not None:
        matrix += np.outer(elastic, elastic)
    return lambda b: np.linalg.solve(matrix, b)


def by_states(
    responses: Responses, t: list[NDArray], d: NDArray, ratio: NDArray, elastic: NDArray | None
) -> Solve:
    """Solve by Woodbury's identity. With B = L·Lᵀ and V = L⁻¹·U,

        M⁻¹ = L⁻ᵀ·(I + V·S⁻¹·Vᵀ)·L⁻¹,   where S = I − Vᵀ·V is H by H.

    This is the less accurate way, since S cancels in every state that one stream has to itself.
    An `elastic` ℓ is one more column of U. It is added to M, so its entry in I is −1.
    """
    inverses = [np.linalg.inv(np.linalg.cholesky(b)) for b in _squares(responses, t, d, ratio)]

    def times(blocks: list[NDArray], x: NDArray) -> NDArray:
        """A matrix with these squares on its diagonal, times x (links, columns)."""
        product = np.empty_like(x)
        for batch, links, block in zip(responses.batches, responses.links, blocks, strict=True):
            product[links[batch.is_real]] = (block @ x[links])[batch.is_real]
        return product

    u = _coupling(responses, d / np.sqrt(d.sum(0)), slice(None))
    signs = np.ones(u.shape[1])
    if elastic is not None:
        u = np.column_stack([u, elastic])
        signs = np.append(signs, -1)
    v = times(inverses, u)
    schur = np.diag(signs * _RAISED) - v.T @ v

    def solve(b: NDArray) -> NDArray:
        x = times(inverses, b[:, None])
        x += v @ np.linalg.solve(schur, v.T @ x)
        return times([inverse.mT for inverse in inverses], x)[:, 0]

    return solve
