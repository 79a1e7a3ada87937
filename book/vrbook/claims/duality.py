"""Problem 3 and Algorithm 1 exactly as printed, on audiences that show where they need care."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vrlib import Scenario, solve

# Steps shrink like n^-0.7, which meets the paper's conditions. The first is this many floors
# per nat of shortfall, so that prices climb from zero to their level within a few steps.
_FIRST_STEP, _STEP_DECAY = 10, 0.7


def apart(**settings: Any) -> Scenario:
    """Two users, of levels 2 and 4, who share no tile."""
    users = [{"yaw": -90, "pitch": 0, "level": 2}, {"yaw": 90, "pitch": 0, "level": 4}]
    return Scenario(users=users, **settings)


def with_a_frame_for_each_level(scenario: Scenario) -> float:
    """The optimum (J) of Problem 3 under its printed time limit, which is one for each level.

    Users of different levels then compete for nothing, so each level is a Problem 2 of its own.
    """
    by_level = [
        scenario.replace(users=[user for user in scenario.users if user.level == level])
        for level in {user.level for user in scenario.users}
    ]
    return sum(solve(part, "wo-a", solver="dual").energy for part in by_level)


@dataclass(frozen=True)
class Market:
    """Users who share no tile, so that each state's problem is plain water-filling.

    `floors` is n₀/h in watts, shape (states, K), with all states equally likely. `loads` is what
    each user needs, in nats/s/Hz.
    """

    floors: NDArray
    loads: NDArray

    @classmethod
    def of(cls, scenario: Scenario) -> "Market":
        gains = np.array(list(product(scenario.gains or (), repeat=len(scenario.users))))
        rates = [scenario.rates[user.level - 1] for user in scenario.users]
        bits = scenario.wanted_tiles().sum((1, 2)) * rates / scenario.bandwidth
        return cls(scenario.noise / gains, bits * np.log(2))

    def offers(self, prices: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Each user's best power (W), rate (nats/s/Hz) and profit (W) in each state."""
        power = np.maximum(prices - self.floors, 0)
        nats = np.log1p(power / self.floors)
        return power, nats, prices * nats - power


def printed_algorithm1(scenario: Scenario, iterations: int) -> pd.DataFrame:
    """Algorithm 1 from prices of zero and with no averaging, for a scenario like `apart`.

    One row per iteration: the `dual` value and the `energy` of its design (J), and what that
    design delivers to each user as a share of their need (`user_1`, `user_2`, …).
    """
    market, rows = Market.of(scenario), []
    prices = np.zeros(len(market.loads))
    for n in range(1, iterations + 1):
        power, nats, profits = market.offers(prices)
        on_air = np.arange(len(prices)) == profits.argmax(1, keepdims=True)
        delivered = (on_air * nats).mean(0)
        dual = prices @ market.loads - profits.max(1).mean()
        watts = np.array([dual, (on_air * power).sum(1).mean()])
        rows.append((*watts * scenario.frame_duration, *delivered / market.loads))
        step = _FIRST_STEP * market.floors.mean() * n**-_STEP_DECAY
        prices = np.maximum(prices + step * (market.loads - delivered), 0)
    users = [f"user_{k}" for k in range(1, len(prices) + 1)]
    return pd.DataFrame(rows, columns=["dual", "energy", *users])


@dataclass(frozen=True)
class Convergence:
    """The later half of a run of `printed_algorithm1`, in shares of the optimum or of a need."""

    iterations: int
    dual_error: float
    """How far the last dual value is from the optimum."""
    least_shortfall: float
    """What the worst-served user lacks, in the best of those iterations."""
    average_error: float
    """How far the average design is from the optimal energy, or from a user's need."""

    @classmethod
    def of(cls, scenario: Scenario, iterations: int = 2000) -> "Convergence":
        optimum = solve(scenario, "wo-a", solver="dual").energy
        late = printed_algorithm1(scenario, iterations).iloc[iterations // 2 :]
        delivered = late.filter(like="user_")
        averages = np.array([late.energy.mean() / optimum, *delivered.mean()])
        return cls(
            iterations,
            abs(late.dual.iloc[-1] / optimum - 1),
            1 - delivered.min(axis=1).max(),
            abs(averages - 1).max(),
        )
