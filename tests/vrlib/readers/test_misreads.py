"""No channel is misread in silence, and the advice of a refusal leads to the right energy."""

import json
import re

import numpy as np
import pytest
from support import DATA, close, viewers

import vrlib

MISREADS = json.loads((DATA / "misreads" / "expected.json").read_bytes())
GAINS = np.array([[1e-6, 2e-7], [4e-6, 1e-7], [2e-6, 5e-7]])
DB = 10 * np.log10(GAINS)
SENT = 0.1  # watts, or 20 dBm
SNR = GAINS * SENT / vrlib.Settings().noise
POWER = {"quantity": "received_power", "unit": "dB", "transmit_power": SENT}


def energy(**channel):
    solution = vrlib.solve(viewers((0, 2), (30, 3), channel=channel), "wo-a", solver="dual")
    assert solution.notes == ()
    return solution.energy


def csv(top, values, mark=","):
    return "\n".join([top, *(mark.join(map(str, row)) for row in np.asarray(values).tolist())])


def saved(folder, content):
    if isinstance(content, str):
        (folder / "room.csv").write_text(content)
        return folder / "room.csv"
    np.save(folder / "room.npy", content)
    return folder / "room.npy"


@pytest.mark.parametrize("name", MISREADS)
def test_a_known_misreading_gives_its_energy_or_names_its_cause(name, caplog):
    word = MISREADS[name]["word"]
    try:
        scenario = vrlib.Scenario.load(DATA / "misreads" / f"{name}.yaml")
    except vrlib.InputError as error:
        said = str(error)
    else:
        solution = vrlib.solve(scenario, "wo-a", solver="dual")
        said = " ".join(solution.notes)
        assert [f"Warning: {note}." for note in solution.notes] == caplog.messages
        if not said:
            assert solution.energy == close(MISREADS[name]["energy"], 1e-5)
            return
    assert word in said.replace(name, "")


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (csv("PL 1,PL 2", -DB), {}),
        (csv("PL 1,PL 2", 1 / GAINS), {}),
        (csv("PL 1,PL 2", -DB), {"unit": "dB"}),
        (csv("PL 1 (dB),PL 2 (dB)", -DB), {}),
        (csv("PL 1 (dB),PL 2 (dB)", -DB), {"quantity": "loss"}),
        (csv("Path loss in dB\na,b", -DB), {"quantity": "loss"}),
        (csv("a,b", DB), {"quantity": "loss"}),
        (csv("a,b", DB), {"quantity": "loss", "unit": "dB"}),
        (csv("RSSI 1,RSSI 2", DB + 20), {}),
        (csv("a (dBm),b (dBm)", DB + 20), {}),
        (csv("power 1 (W),power 2 (W)", GAINS * SENT), {}),
        (csv("a (W),b (W)", GAINS * SENT), POWER),
        (csv("SNR 1,SNR 2", 10 * np.log10(SNR)), {}),
        (csv("SNR 1,SNR 2", SNR), {}),
        (csv("|h1|,|h2|", GAINS**0.5), {}),
        (csv("|h1|,|h2|", DB), {}),
        (csv("a,b", DB), {}),
        (csv("a (dB),b (dB)", DB), {}),
        (csv("a,b", GAINS), {"unit": "dB"}),
        (csv("a (linear),b (linear)", GAINS), {"unit": "dB"}),
        (DB, {}),
    ],
    ids=lambda value: value.split("\n")[0] if isinstance(value, str) else None,
)
def test_the_keys_that_a_refusal_names_give_the_right_energy(content, keys, tmp_path):
    file = saved(tmp_path, content)
    with pytest.raises(vrlib.InputError) as refusal:
        energy(file=file, **keys)
    # What follows "Unless" or "For" is for a reader whose numbers are something else.
    advice = re.split(r"\. (?:Unless|For) ", str(refusal.value))[0]
    advised = dict(re.findall(r"`(\w+): (\w+)`", advice))
    advised |= {"transmit_power": SENT} if "`transmit_power`" in advice else {}
    assert energy(file=file, **keys | advised) == close(energy(gains=GAINS), 1e-6)


RIGHT = csv("a,b", GAINS)
IN_DBM = csv("a (dBm),b (dBm)", DB + 20)
CHANCES = [[1 / 3]] * 3


@pytest.mark.parametrize(
    ("content", "keys", "advice", "mended", "added"),
    [
        (csv("a,b", DB + 20), {}, "received_power .* `transmit_power`", None, POWER),
        (
            csv("a (dB),b (dB)", -DB),
            {},
            "`quantity`: loss",
            None,
            {"quantity": "loss", "unit": "dB"},
        ),
        (csv("a (dBW),b (dBW)", DB - 10), {}, r"dBm \(dBW \+ 30\).*`unit: dB`", IN_DBM, POWER),
        (csv("a (mW),b (mW)", GAINS * 100), POWER, "convert it to dBm", IN_DBM, {}),
        (csv("AP 20 dBm, RSSI in dBW\na,b", DB - 10), POWER, "'dbw'", IN_DBM, {}),
        (csv("# a (dBm) b (dBW) at noon", np.add(DB, [20, -10])), POWER, "'dbw'", IN_DBM, {}),
        (csv("a (dBm),b (W)", DB + 20), POWER, "one unit", IN_DBM, {}),
        (csv("time,a,b", np.c_[[5, 3, 4], GAINS]), {}, "remove it", RIGHT, {}),
        (csv("", np.c_[[1, 2, 3], GAINS]), {}, "remove it", RIGHT, {}),
        (
            csv("p,a,b", np.c_[CHANCES, GAINS]),
            {},
            "remove it, and give .* `probabilities`",
            RIGHT,
            {"probabilities": [1 / 3] * 3},
        ),
        (GAINS.T, {}, "transposed", GAINS, {}),
        (1j * GAINS**0.5, {}, r"abs\(h\)\*\*2", abs(1j * GAINS**0.5) ** 2, {}),
        (csv("a,b", (1 + 1j) * (GAINS / 2) ** 0.5), {}, r"abs\(h\)\*\*2", RIGHT, {}),
        (csv("re,imag", GAINS), {}, r"abs\(h\)\*\*2", RIGHT, {}),
        (json.dumps(GAINS.tolist()), {}, "save it as CSV", RIGHT, {}),
        (
            csv("a,b", 1 / GAINS) + "\n0,0",
            {"quantity": "loss"},
            "remove its row",
            csv("a,b", 1 / GAINS),
            {"unit": "linear"},
        ),
        (RIGHT + "\n1,5e-6,2,5e-6", {}, "semicolons", csv("a;b", GAINS, ";").replace(".", ","), {}),
        (
            csv("a,b", 1 / GAINS).replace("1000000.0", "1.000.000"),
            {"quantity": "loss", "unit": "linear"},
            "thousands",
            csv("a,b", 1 / GAINS),
            {},
        ),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else None,
)
def test_the_edit_that_a_refusal_names_gives_the_right_energy(
    content, keys, advice, mended, added, tmp_path
):
    with pytest.raises(vrlib.InputError, match=advice):
        energy(file=saved(tmp_path, content), **keys)
    file = saved(tmp_path, content if mended is None else mended)
    assert energy(file=file, **keys | added) == close(energy(gains=GAINS), 1e-6)


@pytest.mark.parametrize(
    "top", ["AP 100 mW, RSSI in dBm\na,b", "AP 100 mW\na (dBm),b (dBm)", "AP 20 dBm\nRSSI 1,RSSI 2"]
)
def test_a_setting_in_the_title_is_not_the_unit_of_the_columns(top, tmp_path):
    file = saved(tmp_path, csv(top, DB + 20))
    assert energy(file=file, **POWER) == close(energy(gains=GAINS), 1e-6)


def test_a_unit_in_the_file_is_as_good_as_the_key(tmp_path):
    file = saved(tmp_path, csv("loss 1 (linear),loss 2 (linear)", 1 / GAINS))
    assert energy(file=file, quantity="loss") == close(energy(gains=GAINS), 1e-6)


@pytest.mark.parametrize(("sign", "quantity"), [(1, "gain"), (-1, "loss")])
def test_the_logarithm_of_an_outage_is_an_outage(sign, quantity, tmp_path):
    decibels, gains = DB.copy(), GAINS.copy()
    decibels[0, 0], gains[0, 0] = -np.inf, 0
    for content in (csv("a,b", sign * decibels), sign * decibels):
        found = energy(file=saved(tmp_path, content), quantity=quantity, unit="dB")
        assert found == close(energy(gains=gains), 1e-6)


def test_a_header_settles_what_could_be_a_decimal_comma(tmp_path):
    loss = {"quantity": "loss", "unit": "dB"}
    with pytest.raises(vrlib.InputError, match="add a header"):
        energy(file=saved(tmp_path, "60,70\n70,60"), **loss)
    found = energy(file=saved(tmp_path, "a,b\n60,70\n70,60"), **loss)
    assert found == close(energy(gains=[[1e-6, 1e-7], [1e-7, 1e-6]]), 1e-6)


def test_one_column_under_a_name_with_a_number(tmp_path):
    channel = {"file": saved(tmp_path, "RSSI 1\n-40\n-50\n")} | POWER
    assert np.ravel(viewers((0, 1), channel=channel).channel.gains) == close([1e-6, 1e-7], 1e-12)
