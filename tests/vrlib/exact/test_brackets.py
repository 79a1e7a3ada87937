import os
from pathlib import Path

import pytest
from support import close, crowd

import vrlib
from vrbook.scenarios import awkward_scenario
from vrlib import limits
from vrlib.exact import estimates, pools

TRACES = Path(os.environ.get("VRLIB_TRACES", "none")) / "nasrabadi" / "video_3"


def bracket(scenario, scheme, pool_bits):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "LISTED_STATES", 0)
        patch.setattr(pools, "_POOL_STATE_BITS", pool_bits)
        return vrlib.solve(scenario, scheme)


@pytest.mark.parametrize("seed", range(40))
def test_the_bracket_contains_the_optimum(seed):
    scenario = awkward_scenario(seed, 5) if seed % 2 else crowd(6, seed, transcode_power=1e-7)
    for scheme in vrlib.SCHEMES:
        best = vrlib.solve(scenario, scheme, solver="dual")
        wide = bracket(scenario, scheme, pool_bits=seed % 5)
        assert wide.lower_bound <= best.energy
        assert best.lower_bound <= wide.energy


@pytest.mark.parametrize("scheme", vrlib.SCHEMES)
def test_the_papers_channel_leaves_at_most_a_factor_of_root_two(scheme):
    solution = vrlib.solve(crowd(60), scheme)
    assert solution.status in ("bracket", "optimal")
    assert solution.lower_bound <= solution.energy <= 2**0.5 * solution.lower_bound * 1.001


def test_without_fading_the_bracket_is_the_closed_form():
    solution = vrlib.solve(crowd(400, gains=[1e-6]), "wo-a")
    expected = 0.05 * (2**solution.spectral_efficiency - 1) * solution.scenario.noise / 1e-6
    assert (solution.status, solution.energy) == ("optimal", close(expected, 1e-6))


@pytest.mark.parametrize("scheme", ["wo-a", "baseline-w-r"])
@pytest.mark.parametrize("listed", [2**16, 256], ids=["exact", "sampled"])
def test_the_estimate_surrounds_the_optimum_and_narrows_the_bracket(scheme, listed, monkeypatch):
    scenario = crowd(9)
    best, wide = vrlib.solve(scenario, scheme), bracket(scenario, scheme, pool_bits=0)
    monkeypatch.setattr(limits, "LISTED_STATES", listed)
    guess = vrlib.estimate(wide, samples=2048)
    assert wide.lower_bound <= guess.low <= best.energy <= guess.high <= wide.energy
    assert guess.high - guess.low < (wide.energy - wide.lower_bound) / 2
    assert guess == vrlib.estimate(wide, samples=2048)


@pytest.mark.parametrize(
    "channel", [{}, {"gains": [0, 1e-6], "probabilities": [0.1, 0.9]}], ids=["paper", "outages"]
)
def test_the_estimate_allows_for_states_that_no_table_holds(channel, monkeypatch):
    # Only the state in which all are weak is costly, and it is too rare for most tables.
    scenario = crowd(14 if not channel else 6, **channel)
    best, wide = vrlib.solve(scenario, "unicast"), bracket(scenario, "unicast", pool_bits=0)
    monkeypatch.setattr(estimates, "can_list_states", lambda _, table: len(table.counts) == 1)
    guesses = [vrlib.estimate(wide, seed=seed) for seed in range(10)]
    assert all(guess.low <= best.lower_bound <= guess.high for guess in guesses)
    assert max(guess.high / guess.low for guess in guesses) < 1.02


@pytest.mark.skipif(not TRACES.is_dir(), reason="needs the recordings in VRLIB_TRACES")
@pytest.mark.parametrize(
    ("scheme", "low", "high"),
    [
        ("wo-a", 259, 366),
        ("wo-r", 0.110, 0.155),
        ("w-a", 0.00624, 0.0068),
        ("w-r", 0.00342, 0.00389),
    ],
)
def test_recorded_viewers_against_independent_brackets(scheme, low, high):
    users = vrlib.viewers_at(vrlib.read_traces(TRACES), 30)
    assert (users[0]["yaw"], users[0]["pitch"]) == pytest.approx((-51.3, -16.2), abs=0.5)
    solution = vrlib.solve(vrlib.Scenario(users=users), scheme)
    assert solution.lower_bound == close(low, 0.005)
    assert solution.energy <= high
