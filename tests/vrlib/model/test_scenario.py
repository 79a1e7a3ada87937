import json
import sys

import numpy as np
import pandas as pd
import pytest
from support import DATA, viewers

import vrlib
from vrlib.errors import warn_once

USER = {"yaw": 0, "pitch": 0, "level": 1}
YAML = "delta: 2\nbandwidth: 1e8\nusers:\n  - {yaw: 40, pitch: -5, level: 3}\n"
MEANT = vrlib.Scenario(delta=2, bandwidth=1e8, users=[{"yaw": 40, "pitch": -5, "level": 3}])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"users": []}, "users is .*at least one user"),
        ({"users": 3}, "users is 3"),
        ({"users": [USER | {"yaw": float("nan")}]}, "user 1: yaw is nan"),
        ({"users": [USER, USER | {"pitch": 91}]}, "user 2: pitch is 91"),
        ({"users": [USER | {"level": 2.5}]}, "level is 2.5"),
        ({"users": [USER | {"level": True}]}, "level is True"),
        ({"users": [USER | {"levle": 1}]}, "Did you mean 'level'"),
        ({"users": [{"yaw": 0, "level": 1}]}, "both yaw and pitch"),
        ({"users": [USER | {"tiles": [[1, 1]]}]}, "or tiles"),
        ({"users": [{"tiles": [[19, 1]], "level": 1}]}, r"\[19, 1\], which is off the grid"),
        ({"users": [{"tiles": [[0, 1]], "level": 1}]}, "off the grid"),
        ({"users": [USER | {"gains": [0, 0]}]}, "user 1 can never receive"),
        ({"gains": [0, 1e-6], "probabilities": [1, 0]}, "can never receive"),
        ({"gains": [1e-6], "probabilities": [0.5, 0.5]}, "1 gains and 2 probabilities"),
        ({"rates": [2e5, 1e5]}, "rates must increase"),
        ({"bandwidth": float("inf")}, "bandwidth is inf"),
        ({"bandwidth": "150 MHz"}, "bandwidth is '150 MHz'.*plain number"),
        ({"delta": -1}, "delta is -1"),
        ({"projection": "cube"}, "projection is 'cube'"),
        ({"projection": "sphere", "fov": [170, 90]}, "below 180"),
        ({"max_power": 0}, "max_power is 0: must be a positive .*leave the key out"),
        ({"max_power": -10}, "max_power is -10.*write -10 dBm as 0.0001"),
        ({"max_power": "23 dBm"}, "max_power is '23 dBm'.*write 23 dBm as 0.2"),
        ({"max_power": "250 mW"}, "max_power is '250 mW'.*plain number in SI units"),
        ({"max_efficiency": 0}, "max_efficiency is 0: must be greater than"),
        ({"max_efficiency": -7.4}, "max_efficiency is -7.4: must be greater than"),
        ({"max_efficiency": "256-QAM"}, "bit/s/Hz: write 256-QAM as 8"),
        ({"max_efficiency": "qam64"}, "write 64-QAM as 6"),
    ],
)
def test_bad_values_are_refused_by_name(fields, message):
    with pytest.raises(vrlib.InputError, match=message):
        vrlib.Scenario(**{"users": [USER]} | fields)


@pytest.mark.parametrize(
    ("limit", "advice"),
    [
        ({"max_power": 23}, "write 23 dBm as 0.2."),
        ({"max_efficiency": "256"}, "write 256-QAM as 8"),
        ({"max_power": 0.25, "max_efficiency": 8}, ""),
    ],
)
def test_limits_that_look_like_other_units_are_kept_with_a_warning(limit, advice, caplog):
    warn_once.cache_clear()
    limited = MEANT.replace(**limit)
    assert all(getattr(limited, key) == float(value) for key, value in limit.items())
    assert advice in caplog.text if advice else not caplog.text


def test_limits_are_saved_only_when_set():
    assert not {"max_power", "max_efficiency"} & set(MEANT.to_dict())
    limited = MEANT.replace(max_power=0.25, max_efficiency=7.4)
    assert vrlib.Scenario(**limited.to_dict()) == limited != MEANT


def test_numpy_values_are_accepted():
    user = {"yaw": np.float32(40), "pitch": np.int64(-5), "level": np.int8(3)}
    assert MEANT.replace(users=[user], gains=np.array([1e-6, 2e-6])) == MEANT


VARIANTS = {
    "bom": YAML.encode("utf-8-sig"),
    "utf-16 without a mark": YAML.encode("utf-16-be"),
    "utf-32": YAML.encode("utf-32"),
    "old mac": YAML.replace("\n", "\r").encode(),
    "tabs": YAML.replace("  -", "\t-").encode(),
    "pasted": YAML.replace("-5", "\u22125").replace(": ", ":\u00a0").encode(),
    "leading zero": YAML.replace("40", "040").encode(),
    "document marks": f"---\n{YAML}...\n".encode(),
    "merge": YAML.replace("yaw: 40", "<<: {yaw: 40, level: 1}").encode(),
    "json with tabs": json.dumps(MEANT.to_dict(), indent="\t").encode(),
    "json with a trailing comma": (json.dumps(MEANT.to_dict())[:-1] + ",}").encode(),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_saved_variants_mean_the_same(variant, tmp_path):
    (tmp_path / "s.txt").write_bytes(VARIANTS[variant])
    assert vrlib.Scenario.load(tmp_path / "s.txt") == MEANT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "found nothing"),
        (b"- 1\n", "found a list"),
        (b"users: [\n", "not valid YAML or JSON.*line"),
        (b'{"delta": 1, "delta": 2}', "delta is given twice"),
        (b"users: !!python/object/apply:print [1]", "tag .* is not allowed"),
        (b"users: &a [*a]", "not defined above"),
        (b"[" * 100_000, "nested"),
        (b"PK\x03\x04\x00\x00\x08\x01\x02\x03\x04\x05", "not a text file"),
        (f"{YAML}---\n{YAML}".encode(), "several YAML documents"),
        (YAML.replace("1e8", "1,5e8").encode(), "bandwidth is '1,5e8'"),
    ],
    ids=range(10),
)
def test_unreadable_files_name_the_cause(content, message, tmp_path):
    (tmp_path / "s.yaml").write_bytes(content)
    with pytest.raises(vrlib.InputError, match=message):
        vrlib.Scenario.load(tmp_path / "s.yaml")


def test_only_yaml_needs_pyyaml_and_only_a_fading_law_needs_scipy(monkeypatch, tmp_path):
    MEANT.save(tmp_path / "s.json")
    (tmp_path / "s.yaml").write_text(YAML)
    for module in ("yaml", "scipy.stats"):
        monkeypatch.setitem(sys.modules, module, None)
    assert vrlib.Scenario.load(tmp_path / "s.json") == MEANT
    with pytest.raises(vrlib.InputError, match="yaml is needed for a file that is not JSON"):
        vrlib.Scenario.load(tmp_path / "s.yaml")
    with pytest.raises(vrlib.InputError, match="scipy is needed to sample a fading law"):
        vrlib.solve(MEANT.replace(channel={"fading": "rayleigh", "seed": 4711}), "wo-a")


def test_an_audience_that_no_scheme_can_carry_is_a_load_error():
    with pytest.raises(vrlib.LoadError, match="bandwidth is 150: the load would be at least"):
        MEANT.replace(bandwidth=150)


def test_users_may_come_first_or_as_a_dataframe_and_one_fov_serves_both_ways():
    users = [
        {"yaw": 0, "pitch": 0, "level": 2},
        {"yaw": 30.5, "pitch": 0, "level": 3, "transcode_power": 1e-8},
    ]
    expected = vrlib.Scenario(users=users, fov=[90, 90])
    assert vrlib.Scenario(users, fov=90) == expected
    assert vrlib.Scenario(users=pd.DataFrame(users), fov="90") == expected


def test_common_slips_are_told_the_way_out():
    with pytest.raises(vrlib.InputError, match=r"write -92 dBm as 6\.31e-13$"):
        viewers((0, 1), noise_power=-92)
    with pytest.raises(vrlib.InputError, match=r"replace\(delta=\.\.\.\)"):
        viewers((0, 1)).delta = 2
    with pytest.raises(vrlib.InputError, match="pass scenario="):
        vrlib.sweep({"delta": [0]}, users=[{"yaw": 0, "pitch": 0, "level": 1}])


def test_a_file_past_the_limit_on_load_raises_a_load_error():
    with pytest.raises(vrlib.LoadError, match=r"bandwidth-in-mhz\.yaml: bandwidth is 150"):
        vrlib.Scenario.load(DATA / "inputs" / "bandwidth-in-mhz.yaml")
