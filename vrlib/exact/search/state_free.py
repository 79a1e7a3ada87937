"""A good selection and a proven lower bound that need no list of channel states.

Charge ν watts for airtime in every state (`vrlib.exact.one_price`). A stream then has a cost per
unit of load, groups no longer compete for the frame, and each group's best levels follow from a
short recursion.

Shapes: G groups, K users, R levels that someone requires, and n prices tried at once.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from vrlib.exact.one_price import GRID, best_bound, cheapest_nat, time_price_range
from vrlib.model.channel import Radio
from vrlib.model.fixed_shares import rough_powers
from vrlib.model.problems import Levels, Problem

# Each layer of the bound costs a recursion, so users of more gains than this share layers.
_MAX_LAYERS = 16
# Near a radio's limits, time is worth up to so many times the most power that a design can use.
_AT_THE_LIMITS = 1e6


class _Ladder:
    """Each group's users by required level, one *rung* a level.

    A stream serves a run of consecutive rungs, at the level of the top one. Only the users
    `among` (K,) count, or by default all.
    """

    def __init__(self, problem: Problem, among: NDArray[np.bool_] | None = None) -> None:
        self.problem = problem
        self.levels = problem.levels
        self.on_rung = problem.required == self.levels[:, None, None]  # (R, G, K)
        counted = self.on_rung if among is None else self.on_rung & among
        self.occupied = counted.any(2)  # (R, G)
        self.loads = (
            problem.tile_load[:, self.levels].T * problem.sizes
        )  # (R, G), of a stream there
        # (R, G): the watts for everyone on a rung to transcode down by one level.
        self.step_power = (
            counted @ problem.step_energy * problem.sizes / problem.scenario.frame_duration
        )

    def climb(self, unit_costs: NDArray, transcoding: bool = True) -> tuple[NDArray, NDArray]:
        """Least total cost (n,), and each stream's lowest rung (R, n, G), at costs (R, n, G).

        The cheapest way to serve the rungs up to `top` is the least, over rungs `low`, of

            the cheapest way below `low` + load[top]·(largest unit cost from `low` to `top`)
            + the transcoding from `top` down to those rungs, if that counts.
        """
        best = [np.zeros(unit_costs.shape[1:])]
        starts = np.zeros(unit_costs.shape, dtype=int)
        for top, level in enumerate(self.levels):
            options = np.full((top + 1, *best[0].shape), np.inf)
            dearest = np.zeros_like(best[0])
            transcode_power = np.zeros(len(self.problem.sizes))
            for low in range(top, -1, -1):
                if level - self.levels[low] > self.problem.reach:
                    break
                dearest = np.maximum(dearest, unit_costs[low] * self.occupied[low])
                if transcoding:
                    steps = max(level - self.levels[low] - self.problem.tolerance, 0)
                    transcode_power += self.step_power[low] * steps
                options[low] = best[low] + dearest * self.loads[top] + transcode_power
            starts[top] = np.where(self.occupied[top], options.argmin(0), top)
            best.append(np.where(self.occupied[top], options.min(0), best[top]))
        return best[-1].sum(1), starts

    def tops(self, starts: NDArray) -> NDArray:
        """From the `starts` of `climb` to the rung whose stream serves each rung, (R, n, G)."""
        tops = np.zeros_like(starts)
        top = low = np.full(starts.shape[1:], len(starts))
        for rung in range(len(starts) - 1, -1, -1):
            top = np.where(rung < low, rung, top)
            low = np.where(rung < low, starts[rung], low)
            tops[rung] = top
        return tops

    def time_price_range(self, snr: NDArray) -> tuple[float, float]:
        """Prices of time in watts, between which the frame is just full at these gains (K,)."""
        loads = self.loads * self.occupied
        low, high = time_price_range(loads.max(0).sum(), loads.sum(), snr)
        if self.problem.channel.radio.is_limited:
            high = max(high, _AT_THE_LIMITS * self.problem.most_power)
        return low, high


def best_state_free_selection(problem: Problem, refinements: int = 3) -> Levels:
    """The better of the two selections around the time price at which the frame is just full.

    Every user is taken to have their typical gain. Each refinement narrows the grid of prices.
    """
    ladder = _Ladder(problem)
    snr = problem.channel.typical_snr
    weakest = np.where(ladder.on_rung, snr, snr.max()).min(2)  # (R, G)
    gains, which = np.unique(weakest, return_inverse=True)
    low, high = ladder.time_price_range(snr)
    for _ in range(1 + refinements):
        time_prices, by_gain = _grid(low, high, tuple(gains.tolist()), problem.channel.radio)
        costs, rates = by_gain[:, :, which.reshape(weakest.shape)].swapaxes(1, 2)  # (R, n, G)
        tops = ladder.tops(ladder.climb(costs)[1])
        airtime = np.zeros(GRID)
        for rung, loads in enumerate(ladder.loads):
            served = (tops == rung) & ladder.occupied[:, None]
            airtime += (loads / np.where(served, rates, np.inf).min(0)).sum(1)
        fits = int(np.clip((airtime > 1).sum(), 1, GRID - 1))  # the lowest price that does
        low, high = time_prices[fits - 1 : fits + 1]
    selections = [
        (ladder.on_rung * ladder.levels[tops[:, point], None]).sum(0).astype(np.int8)
        for point in (fits, fits - 1)
    ]
    if np.array_equal(*selections) and not problem.channel.has_outages:
        return selections[0]
    # Typical gains ignore outages, under which the users' own levels may be all that fits.
    distinct = {sent.tobytes(): sent for sent in [*selections, problem.required]}
    return min(distinct.values(), key=lambda sent: sum(rough_powers(problem, sent)))


def lightest_selection(problem: Problem) -> Levels:
    """The levels of least load, with outages counted as in `Problem.load_of`."""
    ladder = _Ladder(problem)
    stretch = (ladder.on_rung / problem.channel.reachable).max(2)[:, None]  # (R, 1, G)
    tops = ladder.tops(ladder.climb(stretch, transcoding=False)[1])
    return (ladder.on_rung * ladder.levels[tops[:, 0], None]).sum(0).astype(np.int8)


@lru_cache(maxsize=4)  # the schemes of an audience start from the same one
def _grid(low: float, high: float, gains: tuple, radio: Radio) -> tuple[NDArray, NDArray]:
    """Prices of time (n,), and `cheapest_nat` at each of them and each gain, (2, n, gains)."""
    time_prices = np.geomspace(low, high, GRID)
    return time_prices, np.array(cheapest_nat(time_prices[:, None], np.array(gains), radio))


def selection_lower_bound(problem: Problem) -> float:
    """A bound in watts on the mean power of every selection, with each user at their best gain.

    A stream costs at least what its weakest receiver would cost alone. That maximum is a sum of
    *layers*. With gains g₀ > g₁ > … and their costs c₀ < c₁ < …,

        c(weakest receiver) ≥ c₀ + Σ (cᵢ − cᵢ₋₁)·[some receiver has a gain of at most gᵢ].

    Each term is minimised over the selections on its own: the first with the transcoding, and
    each other as the least load that serves the users who are that weak.
    """
    ladder = _Ladder(problem)
    snr = problem.channel.snr.max(1)
    gains = np.unique(snr)[::-1]
    layers = np.unique(np.linspace(0, len(gains) - 1, _MAX_LAYERS).round().astype(int))
    strongest = gains[layers]  # in each layer
    ones = np.ones((len(ladder.levels), 1, len(problem.sizes)))
    loads = [_Ladder(problem, snr <= gain).climb(ones, False)[0].item() for gain in strongest[1:]]

    def priced_cost(time_prices: NDArray) -> NDArray:
        costs = cheapest_nat(time_prices[:, None], strongest, problem.channel.radio)[
            0
        ]  # (n, layers)
        return ladder.climb(ones * costs[:, :1])[0] + np.diff(costs) @ np.array(loads)

    return best_bound(priced_cost, *ladder.time_price_range(snr))
