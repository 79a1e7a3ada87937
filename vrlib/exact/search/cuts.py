"""Lower bounds on the mean power that are sums over groups.

Let streams buy airtime at prices ν (H,) instead of sharing the frame. A unit of load to the
receivers A then has a least cost c_A(ν), and for every selection

    mean power ≥ Σ_streams load·c_A(ν) + transcoding − Σ_h q_h·ν_h.

This is a *cut*, and its last term is the *rent*. It is tight at the selection whose allocation
gave ν. All powers are in watts.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vrlib.exact.dual.pricing import costs_alone, prices_of_sets
from vrlib.exact.search.tree import Tree
from vrlib.model.problems import Levels
from vrlib.model.streams import Streams
from vrlib.proof.response import highest_profits

# Any ν ≥ 0 gives a valid cut. This share of the `unit`, added to it, keeps pricing well posed.
_LEAST_TIME_PRICE = 1e-7
# A set is not priced once its cost is known to this share, which is the solver's own accuracy.
_KNOWN = 1e-6
# Costs are lowered by this share, so that rounding in their sums cannot raise a bound.
_ROUNDING = 1e-13


class Cut:
    """One ν, and what is known so far of c_A(ν) for the sets of receivers in a tree.

    To *price* a set is to find multipliers λ (K,) for its users that earn at most ν in every state;
    c_A is the largest sum of such λ. Setting some of them to zero only lowers their earnings. So
    the multipliers of any priced set, summed over A, are a lower bound on c_A, and few sets need
    pricing. The cost of a priced set that holds A is an estimate from above.

    Args:
        streams, prices, time_prices: Streams with multipliers (links,) that have been checked to
            earn at most ν (H,).
        unit: A power in watts, of the order of the cut's value.

    Attributes:
        alone: What a unit load costs to each user alone, (K,).
    """

    def __init__(
        self, tree: Tree, streams: Streams, prices: NDArray, time_prices: NDArray, unit: float
    ) -> None:
        self._tree = tree
        self._asked = time_prices + _LEAST_TIME_PRICE * unit  # the ν at which sets are priced
        self._earned = time_prices  # the ν that pays for all multipliers checked so far
        own = streams.by_user(prices)
        singles = np.identity(len(tree.channel.snr)) > 0
        self._single_costs = costs_alone(tree.channel, self._asked)
        alone = np.diag(self._single_costs)
        self._priced = np.concatenate([streams.receivers, singles])  # (m, K)
        self._multipliers = np.concatenate([own, alone])  # (m, K)
        self._checked = len(own)  # rows of those
        self.alone = self._multipliers.max(0)
        self._below = self._above = np.zeros(0)  # on c_A, for each of the tree's sets

    def costs(self) -> NDArray:
        """A lower bound (N,) on what each node of the tree adds to the cut."""
        self._bound_new_sets()
        return self._tree.costs(self._below, self.alone) * (1 - _ROUNDING)

    def price(self, nodes: NDArray, most_users: float) -> int:
        """Price the sets of these nodes, up to so many users in all. Returns how many it took."""
        self._bound_new_sets()
        rows = np.unique(self._tree.sets[nodes])
        rows = rows[self._below[rows] < self._above[rows] * (1 - _KNOWN)]
        rows = rows[self._tree.receivers[rows].sum(1).cumsum() <= most_users]
        if not len(rows):
            return 0
        sets = self._tree.receivers[rows]
        multipliers = prices_of_sets(self._tree.channel, self._asked, sets, self._single_costs)
        below, above = _bounds(self._tree.receivers, sets, multipliers)
        self._below = np.maximum(self._below, below)
        self._above = np.minimum(self._above, above)
        self._priced = np.concatenate([self._priced, sets])
        self._multipliers = np.concatenate([self._multipliers, multipliers])
        return int(sets.sum())

    def rent(self) -> float:
        """Σ q·ν, with ν raised to what the multipliers really earn.

        The check decides that, not the pricing, so wrong prices only weaken a cut.
        """
        if len(unchecked := self._multipliers[self._checked :]):
            earned = highest_profits(self._tree.channel, unchecked)
            self._earned = np.maximum(self._earned, earned)
            self._checked = len(self._multipliers)
        return float(self._tree.channel.state_chances @ self._earned)

    def _bound_new_sets(self) -> None:
        """Catch up with the sets that the tree has met since the last call."""
        if len(new := self._tree.receivers[len(self._below) :]):
            below, above = _bounds(new, self._priced, self._multipliers)
            self._below = np.append(self._below, below)
            self._above = np.append(self._above, above)


def _bounds(sets: NDArray, priced: NDArray, multipliers: NDArray) -> tuple[NDArray, NDArray]:
    """c_A from below and above (n,) for `sets` (n, K), given `priced` sets and their λ (m, K)."""
    sets = sets.astype(float)
    is_inside = sets @ ~priced.T == 0
    above = np.where(is_inside, multipliers.sum(1), np.inf).min(1)
    return (sets @ multipliers.T).max(1), np.where(sets.any(1), above, 0)


@dataclass(frozen=True)
class Exclusion:
    """A cut that is `value` at one selection of complete nodes, and at most zero at any other.

    Each of the selection's G nodes costs `value`, and the rent is G − 1 times that.
    """

    tree: Tree
    sent: Levels
    value: float

    def costs(self) -> NDArray:
        tree = self.tree
        agrees = (tree.selection(np.arange(len(tree.group))) == self.sent[tree.group]).all(1)
        return self.value * (agrees & (tree.size == 1))

    def price(self, nodes: NDArray, most_users: float) -> int:
        return 0

    def rent(self) -> float:
        return self.value * (len(self.sent) - 1)
