import io

import numpy as np
import pytest
from scipy.io import savemat
from support import DATA, viewers

from vrlib import InputError, Scenario, Settings, limits

GAINS = np.array([[1.5e-6, 2.5e-6], [3.5e-6, 0.5e-6], [2.5e-6, 4.5e-6]])
ROWS = "1.5e-6,2.5e-6\n3.5e-6,0.5e-6\n2.5e-6,4.5e-6\n"


@pytest.fixture
def read(tmp_path):
    def gains_in(content, unit="linear", users=None, name="room.csv"):
        if isinstance(content, np.ndarray):
            name, content = "room.npy", saved(content)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        channel = {"file": tmp_path / name, "unit": unit}
        if users is None:
            return np.array(Settings(channel=channel).channel.gains)
        return np.array(viewers(*[(0, 1)] * users, channel=channel).channel.gains)

    return gains_in


def saved(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def beside(column, rows=ROWS):
    return "".join(f"{x},{row}\n" for x, row in zip(column, rows.split(), strict=True))


VARIANTS = {
    "no header": ROWS,
    "header": "user 1,user 2\n" + ROWS,
    "numpy's header": "# near far\n" + ROWS.replace(",", " "),
    "pandas' column numbers": "0,1\n" + ROWS,
    "semicolons": "Anna;Bo\n" + ROWS.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": "user 1 user 2\n" + ROWS.replace(",", "  ").replace(".", ","),
    "tabs in utf-16": ("user 1\tuser 2\n" + ROWS.replace(",", "\t")).encode("utf-16"),
    "title alone": "Time series of room 3\n\n" + ROWS,
    "titles and blank rows": "Room,3\nnear,far\n" + ROWS.replace("\n", "\r\n,\r\n"),
    "empty columns around": "".join(f",{row},\n" for row in ["a,b", *ROWS.split()]),
    "numbered in another order": "User 2,User 1\n" + "".join(f"{b},{a}\n" for a, b in GAINS),
    "numbers that are no order": "seat 9,seat 4\n" + ROWS,
    "remarks": "a,b,Remarks\n" + ROWS.replace("\n", ",door open\n", 2),
    "a row of units": "user 1,user 2\n[-],[-]\n" + ROWS,
    "units under names in another order": "user 2,user 1\nlinear,linear\n"
    + "".join(f"{b},{a}\n" for a, b in GAINS),
    "names in another script": "张三,李四\n" + ROWS,
    "a title in brackets": "[room 3]\n" + ROWS,
    "npy": GAINS,
    "npy by columns": np.asfortranarray(GAINS.astype(">f8")),
}


@pytest.mark.parametrize("users", [None, 2])
@pytest.mark.parametrize("variant", VARIANTS)
def test_saved_variants_give_the_same_gains(read, variant, users):
    assert np.array_equal(read(VARIANTS[variant], users=users), GAINS)


@pytest.mark.parametrize(
    "content",
    ["1.5e-6\n2e-6\n", "user 1\n1.5e-6\n2e-6\n", "gain\n1,5e-6\n2e-6\n", np.array([1.5e-6, 2e-6])],
)
def test_one_user(read, content):
    assert read(content, users=1).tolist() == [[1.5e-6], [2e-6]]


def test_decibels_become_linear(read):
    assert read("a (dB),b (dB)\n-60,-50\n", "dB") == pytest.approx(np.array([[1e-6, 1e-5]]))
    assert read("a,b\n(dB),(dB)\n-60,-50\n", "dB") == pytest.approx(np.array([[1e-6, 1e-5]]))


def test_gains_that_rise_evenly_are_no_index(read):
    assert read("".join(f"{n}e-6,1e-6\n" for n in range(1, 13))).shape == (12, 2)
    assert read("".join(f"{n - 70},-60\n" for n in range(12)), "dB").shape == (12, 2)
    assert read("user 1,user 2\n1,4\n2,1\n3,2\n")[:, 0].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n", "holds no numbers"),
        ("RSSI 1,RSSI 2\n", "holds no numbers"),
        ("RSSI 1\n", "holds no numbers"),
        ("a,b\n" + ROWS.replace("0.5e-6", ""), r"line 3: column 2 \('b'\) is missing"),
        (ROWS.replace("1.5e-6", ""), "line 1: column 1 is missing"),
        (ROWS.replace("1.5e-6", "n/a"), "line 1: column 1 is 'n/a'"),
        (ROWS.replace("3.5e-6", "#N/A"), "line 2: column 1 is '#N/A'"),
        (ROWS.replace("3.5e-6", "inf"), "line 2: column 1 is 'inf', which is not a finite"),
        (ROWS + "1e-6\n", "line 4: column 2 is missing"),
        ("1e-6,1e-6,1e-6\n" + ROWS, "line 1 has 3 cells where 2"),
        ("Time (s),a,b\n" + beside([5, 3, 4]), r"line 1: column 1 \('Time \(s\)'\) is time"),
        (",a,b\n" + beside([7, 2, 4]), "line 1: column 1 is time or an index"),
        (",0,1\n" + beside([0, 1, 2]), "line 1: column 1 is time or an index"),
        (beside([1, 2, 3]), "column 1 .* looks like time or an index"),
        (beside([0, 0.013, 0.031]), "column 1 .* looks like time or an index"),
        (beside([0, 0.001, 0.002]), "no column of times"),
        ("probability,a,b\n" + beside([0.2, 0.3, 0.5]), "line 1: .* holds probabilities"),
        (beside([0.2, 0.5, 0.3]), "probabilities"),
        ("-60,-61\n", "line 1: column 1 is -60, .*`unit: dB`"),
        ("a,b_dB\n20.5,21\n", r"column 2 \('b_dB'\) is in decibels"),
        ("Gains in dB\n20.5,21\n", "line 2: .* the title speaks of decibels"),
        ("1,5e-6\n2,5e-6\n", "line 1: .* one gain with a decimal comma, or two"),
        ("a,b,c\n1e-6,1e-6,1e-6\n", "a column per user"),
        ("clock,a,b\ns,-,-\n" + beside([1, 2, 3]), r"column 1 \('clock s'\) .* time or an index"),
        ("a,b\ndB,dB\n20.5,21\n", "column 1 .* is in decibels"),
        ("(1e-3+2e-3j),(1e-3-0j)\n", r"complex numbers; .*abs\(h\)\*\*2"),
        ("a;b\n0,1 + 0,2i;0,3 - 0,1i\n", "complex numbers"),
        ("0.1+j0.2 0.3-j0.1\n", "complex numbers"),
        ("real,imag\n" + ROWS, "column 2 .* a part of a complex number"),
        ("[[1e-6, 2e-6], [2e-6, 1e-6]]", "holds JSON; save it as CSV or .npy"),
        (GAINS.T, "transposed"),
        (GAINS * [1, np.nan], "row 1: column 2 is nan"),
        (GAINS * 1j, r"abs\(h\)\*\*2"),
        (GAINS.astype(object), "type object"),
        (GAINS[None], r"shape \(1, 3, 2\)"),
    ],
)
def test_refusals_name_the_file_the_line_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=rf"room\.(csv|npy).*{message}"):
        read(content, users=2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ROWS, "look linear"),
        ("a (dBm),b (dBm)\n-60,-61\n", "power, not a gain"),
        ("-60,9999\n-61,-60\n", "within 400 dB"),
    ],
)
def test_what_is_not_a_gain_in_decibels_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "dB")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(GAINS)[:-8], "cut short"),
        (saved(GAINS).replace(b"(3, 2), }" + b" " * 11, b"(300000000000, 2), }"), "the limit"),
        (ROWS, "not an array"),
    ],
)
def test_an_array_is_not_taken_at_its_word(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, name="room.npy")


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_other_binary_files_are_told_the_formats_of_a_channel(read, suffix):
    save = np.savez if suffix == "npz" else lambda file, h: savemat(file, {"h": h})
    save(file := io.BytesIO(), GAINS)
    with pytest.raises(InputError, match=rf"binary \.{suffix} file; save it as CSV or \.npy"):
        read(file.getvalue(), name=f"room.{suffix}")


def test_complex_numbers_are_refused_in_a_file_and_in_a_scenario():
    with pytest.raises(InputError, match=r"complex\.csv: holds complex .*abs\(h\)\*\*2"):
        Scenario.load(DATA / "faults" / "complex.yaml")
    with pytest.raises(InputError, match=r"state 1, user 1 is complex .*abs\(h\)\*\*2"):
        Scenario(users=[{"yaw": 0, "pitch": 0, "level": 1}], channel={"gains": GAINS[:, :1] + 1j})


def test_the_size_limit_holds_for_text(read, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_GAINS", 5)
    with pytest.raises(InputError, match="more than the limit"):
        read(ROWS)


def test_an_edit_changes_the_next_result(read):
    assert (read("1e-6\n")[0, 0], read("2e-6\n")[0, 0]) == (1e-6, 2e-6)
