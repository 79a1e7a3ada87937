"""Random scenarios: the paper's, and awkward ones for checks that should hold everywhere."""

from typing import Any

import numpy as np

from vrlib import Scenario
from vrlib.experiments.audiences import Experiment, scenario_of


def drawn_scenarios(**parameters: Any) -> list[Scenario]:
    """The audiences that `vrlib.sweep` would solve at these parameters."""
    experiment = Experiment(**parameters)
    return [scenario_of(experiment.settings, a) for a in experiment.audiences().members]


def awkward_scenario(seed: int, max_users: int = 4) -> Scenario:
    """Uneven channels (one to four states over six decades, some with zero probability or zero
    gain), a unicast load from 0.01 to 60 bit/s/Hz, and transcoding from free to prohibitive.
    """
    rng = np.random.default_rng(seed)
    users = [_awkward_user(rng) for _ in range(rng.integers(1, max_users + 1))]
    scenario = Scenario(users=users, grid=(6, 12), delta=int(rng.integers(0, 4)), bandwidth=1e9)
    tiles = scenario.wanted_tiles().sum((1, 2))
    bits = sum(n * scenario.rates[user["level"] - 1] for n, user in zip(tiles, users, strict=True))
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
