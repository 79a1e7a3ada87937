"""Problem 2 under a peak power and a cap on the rate."""

import json
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from support import DATA, close, crowd, viewers

import vrlib
from vrlib.exact.allocator import Allocator
from vrlib.exact.capacity import Overload, capacity
from vrlib.exact.dual.pricing import costs_alone, prices_of_sets
from vrlib.exact.dual.solver import solve_dual
from vrlib.exact.pools import pooled_schedule
from vrlib.model.channel import Channel, Radio
from vrlib.model.problems import Problem
from vrlib.model.streams import Streams
from vrlib.proof.check import certify
from vrlib.proof.response import best_response, highest_profits

EXPECTED = json.loads((DATA / "radio" / "expected.json").read_bytes())
SOLVERS = {
    "dual": lambda streams, channel: solve_dual(streams, channel, []),
    "clarabel": lambda streams, channel: Allocator(channel, "clarabel")(streams),
    "scs": lambda streams, channel: Allocator(channel, "scs")(streams),
}


def fixed(scenario, scheme="wo-a"):
    problem = Problem(scenario, scheme)
    return problem.streams(problem.fixed_selection()), problem.channel


def scaled(streams, factor):
    return Streams(streams.receivers, streams.loads * factor)


def rates_at(power, snr, radio):
    with np.errstate(invalid="ignore"):
        return np.where(snr > 0, np.minimum(np.log1p(power * snr), radio.max_nats), 0)


def peak_rates(streams, channel):
    snr = channel.state_snr[:, streams.link_user]
    return rates_at(channel.radio.max_power, snr, channel.radio)


def assert_is_carried(streams, channel, design):
    links = streams.link_stream
    rates = rates_at(design.power[:, links], channel.state_snr[:, streams.link_user], channel.radio)
    delivered = channel.state_chances @ (design.time[:, links] * rates)
    assert (delivered >= streams.loads[links] * (1 - 1e-9)).all()
    assert design.power.max() <= channel.radio.max_power
    assert design.time.min() >= 0
    assert design.time.sum(1).max() <= 1 + 1e-12


def assert_is_proof(streams, channel, proof):
    earned = streams.sum_over_links(proof.prices * peak_rates(streams, channel))
    assert proof.prices.min() >= 0
    assert (proof.time_prices[:, None] >= earned * (1 - 1e-14)).all()
    worth = streams.loads[streams.link_stream] @ proof.prices
    assert worth > (channel.state_chances * proof.time_prices).sum()


def largest_share(streams, channel):
    """By HiGHS. The variables are the times, state by state, and then the share."""
    states, count = channel.state_count, len(streams.loads)
    own = streams.link_stream[:, None] == np.arange(count)
    gives = (channel.state_chances * peak_rates(streams, channel).T)[:, :, None] * own[:, None]
    rates = np.column_stack([-gives.reshape(len(own), -1), streams.loads[streams.link_stream]])
    frames = np.column_stack([np.kron(np.eye(states), np.ones(count)), np.zeros(states)])
    limits = np.append(np.zeros(len(own)), np.ones(states))
    return -linprog(-np.eye(states * count + 1)[-1], np.vstack([rates, frames]), limits).fun


def random_problem(seed):
    """Three unequal users on a table with outages, under a peak, a cap or both."""
    rng = np.random.default_rng(seed)
    snr = rng.exponential(size=(6, 3)) * 10 ** rng.uniform(5, 6, 3)
    snr[1:] *= rng.random((5, 3)) > 0.2
    radio = [Radio(max_power=1e-4), Radio(max_nats=3.0), Radio(1e-4, 3.0)][seed % 3]
    receivers = np.array([[1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 1, 1], [1, 1, 1]], dtype=bool)
    return Streams(receivers, rng.uniform(0.1, 1, 5)), Channel.joint(snr, radio=radio)


@pytest.mark.parametrize("solver", ["dual", "clarabel"])
@pytest.mark.parametrize("name", EXPECTED)
def test_fixed_levels_meet_the_reference(name, solver):
    scenario = vrlib.Scenario.load(DATA / "radio" / f"{name}.json")
    for scheme in ("wo-a", "unicast", "baseline-w-a", "baseline-w-r"):
        streams, channel = fixed(scenario, scheme)
        if EXPECTED[name][scheme] is None:
            with pytest.raises(Overload) as caught:
                SOLVERS[solver](streams, channel)
            assert_is_proof(streams, channel, caught.value)
        else:
            design = SOLVERS[solver](streams, channel)
            problem = Problem(scenario, scheme)
            transcode = problem.transcode_energy(problem.fixed_selection())
            energy = design.mean_power * scenario.frame_duration + transcode
            assert energy == close(EXPECTED[name][scheme], 1e-5)
            assert_is_carried(streams, channel, design)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("radio", "good_rate"),
    [(Radio(max_nats=2.2), 2.2), (Radio(max_power=6.2), np.log1p(6.2 * 2))],
    ids=["cap", "peak"],
)
def test_one_user_against_water_filling_by_hand(solver, radio, good_rate):
    """The limit holds the good state below its water level, and the bad one makes up the rest."""
    load = 2.0 if radio.max_nats < np.inf else 2.27
    channel = Channel.joint(np.array([[1.0], [2.0]]), radio=radio)
    design = SOLVERS[solver](Streams(np.ones((1, 1), dtype=bool), np.array([load])), channel)
    by_hand = (np.expm1(2 * load - good_rate) + np.expm1(good_rate) / 2) / 2
    assert design.mean_power == close(by_hand, 1e-5)
    assert design.lower_bound <= by_hand
    assert by_hand > np.exp(load) / np.sqrt(2) - 0.75  # the unlimited optimum


@pytest.mark.parametrize("seed", range(6))
def test_binding_limits_against_a_linear_program_and_clarabel(seed):
    streams, channel = random_problem(seed)
    share = largest_share(streams, channel)
    known = capacity(streams, channel)
    assert share * 0.999 <= known.at_least <= share * (1 + 1e-9) <= known.at_most * (1 + 2e-9)
    assert known.at_most <= share * 1.001
    streams = scaled(streams, 0.95 * share)
    design = solve_dual(streams, channel, [])
    assert design.mean_power == close(Allocator(channel, "clarabel")(streams).mean_power, 5e-5)
    assert design.lower_bound > solve_dual(streams, replace(channel, radio=Radio()), []).mean_power


@pytest.mark.parametrize("solver", ["dual", "clarabel"])
@pytest.mark.parametrize("seed", range(3))
def test_loads_that_barely_fit_or_barely_fail(seed, solver):
    streams, channel = random_problem(seed)
    share = largest_share(streams, channel)
    # A conic solver cannot work in less room than its own accuracy.
    for margin in (1e-4, 1e-8, 0) if solver == "dual" else (1e-4, 1e-6):
        fitting = scaled(streams, share * (1 - margin))
        assert_is_carried(fitting, channel, SOLVERS[solver](fitting, channel))
    for margin in (1e-4, 1e-9):
        failing = scaled(streams, share * (1 + margin))
        with pytest.raises(Overload) as caught:
            SOLVERS[solver](failing, channel)
        assert_is_proof(failing, channel, caught.value)
        assert 0.999 / (1 + margin) <= caught.value.at_most < min(1, 1.002 / (1 + margin))


@pytest.mark.parametrize(
    ("key", "value"), [("max_efficiency", 3), ("max_power", 1e-6)], ids=["cap", "peak"]
)
def test_an_overload_names_the_limit_and_a_value_that_is_enough(key, value):
    def solved(limit):
        return solve_dual(*fixed(viewers((0, 5), (40, 2), **{key: limit})), [])

    with pytest.raises(vrlib.LoadError, match=f"{key} is {value:g}") as caught:
        solved(value)
    enough = float(re.search(r"and (\S+)( W)? would be enough", str(caught.value))[1])
    assert solved(enough).gap < 1e-6
    with pytest.raises(Overload):
        solved(enough * 0.7)
    assert pickle.loads(pickle.dumps(caught.value)).at_most == caught.value.at_most


def test_the_check_cuts_power_to_the_peak_and_counts_no_rate_above_the_cap():
    stream = Streams(np.ones((1, 1), dtype=bool), np.ones(1))
    half, loud, price = np.full((1, 1), 0.5), np.full((1, 1), 100.0), np.ones(1)

    def checked(radio):
        return certify(stream, Channel.joint(np.ones((1, 1)), radio=radio), half, loud, price, "")

    assert checked(Radio(max_power=7.0)).power.max() == 7
    for radio in (Radio(max_power=6.0), Radio(max_nats=1.9)):
        with pytest.raises(vrlib.SolverError, match="too little time"):
            checked(radio)


@pytest.mark.parametrize("radio", [Radio(0.7), Radio(np.inf, 1.0), Radio(2.0, 1.5)])
def test_best_responses_against_a_grid(radio):
    rng = np.random.default_rng(0)
    snr = 10 ** rng.uniform(-1, 1, (60, 4)) * (rng.random((60, 4)) > 0.3)
    noise = Channel.joint(snr).noise[None]
    for prices in 10 ** rng.uniform(-1.5, 1, (5, 4)):
        grid = np.linspace(0, min(radio.max_power, prices.sum()), 2001)[:, None]
        on_grid = (rates_at(grid[..., None], snr, radio) @ prices - grid).max(0)
        for start in (None, np.zeros((1, 1, 60))):
            response = best_response(noise, prices[None, :, None], radio, start)
            power, profit = response.power[0].T, response.profit[0].T
            assert power.max() <= radio.max_power
            assert (profit[:, 0] >= on_grid - 1e-12).all()
            reached = rates_at(power, snr, radio) @ prices - power[:, 0]
            assert profit[:, 0] == pytest.approx(reached, abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_cuts_are_tight_at_a_design_and_tend_to_the_proof_of_overload(seed):
    streams, channel = random_problem(seed)
    share = largest_share(streams, channel)

    def cut(streams, time_prices):
        alone = costs_alone(channel, time_prices)
        prices = prices_of_sets(channel, time_prices, streams.receivers, alone)
        rent = channel.state_chances @ highest_profits(channel, prices)
        return streams.loads @ prices.sum(1) - rent

    fitting = scaled(streams, 0.95 * share)
    design = solve_dual(fitting, channel, [])
    assert cut(fitting, design.time_prices + 1e-12) == close(design.mean_power, 1e-5)
    failing = scaled(streams, 1.1 * share)
    with pytest.raises(Overload) as caught:
        solve_dual(failing, channel, [])
    ray = caught.value.time_prices + 1e-9
    for size in (1e6, 1e15, 1e60):
        assert cut(failing, size * ray) == close(0.1 * size * channel.state_chances @ ray, 0.02)


@pytest.mark.parametrize("key", ["max_power", "max_efficiency"])
def test_pools_obey_a_limit_or_prove_overload_or_say_that_it_is_undecided(key):
    streams, free = fixed(crowd(20), "baseline-w-a")
    load = streams.loads.sum()

    def pooled(nats):
        """With a limit at which a user of typical gain gets this rate."""
        peak = np.expm1(nats) / free.typical_snr[0]
        radio = Radio(max_power=peak) if key == "max_power" else Radio(max_nats=nats)
        return pooled_schedule(streams, replace(free, radio=radio), [])[0]

    schedule = pooled(load + 1e-3)
    radio = schedule.channel.radio
    assert schedule.highest_power <= radio.max_power
    assert schedule.longest_frame <= 1
    delivered = schedule.mean_nats(streams)[streams.receivers]
    assert (delivered >= streams.loads[streams.link_stream] * (1 - 1e-9)).all()
    assert schedule.mean_power > pooled_schedule(streams, free, [])[0].mean_power
    with pytest.raises(Overload, match=key) as caught:
        pooled(load - 0.4)
    sample = replace(free.sampled(64, np.random.default_rng(0)), radio=Radio(max_nats=load - 0.4))
    if key == "max_efficiency":
        assert_is_proof(streams, sample, caught.value)
    else:
        with pytest.raises(vrlib.Undecided, match=r"undecided.*max_power"):
            pooled(load - 0.3)


def test_pools_carry_a_load_that_is_exactly_the_cap():
    streams, free = fixed(crowd(20), "baseline-w-a")
    channel = replace(free, radio=Radio(max_nats=streams.loads.sum()))
    delivered = pooled_schedule(streams, channel, [])[0].mean_nats(streams)[streams.receivers]
    assert delivered == close(streams.loads[streams.link_stream], 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_going_by_states_gives_the_same_design_and_capacity(seed, monkeypatch):
    streams, channel = random_problem(seed)
    share = largest_share(streams, channel)
    streams = scaled(streams, 0.95 * share)
    by_links = solve_dual(streams, channel, [])
    monkeypatch.setattr("vrlib.exact.dual.interior._FEW_LINKS", 0)
    notes = []
    assert solve_dual(streams, channel, notes).mean_power == close(by_links.mean_power, 1e-6)
    assert capacity(streams, channel).at_most == close(1 / 0.95, 1e-3)
    assert not notes


def test_a_channel_keeps_its_radio():
    channel = Channel.of(viewers((0, 1), (9, 1), max_power=0.25, max_efficiency=8))
    table = Channel.of(viewers((0, 1), max_power=0.25, max_efficiency=8, channel="rayleigh"))
    sampled = channel.sampled(64, np.random.default_rng(0))
    radios = {each.radio for each in (channel, table, sampled, channel.among([1]))}
    assert radios == {Radio(0.25, 8 * np.log(2))}


def test_algorithm_1_refuses_a_limit_by_name():
    with pytest.raises(vrlib.InputError, match="Algorithm 1 cannot take max_power"):
        vrlib.algorithm1(viewers((0, 1), max_power=1))
