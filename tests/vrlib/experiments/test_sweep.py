import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from support import DATA, ROOT, close, viewers

import vrlib
from vrlib.errors import Undecided
from vrlib.experiments import batch
from vrlib.experiments.audiences import Experiment, scenario_of
from vrlib.experiments.cache import Cache

MEANS = pd.read_csv(DATA / "reference" / "fig5-means.csv")
POINT = ["users", "gamma", "level_min", "level_max", "delta"]


def small(**parameters):
    return vrlib.sweep(
        {"users": [2, 3]}, ["wo-a", "w-r"], **{"draws": 6, "workers": 1} | parameters
    )


@pytest.fixture
def solves(monkeypatch):
    """The schemes solved in this process."""
    seen, solve_problem = [], batch.solve_problem

    def spy(problem, *arguments):
        seen.append(problem.scheme.name)
        return solve_problem(problem, *arguments)

    monkeypatch.setattr(batch, "solve_problem", spy)
    return seen


def test_exact_means_meet_the_reference(shared_cache):
    means = vrlib.sweep(MEANS[POINT].to_dict("records")).means
    assert means.exact.all()
    assert means.energy.tolist() == close(
        MEANS[list(vrlib.SCHEMES)].to_numpy().ravel().tolist(), 2e-4
    )


def test_the_stored_figures_meet_the_reference():
    stored = pd.read_csv(ROOT / "figures" / "fig5a_users.csv")
    printed = stored[stored.regime.str.startswith("As printed")]
    assert printed.energy[printed.users <= 3].tolist() == close(
        MEANS[list(vrlib.SCHEMES)][:3].to_numpy().ravel().tolist(), 2e-4
    )
    assert (printed.users.max(), printed.audiences[printed.users > 3].min()) == (8, 200)


def test_draws_follow_zipf_and_uniform_laws():
    members = Experiment(users=1, gamma=1, level_min=2, draws=20_000).audiences().members
    yaws, pitches, levels = np.array(members)[:, 0].T
    assert np.mean((yaws == 0) & (pitches == 0)) == pytest.approx(60 / 137, abs=0.01)
    assert np.bincount(levels.astype(int)) / 20_000 == pytest.approx([0, 0] + [0.25] * 4, abs=0.01)


def test_draws_are_shared_along_a_curve():
    few, many = (Experiment(users=k, draws=n).audiences().members for k, n in ((4, 5), (5, 9)))
    assert all(set(a) <= set(b) for a, b in zip(few, many, strict=False))


def test_a_sampled_interval_covers_the_exact_mean():
    row = vrlib.sweep({"users": [2]}, ["wo-a"], draws=400, workers=1).means.iloc[0]
    assert row.low < MEANS["wo-a"][1] < row.high
    assert not row.exact


def test_a_repeated_audience_is_solved_once_and_then_cached(solves):
    first = vrlib.sweep({"delta": [0, 1]}, ["wo-a"], users=1, draws=300, workers=1).means
    assert len(solves) == 15  # five levels, straight ahead, to one side, or up or down
    assert first.equals(vrlib.sweep({"delta": [0, 1]}, ["wo-a"], users=1, draws=300).means)
    assert len(solves) == 15


@pytest.mark.parametrize(
    "change",
    [
        {"delta": 3},
        {"beta": 1e-4},
        {"transcode_power": 0},
        {"margin": 0},
        {"seed": 1},
        {"gains": 1e-6},
    ],
    ids=str,
)
def test_the_cache_never_answers_for_other_inputs(change):
    assert not small().means.energy.equals(small(**change).means.energy)


@pytest.mark.parametrize(
    "keys",
    [
        {"background": True, "bandwidth": 1e9},
        {"grid": [5, 7], "fov": [1e-20] * 2, "margin": 0, "directions": [[0, 18], [9, 10]]},
        {"tile_rates": np.arange(1, 81).reshape(4, 4, 5) * 1e5, "grid": [4, 4]},
        {"channel": {"gains": [[1e-6, 2e-6, 9e-6], [4e-6, 1e-6, 1e-6]]}},
    ],
    ids=["background", "on the edge of a tile", "uneven tiles", "joint table"],
)
def test_a_mirror_image_answers_only_where_it_is_the_same_problem(keys):
    keys = keys | {"transcode_power": 0}
    settings = Experiment(**keys).settings
    solved = vrlib.sweep({"users": [3]}, ["unicast", "baseline-w-a"], draws=12, workers=1, **keys)
    for draw in solved.draws.itertuples():
        alone = vrlib.solve(scenario_of(settings, draw.audience), draw.scheme, solver="dual")
        assert draw.energy == close(alone.energy, 1e-5)
        assert draw.sent == alone.columns("levels")["sent"]


def test_a_damaged_entry_or_file_is_recomputed(solves):
    expected, count = small().means, len(solves)
    with closing(sqlite3.connect(Cache().path)) as database, database:
        one = "SELECT key FROM draws LIMIT 1"
        database.execute(
            f"UPDATE draws SET value = replace(value, 'e-0', 'e-1') WHERE key = ({one})"
        )
    assert small().means.equals(expected)
    assert len(solves) == count + 1
    Cache().path.write_bytes(b"not a database" * 500)
    assert small().means.equals(expected)
    assert small().means.equals(expected)
    assert len(solves) == 2 * count + 1


def test_an_unusable_cache_is_reported_and_skipped(tmp_path, caplog):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert len(small().means) == 4
    assert "cannot be used" in caplog.text


def test_an_interrupted_sweep_resumes(solves, monkeypatch):
    spy = batch.solve_problem

    def interrupted(*arguments):
        if len(solves) == 10:
            raise KeyboardInterrupt
        return spy(*arguments)

    monkeypatch.setattr(batch, "_BATCH_COST", 1)
    monkeypatch.setattr(batch, "solve_problem", interrupted)
    with pytest.raises(KeyboardInterrupt):
        small()
    monkeypatch.setattr(batch, "solve_problem", spy)
    small()
    in_two_goes = len(solves)
    Cache().path.unlink()
    small()
    assert len(solves) == 2 * in_two_goes


def test_two_runs_share_a_cache(monkeypatch, caplog):
    monkeypatch.setattr(batch, "_BATCH_COST", 1)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: small(draws=20).means, range(2))
    assert first.equals(second)
    assert "cache" not in caplog.text


def assert_same(draws, expected):
    pd.testing.assert_frame_equal(draws, expected, check_exact=True)


def test_results_do_not_depend_on_the_workers(monkeypatch, tmp_path):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(batch, "_BATCH_COST", 5)
    expected = small().draws
    monkeypatch.setenv("VRLIB_CACHE", str(tmp_path / "second"))
    assert_same(small(workers=2).draws, expected)
    monkeypatch.setenv("VRLIB_CACHE", str(tmp_path / "third"))
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **local) as cluster:
        assert_same(small(scheduler=cluster.scheduler_address).draws, expected)
        assert cluster.scheduler.n_tasks > 1
        before = cluster.scheduler.n_tasks
        mine = vrlib.Scheme("mine", select=lambda _, groups: [group.required for group in groups])
        own = vrlib.sweep({"users": [2, 3]}, [mine], draws=6, scheduler=cluster.scheduler_address)
        natural = expected.energy[expected.scheme == "wo-a"]
        assert own.draws.energy.tolist() == close(natural.tolist(), 1e-6)
        assert cluster.scheduler.n_tasks > before


def test_missing_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(vrlib.InputError, match=r"vrlib\[dask\]"):
        small(scheduler="never contacted")


def failing_with(error, when):
    """A `solve_problem` that raises for the cases that `when` picks."""
    solve_problem = batch.solve_problem

    def solve(problem, *arguments):
        if when(problem):
            raise error
        return solve_problem(problem, *arguments)

    return solve


def test_a_failed_draw_is_reported_with_its_scenario(monkeypatch):
    broken = failing_with(vrlib.SolverError("lost"), lambda problem: problem.scheme.name == "w-r")
    monkeypatch.setattr(batch, "solve_problem", broken)
    with pytest.raises(vrlib.SolverError, match=r'no mean.*w-r on \{"users": \[.*: lost'):
        small()


def test_an_overloaded_draw_is_an_outcome(solves):
    arguments = {"users": [1, 3]}, ["unicast", "baseline-w-r"]
    solved = vrlib.sweep(*arguments, bandwidth=3.6e6, draws=10, workers=1)
    draws = solved.draws[(solved.draws.users == 3) & (solved.draws.scheme == "unicast")]
    rates = vrlib.Settings().rates
    fits = [
        sum(144 * rates[user[2] - 1] for user in users) <= 300 * 3.6e6 for users in draws.audience
    ]
    assert 0 < sum(fits) < 10
    assert draws.status.tolist() == ["optimal" if fit else "overloaded" for fit in fits]
    assert "above the limit" in draws.notes[draws.energy.isna()].iloc[0][0]
    row = solved.means.iloc[2]
    assert (row.served, row.undecided, row.unproven) == (pytest.approx(np.mean(fits)), 0, 0)
    assert row[["energy", "low", "high", "lower_bound", "peak_power"]].isna().all()
    assert row.highest_power == draws.peak_power.max()
    assert (solved.means.served[:2] == 1).all()
    assert solved.means.energy[:2].notna().all()
    count = len(solves)
    assert vrlib.sweep(*arguments, bandwidth=3.6e6, draws=10).means.equals(solved.means)
    assert len(solves) == count


@pytest.mark.parametrize(
    ("key", "name"),
    [("max_efficiency", "cap-forces-transcoding"), ("max_power", "peak-forces-transcoding")],
)
def test_each_point_has_its_own_limits_in_the_workers_and_the_cache(key, name):
    room, schemes = vrlib.Scenario.load(DATA / "radio" / f"{name}.json"), ["wo-a", "w-a"]
    free = [vrlib.solve(room.replace(**{key: None}), s, solver="dual").energy for s in schemes]
    limited = vrlib.solve(room, "w-a", solver="dual").energy
    assert limited > 1.01 * free[1]
    for _ in range(2):
        solved = vrlib.sweep({key: [None, getattr(room, key)]}, schemes, scenario=room, workers=1)
        assert solved.draws.status.tolist() == ["optimal", "optimal", "overloaded", "optimal"]
        assert solved.means.energy.dropna().tolist() == close([*free, limited], 2e-4)


def test_listed_audiences_count_by_their_weight():
    keys = {"directions": [[0, 0], [0, 80]], "gamma": 2, "level_min": 5}
    means = vrlib.sweep({"max_efficiency": [None, 3]}, ["wo-a"], users=1, **keys).means
    # The window ahead has 144 tiles and four times the chance. The one at the pole has 84.
    assert means.spectral_efficiency[0] == close((0.8 * 144 + 0.2 * 84) * 40.23e5 / 150e6, 1e-9)
    assert means.served.tolist() == pytest.approx([1, 0.2])


def test_an_undecided_draw_is_neither_served_nor_proven(monkeypatch):
    unsure = failing_with(Undecided("unsure"), lambda problem: len(problem.scenario.users) == 3)
    monkeypatch.setattr(batch, "solve_problem", unsure)
    solved = small()
    assert set(solved.draws.status[solved.draws.users == 3]) == {"undecided"}
    assert solved.means.served.tolist() == [1, 1, 0, 0]
    assert solved.means.undecided.tolist() == pytest.approx([0, 0, 1, 1])
    assert solved.means.unproven.tolist() == [0, 0, 6, 6]
    assert set(solved.cross_check().users) == {2}


def test_the_table_says_when_an_interval_is_for_the_designs_found():
    channels = [None, {"fading": "rayleigh", "samples": 64}]
    means = vrlib.sweep({"channel": channels}, ["wo-a"], users=2, draws=3).means
    assert means.interval_for.tolist() == ["optima", "designs found"]


def test_a_scenario_is_one_audience_and_gives_the_defaults(tmp_path):
    users = [{"yaw": 30, "pitch": 0, "level": 2, "gains": [3e-7]}, {"tiles": [[9, 20]], "level": 1}]
    room = vrlib.Scenario(users=users, rates=[1e6, 2e6], delta=0, bandwidth=1e8, margin=0)
    room.save(tmp_path / "room.json")
    expected = [
        vrlib.solve(room.replace(bandwidth=bandwidth, delta=1), "w-r", solver="dual").energy
        for bandwidth in (8e7, 16e7)
    ]
    for given in (room, tmp_path / "room.json"):
        means = vrlib.sweep({"bandwidth": [8e7, 16e7]}, ["w-r"], scenario=given, delta=1).means
        assert means.energy.tolist() == close(expected, 1e-9) == means.low.tolist()
        assert means.audiences.tolist() == [1, 1]


def test_scenarios_and_their_channels_can_be_swept():
    rooms = [viewers((0, 1)), viewers((0, 2), (40, 3)), viewers((0, 1))]
    rayleigh = {"fading": "rayleigh", "samples": 64}
    means = vrlib.sweep({"scenario": rooms}, ["wo-a"], channel=rayleigh).means
    assert means.scenario.tolist() == [1, 2, 3]
    alone = vrlib.solve(rooms[1].replace(channel=rayleigh), "wo-a", solver="dual")
    assert means.energy[1] == close(alone.energy, 1e-9)


@pytest.mark.parametrize("key", ["users", "draws", "gamma", "level_max"])
def test_a_scenario_refuses_the_keys_of_random_audiences(key):
    with pytest.raises(vrlib.InputError, match=f"one fixed audience, so {key}"):
        vrlib.sweep({key: [2]}, scenario=viewers((0, 1)))


def test_the_penalty_reaches_algorithm_2(monkeypatch):
    seen, solve_problem = [], batch.solve_problem
    monkeypatch.setattr(batch, "solve_problem", lambda *a: seen.append(a[2]) or solve_problem(*a))
    over, room = {"penalty": ["fixed", 0.1]}, viewers((0, 1))
    vrlib.sweep(over, ["w-a"], scenario=room, method="paper", starts=2, workers=1)
    assert [(options.penalty, options.starts) for options in seen] == [("fixed", 2), (0.1, 2)]
    with pytest.raises(vrlib.InputError, match="penalty"):
        vrlib.sweep({"penalty": ["large"]})


def test_another_grid_with_the_same_rates_is_warned_of(caplog):
    rates = 9 * np.array(vrlib.Settings().rates)
    vrlib.sweep([{"grid": [18, 36]}, {"grid": [6, 12], "rates": rates}], ["wo-a"], draws=1)
    assert not caplog.text
    vrlib.sweep({"grid": [[6, 12]]}, ["wo-a"], draws=1)
    assert "multiply rates and transcode_power by 9 " in caplog.text


@pytest.mark.parametrize("error", [vrlib.InputError("too large"), vrlib.SolverError("lost")])
def test_a_second_solver_without_an_answer_is_no_failure(error, monkeypatch):
    def refuse(*_, **__):
        raise error

    monkeypatch.setattr("vrlib.experiments.sweep.solve", refuse)
    assert small().cross_check().second_energy.isna().all()


def test_the_cross_check_can_fail():
    solved = small()
    checks = solved.cross_check()
    assert checks.energy.tolist() == close(checks.second_energy.tolist(), 1e-4)
    for outcomes in solved._outcomes.values():
        for outcome in outcomes:
            outcome["energy"] *= 1.01
    with pytest.raises(vrlib.CheckError, match="clarabel has"):
        solved.cross_check()


@pytest.mark.parametrize("draws", [None, 12])
def test_a_ratio_is_of_the_paired_means(draws):
    result = vrlib.sweep({"users": [1, 2]}, ["unicast", "wo-a"], draws=draws, gamma=1, level_max=2)
    ratio = result.ratio("unicast", "wo-a")
    means = result.means.pivot(index="users", columns="scheme", values="energy")
    assert list(ratio) == ["users", "ratio", "low", "high"]
    assert ratio.ratio.tolist() == close((means["unicast"] / means["wo-a"]).tolist(), 1e-12)
    assert ratio.iloc[0].tolist() == close([1, 1, 1, 1], 1e-5)  # unpaired, it would be wide
    assert (ratio.low[1] < ratio.ratio[1] < ratio.high[1]) == bool(draws)
    with pytest.raises(vrlib.InputError, match="unknown scheme of this sweep 'w-r'"):
        result.ratio("w-r", "wo-a")


def test_an_axis_takes_its_labels_from_a_mapping():
    def at(gain):
        return lambda rng, count: [{"yaw": 0, "pitch": 0, "level": 2, "gains": [gain]}] * count

    over = {"audience": {5: at(4e-6), 10: at(1e-6)}, "users": [1]}
    result = vrlib.sweep(over, "wo-a", draws=2)
    assert result.means.audience.tolist() == result.draws.audience.unique().tolist() == [5, 10]
    assert result.means.energy[1] == close(4 * result.means.energy[0], 1e-6)
    assert result.plot().lines[0].get_xdata().tolist() == [5, 10]
