"""Rayleigh and Rician fading, against closed forms and quadrature."""

import json

import numpy as np
import pytest
from scipy import integrate, optimize, special
from support import DATA, assert_meets_the_paper, channel_case, close, command, crowd, viewers

import vrlib

LAWS = json.loads((DATA / "channels" / "expected-laws.json").read_bytes())


@pytest.mark.parametrize("name", LAWS)
def test_unicast_meets_its_closed_form(name):
    solution, true = vrlib.solve(channel_case(name), "unicast"), LAWS[name]["unicast"]
    assert (solution.status, solution.energy) == ("sampled", close(true, 0.01))
    assert solution.gap <= 1e-6
    assert [solution.estimate.low, solution.estimate.high] == close([true, true], 0.02)


def test_intervals_cover_about_as_often_as_they_claim():
    scenario, true = channel_case("rayleigh-1"), LAWS["rayleigh-1"]["unicast"]
    solution = vrlib.solve(scenario, "unicast")
    guesses = [vrlib.estimate(solution, samples=256, seed=seed) for seed in range(100)]
    # 95% is claimed, and three standard deviations of a count of 100 are 6.5.
    assert sum(guess.low <= true <= guess.high for guess in guesses) >= 89


def water_filling(scenario, k_factor):
    """One user's least energy under Rician fading, by quadrature over the density."""
    load = vrlib.solve(scenario, "wo-a").spectral_efficiency * np.log(2)

    def mean(value, cutoff):
        def weighted(gain):
            bessel = 2 * np.sqrt(k_factor * (k_factor + 1) * gain)
            falloff = np.exp(bessel - k_factor - (k_factor + 1) * gain)
            return value(gain) * (k_factor + 1) * falloff * special.i0e(bessel)

        return integrate.quad(weighted, cutoff, 40, points=[1])[0]

    cutoff = optimize.brentq(lambda c: mean(lambda gain: np.log(gain / c), c) - load, 1e-4, 0.9)
    power = mean(lambda gain: 1 / cutoff - 1 / gain, cutoff) * scenario.noise / 1.5e-6
    return power * scenario.frame_duration


@pytest.mark.parametrize("k_factor", [0.5, 5, 50])
def test_rician_fading_meets_quadrature(k_factor):
    scenario = viewers((0, 3), channel={"fading": "rician", "k_factor": k_factor})
    assert vrlib.solve(scenario, "wo-a").energy == close(water_filling(scenario, k_factor), 2e-3)


def test_rician_fading_runs_from_rayleigh_to_none():
    def energy(**settings):
        return vrlib.solve(viewers((0, 2), (30, 3), **settings), "wo-r", solver="dual").energy

    rician = {k: energy(channel={"fading": "rician", "k_factor": k}) for k in (0, 1e-6, 1e6)}
    assert [rician[0], rician[1e-6]] == close([energy(channel="rayleigh")] * 2, 1e-5)
    assert rician[1e6] == close(energy(gains=[1.5e-6]), 2e-3)


def test_the_seed_decides_the_table_and_a_users_mean_scales_it():
    def energy(seed, **own):
        user = {"yaw": 0, "pitch": 0, "level": 3} | own
        channel = {"fading": "rayleigh", "seed": seed, "samples": 100}
        scenario = vrlib.Scenario(users=[user], channel=channel)
        return vrlib.solve(scenario, "wo-a", solver="dual").energy

    assert energy(1) == energy(1) != energy(2)
    assert energy(1, mean_gain=1.5e-7) == close(10 * energy(1), 1e-6)


def test_what_is_proven_and_what_is_estimated_stay_apart(tmp_path, monkeypatch):
    scenario = viewers((0, 2), (30, 3), channel={"fading": "rayleigh", "samples": 128})
    scenario.save(tmp_path / "s.json")
    words = ("solve", tmp_path / "s.json", "--scheme", "w-r", "--solver", "dual")
    result = json.loads(command(*words, "--json", "--save", tmp_path).stdout)["results"]["w-r"]
    solution = vrlib.solve(scenario, "w-r", solver="dual")
    assert_meets_the_paper(solution)
    assert result["status"] == "sampled"
    assert result["estimate"] == {
        "low": close(solution.estimate.low, 1e-6),
        "high": close(solution.estimate.high, 1e-6),
        "scope": "for the chosen levels only",
    }
    table = command(*words).stdout
    assert "not for the law" in table
    assert "not a proof" in table
    assert "chosen levels only" in table
    assert "not a proof" in solution._repr_html_()

    monkeypatch.setattr("vrlib.model.laws._seeded_sample", None)
    monkeypatch.setattr("vrlib.solution.power_limits", None)
    assert vrlib.Solution.load(tmp_path / "w-r.json").summary() == result


def test_a_sweep_calls_no_draw_proven():
    channel = {"fading": "rayleigh", "samples": 64}
    means = vrlib.sweep({"channel": [None, channel]}, ["w-r"], users=2, draws=3).means
    assert means.unproven.tolist() == [0, 3]
    assert "rayleigh" in means.channel[1]


def test_a_long_table_is_solved_without_a_restart():
    """Its steps are not counted: rounding alone moves their number by a factor of two."""
    scenario = crowd(8, channel={"fading": "rayleigh", "samples": 8192})
    solution = vrlib.solve(scenario, "baseline-w-a", solver="dual")
    assert solution.levels.group.nunique() > 8
    assert (solution.gap <= 1e-6, solution.notes) == (True, ())
