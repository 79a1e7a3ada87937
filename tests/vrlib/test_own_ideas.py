"""A user's own scheme, audience and video."""

import traceback

import numpy as np
import pandas as pd
import pytest
from support import EXPECTED_CHANNELS, channel_case, close, crowd, viewers

import vrlib

THREE = ((0, 2), (30, 3), (60, 5))


def send_the_highest(scenario, groups):
    return [[max(group.required)] * len(group.users) for group in groups]


def in_a_row(rng, count):
    return [{"yaw": rng.normal(0, 30), "pitch": 0, "level": 1 + k} for k in range(count)]


MINE = vrlib.Scheme("mine", transcoding=True, relative=False, select=send_the_highest)


def test_a_scheme_equals_the_baseline_that_it_restates(tmp_path):
    mine, theirs = (vrlib.solve(viewers(*THREE), s, solver="dual") for s in (MINE, "baseline-w-a"))
    assert mine.summary() == theirs.summary()
    mine.save(tmp_path / "mine.json")
    again = vrlib.Solution.load(tmp_path / "mine.json")
    assert (again.scheme, again.summary()) == ("mine", mine.summary())
    assert again.levels.equals(theirs.levels)
    assert again.plot_tiles() is not again.plot_schedule()


def test_a_sweep_on_two_workers_sends_them_no_function(monkeypatch):
    monkeypatch.setattr("vrlib.experiments.batch._BATCH_COST", 10)
    unpicklable = (None for _ in ())
    scheme = vrlib.Scheme(
        "mine", transcoding=True, select=lambda *given: unpicklable and send_the_highest(*given)
    )
    run = vrlib.sweep(
        {"users": [2, 4]},
        [scheme, "baseline-w-a"],
        audience=lambda *given: unpicklable and in_a_row(*given),
        draws=6,
        workers=2,
    )
    mine, theirs = (rows for _, rows in run.draws.groupby("scheme", sort=False))
    assert mine.audience.tolist() == theirs.audience.tolist()
    assert mine.energy.tolist() == close(theirs.energy.tolist(), 1e-9)
    assert mine.energy.nunique() > 6
    assert len(run.cross_check(2)) == 2


def test_edited_functions_get_no_stale_results():
    def energy(select, audience, seed=0):
        scheme = vrlib.Scheme("mine", transcoding=True, select=select)
        run = vrlib.sweep({"users": [3]}, scheme, audience=audience, draws=3, seed=seed)
        return run.means.energy[0]

    def weaker(rng, count):
        return [user | {"gains": [1e-7]} for user in in_a_row(rng, count)]

    first = energy(send_the_highest, in_a_row)
    assert first == energy(send_the_highest, in_a_row) != energy(send_the_highest, in_a_row, 1)
    assert energy(lambda _, groups: [group.required for group in groups], in_a_row) < first
    assert energy(send_the_highest, weaker) > first


def test_what_a_scheme_sees():
    seen = []
    users = [{"tiles": [[1, 2], [3, 4]], "level": 2}, {"tiles": [[3, 4]], "level": 5}]
    watcher = vrlib.Scheme("w", select=lambda _, g: seen.extend(g) or [x.required for x in g])
    vrlib.solve(vrlib.Scenario(users=users), watcher)
    facts = [(group.users, group.required, group.tiles) for group in seen]
    assert facts == [((1,), (2,), ((1, 2),)), ((1, 2), (2, 5), ((3, 4),))]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([[2], [3], [3, 3]], r"level 3 to user 1 in group \{1,2\}.*are \[2\]"),
        ([[2], [2], [2, 3]], r"level 2 to user 2 in group \{2\}"),
        ([[2], [3], [2, 3.5]], "level 3.5 to user 2"),
        ([[2], [3], [2, 259]], "level 259 to user 2"),
        ([[2], [3], ["2", 3]], "level '2' to user 1"),
        ([[2], [3], [2]], r"group \{1,2\}.*user 1"),
        ([2, 3, 3], r"returned 2 for group \{1\}"),
        ([[2], [3]], "each of the 3 groups"),
        (None, "returned None"),
    ],
)
def test_wrong_levels_are_refused_by_group_and_user(answer, message):
    with pytest.raises(vrlib.InputError, match=message):
        vrlib.solve(viewers(*THREE[:2]), vrlib.Scheme("mine", select=lambda *given: answer))


def test_an_exception_keeps_its_traceback():
    def faulty(*given):
        raise ValueError("my own slip")

    scheme = vrlib.Scheme("mine", select=faulty)
    for call in (
        lambda: vrlib.solve(viewers(*THREE), scheme),
        lambda: vrlib.sweep({"users": [2]}, [scheme], draws=2, workers=2),
        lambda: vrlib.sweep({"users": [2]}, ["wo-a"], audience=faulty),
    ):
        with pytest.raises(ValueError, match=r"^my own slip$") as caught:
            call()
        assert traceback.extract_tb(caught.tb)[-1].name == "faulty"


@pytest.mark.parametrize("name", ["w-a", " Unicast", "", "two\nlines", 3])
def test_bad_names_are_refused(name):
    with pytest.raises(vrlib.InputError, match="name"):
        vrlib.Scheme(name, select=send_the_highest)


def test_a_name_stays_text_and_names_one_scheme():
    scheme = vrlib.Scheme("<b>$x$</b>", transcoding=True, select=send_the_highest)
    assert "<b>" not in vrlib.solve(viewers(*THREE), scheme)._repr_html_()
    with pytest.raises(vrlib.InputError, match="two schemes are named 'mine'"):
        vrlib.sweep({"users": [2]}, [MINE, vrlib.Scheme("mine", select=print)])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"audience": lambda rng, count: in_a_row(rng, 3)}, "a list of 2 users"),
        ({"audience": lambda rng, count: [{"level": 1}] * 2}, "audience, draw 1: user 1"),
        ({"audience": in_a_row, "gamma": 1}, "audience replaces gamma"),
        ({"audience": "in_a_row"}, "audience is 'in_a_row'"),
    ],
)
def test_bad_audiences_are_refused(settings, message):
    with pytest.raises(vrlib.InputError, match=message):
        vrlib.sweep({"users": [2]}, ["wo-a"], **settings)


@pytest.mark.parametrize(("users", "background"), [(3, False), (3, True), (18, False)])
def test_equal_tile_rates_change_nothing(users, background):
    plain = crowd(users, background=background, transcode_power=2e-8)
    tiled = plain.replace(tile_rates=plain.rates_by_tile())
    for scheme in vrlib.SCHEMES if users == 3 else ["w-r"]:
        first, second = (vrlib.solve(s, scheme, solver="dual") for s in (plain, tiled))
        assert [first.energy, first.lower_bound] == close(
            [second.energy, second.lower_bound], 1e-12
        )


def test_uneven_tiles_in_every_method(tmp_path, monkeypatch):
    scenario, best = channel_case("uneven-tiles"), EXPECTED_CHANNELS["uneven-tiles"]
    assert vrlib.algorithm1(scenario).energy == close(best["wo-a"], 0.011)
    local = vrlib.solve(scenario, "w-r", method="paper", solver="clarabel", starts=1)
    monkeypatch.setattr("vrlib.limits.LISTED_STATES", 1)
    for found in (local, vrlib.solve(scenario, "w-r")):
        assert found.lower_bound <= best["w-r"] * (1 + 1e-5) <= found.energy * (1 + 1e-4)
    found.save(tmp_path / "saved.json")
    assert vrlib.Solution.load(tmp_path / "saved.json").scenario == scenario


def test_a_user_needs_the_rates_of_their_own_tiles_and_of_the_background():
    rates = [[[1e6, 2e6], [3e6, 9e6], [5e6, 6e6]]]
    users = [{"tiles": [[1, 2]], "level": 2}]
    scenario = vrlib.Scenario(users=users, grid=(1, 3), tile_rates=rates, background=True)
    run = vrlib.simulate(vrlib.solve(scenario, "wo-a"), frames=5)
    assert run.users.needed_rate[0] == close(1e6 + 9e6 + 5e6, 1e-12)


def test_tile_rates_from_a_file_beside_the_scenario(tmp_path):
    scenario = channel_case("uneven-tiles")
    rows = [(*np.add(at, 1), rate) for at, rate in np.ndenumerate(scenario.rates_by_tile())]
    table = pd.DataFrame(rows, columns=["row", "column", "level", "rate"])
    table[::-1].to_csv(tmp_path / "video.csv", index=False)
    users = scenario.to_dict()["users"]
    (tmp_path / "s.yaml").write_text(f"users: {users}\ngrid: [4, 8]\ntile_rates: video.csv\n")
    assert vrlib.Scenario.load(tmp_path / "s.yaml").tile_rates == scenario.tile_rates


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tile_rates": [[[1, 2], [3, 2]]]}, "row 1, column 2 .* rise"),
        ({"tile_rates": [[[0, 2], [3, 4]]]}, "row 1, column 1 .* positive"),
        ({"tile_rates": [[[1, 2], [3]]]}, "row 1, column 2 has 1 levels"),
        ({"tile_rates": [[[1, 2]], [[3, 4]]]}, "2 rows, 1 columns.*grid is"),
        ({"tile_rates": [1, 2]}, r"\[row\]\[column\]\[level\]"),
        ({"tile_rates": [[[1, 2], [3, 4]]], "rates": [1, 2]}, "rates and tile_rates"),
        ({"rates": [[[1, 2], [3, 4]]]}, "go under tile_rates"),
        ({"rates": np.ones((1, 2, 2))}, "go under tile_rates"),
        ({"rates": "video.csv"}, "go under tile_rates"),
    ],
)
def test_bad_tile_rates_are_refused_by_tile(settings, message):
    with pytest.raises(vrlib.InputError, match=message):
        viewers((0, 1), grid=(1, 2), **settings)
