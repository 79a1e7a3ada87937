import json

import numpy as np
import pytest
from support import DATA, close, viewers

import vrlib
from vrlib.errors import warn_once

MEASURED = json.loads((DATA / "measured" / "expected.json").read_bytes())
PAIR = [(0, 2), (20, 2)]


@pytest.fixture
def gains(tmp_path):
    warn_once.cache_clear()

    def gains_of(text, noise_power=None, **keys):
        (tmp_path / "room.csv").write_text(text, "utf-8")
        channel = {"file": tmp_path / "room.csv", **keys}
        return viewers(*PAIR, channel=channel, noise_power=noise_power).channel.gains[0]

    return gains_of


@pytest.mark.parametrize("name", MEASURED)
def test_measured_files_are_refused_until_described_and_then_give_their_energy(name, caplog):
    keys = MEASURED[name]["channel"]
    file = {"file": DATA / "measured" / name}
    for undescribed in (file, file | {"unit": keys["unit"]}):
        with pytest.raises(vrlib.InputError, match=f"{name}: .*`quantity: {keys['quantity']}`"):
            viewers(*PAIR, channel=undescribed)
    scenario = viewers(*PAIR, channel=file | keys)
    assert vrlib.solve(scenario, "wo-a", solver="dual").energy == close(
        MEASURED[name]["wo-a"], 1e-5
    )
    assert not [record for record in caplog.records if "Warning" in record.message]
    assert list(scenario.to_dict()["channel"]) == ["gains"]


@pytest.mark.parametrize(
    ("value", "keys"),
    [
        (4e-6, {"quantity": "gain"}),
        (2.5e5, {"quantity": "loss"}),
        (53.9794, {"quantity": "loss", "unit": "dB"}),
        (2e-3, {"quantity": "amplitude"}),
        (-53.9794, {"quantity": "amplitude", "unit": "dB"}),
        (2e-6, {"quantity": "Received power", "transmit_power": 0.5}),
        (-26.9897, {"quantity": "received_power", "unit": "dB", "transmit_power": 0.5}),
        (2000, {"quantity": "SNR", "transmit_power": 0.5}),
        (33.0103, {"quantity": "snr", "unit": "dB", "transmit_power": 0.5}),
    ],
)
def test_one_gain_in_every_form_and_from_every_source(gains, value, keys, tmp_path):
    np.save(tmp_path / "room.npy", [[value, value]])
    for source in ({"gains": [[value, value]]}, {"file": tmp_path / "room.npy"}):
        scenario = viewers(*PAIR, channel=source | keys, noise_power=1e-9)
        assert scenario.channel.gains[0] == close((4e-6, 4e-6), 1e-5)
    assert gains(f"a,b\n{value},{value}\n", 1e-9, **keys) == close((4e-6, 4e-6), 1e-5)


def test_a_ratio_to_thermal_noise_follows_the_bandwidth():
    channel = {"gains": [[10, 10]], "quantity": "snr", "transmit_power": 1}
    scenario = viewers(*PAIR, channel=channel, bandwidth="80e6")
    assert scenario.channel.gains[0][0] == close(10 * 80e6 * 1.38e-23 * 300, 1e-12)


SPELLINGS = {
    "received_power": "RSSI#; rssi_#; RSS #; RSRP#; RxPower#; rx_pwr_#; P_rx #; Prx#; Pr#; "
    "power #; user # (dBm); user#_dBm; user # [mW]; ue# (W); Signal Strength #; RxLev #; "
    "avgRSSI#; user # (µW); RXPOWER#",
    "loss": "PL#; pl_db_#; pathloss#; PathLoss_#; path-loss #; Attenuation #; FSPL #; loss#",
    "amplitude": "amplitude #; Amp#; mag_#; |h#|; |H_#|; abs(h#); Magnitude #; csiAmplitude#; "
    "envelope #; amplitude gain #",
    "snr": "SNR#; snr_db_#; SINR #; S/N #; C/N #; Es/N0 #; EbN0 #; CNR#; Signal-to-noise ratio #; "
    "avgSNR#",
}
SHOWN = [(quantity, name) for quantity, names in SPELLINGS.items() for name in names.split("; ")]


@pytest.mark.parametrize(("quantity", "name"), SHOWN)
def test_usual_spellings_are_refused_in_any_layout(gains, quantity, name):
    first, second = name.replace("#", "1"), name.replace("#", "2")
    for text in (f"{first},{second}\n3,2\n", f"# {first} {second}\n3 2\n"):
        with pytest.raises(vrlib.InputError, match=f"`quantity: {quantity}`"):
            gains(text)


@pytest.mark.parametrize(
    ("top", "quantity"),
    [
        ("Path loss, room 3\n\nAnna,Bo", "loss"),
        ("Anna,Bo\n# signal to noise power ratio", "snr"),
        ("Anna,Bo\ndBm,dBm", "received_power"),
        ("Tx power 20 dBm; values in dBm\nAnna,Bo", "received_power"),
        ("Channel magnitudes", "amplitude"),
    ],
)
def test_titles_comments_and_units_count_too(gains, top, quantity):
    with pytest.raises(vrlib.InputError, match=f"`quantity: {quantity}`"):
        gains(f"{top}\n3.5,2.5\n")


@pytest.mark.parametrize(
    "top",
    [
        "power gain 1,power gain 2",
        "PowerGain1,PowerGain2",
        "|h1|^2,|h2|²",
        "abs(h1)**2,abs(h2)**2",
        "squared magnitude 1,magnitude squared 2",
        "PL,JM",
        "Ampere,Maggie",
        "Gains with Tx power = 23.5 dBm and a noise floor of -92 dBm\na,b",
        "measured at 100mW\na,b",
    ],
)
def test_gains_are_not_taken_for_anything_else(gains, top, caplog):
    assert gains(f"{top}\n1e-6,2e-6\n") == (1e-6, 2e-6)
    assert not caplog.records


def test_what_are_gains_under_another_name_stays_readable(gains, caplog):
    assert gains("amplitude 1,amplitude 2\n-60,-50\n", unit="dB") == close((1e-6, 1e-5), 1e-12)
    assert gains("SNR 1,SNR 2\n12,3\n", quantity="gain") == (12, 3)
    assert not caplog.records
    assert gains("SNR 1,SNR 2\n12,3\n", noise_power=1) == (12, 3)
    assert "in the units of noise_power" in caplog.text
    assert gains("path loss 1,path loss 2\n-60,-50\n", unit="dB") == close((1e-6, 1e-5), 1e-12)
    assert "no real loss is so small" in caplog.text


def test_keys_that_contradict_the_file_or_look_like_dbm_get_a_warning(gains, caplog):
    gains("RSSI 1,RSSI 2\n-41,-47\n", quantity="snr", unit="dB", transmit_power=20)
    assert "quantity is snr, but its header or title has 'rssi'" in caplog.text
    assert "transmit_power is 20 watts. If you meant dBm, write 20 dBm as 0.1" in caplog.text


POWER = {"quantity": "received_power", "transmit_power": 0.1}


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("1,2", {"quantity": "rssi"}, "unknown quantity 'rssi'.*received_power"),
        ("1,2", {"quantiti": "loss"}, "Did you mean 'quantity'"),
        ("1,2", {"quantity": "snr"}, "snr needs the transmit_power"),
        ("1,2", {"transmit_power": 0.1}, "only with the quantity received_power or snr"),
        ("1,2", POWER | {"transmit_power": "20 dBm"}, "write 20 dBm as 0.1$"),
        ("a,b\n-61,-67", {"quantity": "loss", "unit": "dB"}, "down to -67.*`quantity: gain`"),
        ("a,b\n0,1e6", {"quantity": "loss"}, "down to 0"),
        ("a (mW),b (mW)\n1e-4,2e-4", POWER, "the unit 'mw'; convert"),
        ("in dBW\na,b\n-71,-77", POWER | {"unit": "dB"}, "the unit 'dbw'; convert"),
        ("a (dBm),b (dBm)\n3,2", POWER, "is in decibels; set `unit: dB`"),
        ("a (W),b (W)\n3,2", POWER | {"unit": "dB"}, "is linear"),
    ],
)
def test_descriptions_that_cannot_be_right_are_refused(gains, text, keys, message):
    with pytest.raises(vrlib.InputError, match=message):
        gains(text, **keys)
