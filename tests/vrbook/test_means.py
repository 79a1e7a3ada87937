"""The book's better means against listed audiences, and how it prints them."""

import numpy as np
import pandas as pd
import pytest
from interval_coverage import by_regression, measure
from support import DATA, close

import vrlib
from vrbook import constant_channel, sampled
from vrbook.chapters.fig5a_users import share_of_unlucky_samples
from vrbook.means import Mean, better_mean, better_means, regressed
from vrlib.experiments.audiences import Experiment

LISTED = pd.read_csv(DATA / "reference" / "fig5-means.csv")
POINT = ["users", "gamma", "level_min", "level_max", "delta"]


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((1.4512, 1.4512, 1.4512), "1.45"),
        ((316.2, 313, 319), "320"),
        ((316.2, 313, 322), "313 to 322"),
        ((316.2, 310, 319), "310 to 319"),
        ((225, 139, 811), "130 to 820"),
        ((1.07, 1.021, 1.129), "1.02 to 1.13"),
        ((0.98, 0.9251, 1.004), "0.925 to 1.01"),
        ((0.01, -0.021, 0.041), "-0.021 to 0.041"),
        ((225, np.nan, np.nan), "200 (too few draws for an interval)"),
        ((np.nan, np.nan, np.nan), "–"),
    ],
)
def test_only_supported_digits_are_printed(numbers, text):
    assert sampled(*numbers) == text


def test_shares_are_printed_as_percentages():
    assert sampled(0.45, 0.382, 0.52, percent=True) == "38 to 52%"


def test_arithmetic_takes_the_worst_ends():
    assert Mean(6, 4, 8) / Mean(2, 1, 4) == Mean(3, 1, 8)
    assert Mean(6, 4, 8) - Mean(2, 1, 4) == Mean(4, 0, 7)
    assert (Mean(6, 4, 8) / Mean(2, -1, 4)).high == np.inf


@pytest.mark.parametrize("query", ["gamma == 2", "level_min == 3"])
def test_thirty_draws_find_the_mean_of_all_audiences(query):
    listed = LISTED.query(query).head(1)
    found = better_means(vrlib.sweep(listed[POINT].to_dict("records"), draws=30, workers=1))
    truth = listed[list(vrlib.SCHEMES)].to_numpy()[0]
    assert set(found.basis) == {"regression"}
    assert ((found.low <= truth) & (truth <= found.high)).all()
    assert (found.high / found.low < 1.2).all()


@pytest.mark.parametrize("scheme", vrlib.SCHEMES)
def test_on_a_constant_channel_the_stand_in_is_the_optimum(scheme):
    keys = {"gains": [1e-6], "transcode_power": 3e-8, "beta": 2, "draws": 8}
    experiment = Experiment(users=4, **keys)
    draws = vrlib.sweep({"users": [4]}, [scheme], workers=1, **keys).draws
    looks = [[experiment.directions.index(user[:2]) for user in a] for a in draws.audience]
    levels = [[user[2] for user in audience] for audience in draws.audience]
    demand = constant_channel.demand_of(experiment, np.array(looks), np.array(levels))
    scale = experiment.frame_duration * experiment.noise / 1e-6
    load, transcode = constant_channel.needs(experiment, scheme, demand, scale)
    tolerance = 0.05 if scheme in ("w-a", "w-r") else 1e-5  # only a few prices are tried
    assert (scale * (2**load - 1) + transcode).tolist() == close(draws.energy.tolist(), tolerance)


def test_unicast_at_eight_users_has_its_closed_form():
    solved = vrlib.sweep({"users": [1, 8]}, ["unicast"], draws=10, workers=1)
    assert str(better_mean(solved, "unicast", users=8)) == "0.0494"
    load = better_mean(solved, "unicast", "spectral_efficiency", users=8)
    assert load.low < 8 * 144 * np.mean(vrlib.Settings().rates) / 150e6 < load.high < load.low + 0.1


def test_the_regression_covers_when_the_scatter_grows_with_the_control():
    rng = np.random.default_rng(0)
    control = rng.lognormal(0, 1.2, 20_000)
    trial = by_regression("", control * rng.lognormal(0, 0.1, len(control)), control)
    covered, width = measure(trial, draws=20, seeds=300)
    assert covered > 0.95
    assert width < 1.6


def test_a_draw_that_holds_the_line_alone_widens_the_interval():
    control = np.append(np.arange(1.0, 10), 200)
    values = control * np.random.default_rng(0).lognormal(0, 0.1, 10)
    found = regressed(values, control, at=50, at_error=0)
    without_it = np.polyval(np.polyfit(control[:-1], values[:-1], 1), 50)
    assert found.high - found.value > 2 * abs(without_it - found.value)


def test_unicasts_closed_form_allows_for_windows_of_unequal_size():
    experiment = Experiment(users=2, directions=[[0, 0], [0, 80]], gamma=2, level_min=4)
    listed = experiment.audiences()
    bits = [
        sum(experiment.tiles_towards(y, p).sum() * experiment.rates[r - 1] for y, p, r in users)
        for users in listed.members
    ]
    expected = listed.weights @ 2 ** (np.array(bits) / experiment.bandwidth)
    assert constant_channel.unicast_growth(experiment) == close(expected, 1e-12)


def test_the_error_of_the_stand_ins_mean_is_counted():
    control = np.arange(10.0)
    assert regressed(3 * control, control, at=5, at_error=1).high == close(15 + 3 * 1.96, 1e-4)


@pytest.mark.parametrize(
    ("keys", "basis"),
    [
        ({}, "all audiences"),
        ({"draws": 5}, "draws"),
        ({"draws": 12, "background": True}, "draws"),
        ({"draws": 12, "max_efficiency": 7.4}, "draws"),
    ],
)
def test_without_a_regression_the_sweeps_own_mean_stands(keys, basis):
    solved = vrlib.sweep({"users": [1]}, ["wo-a"], **keys)
    found = better_means(solved)
    assert found.basis[0] == basis
    assert found[["energy", "low", "high"]].equals(solved.means[["energy", "low", "high"]])


def test_the_share_of_unlucky_samples_meets_a_count_of_the_levels():
    growth = 2 ** (144 * np.array(vrlib.Settings().rates) / 150e6)
    expected = np.mean(abs(growth / growth.mean() - 1) > 0.4)
    assert share_of_unlucky_samples(users=1, error=0.4, draws=1) == f"{expected:.0%}"
