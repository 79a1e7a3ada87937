"""Random scenarios far from the paper's, for checks that should hold everywhere."""

from collections import Counter
from typing import Any

import numpy as np

from vrlib.allocation.allocator import Allocator
from vrlib.errors import SolverError
from vrlib.model.case import Case
from vrlib.model.scenario import TABLE_I_RATES, Scenario
from vrlib.model.schemes import SCHEMES, SEARCHED
from vrlib.selection.enumeration import count_selections, enumerate_designs
from vrlib.selection.state_free import selection_lower_bound
from vrlib.solution import Solution
from vrlib.solving import solve

_MAX_ENUMERATED = 100


def awkward_scenario(seed: int, max_users: int = 4) -> Scenario:
    """Uneven channels (one to four states over six decades, some with zero probability or zero
    gain), a unicast load from 0.01 to 60 bit/s/Hz, and transcoding from free to prohibitive.
    """
    rng = np.random.default_rng(seed)
    users = [_awkward_user(rng) for _ in range(rng.integers(1, max_users + 1))]
    scenario = Scenario(users=users, grid=(6, 12), delta=int(rng.integers(0, 4)), bandwidth=1e9)
    tiles = scenario.wanted_tiles().sum((1, 2))
    bits = sum(n * TABLE_I_RATES[user["level"] - 1] for n, user in zip(tiles, users, strict=True))
    load = 10 ** rng.uniform(-2, np.log10(60))
    # Transcoding matters when it costs about as much as transmitting.
    comparable = (2 ** (0.7 * load) - 1) * 1e-12 / 1e-7 / tiles.sum()
    cost = 0.0 if rng.random() < 0.15 else comparable * 10 ** rng.uniform(-3, 2)
    for user in users:
        if rng.random() < 0.2:
            user["transcode_power"] = cost * 10 ** rng.uniform(-2, 2)
    return scenario.replace(
        users=users, bandwidth=bits / load, noise_power=1e-12, transcode_power=cost
    )


def _awkward_user(rng: np.random.Generator) -> dict[str, Any]:
    states = rng.integers(1, 5)
    spread = rng.choice([0.3, 1, 3])
    gains = 10 ** (-6 + (3 - spread) * rng.uniform(-1, 1) + spread * rng.uniform(-1, 1, states))
    chances = rng.dirichlet(np.ones(states))
    if states > 1 and rng.random() < 0.2:
        chances[0] = 0
    elif states > 1 and rng.random() < 0.1:
        gains[chances.argmin()] = 0
    return {
        "yaw": rng.uniform(-70, 70),
        "pitch": rng.uniform(-40, 40),
        "level": int(rng.integers(1, 6)),
        "gains": gains,
        "probabilities": chances / chances.sum(),
    }


def broken_promises(scenario: Scenario, tally: Counter[str]) -> list[str]:
    """Check the solvers against each other on one scenario; `tally` counts the checks made."""
    broken: list[str] = []

    def expect(check: str, holds: bool, scheme: str) -> None:
        tally[check] += 1
        if not holds:
            broken.append(f"{scheme}: {check}")

    reordered = scenario.replace(users=scenario.users[::-1])
    for scheme in SCHEMES:
        best = solve(scenario, scheme, solver="dual")
        expect("the gap closes", best.status == "optimal", scheme)
        for check, twin in (("order of users", reordered), ("units", _in_other_units(scenario))):
            expect(
                f"{check} changes nothing", _agree(best, solve(twin, scheme, solver="dual")), scheme
            )
        case, frame = Case(scenario, scheme), scenario.frame_duration
        if scheme in SEARCHED:
            bound = selection_lower_bound(case) * frame
            expect("the state-free bound is below the optimum", bound <= best.energy, scheme)
        if scheme in SEARCHED and count_selections(case) <= _MAX_ENUMERATED:
            optimum = enumerate_designs(case, Allocator(case.channel, "dual"))[0].power * frame
            inside = best.lower_bound <= optimum * (1 + 1e-9) <= best.energy * (1 + 2e-6)
            expect("exact agrees with enumeration", inside, scheme)
    for solver in ("scs", "clarabel"):
        try:
            conic = solve(scenario, "wo-a", solver=solver, max_iterations=2000)
        except SolverError:
            tally[f"{solver} gave no checked answer"] += 1
        else:
            dual = solve(scenario, "wo-a", solver="dual")
            expect(f"dual agrees with {solver}", _agree(conic, dual), "wo-a")
    return broken


def _agree(first: Solution, second: Solution) -> bool:
    """Whether two closed brackets overlap."""
    overlap = max(first.lower_bound, second.lower_bound) <= min(first.energy, second.energy) * (
        1 + 1e-9
    )
    return overlap and first.status == second.status == "optimal"


def _in_other_units(scenario: Scenario) -> Scenario:
    users = [
        dict(user) | {"gains": np.multiply(scenario.fading_of(user)[0], 1e-9)}
        for user in scenario.users
    ]
    return scenario.replace(
        users=users,
        noise_power=scenario.noise * 1e-9,
        bandwidth=scenario.bandwidth / 1e6,
        rates=np.divide(scenario.rates, 1e6),
    )
