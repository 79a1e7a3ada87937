"""Theorems 1 to 3 as checks that raise CheckError when they fail."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vrbook.claims.duality import Market, apart
from vrbook.scenarios import awkward_scenario
from vrlib import DEFAULT_GAP, CheckError, Solution, solve
from vrlib.experiments.audiences import PAPER_DRAWS
from vrlib.model.schemes import PROPOSED

INEQUALITIES = (("wo-r", "wo-a"), ("w-r", "w-a"), ("w-a", "wo-a"), ("w-r", "wo-r"))
_ROUNDING = 1 + 1e-9


def check_duality(recovered: Solution, optimum: Solution) -> float:
    """Theorem 1: how far the primal recovered from Problem 3 is above Problem 2's optimum."""
    if recovered.lower_bound > optimum.energy * _ROUNDING:
        raise CheckError(f"the dual value {recovered.lower_bound:.6g} J exceeds a feasible energy")
    if recovered.energy * _ROUNDING < optimum.lower_bound:
        raise CheckError(f"the recovered energy {recovered.energy:.6g} J is below the optimum")
    if recovered.status != "optimal":
        raise CheckError(
            f"Algorithm 1 has not converged: its bounds differ by {recovered.gap:.2%}, so "
            "Theorem 1 is not confirmed. Allow more iterations or a wider gap."
        )
    return recovered.energy / optimum.energy - 1


@dataclass(frozen=True)
class Tie:
    """Two streams at λ*: their profits (W), and the share of each one's load that is delivered."""

    profits: np.ndarray
    delivered_by_one_minimiser: np.ndarray
    delivered_by_the_optimum: np.ndarray

    @property
    def is_counter_example(self) -> bool:
        tied = np.ptp(self.profits) <= 1e-5 * self.profits.max()
        return bool(tied and self.delivered_by_one_minimiser.min() < 0.5)


def lagrangian_tie() -> Tie:
    """No fading, and two users who share no tile: the Lagrangian has many minimisers at λ*."""
    scenario = apart(gains=[1e-6])
    market = Market.of(scenario)
    turns = solve(scenario, "wo-a", solver="dual").allocation.sort_values("level")
    # By water-filling, a user's price is their power plus the floor n₀/h.
    _, (nats,), (profits,) = market.offers(turns.power.to_numpy() + market.floors[0])
    whole_frame = np.arange(2) == profits.argmax()
    shares = turns.time.to_numpy() / scenario.frame_duration
    return Tie(profits, whole_frame * nats / market.loads, shares * nats / market.loads)


def check_playback(solution: Solution) -> pd.DataFrame:
    """Theorem 2: try every playback level that Problem 8 allows, for each group and user.

    The objective is a sum over those pairs, so this is a search over all of x.
    """
    scenario, rows = solution.scenario, []
    for row in solution.levels.itertuples():
        own_power = scenario.users[row.user - 1].transcode_power
        power = scenario.transcode_power if own_power is None else own_power
        step = scenario.beta * row.tiles * power * scenario.frame_duration
        costs = {
            played: step * (row.sent - played)
            for played in range(1, len(scenario.rates) + 1)
            if row.required <= played <= row.required + scenario.delta and played <= row.sent
        }
        best = [played for played, cost in costs.items() if cost == min(costs.values())]
        formula = min(row.required + scenario.delta, row.sent)
        if formula not in best or formula != row.played:
            raise CheckError(
                f"Theorem 2 fails for user {row.user} in group {row.group}: the formula gives "
                f"{formula}, the solution {row.played} and the search {best}"
            )
        pair = row.group, row.user, row.required, row.sent
        rows.append((*pair, formula, len(costs), len(best), costs[formula]))
    columns = ["group", "user", "required", "sent", "played", "allowed", "optimal", "transcode"]
    table = pd.DataFrame(rows, columns=columns)
    if not np.isclose(table.transcode.sum(), solution.transcode, rtol=1e-9, atol=0):
        raise CheckError("the search and the solution disagree on the transcoding energy")
    return table


def awkward_optima(
    draws: int | None, seed: int = 0, users: int = 4, **options: Any
) -> pd.DataFrame:
    """The four cases on random uneven scenarios: draw, scheme, energy, lower_bound, status."""
    rows = []
    for draw in range(draws or PAPER_DRAWS):
        scenario = awkward_scenario(seed * 1_000_003 + draw, users)
        for scheme in PROPOSED:
            solution = solve(scenario, scheme, **options)
            rows.append((draw + 1, scheme, solution.energy, solution.lower_bound, solution.status))
    return pd.DataFrame(rows, columns=["draw", "scheme", "energy", "lower_bound", "status"])


def check_ordering(optima: pd.DataFrame) -> pd.DataFrame:
    """Theorem 3 on a table like that of `awkward_optima`: how often each inequality is strict."""
    table = optima.pivot(index="draw", columns="scheme")
    energy, bound, status = table["energy"], table["lower_bound"], table["status"]
    if not (bound <= energy * _ROUNDING).all(axis=None):
        raise CheckError("an energy is missing, or lies below its own lower bound")
    rows = []
    for low, high in INEQUALITIES:
        # Only an energy that claims to be optimal is held to the theorem; a bracket's bound is.
        at_least = (energy[low] * (1 - DEFAULT_GAP)).where(status[low] == "optimal", bound[low])
        violated = at_least > energy[high] * _ROUNDING
        if violated.any():
            draw = violated.idxmax()
            raise CheckError(
                f"Theorem 3 fails in draw {draw}: {low} needs {energy[low][draw]:.6g} J and "
                f"{high} only {energy[high][draw]:.6g} J"
            )
        strict = energy[low] < bound[high] * (1 - DEFAULT_GAP)
        rows.append(
            (f"{low} ≤ {high}", len(energy), strict.sum(), (energy[high] / energy[low]).max())
        )
    return pd.DataFrame(rows, columns=["inequality", "scenarios", "strict", "largest_ratio"])
