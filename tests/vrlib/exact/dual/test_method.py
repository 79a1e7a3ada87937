"""Each part of `dual` on its own, against finite differences or the conditions that it solves."""

import numpy as np
import pytest
from support import close

from vrlib.exact.dual import elimination, interior
from vrlib.exact.dual.newton import Newton, Point
from vrlib.exact.dual.pricing import costs_alone, prices_of_sets
from vrlib.model import patterns
from vrlib.model.channel import Channel, Radio
from vrlib.model.fixed_shares import efficiency_at, time_price_at
from vrlib.model.streams import Streams
from vrlib.proof.response import Responses

STREAMS = Streams(np.array([[1, 0, 0], [1, 1, 0], [1, 1, 1]], dtype=bool), np.array([3, 2, 4]) / 10)
LOADS = STREAMS.loads[STREAMS.link_stream]
GAINS = np.array([[0.0, 2.0], [0.5, 7.0], [1.0, 3.0]])
PRICES = np.array([2.1, 1.3, 0.9, 0.7, 1.9, 0.6])
RADIOS = [Radio(), Radio(max_power=1.7), Radio(max_nats=1.5), Radio(1.7, 1.5)]


def channel_with(radio):
    return Channel(GAINS, np.tile([0.3, 0.7], (3, 1)), np.arange(3), radio)


Q = channel_with(Radio()).state_chances
SNR = channel_with(Radio()).state_snr[:, STREAMS.link_user].T


@pytest.fixture(autouse=True, params=["one padded batch", "a batch for each stream"])
def batching(request, monkeypatch):
    if request.param != "one padded batch":
        monkeypatch.setattr(patterns, "_FREE_CELLS", 0)
        monkeypatch.setattr(elimination, "_LEAST_BLOCK", 3)
        monkeypatch.setattr(elimination, "_BLOCK_CELLS", 0)


def responding(prices=PRICES, radio=RADIOS[0]):
    responses = Responses(STREAMS, channel_with(radio))
    responses.update(prices)
    return responses


def by_definition(prices, radio):
    """p (J, H), r (links, H) and φ (J, H), by bisection on the slope in every state."""
    low, high = np.zeros((3, 8)), np.full((3, 8), min(radio.max_power, 1000.0))
    for _ in range(70):
        power = (low + high) / 2
        received = power[STREAMS.link_stream] * SNR
        marginal = SNR / (1 + received) * (np.log1p(received) < radio.max_nats)
        rises = STREAMS.sum_over_links(prices * marginal.T).T > 1
        low, high = np.where(rises, power, low), np.where(rises, high, power)
    nats = np.minimum(np.log1p(received), radio.max_nats)
    return power, nats, STREAMS.sum_over_links(prices * nats.T).T - power


def at_random():
    """A point that meets none of the conditions."""
    rng = np.random.default_rng(0)
    return Point(PRICES, *(rng.uniform(0.1, 1, shape) for shape in (6, 8, (3, 8), (3, 8))))


def conditions(point, radio, elastic=False):
    """The left sides of (a) to (e), less the loads and the frame."""
    _, nats, profit = by_definition(point.prices, radio)
    loads = LOADS / (LOADS @ point.prices) if elastic else LOADS
    parts = [
        (point.t[STREAMS.link_stream] * nats).sum(1) - point.z - loads,
        point.t.sum(0) - Q,
        profit + point.s - point.nu,
        point.t * point.s,
        point.prices * point.z,
    ]
    return np.concatenate([part.ravel() for part in parts])


@pytest.mark.parametrize("radio", RADIOS)
def test_the_response_is_the_best_from_any_earlier_one(radio):
    responses = responding(radio=radio)
    for prices in 10 ** np.random.default_rng(0).uniform(-1.5, 1.5, (30, 6)):
        responses.update(prices)
        power, nats, profit = by_definition(prices, radio)
        assert responses.power == pytest.approx(power, abs=1e-8)
        assert responses.profit == pytest.approx(profit, abs=1e-9)
        assert responses.nats_in(slice(None)) == pytest.approx(nats, abs=1e-8)


@pytest.mark.parametrize("eliminate", [elimination.by_links, elimination.by_states])
@pytest.mark.parametrize("elastic", [False, True])
@pytest.mark.parametrize("radio", RADIOS)
def test_a_newton_step_meets_the_linearised_conditions(radio, elastic, eliminate):
    point, responses = at_random(), responding(radio=radio)
    loads = LOADS / (LOADS @ PRICES) if elastic else LOADS
    w, w_link = 0.02 * np.sqrt(point.t), np.full(6, 0.01)
    airtime = responses.by_pattern(point.t)
    step = Newton(responses, point, airtime, loads, eliminate, elastic).direction(w, w_link)
    behind, here, ahead = (
        conditions(interior._moved(point, step, length), radio, elastic)
        for length in (-1e-5, 0, 1e-5)
    )
    aims = np.concatenate([np.zeros(6 + 8 + 24), w.ravel(), w_link])
    assert here + (ahead - behind) / 2e-5 == pytest.approx(aims, abs=1e-5)


def test_the_start_is_centred_and_meets_the_conditions_of_each_state():
    point = interior._centre(responding(), PRICES, LOADS)
    assert conditions(point, Radio())[6:38] == pytest.approx(np.zeros(32), abs=1e-9)
    assert np.ptp(point.t * point.s, axis=0).max() < 1e-12
    assert np.ptp(point.prices * point.z) < 1e-12


@pytest.mark.parametrize(
    ("change", "steepness"),
    [(6.0, 3.0), (-0.8, 1.2 * 0.8 * 4.2 / 3.2)],
    ids=["the radius", "the water"],
)
def test_what_limits_a_change_of_prices(change, steepness):
    point = at_random()
    step = Point(change * PRICES, *(0 * x for x in point[1:]))
    length = interior._Stride(STREAMS, channel_with(Radio()), 0).length(point, step)
    assert length == pytest.approx(interior.TO_BOUNDARY / steepness)


@pytest.mark.parametrize("radio", RADIOS)
def test_the_method_ends_where_the_conditions_hold(radio):
    time, _, prices = interior.interior_point(STREAMS, channel_with(radio), PRICES, 1e-8, room=0.01)
    power, nats, profit = by_definition(prices, radio)
    assert ((time.T[STREAMS.link_stream] * nats) @ Q >= LOADS).all()
    assert time.sum(1) == pytest.approx(np.ones(8))
    assert (time.T * power).sum(0) @ Q == close(LOADS @ prices - Q @ profit.max(0), 1e-7)


@pytest.mark.parametrize("prices", [np.zeros(6), np.full(6, np.nan), np.full(6, 1e308)])
def test_a_run_that_breaks_down_ends_in_silence(prices, recwarn):
    answer = interior.interior_point(STREAMS, channel_with(Radio()), prices, 1e-8)
    assert not np.isfinite(answer.time).all()
    assert not recwarn


@pytest.mark.parametrize(
    ("radio", "rate"), [(Radio(), None), (Radio(0.2), np.log(1.6)), (Radio(np.inf, 0.3), 0.3)]
)
def test_a_sets_cost_against_its_closed_form(radio, rate):
    """At one price of time, a pair is served when both are strong, as its weaker user needs."""
    rate = rate or float(efficiency_at(0.8, 3.0))
    channel, nu = channel_with(radio), np.full(8, 0.8)
    sets = np.array([[0, 1, 1], [0, 0, 1], [1, 1, 1]], dtype=bool)
    alone = costs_alone(channel, nu)
    prices = prices_of_sets(channel, nu, sets, alone)
    cost = (np.expm1(rate) / 3 + 0.8) / rate
    assert [*prices.sum(1), alone[2]] == close([cost, cost, alone[0], cost], 1e-7)
    assert not prices[~sets].any()


def test_the_cheapest_rate_inverts_the_price_of_time():
    rates = np.geomspace(1e-9, 300, 200)
    assert efficiency_at(time_price_at(rates, 5.0), 5.0) == close(rates, 1e-8)
