"""Lower bounds on the mean power that are linear in the selection.

For any time prices ν, transmit power ≥ Σ_A load_A·c_A(ν) − Σ_h q_h·ν_h. This *cut* is a sum over
groups, and is tight at the selection whose allocation gave ν.
"""

import numpy as np
from numpy.typing import NDArray

from vrlib.allocation.check import Allocation, highest_profits
from vrlib.allocation.dual import prices_of_sets
from vrlib.model.case import Case, Levels
from vrlib.model.streams import Streams
from vrlib.selection.master import Master
from vrlib.selection.tree import Columns


class Cuts:
    """Cuts, in watts, over the columns that may still beat the incumbent."""

    def __init__(self, case: Case) -> None:
        self.channel = case.channel
        self.columns = Columns(case)
        self.alive = np.arange(len(self.columns.group))
        self.extra = np.zeros((0, len(self.alive)))  # cost above the group's cheapest column
        self.floors = np.zeros(0)  # the cut's value at the cheapest columns

    def add(self, streams: Streams, allocation: Allocation, incumbent: float) -> None:
        """Price receiver sets at the allocation's ν, but only those of columns that can matter."""
        channel, columns = self.channel, self.columns
        # Any ν ≥ 0 gives a valid cut; a positive one keeps the pricing problems well posed.
        time_prices = allocation.time_prices + 1e-7 * allocation.mean_power
        # The allocation's own multipliers make the cut tight. A set costs at least any subset.
        known = streams.receivers @ columns.bits
        unit_costs = self._dearest_subset(known, streams.sum_over_links(allocation.prices))
        priced = columns.masks == 0
        priced[np.searchsorted(columns.masks, known)] = True
        group = columns.group[self.alive]
        first = np.flatnonzero(np.diff(group, prepend=-1))
        found = [prices_of_sets(channel, time_prices, np.eye(len(columns.bits), dtype=bool))]
        unit_costs = np.maximum(unit_costs, self._dearest_subset(columns.bits, found[0].sum(1)))
        priced |= columns.masks & (columns.masks - 1) == 0

        def price(wanted: NDArray[np.bool_]) -> bool:
            sets = np.unique(columns.sets[self.alive[wanted]])
            sets = sets[~priced[sets]]
            if len(sets):
                found.append(prices_of_sets(channel, time_prices, columns.receivers[sets]))
                unit_costs[sets] = np.maximum(unit_costs[sets], found[-1].sum(1))
                priced[sets] = True
            return bool(len(sets))

        rent = channel.state_chances @ time_prices
        while True:
            costs = columns.costs(self.alive, unit_costs)
            least = np.minimum.reduceat(costs, first)
            extra = costs - least[group]
            if not price(extra == 0) and not price(extra <= incumbent - least.sum() + rent):
                break
        # The check, not the compiled code, decides what airtime these multipliers must pay for.
        prices = np.concatenate(found)
        earned = highest_profits(channel, prices[prices.any(1)])
        rent = channel.state_chances @ np.maximum(allocation.time_prices, earned)
        self._append(extra, least.sum() * (1 - 1e-13) - rent, incumbent)

    def exclude(self, sent: Levels, lower_bound: float, incumbent: float) -> None:
        """A cut that is `lower_bound` at one selection, and at most zero at every other."""
        group = self.columns.group[self.alive]
        has_others = np.bincount(group) > 1
        own = self.columns.agreeing_with(self.alive, sent)
        if own.sum() == len(has_others):  # otherwise one of its columns is already gone
            value = min(lower_bound, 2 * incumbent)
            self._append(
                value * (own & has_others[group]), value * (1 - has_others.sum()), incumbent
            )

    def master(self, incumbent: float) -> Master:
        return Master(
            self.extra / incumbent, self.floors / incumbent, self.columns.group[self.alive]
        )

    def selection(self, chosen: NDArray) -> Levels:
        return self.columns.selection(self.alive[chosen])

    def _dearest_subset(self, masks: NDArray, costs: NDArray) -> NDArray:
        return (costs * (self.columns.masks[:, None] & masks == masks)).max(1)

    def _append(self, extra: NDArray, floor: float, incumbent: float) -> None:
        self.extra, self.floors = np.vstack([self.extra, extra]), np.append(self.floors, floor)
        # Rounding in a cut is relative to the size of its terms.
        room = incumbent * (1 + 1e-9) - self.floors + 1e-9 * abs(self.floors)
        keep = (self.extra <= room[:, None]).all(0)
        self.alive, self.extra = self.alive[keep], self.extra[:, keep]
