import json

import numpy as np
import pytest
from support import DATA, channel_case, command, viewers

import vrlib
from vrlib.errors import warn_once
from vrlib.experiments import batch
from vrlib.model.doubts import doubts_about

PAIR = [(0, 2), (30, 3)]
RSSI = {"quantity": "received_power", "unit": "dB", "transmit_power": 1}
NO_READING = "-70,-75\n-75,-70\n0,-72\n"


def doubts(**settings):
    scenario = viewers(*PAIR, **settings)
    return doubts_about(scenario, scenario.users)


def room(file, text, **keys):
    file.write_text(text)
    return {"file": file} | keys


@pytest.mark.parametrize(
    ("settings", "start"),
    [
        ({"gains": [1e-6, 0.004]}, "a gain is 0.004 (-24 dB), which no radio link has"),
        ({"channel": {"fading": "rayleigh", "mean_gain": 20}}, "a gain is 20 (13 dB)"),
        ({"channel": {"gains": [[1e-6, 1e-6], [1e-6, 1]]}}, "the table, row 2: user 2's gain is 1"),
        (
            {"channel": {"gains": [[1, 1], [2, 1], [1e5, 1]]}, "noise_power": 1},
            "the table, row 3: user 1's gain is 1e+05 (50 dB), far above the rest",
        ),
        ({"channel": {"gains": [[1e6, 1e6]], "quantity": "loss"}}, "read as linear"),
        (
            {"rates": [0.666, 1.618, 2.429]},
            "the top rate is 2.429 bit/s per tile. Write 2.429 Mbit",
        ),
        ({"frame_duration": 50}, "frame_duration is 50 seconds. Write 50 ms as 0.05"),
        (
            {"fov": [1.745, 1.571]},
            "fov is [1.745, 1.571] degrees. If those are radians, write [100, 90]",
        ),
    ],
)
def test_a_doubt_is_shown_once_and_stays_in_the_notes(settings, start, caplog):
    scenario = viewers(*PAIR, **settings)
    for solution in (
        vrlib.solve(scenario, "w-r", solver="dual"),
        vrlib.algorithm1(scenario, gap=0.9),
    ):
        (note,) = solution.notes
        assert note[: len(start)] == start
    assert caplog.messages == [f"Warning: {note}."]


@pytest.mark.parametrize(
    ("text", "keys", "start"),
    [
        ("a,b\n\n" + NO_READING, RSSI, ", line 5: user 1's gain is 0.001 (-30 dB), far above"),
        ("a,b\n#DIV/0!,#DIV/0!\n-70,-75\n", RSSI, ": line 2 is read as a header"),
        ("user 2,user 1\n" + NO_READING, RSSI, ", line 4: user 2's gain"),
        ("0,1\n1.5,0.5\n", {"unit": "dB", "quantity": "loss"}, ": line 1 is read as a state"),
        ("1,2\n25.5,30\n", RSSI | {"quantity": "snr"}, ": line 1 is read as a state"),
    ],
)
def test_a_doubt_about_a_file_names_its_line(text, keys, start, tmp_path):
    doubt, *_ = doubts(channel=room(tmp_path / "a.csv", text, **keys))
    assert doubt.removeprefix(str(tmp_path / "a.csv"))[: len(start)] == start


def test_real_channels_raise_no_doubt():
    rng = np.random.default_rng(0)
    for states in (2, 3, 10, 200, 5000):
        fading = rng.exponential(1e-6, (states, 2))
        shadowed = fading * 10 ** (rng.normal(-10, 8, fading.shape) / 10)
        for gains in (fading, shadowed, np.vstack([fading, np.zeros((2 * states, 2))])):
            assert doubts(channel={"gains": gains}) == []
    blocked = {"gains": [[1e-6, 1e-6], [1e-11, 1e-6], [2e-11, 1e-6]]}
    assert doubts(channel=blocked | {"probabilities": [0.8, 0.1, 0.1]}) == []
    assert doubts(gains=[12, 18], rates=[1, 2, 3], bandwidth=500, noise_power=1) == []
    for name in ("one-blocked-at-a-time", "measured-40-frames", "rayleigh-30", "uneven-tiles"):
        scenario = channel_case(name)
        assert doubts_about(scenario, scenario.users) == []


def test_a_doubt_outlives_replace_but_is_no_part_of_the_scenario(tmp_path):
    scenario = viewers(*PAIR, channel=room(tmp_path / "a.csv", NO_READING, **RSSI))
    solution = vrlib.solve(scenario.replace(delta=2), "wo-a", solver="dual")
    assert "a.csv, line 3" in solution.notes[0]
    solution.save(tmp_path / "s.json")
    loaded = vrlib.Solution.load(tmp_path / "s.json")
    assert (loaded.notes, loaded.scenario) == (solution.notes, scenario.replace(delta=2))


def test_each_draw_of_a_sweep_names_its_own_file_even_from_the_cache(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(batch, "_BATCH_COST", 1)  # so that the workers get the first sweep
    for name, top, line in [("a.csv", "", 3), ("b.csv", "Anna,Bo\n", 4)]:
        caplog.clear()
        channel = room(tmp_path / name, top + NO_READING, **RSSI)
        result = vrlib.sweep(
            {"delta": [0, 1]}, "wo-r", users=2, draws=3, channel=channel, workers=2
        )
        ((note,),) = set(map(tuple, result.draws.notes))
        assert note.startswith(f"{tmp_path / name}, line {line}:")
        assert caplog.messages == [f"Warning: {note}."]
        monkeypatch.setattr(batch, "_solve_batch", None)  # the second needs no solve


def test_a_sweep_shows_only_the_first_doubt_about_its_own_audiences(caplog):
    def loud(rng, count):
        return [{"yaw": 0, "pitch": 0, "level": 1, "gains": [rng.uniform(10, 20)]}]

    notes = vrlib.sweep({"users": [1]}, "wo-a", audience=loud, draws=3).draws.notes
    assert len({note for (note,) in notes}) == 3
    assert caplog.messages == [f"Warning: {notes[0][0]}."]


def test_the_command_warns_on_stderr_and_in_the_notes():
    file = DATA / "faults" / "gains-as-snr-db.yaml"
    done = command("solve", file, "--scheme", "wo-a", "--solver", "dual", "--json")
    (note,) = json.loads(done.stdout)["results"]["wo-a"]["notes"]
    assert done.stderr == f"Warning: {note}.\n"


def test_a_swept_key_that_every_user_overrides_gets_a_warning(caplog):
    users = [{"yaw": 0, "pitch": 0, "level": n, "transcode_power": 1e-8} for n in (1, 2)]
    over = {"transcode_power": [1e-9, 1e-5]}
    vrlib.sweep(over, "w-a", scenario=vrlib.Scenario(users=users))
    assert caplog.messages == [
        "Warning: varying transcode_power has no effect, since every user overrides it."
    ]
    caplog.clear()
    warn_once.cache_clear()
    del users[0]["transcode_power"]
    vrlib.sweep(over, "w-a", scenario=vrlib.Scenario(users=users))
    assert caplog.messages == []
