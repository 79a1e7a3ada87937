"""A joint table of gains, wherever a scenario goes."""

import json

import numpy as np
import pytest
from promises import broken_promises, varied_scenario
from support import (
    EXPECTED_CHANNELS,
    assert_meets_the_paper,
    channel_case,
    close,
    crowd,
    joint_law,
    viewers,
)

import vrlib
from vrbook.scenarios import awkward_scenario
from vrlib import limits

TWO = ((0, 2), (30, 3))
GAINS = [[1e-6, 2e-7], [2e-6, 3e-6], [5e-7, 1e-6]]


@pytest.mark.parametrize("scheme", vrlib.SCHEMES)
@pytest.mark.parametrize("name", EXPECTED_CHANNELS)
def test_reference_energies(name, scheme):
    solution = vrlib.solve(channel_case(name), scheme, solver="dual")
    expected = close(EXPECTED_CHANNELS[name][scheme], 1e-4)
    assert (solution.status, solution.energy) == ("optimal", expected)
    assert_meets_the_paper(solution)


@pytest.mark.parametrize("seed", range(6))
def test_an_independent_channel_written_out_changes_nothing(seed):
    scenario = awkward_scenario(seed, 3)
    gains, chances = joint_law(scenario)
    users = [dict(user) | {"gains": None, "probabilities": None} for user in scenario.users]
    table = scenario.replace(users=users, channel={"gains": gains, "probabilities": chances})
    for scheme in vrlib.SCHEMES:
        first, second = (vrlib.solve(s, scheme, solver="dual") for s in (scenario, table))
        assert second.energy == close(first.energy, 1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_solvers_agree_on_awkward_tables_and_videos(seed):
    assert broken_promises(varied_scenario(seed, most_users=3)) == []


def test_every_solver_algorithm_and_view_takes_a_table():
    scenario, expected = (
        channel_case("one-blocked-at-a-time"),
        EXPECTED_CHANNELS["one-blocked-at-a-time"],
    )
    for solver in ("auto", "clarabel"):
        assert vrlib.solve(scenario, "w-a", solver=solver).energy == close(expected["w-a"], 1e-4)
    assert vrlib.algorithm1(scenario).energy == close(expected["wo-a"], 0.011)
    local = vrlib.solve(scenario, "wo-r", method="paper", solver="clarabel", starts=1)
    assert local.lower_bound <= expected["wo-r"] * (1 + 1e-5) <= local.energy * (1 + 1e-4)
    run = vrlib.simulate(local, frames=20_000)
    assert run.energy.mean() == close(local.energy, 0.03)
    assert (run.users.delivered_rate > run.users.needed_rate - 4 * run.users.rate_error).all()
    assert local.plot_schedule().get_ylabel() == "Channel state"


def test_too_many_receivers_for_one_solve_still_give_a_bracket(monkeypatch):
    gains = np.random.default_rng(0).exponential(1e-6, (40, 7))
    scenario = crowd(7, channel={"gains": gains})
    best = vrlib.solve(scenario, "wo-r", solver="dual")
    monkeypatch.setattr(limits, "LISTED_MULTIPLIERS", 1)
    assert vrlib.solve(scenario, "wo-r", solver="dual").energy == close(best.energy, 1e-5)
    monkeypatch.setattr(limits, "LISTED_WORK", 1)
    monkeypatch.setattr("vrlib.exact.pools._TABLE_POOL_LINKS", 15)
    wide = vrlib.solve(scenario, "wo-r", solver="dual")
    assert wide.status == "bracket"
    assert wide.allocation.pool.max() > 1
    assert wide.lower_bound <= best.energy <= wide.energy


def test_files_lie_beside_the_scenario_and_a_saved_solution_needs_none(tmp_path):
    expected = vrlib.solve(viewers(*TWO, channel={"gains": GAINS}), "w-r").energy
    np.savetxt(tmp_path / "db.csv", 10 * np.log10(GAINS), delimiter=";")
    np.save(tmp_path / "linear.npy", GAINS)
    for channel in ({"file": "db.csv", "unit": "dB"}, {"file": "linear.npy"}):
        fields = {"users": viewers(*TWO).to_dict()["users"], "channel": channel}
        (tmp_path / "s.json").write_text(json.dumps(fields))
        vrlib.solve(vrlib.Scenario.load(tmp_path / "s.json"), "w-r").save(tmp_path / "saved.json")
        (tmp_path / channel["file"]).unlink()
        assert vrlib.Solution.load(tmp_path / "saved.json").energy == close(expected, 1e-6)


def test_an_edited_file_changes_the_next_sweep(tmp_path):
    energies = []
    for factor in (1, 2):
        np.savetxt(tmp_path / "h.csv", np.multiply(GAINS, factor), delimiter=",")
        run = vrlib.sweep({"users": [2]}, ["wo-a"], channel={"file": tmp_path / "h.csv"}, draws=3)
        energies.append(run.means.energy[0])
    assert energies[0] == close(2 * energies[1], 1e-5)
    assert len(run.cross_check(1)) == 1


@pytest.mark.parametrize("draws", [None, 400])
def test_a_sweep_does_not_sort_users_onto_columns(draws):
    settings = {"directions": [(0, 0)], "level_max": 2, "channel": {"gains": [[1e-8, 1e-6]]}}
    run = vrlib.sweep({"users": [2]}, ["wo-a"], draws=draws, **settings)
    energies = [
        vrlib.solve(viewers((0, a), (0, b), channel=settings["channel"]), "wo-a").energy
        for a in (1, 2)
        for b in (1, 2)
    ]
    assert run.means.energy[0] == close(np.mean(energies), 0.06 if draws else 1e-4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"channel": {"gains": GAINS}, "gains": [1e-6, 2e-6]}, "channel and gains"),
        ({"channel": "rayleigh", "probabilities": [1]}, "channel and probabilities"),
        ({"channel": {"gains": [[1e-6] * 3] * 2}}, "3 users.*transposed"),
        ({"channel": {"gains": [[1e-6, 1e-6], [1e-6]]}}, "state 2 has 1 users"),
        ({"channel": {"gains": [[1e-6, None]]}}, "state 1, user 2 is None"),
        ({"channel": {"gains": [1e-6, 2e-6]}}, r"\[state\]\[user\]"),
        ({"channel": {"gains": [[-60, -57]]}}, "unit: dB"),
        ({"channel": {"gains": [[1e-6, 0]]}}, "user 2 can never receive"),
        ({"channel": {"gains": GAINS, "probabilities": [0.5, 0.5]}}, "3 states and 2 prob"),
        ({"channel": {"gains": GAINS, "probabilities": [1, 1, 1]}}, "sum to 3"),
        ({"channel": {"gains": GAINS, "units": "dB"}}, "Did you mean 'unit'"),
        ({"channel": {"gains": GAINS, "fading": "rayleigh"}}, "exactly one"),
        ({"channel": {"file": "absent.csv"}}, "absent.csv: cannot be read"),
        ({"channel": "measured.csv"}, "{file: measured.csv}"),
        ({"channel": "raleigh"}, "Did you mean 'rayleigh'"),
        ({"channel": "rician"}, "needs a k_factor"),
        ({"channel": {"fading": "rayleigh", "mean_gain": -58}}, "mean_gain is -58"),
        ({"channel": {"fading": "rayleigh", "samples": 10**6}}, "samples is 1000000"),
    ],
)
def test_bad_channels_are_refused_by_name(settings, message):
    with pytest.raises(vrlib.InputError, match=message):
        viewers(*TWO, **settings)


@pytest.mark.parametrize(
    ("own", "channel"), [({"mean_gain": 1e-6}, None), ({"gains": [1e-6]}, "rayleigh")]
)
def test_a_users_own_key_must_fit_the_channel(own, channel):
    with pytest.raises(vrlib.InputError, match=f"user 1.*{next(iter(own))}"):
        vrlib.Scenario(users=[{"yaw": 0, "pitch": 0, "level": 1} | own], channel=channel)


def test_a_channel_can_be_swapped_saved_and_taken_away(tmp_path):
    plain = viewers(*TWO)
    for channel in ({"gains": GAINS, "probabilities": [0.5, 0.5, 0]}, "rayleigh"):
        changed = plain.replace(channel=channel).replace(delta=1)
        changed.save(tmp_path / "s.json")
        assert vrlib.Scenario.load(tmp_path / "s.json") == changed
        assert changed.replace(channel=None) == plain
