"""The chapter's room against closed forms, and its prose against other outcomes than its own."""

import numpy as np
import pandas as pd
import pytest
from support import close, defined_in, viewers

import vrlib
from vrbook.chapters import real_room
from vrbook.parameters import read_parameters

NOISE, LOAD_EACH = 1e-12, 144 * 24.29e5 / 150e6  # one viewer at level 3
ROOM = [{"yaw": 0, "pitch": 0, "level": 3, "gains": [1e-6]}] * 5
SCHEMES = [*vrlib.SCHEMES, real_room.JOIN_IF_CLOSE]


def page(**parameters):
    defaults = {"carrier": 5.5e9, "samples": 64, "fading": None, "radio": {"noise_power": NOISE}}
    return defined_in("real_room", **defaults | parameters)


def counted(power_limit, load_limit):
    admit = page(power_limit=power_limit, load_limit=load_limit).admit
    trials = [list(admit(ROOM, scheme)) for scheme in SCHEMES]
    return real_room.admissions(trials, power_limit, load_limit)


def watts(count):
    return (2 ** (count * LOAD_EACH) - 1) * NOISE / 1e-6


def test_the_path_loss_starts_as_in_free_space():
    assert page().mean_gain(1) == close((299_792_458 / (4 * np.pi * 5.5e9)) ** 2, 0.015)
    assert page().mean_gain(10) / page().mean_gain(1) == close(10**-1.73, 1e-12)


@pytest.mark.parametrize(
    ("power_limit", "load_limit", "count", "stop"),
    [
        (1, 7.4, 3, "load"),
        (1.01 * watts(2), 7.4, 2, "power"),
        (1, 20, 5, "seats"),
        (1, 1, 0, "load"),
    ],
)
def test_unicast_is_counted_up_to_the_limit_that_binds(power_limit, load_limit, count, stop):
    unicast = counted(power_limit, load_limit).set_index("scheme").loc["unicast"]
    assert (unicast.viewers, unicast.stopped_by) == (count, stop)
    assert unicast.mean_power == close(watts(count), 1e-6)


def test_a_count_that_was_cut_short_is_not_called_the_most():
    rooms = counted(1.01 * watts(2), 7.4)
    words = real_room.counts_in_words(rooms, 1.01 * watts(2))
    assert "| With both | at least 5.0 | at least 5.0 | 0 of 1 |" in words
    assert "the load stops 0 and the power alone 1; in 7 the seats ran out" in words
    assert "not the most viewers" not in words
    assert len(real_room.count_figure(rooms).axes[0].get_yticklabels()) == len(SCHEMES)


@pytest.mark.parametrize(("scheme", "share"), [("unicast", 16.18 / 72.59), ("wo-a", 16.18 / 56.41)])
def test_at_equal_gains_time_and_power_divide_as_the_load_does(scheme, share):
    solution = vrlib.solve(viewers((0, 5), (0, 2), (0, 2), gains=[1e-6]), scheme, solver="dual")
    table = real_room.distance_table({(scheme, 5): [solution]})
    assert table.airtime[0] == close(share, 1e-3)
    assert table.others_power[0] == close((1 - share) * solution.mean_power, 1e-3)
    assert real_room.distance_figure(table).axes[1].lines[0].get_ydata() == close(share, 1e-3)


@pytest.mark.parametrize("factor", [0, 5])
def test_joint_tables_differ_only_in_order(factor):
    room = [{"mean_gain": gain} for gain in (1e-6, 3e-7)]
    tables = page(samples=1024).joint_tables(room, factor, np.random.default_rng(0))
    together = tables["together"]
    assert all((np.sort(table, axis=0) == together).all() for table in tables.values())
    assert together.mean(0) == close([1e-6, 3e-7], 1e-3)
    assert np.var(together[:, 0] / 1e-6) == close((2 * factor + 1) / (factor + 1) ** 2, 0.01)
    ranks = [pd.DataFrame(table).corr("spearman")[0][1] for table in tables.values()]
    assert ranks == pytest.approx([1, 0, -0.5], abs=0.1)


@pytest.mark.parametrize("ratio", [0.5, 2])
def test_the_conclusion_on_fading_together_follows_its_numbers(ratio):
    rows = [
        ("Rayleigh", room, order, "wo-a", factor * 10**room)
        for room in range(3)
        for order, factor in (("together", ratio), ("shuffled", 1))
    ]
    energies = pd.DataFrame(rows, columns=["law", "room", "order", "scheme", "energy"])
    table = real_room.joint_table(energies)
    assert list(real_room.joint_figure(table).axes[0].lines[0].get_ydata()) == [ratio, 1]
    assert ("flatters" in real_room.joint_in_words(table)) == (ratio > 1)


@pytest.mark.parametrize(
    "given", [{"nearest": 0.5}, {"nearest": 9, "farthest": 3}, {"carrier": 5.5}]
)
def test_a_room_outside_the_path_loss_model_is_refused(given):
    with pytest.raises(vrlib.InputError, match=next(iter(given))):
        read_parameters(given)
