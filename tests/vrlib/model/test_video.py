import numpy as np
import pytest
from support import DATA, assert_meets_the_paper, close

import vrlib


@pytest.mark.parametrize("scheme", vrlib.SCHEMES)
def test_a_blank_tile_may_have_one_size_at_two_levels(scheme):
    scenario = vrlib.Scenario.load(DATA / "faults" / "flat-tile.yaml")
    same_load = vrlib.Scenario(users=scenario.users, grid=[1, 2], rates=[1, 190_000])
    energy = vrlib.solve(same_load, "wo-a", solver="dual").energy
    assert vrlib.solve(scenario, scheme, solver="dual").energy == close(energy, 1e-5)


@pytest.mark.parametrize("scheme", vrlib.SCHEMES)
def test_equal_rates_give_the_limit_of_rising_ones(scheme):
    flat = 1e8 * np.array([[[1, 1, 1], [1, 1, 3], [1, 2, 2], [1, 2, 3]]])
    users = [
        {"tiles": [[1, 1], [1, 2], [1, 3]], "level": 1},
        {"tiles": [[1, 1], [1, 2], [1, 4]], "level": 2},
        {"tiles": [[1, 1], [1, 3], [1, 4]], "level": 3},
    ]
    equal, rising = (
        vrlib.solve(
            vrlib.Scenario(users=users, grid=[1, 4], tile_rates=rates), scheme, solver="dual"
        )
        for rates in (flat, flat + np.arange(3))
    )
    assert_meets_the_paper(equal)
    assert (equal.status, equal.energy) == ("optimal", close(rising.energy, 2e-4))


def test_a_whole_video_may_be_flat_but_no_rate_may_fall():
    assert vrlib.Settings(grid=[1, 1], tile_rates=[[[5, 5]]]).rates == (5, 5)
    with pytest.raises(vrlib.InputError, match=r"row 1, column 2 has the rates \[5.0, 4.0\]"):
        vrlib.Settings(grid=[1, 2], tile_rates=[[[1, 9], [5, 4]]])
