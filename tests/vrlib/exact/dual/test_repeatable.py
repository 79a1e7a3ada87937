"""One machine gives one answer, to the bit, wherever in memory the arrays happen to lie."""

import numpy as np
import pytest
from support import crowd

import vrlib

TABLE = {"fading": "rayleigh", "samples": 64}


@pytest.mark.parametrize(
    ("scenario", "scheme", "repeats"),
    [
        (crowd(9), "baseline-w-r", 60),
        (crowd(16, channel=TABLE), "baseline-w-a", 8),
    ],
    ids=["by links", "by states"],
)
def test_a_solve_repeats_exactly(scenario, scheme, repeats):
    rng, clutter, answers = np.random.default_rng(0), [], set()
    for _ in range(repeats):
        clutter = [*clutter[-50:], *(np.empty(size) for size in rng.integers(1, 3000, 9))]
        solution = vrlib.solve(scenario, scheme, solver="dual")
        answers.add((solution.energy, solution.lower_bound))
    assert len(answers) == 1
