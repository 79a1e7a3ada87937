"""The global optimum of Problems 4, 7 and 9 by outer approximation.

For any time prices ν, transmit power ≥ Σ_A load_A·c_A(ν) − Σ_h q_h·ν_h. This *cut* is linear in
the selection, and tight at the selection whose allocation gave ν. The search alternates between
the selection that looks best under all cuts and the cut of that selection, until the bounds meet.
"""

import math
import time

import numpy as np
from numpy.typing import NDArray

from vrlib.allocation.allocator import Allocator, can_list_states
from vrlib.allocation.dual import costs_per_nat
from vrlib.errors import LoadError
from vrlib.model.case import Case
from vrlib.selection.columns import Columns
from vrlib.selection.design import Design
from vrlib.selection.master import solve_master

_MAX_ROUNDS = 200


class _Cuts:
    """Cuts over the columns that may still be part of an optimum."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.columns = Columns(case)
        self.alive = np.arange(len(self.columns.group))
        self.extra = np.zeros((0, len(self.alive)))  # cost above the group's cheapest column
        self.floors = np.zeros(0)  # the cut's value at the cheapest columns

    def add(self, design: Design, incumbent: float) -> None:
        """Price receiver sets at the design's ν, but only those of columns that can matter."""
        channel, columns = self.case.channel, self.columns
        # Any ν ≥ 0 gives a valid cut; a positive one keeps the pricing problems well posed.
        time_prices = design.allocation.time_prices + 1e-7 * design.allocation.mean_power
        alone = costs_per_nat(channel, time_prices, np.eye(len(channel.snr), dtype=bool))
        unit_costs = (columns.receivers * alone).max(1)  # a set costs at least its dearest user
        priced = columns.receivers.sum(1) <= 1
        group = columns.group[self.alive]
        first = np.flatnonzero(np.diff(group, prepend=-1))
        rent = channel.state_chances @ time_prices

        def price(wanted: NDArray[np.bool_]) -> bool:
            sets = np.unique(columns.sets[self.alive[wanted]])
            sets = sets[~priced[sets]]
            if len(sets):
                unit_costs[sets] = costs_per_nat(channel, time_prices, columns.receivers[sets])
                priced[sets] = True
            return bool(len(sets))

        while True:
            costs = columns.costs(self.alive, unit_costs)
            least = np.minimum.reduceat(costs, first)
            extra, floor = costs - least[group], least.sum() - rent
            if not price(extra == 0) and not price(extra <= incumbent - floor):
                break
        self.extra, self.floors = np.vstack([self.extra, extra]), np.append(self.floors, floor)
        # Rounding in a cut is relative to the size of its terms.
        room = incumbent * (1 + 1e-9) - self.floors + 1e-9 * abs(self.floors)
        keep = (self.extra <= room[:, None]).all(0)
        self.alive, self.extra = self.alive[keep], self.extra[:, keep]


def bound_from(case: Case, design: Design) -> float:
    """A lower bound on the optimum over all selections, from the cut of one design."""
    cuts = _Cuts(case)
    cuts.add(design, design.power)
    return float(cuts.floors[0])


def search(
    case: Case, start: Design, allocator: Allocator, gap: float, deadline: float = math.inf
) -> tuple[Design, float, list[tuple[int, float, float]]]:
    """The best design, a lower bound on every design, and both after each round (watts)."""
    cuts = _Cuts(case)
    best = design = start
    lower, seen, history = 0.0, set(), []
    for round_number in range(1, _MAX_ROUNDS + 1):
        seen.add(design.sent.tobytes())
        cuts.add(design, best.power)
        lower = max(lower, cuts.floors[-1])
        chosen, seconds = None, deadline - time.monotonic()
        if lower < best.power * (1 - gap) and seconds > 0:
            group = cuts.columns.group[cuts.alive]
            chosen, bound = solve_master(
                cuts.extra / best.power, cuts.floors / best.power, group, gap, seconds
            )
            lower = max(lower, bound * best.power)
        history.append((round_number, lower, best.power))
        if chosen is None or lower >= best.power * (1 - gap):
            break
        sent = cuts.columns.selection(cuts.alive[chosen])
        try:
            streams = case.streams(sent)
        except LoadError:
            break
        if sent.tobytes() in seen or not can_list_states(streams, case.channel):
            break
        design = Design.of(case, sent, allocator)
        best = min(best, design, key=lambda candidate: candidate.power)
    return best, lower, history
