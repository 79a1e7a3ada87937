"""Intervals against laws whose means are known. The benchmark does this at length."""

import numpy as np
import pytest
from interval_coverage import Trial, fresh_unicast, measure
from scipy import stats

from vrlib.experiments.intervals import mean_interval, ratio_interval, student_quantile


def paired_with_a_lighter_tail(rng, draws):
    shared, own = rng.standard_normal((2, draws))
    return ratio_interval(np.exp(1.5 * shared + own), np.exp(shared))


def rarely_dear(rng, draws):
    return mean_interval(1 + 0.3 * (rng.random(draws) < 0.2) * rng.exponential(size=draws))


@pytest.mark.parametrize(
    ("trial", "least", "widest"),
    [
        (fresh_unicast(8), 0.9, 100),
        (Trial("pair", np.exp((1.5**2 + 1 - 1) / 2), paired_with_a_lighter_tail), 0.9, 30),
        (Trial("rarely dear", 1.06, rarely_dear), 0.85, 1.3),  # only about four draws differ
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_twenty_draws_cover_the_truth_and_still_say_something(trial, least, widest):
    covered, width = measure(trial, draws=20, seeds=120)
    assert covered >= least
    assert width < widest


@pytest.mark.parametrize("centre", [0, 100])
@pytest.mark.parametrize("count", [4, 300, 8000])
def test_normal_draws_get_about_students_interval(count, centre):
    values = centre + stats.norm.ppf((np.arange(count) + 0.5) / count)
    reach = stats.t.ppf(0.975, count - 1) * stats.sem(values)
    low, high = mean_interval(values)
    for ours in (centre - low, high - centre):
        assert 0.97 * reach < ours < (1.7 if count == 4 else 1.15) * reach


@pytest.mark.parametrize("freedom", [1, 2, 3, 7, 19, 40, 41, 199, 10_000, 1_000_000])
def test_students_quantile_is_scipys(freedom):
    assert student_quantile(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-8)


@pytest.mark.parametrize("shift", [0, -1])
def test_a_long_tail_stretches_the_interval_towards_itself(shift):
    values = shift + stats.lognorm.ppf((np.arange(30) + 0.5) / 30, 1.5)
    low, high = mean_interval(values)
    assert high - values.mean() > 2 * (values.mean() - low) > 0


def test_very_cheap_draws_and_lone_outliers_do_not_blow_it_up():
    noise = np.random.default_rng(0).uniform(0.5, 1.5, 40)
    low, high = mean_interval(np.repeat([1e-3, 1], [24, 16]) * noise)
    assert high / low < 20
    low, high = mean_interval(np.append(1 + 1e-6 * noise, [1.15, 1.2]))
    assert 0.99 < low < high < 1.06


def test_pairing_removes_what_two_schemes_share():
    rng = np.random.default_rng(0)
    bottom = rng.lognormal(0, 1.5, 50)
    low, high = ratio_interval(bottom * rng.uniform(1.9, 2.1, 50), bottom)
    assert 1.8 < low < 2 < high < 2.2
    assert ratio_interval(2 * bottom, bottom) == pytest.approx((2, 2), rel=1e-6)
    assert ratio_interval(np.ones(50), bottom)[0] == pytest.approx(
        1 / mean_interval(bottom)[1], 0.3
    )


def test_a_share_that_was_never_seen_may_still_be_large():
    assert mean_interval(np.zeros(20, dtype=bool)) == pytest.approx((0, 1 - 0.025 ** (1 / 20)))


@pytest.mark.parametrize("values", [[], [1.0], [1.0, np.nan]])
def test_no_interval_is_made_up(values):
    assert np.isnan([*mean_interval(values), *ratio_interval(values, values)]).all()
