"""Each kernel on its own, against NumPy, finite differences or the conditions that it solves.

They run as plain Python here, which needs no compiling. One test calls them compiled.
"""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from support import DATA, EXPECTED, close

from vrlib.exact.dual import cholesky, factors, interior, newton, patterns, pricing
from vrlib.model.channel import Channel, Radio
from vrlib.model.fixed_shares import efficiency_at, time_price_at
from vrlib.model.streams import Streams
from vrlib.proof.check import best_response

STREAMS = Streams(np.array([[1, 0, 0], [1, 1, 0], [1, 1, 1]], dtype=bool), np.array([3, 2, 4]) / 10)
LOADS = STREAMS.loads[STREAMS.link_stream]
BOUNDS = np.array([0, 1, 3, 6])
CHANNEL = Channel(
    np.array([[0.0, 2.0], [0.5, 7.0], [1.0, 3.0]]), np.tile([0.3, 0.7], (3, 1)), np.arange(3)
)
Q = CHANNEL.state_chances
SNR = CHANNEL.state_snr[:, STREAMS.link_user]
PRICES = np.array([2.1, 1.3, 0.9, 0.7, 1.9, 0.6])
RADIOS = [Radio(), Radio(max_power=1.7), Radio(max_nats=1.5), Radio(1.7, 1.5)]


@pytest.fixture(autouse=True)
def plain_python(monkeypatch, request):
    if "compiled" not in request.node.name:
        for module in (cholesky, factors, interior, newton, patterns, pricing):
            for name, kernel in list(vars(module).items()):
                if hasattr(kernel, "py_func"):
                    monkeypatch.setattr(module, name, kernel.py_func)
    with np.errstate(all="ignore"):
        yield


def responding(prices=PRICES, radio=RADIOS[0], bounds=BOUNDS, users=STREAMS.link_user):
    listed = patterns.list_patterns(
        CHANNEL.snr, CHANNEL.source, CHANNEL.counts, bounds, users, radio.max_power, radio.max_nats
    )
    patterns.respond(listed, prices)
    return listed


def by_link(listed, cells):
    """From one value for each cell to (H, links)."""
    links = STREAMS.link_stream
    return cells[listed.start[listed.of_state[:, links]] + np.arange(6) - BOUNDS[links]]


def at_random(radio=RADIOS[0], elastic=False, by_states=False):
    """A point that meets none of the conditions, with its terms and progress."""
    rng = np.random.default_rng(0)
    shapes = (6, 8, (8, 3), (8, 3))
    point = newton.Point(PRICES.copy(), *(rng.uniform(0.1, 1, shape) for shape in shapes))
    listed = responding(radio=radio)
    problem = newton.Problem(Q, LOADS, coupled=True, elastic=elastic, room=0.0, by_states=by_states)
    demand = LOADS / (LOADS @ PRICES) if elastic else LOADS
    terms = newton.Terms(demand, np.zeros(len(listed.stream)), np.zeros((8, 3)))
    now = interior._measure(listed, problem, point, terms)
    return SimpleNamespace(given=(listed, problem, point, terms), point=point, now=now)


def conditions(point, radio, elastic):
    """The left sides of (1) to (5), less the loads and the frame, by the check's own response."""
    _, nats, profit = best_response(STREAMS, SNR, point.prices, radio=radio)
    demand = LOADS / (LOADS @ point.prices) if elastic else LOADS
    parts = [
        Q @ (point.t[:, STREAMS.link_stream] * nats) - point.z - demand,
        point.t.sum(1) - 1,
        profit + point.s - point.nu[:, None],
        point.t * point.s,
        point.prices * point.z,
    ]
    return np.concatenate([part.ravel() for part in parts])


def moved(point, step, length):
    return newton.Point(*(x + length * dx for x, dx in zip(point, step, strict=True)))


def test_patterns_hold_each_states_gains_once():
    listed = responding()
    assert np.bincount(listed.stream).tolist() == [2, 4, 8]
    assert (by_link(listed, listed.gain) == SNR).all()


@pytest.mark.parametrize("radio", RADIOS)
def test_the_response_is_the_checks_from_any_earlier_one(radio):
    listed = responding(radio=radio)
    for prices in 10 ** np.random.default_rng(0).uniform(-1.5, 1.5, (30, 6)):
        patterns.respond(listed, prices)
        power, nats, profit = best_response(STREAMS, SNR, prices, radio=radio)
        assert listed.power[listed.of_state] == pytest.approx(power, abs=1e-8)
        assert listed.profit[listed.of_state] == pytest.approx(profit, abs=1e-9)
        assert by_link(listed, listed.nats) == pytest.approx(nats, abs=1e-8)
        nudged = responding(prices * 1.000001, radio)
        assert (listed.pinned == ((nudged.power == listed.power) & (listed.power > 0))).all()


def test_cholesky_solves_a_system_and_freezes_a_variable_that_it_cannot_find(monkeypatch):
    monkeypatch.setattr(cholesky, "PANEL", 9)
    rng = np.random.default_rng(0)
    root, right = rng.normal(size=(19, 25)), rng.normal(size=19)
    for matrix, b, x in [
        (root @ root.T, right.copy(), np.linalg.solve(root @ root.T, right)),
        (np.ones((2, 2)), np.full(2, 3.0), [3, 0]),
    ]:
        cholesky.factorise(matrix)
        cholesky.substitute(matrix, b)
        assert b == pytest.approx(x)


@pytest.mark.parametrize("radio", RADIOS)
def test_the_newton_matrix_against_finite_differences(radio, monkeypatch):
    monkeypatch.setattr(factors, "_BLOCK", 6)  # so that blocks and panels end part of the way
    monkeypatch.setattr(factors, "PANEL", 2)
    at = at_random(radio)
    t, d, links = at.point.t, at.point.t / at.point.s, STREAMS.link_stream
    base = best_response(STREAMS, SNR, PRICES, radio=radio).profit

    def rates(prices):
        """Mean rates, when time moves to the streams whose profit rose most."""
        _, nats, profit = best_response(STREAMS, SNR, prices, radio=radio)
        rise = profit - base
        time = t + d * (rise - (d * rise).sum(1, keepdims=True) / d.sum(1, keepdims=True))
        return Q @ (time[:, links] * nats)

    slopes = [(rates(PRICES + dx) - rates(PRICES - dx)) / 2e-4 for dx in 1e-4 * np.eye(6)]
    expected = np.tril(slopes) + np.diag(at.point.z / PRICES)
    assert factors.newton_matrix(*at.given) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("by_states", [False, True])
@pytest.mark.parametrize("elastic", [False, True])
@pytest.mark.parametrize("radio", RADIOS)
def test_a_newton_step_meets_the_linearised_conditions(radio, elastic, by_states, monkeypatch):
    monkeypatch.setattr(factors, "PANEL", 3)
    at = at_random(radio, elastic, by_states)
    point, steepness = at.point, np.zeros(8)
    guess = newton.Point(*(x / 3 for x in point))
    step = newton.Point(*(x.copy() for x in guess))
    newton.right_side(*at.given, 0.02, 0.01, 0.5, step)
    factors.solve_system(factors.factor_system(*at.given), BOUNDS, at.given[1], step.prices)
    linear, quadratic = newton.finish_step(*at.given, step, steepness)

    behind, here, ahead = (
        conditions(moved(point, step, length), radio, elastic) for length in (-1e-5, 0, 1e-5)
    )
    w = 0.02 * np.sqrt(point.t) - 0.5 * guess.t * guess.s
    aims = np.concatenate([np.zeros(6 + 8 + 24), w.ravel(), 0.01 - 0.5 * guess.prices * guess.z])
    assert here + (ahead - behind) / 2e-5 == pytest.approx(aims, abs=1e-5)
    after = moved(point, step, 0.3)
    slack = Q @ (after.t * after.s).sum(1) + after.prices @ after.z
    assert at.now.slack + 0.3 * linear + 0.09 * quadratic == pytest.approx(slack)
    assert steepness == pytest.approx(np.maximum(-step.t / point.t, -step.s / point.s).max(1))


def test_a_point_is_measured_as_defined():
    at = at_random()
    t = at.point.t
    power, nats, profit = best_response(STREAMS, SNR, PRICES)
    rates = Q @ (t[:, STREAMS.link_stream] * nats)
    cost = Q @ (t * power).sum(1)
    lacking = -STREAMS.least_over_links(np.minimum(rates - LOADS, 0))
    gap = abs(cost - LOADS @ PRICES + Q @ profit.max(1)) + lacking @ STREAMS.sum_over_links(PRICES)
    assert (at.now.cost, at.now.gap) == pytest.approx((cost, gap))
    assert at.now.shortfall == pytest.approx(1 - (rates / LOADS).min() / t.sum(1).max())
    assert at.now.mean_root == pytest.approx(Q @ np.sqrt(t).mean(1))


def test_the_start_is_centred_and_meets_the_conditions_of_each_state():
    listed, problem, point, _ = at_random().given
    interior._centre(listed, problem, point)
    assert conditions(point, Radio(), False)[6:38] == pytest.approx(np.zeros(32), abs=1e-9)
    assert np.ptp(point.t * point.s, axis=1).max() < 1e-12
    assert np.ptp(point.prices * point.z) < 1e-12


def test_a_step_ignores_only_as_many_states_as_it_may():
    steepness = np.array([2.0, 50.0, 7.0, 3.0])
    assert interior._largest_after(steepness, 0) == 50
    assert 3 <= interior._largest_after(steepness, 2) <= 3 / 0.9
    point = at_random().point
    before = point.t.copy()
    step = newton.Point(*(-x for x in point))
    interior._advance(point, step, 0.9, np.arange(8.0), 6.0)
    assert point.t / before == pytest.approx(np.repeat([0.1] * 7 + [0.3], 3).reshape(8, 3))


@pytest.mark.parametrize(
    ("change", "steepness"),
    [(6.0, 3.0), (-0.5, 1.2 * 0.5 * 4.2 / 3.2)],
    ids=["the radius", "the water"],
)
def test_what_limits_a_change_of_prices(change, steepness):
    listed, _, point, _ = at_random().given
    step = newton.Point(change * PRICES, *(0 * x for x in point[1:]))
    move, best = np.zeros(3), interior._best_gains(listed)
    assert (best == SNR.max(0)).all()
    found = interior._price_steepness(BOUNDS, best, point, step, np.full(3, 2.0), move)
    assert [found, *move] == pytest.approx([steepness, change, change, change])


def test_a_price_that_turns_back_far_gets_a_shorter_radius():
    radius, last = np.array([1.0, 1.0, 1.0, 1.9]), np.ones(4)
    interior._adapt_radii(radius, np.array([-1, -0.01, 1, 1]), last, 2.0, True)
    assert radius.tolist() == [0.5, 1.2, 1.2, 2.0]
    assert last.tolist() == [-1, -0.01, 1, 1]


@pytest.mark.parametrize("radio", [Radio(), Radio(max_power=0.5)])
def test_a_step_is_halved_only_while_it_shakes_pinned_powers_loose(radio):
    listed, _, point, terms = at_random(radio).given
    step = point._replace(prices=-0.9 * PRICES)
    weights, before = terms.airtime * listed.pinned, listed.power.copy()

    def power(length):
        return responding(PRICES * (1 - 0.9 * length), radio).power

    length = interior._try_prices(listed, point, step, terms.airtime, np.full(3, -0.9), 1.0, 0.02)
    allowed = [x for x in 0.5 ** np.arange(9) if weights @ (before - power(x)) * 0.9 * x <= 0.02]
    assert length == allowed[0]
    assert (length < 1) == radio.is_limited
    assert listed.power == pytest.approx(power(length))


@pytest.mark.parametrize("radio", RADIOS)
def test_the_method_ends_where_the_conditions_hold(radio):
    listed, prices, nu = responding(radio=radio), PRICES.copy(), np.zeros(8)
    problem = newton.Problem(Q, LOADS, coupled=True, elastic=False, room=0.01, by_states=False)
    t, converged = interior.interior_point(listed, problem, prices, nu, 1e-8, 50, 0.0)
    power, nats, profit = best_response(STREAMS, SNR, prices, radio=radio)
    assert converged
    assert (Q @ (t[:, STREAMS.link_stream] * nats) >= LOADS).all()
    assert t.sum(1) == pytest.approx(np.ones(8))
    assert Q @ (t * power).sum(1) == close(LOADS @ prices - Q @ profit.max(1), 1e-7)
    assert not interior.interior_point(listed, problem, PRICES.copy(), nu, 1e-8, 2, 0.0)[1]


@pytest.mark.parametrize(
    ("radio", "rate"), [(Radio(), None), (Radio(0.2), np.log(1.6)), (Radio(np.inf, 0.3), 0.3)]
)
def test_a_sets_cost_against_its_closed_form(radio, rate):
    """At one price of time, a pair is served when both are strong, as its weaker user needs."""
    rate = rate or float(efficiency_at(0.8, 3.0))
    best, limits = np.zeros(3), (radio.max_power, radio.max_nats)
    channel = (CHANNEL.snr, CHANNEL.source, CHANNEL.counts)
    pricing.unit_prices(*channel, np.array([1, 2]), *limits, np.full(8, 0.8), best)
    assert best.sum() == close((np.expm1(rate) / 3 + 0.8) / rate, 1e-7)
    assert best[0] == 0


def test_the_cheapest_rate_inverts_the_price_of_time():
    rates = np.geomspace(1e-9, 300, 200)
    assert efficiency_at(time_price_at(rates, 5.0), 5.0) == close(rates, 1e-8)


def test_an_inner_kernel_can_be_called_when_compiled():
    assert cholesky.dot(PRICES, LOADS) == pytest.approx(PRICES @ LOADS)


def test_without_numba_or_scipy_the_kernels_run_in_silence():
    code = (
        "import sys; sys.modules.update(numba=None, scipy=None, platformdirs=None); import vrlib\n"
        "for file in sys.argv[1:]:\n"
        "    print(vrlib.solve(vrlib.Scenario.load(file), 'w-r', solver='dual').energy)"
    )
    files = [DATA / "reference" / "three-users.json", DATA / "radio" / "both-on-a-table.json"]
    run = subprocess.run([sys.executable, "-W", "error", "-c", code, *files], capture_output=True)
    assert run.stderr == b""
    energies = [float(line) for line in run.stdout.split()]
    assert energies == close([EXPECTED["three-users"]["w-r"], 8.2215504e-06], 1e-4)
