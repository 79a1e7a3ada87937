"""The chapter's room against closed forms and brute force."""

import ast
from itertools import product

import numpy as np
import pandas as pd
import pytest
from support import ROOT, close, defined_in, viewers

import vrlib
from vrbook.chapters import room_limits
from vrbook.notebook import Run
from vrbook.parameters import read_parameters
from vrbook.publishing.sources import find_notebook
from vrbook.released import real_room

NOISE, LOAD_EACH = 1e-12, 144 * 24.29e5 / 150e6  # one viewer at level 3
ROOM = [{"yaw": 0, "pitch": 0, "level": 3}] * 5


def page(**limits):
    radio = {"noise_power": NOISE, "gains": [1e-6]}
    return defined_in("real_room", carrier=5.5e9, radio=radio, limits=limits)


def watts(load):
    return (2**load - 1) * NOISE / 1e-6


def test_the_path_loss_starts_as_in_free_space():
    assert page().mean_gain(1) == close((299_792_458 / (4 * np.pi * 5.5e9)) ** 2, 0.015)
    assert page().mean_gain(10) / page().mean_gain(1) == close(10**-1.73, 1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_the_least_load_is_that_of_the_lightest_levels(seed):
    rng = np.random.default_rng(seed)
    room = [
        {"yaw": rng.uniform(-60, 60), "pitch": 0, "level": int(rng.integers(1, 6))}
        for _ in range(4)
    ]
    scenario = vrlib.Scenario(users=room)
    rates, levels = scenario.rates, np.array([viewer["level"] for viewer in room])
    groups, sizes = np.unique(scenario.wanted_tiles().reshape(4, -1).T, axis=0, return_counts=True)
    found = room_limits.least_loads(room)
    for scheme, reach in (("wo-a", 0), ("wo-r", 1), ("w-a", 4), ("w-r", 4)):
        least = 0
        for wants, size in zip(groups, sizes, strict=True):
            choices = product(*(range(r, min(r + reach, 5) + 1) for r in levels[wants]))
            least += size * min(sum(rates[level - 1] for level in set(sent)) for sent in choices)
        assert found[scheme][-1] == close(least / 150e6, 1e-12)
    unicast = vrlib.solve(scenario, "unicast", solver="dual")
    assert found["unicast"][-1] == close(unicast.spectral_efficiency, 1e-12)


def test_the_share_of_trios_counts_every_order():
    rates = vrlib.Settings().rates
    fit = [144 * sum(trio) / 150e6 <= 7.4 for trio in product(rates, repeat=3)]
    assert room_limits.share_of_trios(7.4)["unicast"] == close(np.mean(fit), 1e-12)


@pytest.mark.parametrize(("power", "lost"), [(1, 0), (1.01 * watts(2 * LOAD_EACH), 1)])
def test_the_solver_says_whether_the_power_reaches_the_ceiling(power, lost):
    verdict = page(max_power=power, max_efficiency=7.4).verdict
    shares, counts = room_limits.capacity([ROOM], 1, verdict, 7.4)
    assert list(shares.share[shares.scheme == "unicast"]) == [1, 1, 1, 0, 0]
    assert list(counts.viewers) == [3, 5, 5, 5, 5]
    assert list(counts.lost) == [lost, 0, 0, 0, 0]
    assert list(counts.reached) == [1 - lost, 1, 1, 1, 1]


def test_an_undecided_room_is_neither_served_nor_refused(monkeypatch):
    def undecided(scenario, *_, **__):
        if len(scenario.users) > 2 and scenario.users[0].level > 1:
            raise vrlib.Undecided("neither")

    monkeypatch.setattr(vrlib, "solve", undecided)
    counts = room_limits.capacity([ROOM], 1, page().verdict, 7.4)[1]
    table = room_limits.count_table(counts.assign(audience="any"))
    assert set(table["solved rooms that reach it"]) == {"0 of 1 (1 undecided)"}
    assert room_limits.common_level(ROOM, page().verdict) == {"level": 1, "next_level": "undecided"}


@pytest.mark.parametrize(
    ("limits", "level"),
    [
        ({"max_efficiency": 1.01 * LOAD_EACH}, 3),
        ({"max_power": 0.99 * watts(LOAD_EACH)}, 2),
        ({"max_efficiency": 0.1}, 0),
    ],
)
def test_the_common_level_is_the_highest_within_both_limits(limits, level):
    found = room_limits.common_level(ROOM, page(**limits).verdict)
    assert found == {"level": level, "next_level": "overloaded"}


def test_both_cases_with_transcoding_need_the_same_power():
    """So `capacity` solves only one. Without fading, the least power is that of the least load."""
    room = [{"yaw": 0, "pitch": 0, "level": level} for level in (1, 2, 3)]
    for share, answer in ((1.01, "served"), (0.99, "overloaded")):
        verdict = page(max_power=share * watts(LOAD_EACH)).verdict
        assert [verdict(room, scheme) for scheme in ("w-a", "w-r")] == [answer] * 2


@pytest.mark.parametrize(
    ("lost", "start"),
    [
        (0, "One antenna with 150 MHz and 256-QAM"),
        (0.1, "One antenna with 150 MHz and 256-QAM, at 0.25 W,"),
    ],
)
def test_the_headline_names_the_power_only_if_it_turned_a_viewer_away(lost, start):
    counts, common = (
        pd.read_csv(ROOT / "figures" / f"real_room_{part}.csv") for part in ("counts", "common")
    )
    found = room_limits.Study(pd.DataFrame(), counts.assign(lost=lost), common, "")
    radio, count = room_limits.headline(found, 0.25, 7.4)[1].split(" fits on average ")
    assert (radio, count.startswith("at most")) == (start, lost > 0)


@pytest.mark.parametrize(("scheme", "share"), [("unicast", 16.18 / 72.59), ("wo-a", 16.18 / 56.41)])
def test_at_equal_gains_time_divides_as_the_load_does(scheme, share):
    solution = vrlib.solve(viewers((0, 5), (0, 2), (0, 2), gains=[1e-6]), scheme, solver="dual")
    table = real_room.distance_table({(scheme, 5): [solution]})
    assert real_room.distance_figure(table).axes[1].lines[0].get_ydata() == close(share, 1e-3)


@pytest.mark.parametrize("factor", [0, 5])
def test_joint_tables_differ_only_in_order(factor):
    room = [{"mean_gain": gain} for gain in (1e-6, 3e-7)]
    tables = real_room.joint_gains(room, factor, 1024, np.random.default_rng(0))
    together = tables["together"]
    assert all((np.sort(table, axis=0) == together).all() for table in tables.values())
    assert together.mean(0) == close([1e-6, 3e-7], 1e-3)
    assert np.var(together[:, 0] / 1e-6) == close((2 * factor + 1) / (factor + 1) ** 2, 0.01)
    ranks = [pd.DataFrame(table).corr("spearman")[0][1] for table in tables.values()]
    assert ranks == pytest.approx([1, 0, -0.5], abs=0.1)


def test_each_room_is_compared_with_its_own_shuffled_energy():
    rows = [
        ("Rayleigh", room, order, "wo-a", factor * 10**room)
        for room in range(3)
        for order, factor in (("together", 2), ("shuffled", 1))
    ]
    energies = pd.DataFrame(rows, columns=["law", "room", "order", "scheme", "energy"])
    assert list(real_room.joint_table(energies).ratio) == [2, 1]


@pytest.mark.parametrize(
    "given", [{"nearest": 0.5}, {"nearest": 9, "farthest": 3}, {"carrier": 5.5}]
)
def test_a_room_outside_the_path_loss_model_is_refused(given):
    with pytest.raises(vrlib.InputError, match=next(iter(given))):
        read_parameters(given)


@pytest.mark.parametrize(("changes", "shown"), [({}, True), ({"load_limit": 9}, False)])
def test_stored_results_are_shown_only_for_the_radio_that_they_describe(changes, shown):
    defaults = {k: ast.literal_eval(v) for k, v in find_notebook("real_room").defaults.items()}
    given = defaults | {"traces": "stored", "draws": 1, "seats": 2} | changes
    run = Run("real_room", read_parameters(given, ["users"]), ["users"])
    found = room_limits.study(run, lambda *_: ROOM[:2], lambda *_: "served")
    assert (room_limits.RECORDED in set(found.shares.audience)) == shown
    assert found.common.empty != shown
    assert ("did not read the recordings" if shown else "load_limit") in found.source
