"""The typical room, from a few solves, against all rooms solved and against a closed form."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from support import ROOT, close

import vrlib
from vrbook import notebook
from vrbook.chapters import typical_room
from vrbook.publishing.sources import find_notebook
from vrlib.experiments.audiences import Experiment

SCHEMES = ["unicast", "wo-a", "wo-r"]
STORED = pd.read_csv(ROOT / "figures" / "fig5a_users_rooms.csv")


def from_draws(draws, schemes=SCHEMES, **keys):
    solved = vrlib.sweep({"users": [3]}, schemes, draws=draws, workers=1, **keys)
    return typical_room.on_our_directions(solved, Experiment(draws=draws, **keys))


def test_forty_solved_rooms_give_the_median_of_all():
    every = vrlib.sweep([{}], SCHEMES, level_min=3, workers=1).draws
    energy = every.pivot(index="draw", columns="scheme", values="energy")
    weights = every[every.scheme == "wo-a"].weight.to_numpy()
    found = from_draws(40, level_min=3).set_index(["factor", "of"]).value
    for factor, top, bottom in ("natural", "unicast", "wo-a"), ("smoothness", "wo-a", "wo-r"):
        ratios = (energy[top] / energy[bottom]).to_numpy()
        order = np.argsort(ratios)
        median, high = ratios[order][np.searchsorted(weights[order].cumsum(), [0.5, 0.9])]
        means = weights @ energy[top] / (weights @ energy[bottom])
        assert found[factor][["median", "90%", "means"]].tolist() == close(
            [median, high, means], 0.03
        )


def test_recorded_viewers_who_all_look_ahead_on_a_constant_channel(monkeypatch):
    monkeypatch.setattr(typical_room, "_ROOMS_EACH_SECOND", 400)
    videos = {"still": [SimpleNamespace(direction_at=lambda _: (0.0, 0.0))] * 5}
    experiment = Experiment(users=4, gains=[1e-6], workers=1)
    rooms = list(product(144 * np.array(experiment.rates) / experiment.bandwidth, repeat=4))
    apart, shared = (2 ** np.array([sum(kind(r)) for r in rooms]) - 1 for kind in (list, set))
    table = typical_room.for_recorded_viewers(videos, experiment)
    found = table.set_index(["viewers", "factor", "of"]).sort_index().loc["recorded", "natural"]
    assert found.value["median"] == close(np.median(apart / shared), 1e-4)
    assert found.low["means"] < apart.mean() / shared.mean() < found.high["means"]
    with pytest.raises(vrlib.InputError, match="still has 5 viewers, fewer than 6"):
        typical_room.for_recorded_viewers(videos, experiment.replace(users=6))


def test_no_typical_room_is_stated_without_a_sample_that_loads_explain():
    assert from_draws(9) is None
    assert from_draws(10, ["wo-a"]) is None
    assert from_draws(10, background=True) is None
    for table in None, from_draws(10, delta=0):
        assert typical_room.finding(table, 3)[0] == "Does sharing save energy?"


def test_the_finding_shows_only_the_digits_that_its_intervals_support():
    def text(error):
        ends = {"low": 316 * (1 - error), "high": 316 * (1 + error)}
        return typical_room.finding(STORED.assign(value=316, **ends), 8)[1]

    assert "take about 320 times" in text(0.01)
    assert "take about 300 times" in text(0.1)
    assert "take 250 to 380 times" in text(0.2)


def test_without_recordings_the_page_says_so_and_finds_the_same(monkeypatch):
    shown, cell = [], find_notebook("fig5a_users").parameters_cell
    monkeypatch.delenv("VRLIB_TRACES", raising=False)
    monkeypatch.setattr(notebook, "_display", lambda data, **_: shown.append(data))
    ours = STORED[STORED.viewers == "assumed"]
    monkeypatch.setattr(typical_room, "on_our_directions", lambda *_: ours)
    namespace = {"In": [cell]}
    exec(cell, namespace)
    run = notebook.start("fig5a_users", namespace, lists=["users"])
    typical_room.show(run, None)
    assert "did not read the recordings" in shown[0]["text/markdown"]
    for file in "fig5a_users_sharing.csv", "fig5a_users_rooms.csv":
        assert run.files[file] == (ROOT / "figures" / file).read_text("utf-8")
