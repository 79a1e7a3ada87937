"""The statistical limits themselves, before `estimate` cuts them to a proven bracket."""

import numpy as np
import pytest
from scipy import optimize, special, stats
from support import close, crowd, viewers

import vrlib
from vrbook.scenarios import awkward_scenario
from vrlib.exact import estimates
from vrlib.exact.dual.solver import solve_dual
from vrlib.model.channel import Channel, Radio
from vrlib.model.problems import Problem
from vrlib.model.streams import Streams

ALONE = Streams(np.ones((1, 1), dtype=bool), np.ones(1))


def limits_of(scenario, samples=256, seed=0):
    problem = Problem(scenario, "wo-a")
    streams = problem.streams(problem.required)
    return estimates.power_limits(scenario, streams, problem.channel, samples, seed)


@pytest.fixture
def tables(monkeypatch):
    """Makes a finite law look too large to list, and collects the tables drawn from it."""
    drawn, draw = [], Channel.sampled

    def sampled(*arguments):
        drawn.append(draw(*arguments))
        return drawn[-1]

    monkeypatch.setattr(Channel, "sampled", sampled)
    monkeypatch.setattr(estimates, "can_list_states", lambda _, law: any(law is t for t in drawn))
    return drawn


def test_estimates_cope_with_awkward_channels(tables):
    misses, widths = 0, []
    for seed in range(12):
        scenario = awkward_scenario(seed, 5)
        problem = Problem(scenario, "wo-a")
        best = solve_dual(problem.streams(problem.required), problem.channel, [])
        low, high = limits_of(scenario)
        misses += not (low <= best.mean_power and best.lower_bound <= high)
        widths.append((high - low) / best.mean_power)
    assert len(tables) == 12 * 12
    assert misses <= 2  # at 95%, more would happen to one seed in fifty
    assert np.median(widths) < 0.25
    assert np.isfinite(widths).all()


def test_every_table_is_fresh_and_the_seed_decides_them(tables):
    first = limits_of(crowd(9), samples=64)
    assert first == limits_of(crowd(9), samples=64) != limits_of(crowd(9), samples=64, seed=1)
    assert len({table.snr.tobytes() for table in tables}) == 24
    assert {table.state_count for table in tables} == {64}


def test_the_limits_are_students_on_the_solved_and_on_the_priced_tables():
    """One user, one state a table and a load of 1: power is (e − 1)/g at the price e/g."""
    solved, priced = np.array([1.0, 1.2, 1.5, 2.0]), np.linspace(1, 2.4, 8)
    price = (np.e / solved).mean()
    values = price - (price * np.log(price * priced) - price + 1 / priced)
    powers = (np.e - 1) / solved
    edgeworth = 2 * (2 * 1.96**2 + 1) / (6 * np.sqrt(8))
    low = values.mean() - (stats.t.ppf(0.975, 7) + edgeworth) * stats.sem(values)
    high = powers.mean() + stats.t.ppf(0.975, 3) * stats.sem(powers)
    each = [Channel.joint(np.array([[gain]])) for gain in (*solved, *priced)]
    assert estimates._limits(ALONE, each[:4], each[4:], None) == close((low, high), 1e-5)


@pytest.mark.parametrize("cap", [np.inf, 1.2])
def test_tables_that_all_agree_still_allow_for_unseen_states(cap):
    table = Channel.joint(np.ones((64, 1)), radio=Radio(max_nats=cap))
    low, high = estimates._limits(ALONE, [table] * 4, [table] * 8, np.array([[0.1], [5.0]]))
    # At the price e, the usual state earns 1, the weakest nothing, and the strongest this:
    rate = min(cap, np.log(5 * np.e))
    strongest = np.e * rate - np.expm1(rate) / 5
    assert np.e - 1 - low == close((strongest - 1) * np.log(40) / (8 * 64), 1e-3)
    assert high - (np.e - 1) == close(np.log(40) / (4 * 64), 1e-3)


def test_a_capped_rate_under_rayleigh_fading_against_its_closed_form():
    """Water-filling from the gain a, which is held at the cap from the gain a·eᶜ."""
    free = vrlib.solve(viewers((0, 3), channel="rayleigh"), "wo-a", solver="dual")
    scenario = free.scenario.replace(max_efficiency=1.15 * free.spectral_efficiency)
    load = free.spectral_efficiency * np.log(2)
    top = np.exp(1.15 * load)
    a = optimize.brentq(lambda a: special.exp1(a) - special.exp1(a * top) - load, 1e-9, 9)
    power = (np.exp(-a) - np.exp(-a * top)) / a - special.exp1(a) + top * special.exp1(a * top)
    power *= scenario.noise / 1.5e-6
    low, high = limits_of(scenario, samples=1024)
    assert 1.1 * free.mean_power < 0.98 * power < low <= power <= high < 1.02 * power


def test_a_table_that_the_radio_cannot_carry_gives_no_limits_and_says_why(caplog):
    assert limits_of(viewers((0, 3), channel="rayleigh", max_efficiency=1)) == (0, np.inf)
    assert "max_efficiency" in caplog.text


def test_an_estimate_never_reuses_the_designs_table_and_follows_each_users_mean():
    def limits(seed=0, **own):
        user = {"yaw": 0, "pitch": 0, "level": 3} | own
        channel = {"fading": "rayleigh", "seed": seed, "samples": 64}
        return np.array(limits_of(vrlib.Scenario(users=[user], channel=channel), samples=None))

    assert limits(mean_gain=1.5e-7) == close(10 * limits(), 1e-5)
    assert (limits(seed=1) != limits()).all()
    # NumPy gives the seeds 0 and [0, 0, 0] the same stream, so tables must count from 1.
    scenario = viewers((0, 3), channel={"fading": "rayleigh", "samples": 64})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(estimates, "_limits", lambda _, solved, priced, __: solved + priced)
        drawn = limits_of(scenario, samples=None)
    assert len({table.snr.tobytes() for table in [*drawn, Channel.of(scenario)]}) == 13
    assert {table.state_count for table in drawn} == {64}


def test_a_finite_law_is_solved_exactly_or_else_passes_on_its_extremes(monkeypatch):
    problem = Problem(crowd(4), "wo-a")
    best = solve_dual(problem.streams(problem.required), problem.channel, [])
    assert limits_of(crowd(4)) == (best.lower_bound, best.mean_power)
    monkeypatch.setattr(estimates, "_limits", lambda _, solved, __, extremes: (solved, extremes))
    monkeypatch.setattr("vrlib.limits.LISTED_STATES", 8)
    solved, extremes = limits_of(crowd(4))
    assert (extremes == problem.channel.extremes).all()
    assert solved[0].state_count == 8


@pytest.mark.parametrize("listed", [True, False], ids=["whole", "in pools"])
def test_a_coarse_solve_of_a_table_errs_on_the_high_side(listed, monkeypatch):
    problem = Problem(crowd(4, channel={"fading": "rayleigh", "samples": 64}), "wo-a")
    streams = problem.streams(problem.required)
    best = solve_dual(streams, problem.channel, []).mean_power
    monkeypatch.setattr(estimates, "_MANY_LINKS", 0)
    monkeypatch.setattr(estimates, "can_list_states", lambda *_: listed)
    assert best < estimates._solve(streams, problem.channel)[0] < 1.01 * best


def test_one_table_without_a_design_is_not_left_out_of_the_mean(caplog):
    good, dark = Channel.joint(np.ones((2, 1))), Channel.joint(np.zeros((2, 1)))
    assert estimates._limits(ALONE, [good, good, good, dark], [good] * 8, None) == (0, np.inf)
    assert "gain is zero" in caplog.text
