import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from support import close, reference

import vrlib
from vrlib.exact.dual.pricing import costs_alone, prices_of_sets
from vrlib.exact.dual.solver import solve_dual
from vrlib.model.channel import Channel, Radio
from vrlib.model.problems import Problem
from vrlib.proof import response
from vrlib.proof.check import certify
from vrlib.proof.response import highest_profits


@pytest.fixture
def solved():
    problem = Problem(reference("three-state-channel"), "baseline-w-a")
    streams = problem.streams(problem.fixed_selection())
    return streams, problem.channel, solve_dual(streams, problem.channel, [])


@pytest.mark.parametrize("seed", range(5))
def test_any_answer_is_turned_into_valid_bounds(solved, seed):
    streams, channel, best = solved
    rng = np.random.default_rng(seed)
    noisy = [x * rng.uniform(0.9, 1.1, x.shape) for x in (best.time, best.power, best.prices)]
    checked = certify(streams, channel, *noisy, "noise")
    assert checked.lower_bound < best.lower_bound <= best.mean_power < checked.mean_power
    assert checked.time.sum(1).max() <= 1 + 1e-12


@pytest.mark.parametrize(("value", "message"), [(0, "too little time"), (np.nan, "not finite")])
def test_an_answer_that_cannot_be_repaired_is_refused(solved, value, message):
    streams, channel, best = solved
    time = best.time.copy()
    time[:, 0] = value
    with pytest.raises(vrlib.SolverError, match=message):
        certify(streams, channel, time, best.power, best.prices, "broken")


@pytest.mark.parametrize("snr", [(0.5, 40, 0), (0.01, 0.02, 0.03), (1e6, 1, 1e3)])
@pytest.mark.parametrize("steps", [100, -2], ids=["converged", "after one step"])
def test_the_bound_on_a_profit_against_a_scalar_search(snr, steps, monkeypatch):
    monkeypatch.setattr("vrlib.proof.response._POWER_STEPS", steps)
    prices = np.array([2.0, 0.1, 1.0])
    search = minimize_scalar(lambda p: p - prices @ np.log1p(p * np.array(snr)), bounds=(0, 4))
    (profit,) = highest_profits(Channel.joint(np.array([snr], dtype=float)), prices[None])
    assert profit >= -search.fun
    assert steps < 0 or profit == pytest.approx(-search.fun, abs=1e-5)


def test_a_cut_is_tight_at_the_streams_that_gave_its_prices(solved):
    streams, channel, best = solved
    alone = costs_alone(channel, best.time_prices)
    prices = prices_of_sets(channel, best.time_prices, streams.receivers, alone)
    cut = streams.loads @ prices.sum(1) - channel.state_chances @ highest_profits(channel, prices)
    assert cut == close(best.mean_power, 1e-5)
    assert cut <= best.mean_power


def test_the_bound_takes_nothing_on_trust_from_the_best_response(solved, monkeypatch):
    streams, channel, best = solved
    prices, honest = streams.by_user(best.prices), response.best_response
    true = highest_profits(channel, prices)
    for factor in (-1, 0.9, 1.1, 1e3):

        def wrong(*given, factor=factor):
            found = honest(*given)
            return found._replace(power=factor * found.power, profit=0 * found.profit)

        monkeypatch.setattr(response, "best_response", wrong)
        assert (highest_profits(channel, prices) >= true).all()


def test_a_strong_receiver_at_a_low_price_is_served():
    """The first step overshoots to no power at all, where the slope is steep."""
    noise, prices = np.array([[[1e9], [1e-12]]]), np.array([[[1], [1e-8]]])
    found = response.best_response(noise, prices, Radio(), None)
    assert found.power.item() == close(1e-8 - 1e-12, 1e-6)
