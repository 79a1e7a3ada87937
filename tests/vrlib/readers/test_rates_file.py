import json

import numpy as np
import pytest

from vrlib import InputError
from vrlib.readers.rates_file import read_tile_rates

RATES = 1500.0 * np.arange(1, 13).reshape(2, 3, 2)


def table(header="row,column,level,rate", row="{0},{1},{2},{3:g}", scale=1, start=1):
    rows = [row.format(*np.add(at, start), rate / scale) for at, rate in np.ndenumerate(RATES)]
    return "\n".join([header, *rows[::-1], ""])


@pytest.fixture
def read(tmp_path):
    def rates_in(text, grid=(2, 3)):
        (tmp_path / "video.csv").write_text(text, "utf-8")
        return read_tile_rates(tmp_path / "video.csv", grid)

    return rates_in


@pytest.mark.parametrize(
    "text",
    [
        table(),
        table("Rate (bit/s)\tLevel\tpsnr\tCol\tRow", "{3}\t{2}\t40\t{1}\t{0}"),
        table("# row column level rate", "{0:.3e} {1:.3e} {2:.3e} {3:.6e}"),
        "Clip 7, 2 x 3 tiles\n\n" + table(),
        table("row,column,level,rate_kbps", scale=1e3),
        table("row,column,level,bitrate in Mbit/s", scale=1e6).replace(",", ";").replace(".", ","),
    ],
)
def test_saved_variants_give_the_same_rates(read, text):
    assert read(text) == pytest.approx(RATES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("row,column,level,size"), "0 columns named rate"),
        (json.dumps(np.ones((99, 99, 5)).tolist()), "holds JSON; save it as CSV with the columns"),
        (json.dumps({"rates": RATES.tolist()}, indent=1), "holds JSON"),
        ("\x93NUMPY\1\0v\0{'descr': '<f8'", "not a text file.*save it as CSV with the columns"),
        ("row,column,level,rate\n", "no rows"),
        (table(start=0), "line 3: .* counts from 0"),
        (table().replace("1,2,1,4500\n", ""), "row 1, column 2, level 1 is missing"),
        (table() + "2,3,2,5\n", "line 14: .*row 2, column 3, level 2 is repeated from line 2"),
        (table() + "3,1,1,5\n", "line 14: .*row 3, column 1, level 1 is off the grid"),
        (table() + "1,1,1.5,5\n", "line 14: .*whole numbers"),
        (table() + "1,1,1e9,5\n", "line 14: .*limit of 32 levels"),
        (table().replace("18000", "0"), "line 2: .*rate above 0"),
        (table().replace("18000", ""), "line 2: rate is missing"),
        (table("row,column,level,rate (kB/s)"), "line 1: the unit"),
        (table("row,column,level,rate (kbit)"), "line 1: the unit"),
        ("Rates in kbit/s\n" + table(), "line 2: a unit is given outside"),
        (table("row;column;level;rate", "{0};{1};{2};{3:,.0f}"), "line 2: .*thousands"),
        (table(row="{0},{1},{2},{3:,.0f}"), "line 2 has 5 cells"),
    ],
)
def test_refusals_name_the_file_the_tile_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=f"video.csv: .*{message}"):
        read(text)


def test_a_smaller_grid_than_the_scenario_is_pointed_out(read):
    with pytest.raises(InputError, match=r"reaches row 2 and column 3, and `grid` is \[18, 36\]"):
        read(table(), (18, 36))
