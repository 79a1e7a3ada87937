import numpy as np
import pytest
from support import close, crowd, reference, viewers

import vrlib


@pytest.mark.parametrize("scheme", ["wo-a", "w-r", "unicast"])
@pytest.mark.parametrize(
    "scenario", [reference("three-state-channel"), crowd(20)], ids=["exact", "bracket"]
)
def test_a_run_matches_the_solution_within_sampling_error(scenario, scheme):
    solution = vrlib.solve(scenario, scheme, solver="dual")
    run = vrlib.simulate(solution, frames=20_000)
    assert abs(run.energy.mean() - solution.energy) <= 4 * run.energy.std() / np.sqrt(20_000)
    levels = solution.levels
    needed = (levels.tiles * np.array(scenario.rates)[levels.sent - 1]).groupby(levels.user).sum()
    assert run.users.needed_rate.tolist() == close(needed.tolist(), 1e-9)
    shortfall = (run.users.needed_rate - run.users.delivered_rate) / run.users.rate_error
    assert shortfall.max() < 4
    if scheme == "unicast":  # with one receiver per stream, nobody gets more than they need
        assert shortfall.min() > -4


def test_without_fading_the_buffer_stays_at_the_startup_delay():
    solution = vrlib.solve(viewers((0, 2), (60, 4), gains=[1e-6]), "w-r", solver="dual")
    frames = vrlib.simulate(solution, frames=100, startup_delay=0.5).frames
    assert frames.buffer[frames.time >= 0.5].to_numpy() == pytest.approx(0.5, abs=1e-6)
    assert frames.stalled.max() == 0


def test_the_needed_startup_delay_is_just_enough():
    solution = vrlib.solve(reference("three-users"), "wo-a", solver="dual")
    needed = vrlib.simulate(solution).users.startup_needed.max()
    assert vrlib.simulate(solution, startup_delay=needed).users.stalled.max() == 0
    short = vrlib.simulate(solution, startup_delay=needed / 2)
    assert short.users.stalled.max() == pytest.approx(needed / 2)
    assert short.frames.buffer.min() >= -1e-9


def test_the_error_of_a_rate_is_its_spread_over_seeds():
    solution = vrlib.solve(viewers((0, 3)), "wo-a", solver="dual")
    runs = [vrlib.simulate(solution, frames=400, seed=seed).users for seed in range(60)]
    spread = np.std([run.delivered_rate[0] for run in runs], ddof=1)
    # The spread of 60 values is itself uncertain by 9%.
    assert np.mean([run.rate_error[0] for run in runs]) == close(spread, 0.3)


def test_the_slowest_stream_decides_what_can_be_played(monkeypatch):
    solution = vrlib.solve(viewers((0, 2), (40, 2), gains=[1e-6]), "wo-a", solver="dual")
    (pool,) = solution._schedule.pools
    pool.time[:, solution._transmissions.streams.receivers.all(1)] /= 2
    monkeypatch.setattr(
        "vrlib.experiments.simulation._BLOCK_CELLS", 50
    )  # totals must carry between blocks
    run = vrlib.simulate(solution, frames=100, startup_delay=0.5)
    assert run.users.startup_needed.tolist() == close([2.5, 2.5], 1e-5)
    assert run.users.stalled.tolist() == close([2.0, 2.0], 1e-5)
    assert run.frames.buffer.iloc[-1] == pytest.approx(0, abs=1e-9)


def test_no_receiver_is_credited_with_more_than_the_cap():
    users = [{"yaw": 0, "pitch": 0, "level": 3, "gains": [gain]} for gain in (1e-6, 1e-4)]
    scenario = vrlib.Scenario(users=users, max_efficiency=2.5)
    run = vrlib.simulate(vrlib.solve(scenario, "wo-a", solver="dual"), frames=10)
    expected = [run.users.needed_rate[0], 2.5 * scenario.bandwidth]
    assert run.users.delivered_rate.tolist() == close(expected, 1e-5)


def test_a_run_spends_transcoding_energy_too():
    solution = vrlib.solve(viewers((0, 1), (0, 5), gains=[1e-6]), "baseline-w-a", solver="dual")
    assert solution.transcode > solution.transmit
    assert vrlib.simulate(solution, frames=3).energy == close([solution.energy] * 3, 1e-9)


def test_the_table_of_frames_adds_up_to_the_table_of_users():
    solution = vrlib.solve(reference("three-users"), "wo-a", solver="dual")
    run = vrlib.simulate(solution, frames=300, startup_delay=0)
    by_user = run.frames.groupby("user")
    assert by_user.rate.mean().tolist() == close(run.users.delivered_rate.tolist(), 1e-9)
    assert by_user.stalled.diff().min() == 0  # time once lost is never won back
    assert by_user.stalled.max().tolist() == run.users.stalled.tolist()
