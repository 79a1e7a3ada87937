"""The rule for when transcoding cannot pay, and the listing built on it, against the solver."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT, close, viewers

import vrlib
from vrbook.chapters import regimes
from vrbook.chapters.regimes import as_known, break_even_prices, other_layouts, rule_border
from vrbook.claims import rule, witnesses
from vrbook.scenarios import drawn_scenarios
from vrlib.experiments.audiences import Experiment, scenario_of
from vrlib.model.scenario import Settings

PAIRS = [("w-a", "wo-a", False), ("w-r", "wo-r", True)]


def gains_from_transcoding(scenario, with_it, without):
    cheap, plain = (vrlib.solve(scenario, name, solver="dual") for name in (with_it, without))
    return cheap.energy < plain.lower_bound * (1 - 1e-9)


def test_without_fading_the_threshold_has_a_closed_form():
    settings = Settings(gains=[1e-6], beta=2)
    power = 2 * 2e-5 * 150e6 / (32.01e5 * np.log(2)) - settings.noise / 1e-6
    load = np.log2(1 + power * 1e-6 / settings.noise)
    assert list(rule.threshold(settings, relative=False)) == close([power, load], 1e-7)


@pytest.mark.parametrize(
    ("settings", "load"),
    [({"delta": 4}, np.inf), ({"transcode_power": 0}, 0), ({"gains": [0, 1e-6]}, 0)],
)
def test_thresholds_at_the_extremes(settings, load):
    assert rule.threshold(Settings(**settings), relative=True)[1] == load


@pytest.mark.parametrize(("with_it", "without", "relative"), PAIRS)
def test_nothing_gains_at_the_lowest_price_that_the_rule_forbids(with_it, without, relative):
    rng, gained_below = np.random.default_rng(0), 0
    for seed in range(25):
        (scenario,) = drawn_scenarios(
            users=rng.integers(2, 6),
            draws=1,
            seed=seed,
            level_min=rng.integers(1, 4),
            gains=1e-6 * np.exp(rng.normal(0, rng.choice([0.05, 0.5, 2]), 2)),
            probabilities=rng.dirichlet([2, 2]),
            bandwidth=10 ** rng.uniform(7.7, 9.5),
            background=seed % 4 == 0,
        )
        power = vrlib.solve(scenario, without, solver="dual").mean_power
        border = float(rule.most_saved(scenario, power, relative))
        at, below = (scenario.replace(transcode_power=border * x) for x in (1, 0.3))
        assert not gains_from_transcoding(at, with_it, without), seed
        gained_below += gains_from_transcoding(below, with_it, without)
    assert gained_below >= 3


@pytest.mark.parametrize(("with_it", "without", "relative"), PAIRS)
def test_without_fading_the_rule_is_sharp_for_one_tile(with_it, without, relative):
    users = [{"tiles": [(1, 1)], "level": level} for level in (5, 4 - relative)]
    scenario = vrlib.Scenario(users=[*users, {"yaw": 0, "pitch": 0, "level": 5}], gains=[1e-6])
    plain = vrlib.solve(scenario, without, solver="dual")
    border = float(rule.most_saved(scenario, plain.mean_power, relative))
    for share, pays in ((0.97, True), (1, False)):
        priced = scenario.replace(transcode_power=share * border)
        assert (vrlib.solve(priced, with_it, solver="dual", gap=1e-6).transcode > 0) == pays


@pytest.mark.parametrize("background", [False, True])
@pytest.mark.parametrize(("with_it", "without", "relative"), PAIRS)
def test_listed_loads_are_those_of_the_solver(with_it, without, relative, background):
    """Without fading, the optimum without transcoding is the selection of least load."""
    experiment = Experiment(gains=[1e-6], background=background)
    picks = np.random.default_rng(1).integers(25, size=(8, 5))
    kinds = witnesses._kinds(experiment)
    scenarios = [scenario_of(experiment.settings, [kinds[k] for k in row]) for row in picks]
    solved = [vrlib.solve(s, without, solver="dual").spectral_efficiency for s in scenarios]
    loads = witnesses.loads_without_transcoding(experiment, picks, relative)
    assert loads.tolist() == close(solved, 1e-9)


@pytest.mark.parametrize(("with_it", "without", "relative"), PAIRS)
def test_a_decision_is_that_of_solving_every_audience(with_it, without, relative):
    few = {"users": 2, "level_min": 3, "directions": [(0, 0), (60, 0)]}
    outcomes = set()
    for power in np.geomspace(1e-7, 2e-6, 8):
        scenarios = drawn_scenarios(**few, transcode_power=power)
        expected = any(gains_from_transcoding(s, with_it, without) for s in scenarios)
        decision = witnesses.decide(Experiment(**few, transcode_power=power), relative)
        assert decision.saves is expected
        outcomes.add(expected)
    assert outcomes == {True, False}


def test_a_search_past_the_listing_finds_a_witness_or_stays_undecided():
    witness = witnesses.decide(Experiment(users=7), relative=True).witness
    assert len(witness) == 7
    assert gains_from_transcoding(scenario_of(Settings(), witness), "w-r", "wo-r")
    dear = witnesses.decide(Experiment(users=7, transcode_power=1e-4), relative=True)
    assert dear.saves is None
    assert "2,629,575 audiences are too many to list" in dear.reason


@pytest.mark.parametrize(("share", "saves"), [(1.001, False), (0.999, None)])
def test_past_the_listing_one_user_of_each_kind_bounds_every_audience(share, saves, monkeypatch):
    monkeypatch.setattr(witnesses, "_LISTED_CELLS", 0)
    # Levels 5, 3 and 1 serve everyone, on the 312 tiles that some direction sees.
    load = 312 * (40.23e5 + 24.29e5 + 6.66e5) / 150e6
    price = share * rule.highest_useful_power(Settings(), load, relative=True)
    assert witnesses.decide(Experiment(transcode_power=price), relative=True).saves is saves


def test_the_highest_useful_power_inverts_the_threshold():
    settings = Settings(gains=[1e-6, 5e-6], probabilities=[0.3, 0.7], beta=2)
    load = rule.threshold(settings, relative=False)[1]
    assert rule.highest_useful_power(settings, load, relative=False) == close(2e-5, 1e-6)


def test_four_viewers_gain_on_wider_directions_and_not_on_ours():
    scenario = vrlib.Scenario.load(ROOT / "tests" / "data" / "faults" / "four-far-apart.json")
    energies = [vrlib.solve(scenario, name, solver="dual").energy for name in ("wo-a", "w-a")]
    assert energies == close([2.42732e-4, 1.74107e-4], 1e-4)
    layouts = other_layouts(Experiment().directions)
    ours, wider = (
        witnesses.decide(Experiment(users=4, directions=layouts[name]), relative=False)
        for name in ("our directions", "twice the spacing")
    )
    assert (ours.saves, wider.saves) == (False, True)
    assert wider.witness == tuple((user.yaw, user.pitch, user.level) for user in scenario.users)


def test_the_rule_is_not_applied_to_a_channel_that_it_does_not_cover():
    assert witnesses.decide(Experiment(channel="rayleigh"), relative=False).saves is None
    assert witnesses.decide(Experiment(max_efficiency=7.4), relative=False).saves is None
    with pytest.raises(vrlib.InputError, match="not a channel"):
        rule.threshold(Settings(channel="rayleigh"), relative=False)


def test_a_saving_is_bounded_from_both_sides():
    least, most = witnesses.saving(viewers((0, 4), (0, 5), transcode_power=0), relative=False)
    assert 0.5 < least <= most < least + 1e-3


def test_the_map_refuses_a_saving_that_the_rule_forbids():
    points = {"users": [2], "transcode_power": [2e-5]}
    draws = vrlib.sweep(points, draws=3, workers=1).draws
    assert 0 < rule_border(draws).absolute[0] < 2e-5
    draws.loc[draws.scheme == "w-a", "energy"] *= 0.99
    with pytest.raises(vrlib.CheckError, match="against the rule"):
        rule_border(draws)


def test_the_maps_numbers_for_two_users_are_those_of_all_audiences():
    solved = vrlib.sweep({"users": [2], "transcode_power": [2e-8]}, workers=1)
    assert as_known(regimes.factors(solved), "factor") == ["1.58"]
    even = break_even_prices(solved, 2e-8)
    assert as_known(even, "against_wo_a") == ["4.07×10⁻⁸"]
    at_that_price = {"users": [2], "transcode_power": even.against_wo_a}
    natural, baseline = vrlib.sweep(at_that_price, ["wo-a", "baseline-w-a"], workers=1).means.energy
    assert baseline == close(natural, 1e-6)


def test_the_map_names_both_prices_and_draws_the_rule_between_its_rows():
    rows = [(users, power, users / 2) for users in (2, 8) for power in (2e-5, 2e-8, 2e-7)]
    factors = pd.DataFrame(rows, columns=["users", "transcode_power", "factor"])
    border = pd.DataFrame({"users": [2, 8], "absolute": [1e-7, 1e-3]})
    ax = regimes.factor_map(factors, border).axes[0]
    names = [text.get_text() for text in ax.get_yticklabels()]
    assert names == ["Our what-if\n2×10⁻⁸", "2×10⁻⁷", "The paper's\n2×10⁻⁵"]
    assert ax.collections[0].get_array().tolist() == [[1, 4]] * 3
    assert ax.patches[0].get_data().values.tolist() == [1, 3]
