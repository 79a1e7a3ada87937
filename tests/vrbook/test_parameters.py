import pandas as pd
import pytest

import vrlib
from vrbook import markup, notebook
from vrbook.parameters import declared_parameters, read_own_parameter, read_parameters
from vrbook.publishing.sources import find_notebook


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("users", "[2,3]", (2, 3)),
        ("users", "2,3", (2, 3)),
        ("users", "2 3", (2, 3)),
        ("users", 4, (4,)),
        ("background", "false", False),
        ("background", "True", True),
        ("bandwidth", "150e6", 150e6),
        ("gains", ["1e-6", "2e-6"], (1e-6, 2e-6)),
        ("directions", "[[0, 0], [-40, 5]]", ((0, 0), (-40, 5))),
        ("directions", "0,0; -40,5", ((0, 0), (-40, 5))),
        ("draws", "auto", None),
        ("draws", "1e2", 100),
        ("noise_power", "None", None),
        ("output_dir", 2024, "2024"),
        ("cheap_transcode_power", "None", None),
        ("max_power", "0.25", 0.25),
        ("max_efficiency", "none", None),
        ("scenario", "room.yaml", "room.yaml"),
        ("schemes", "wo-a, w-r", ("wo-a", "w-r")),
        ("schemes", '["wo-a","w-r"]', ("wo-a", "w-r")),
    ],
)
def test_values_mean_what_was_meant(name, typed, meant):
    assert read_parameters({name: typed}, {name} & {"users"}) == {name: meant}


@pytest.mark.parametrize(
    ("given", "lists", "message"),
    [
        ({"draws": 0}, [], "draws is 0"),
        ({"users": "2,0"}, ["users"], "users entry 2 is '0'"),
        ({"users": "2,3"}, [], "users is '2,3'"),
        ({"schemes": "wo-a,w-x"}, [], "unknown scheme 'w-x'"),
        ({"schemes": "absent:rule"}, [], "No module named 'absent'"),
        ({"schemes": "math:pi"}, [], "must name a vrlib.Scheme"),
        ({"gamma": -1}, [], "gamma is -1"),
        ({"background": "maybe"}, [], "background is 'maybe'"),
        ({"level_max": 6}, [], "level_max is 6"),
        ({"levels": "1,9"}, [], r"levels is \[1, 9\]"),
        ({"bandwidth": 150}, [], "hertz"),
        ({"solver": "gurobi"}, [], "solver is 'gurobi'"),
        ({"level_min": "1,2", "level_max": 5}, ["level_min", "level_max"], "paired"),
    ],
)
def test_values_out_of_range_are_named(given, lists, message):
    with pytest.raises(vrlib.InputError, match=message):
        read_parameters(given, lists)


def test_a_second_run_in_one_kernel_ignores_leftover_variables():
    cell = "draws = 5\noutput_dir = 'out'"
    history = [cell, "users = [{}]", cell, "run = start()"]
    assert declared_parameters(history) == (["draws", "output_dir"], [], 2)


@pytest.mark.parametrize("heading", ["", "# Parameters\n"])
@pytest.mark.parametrize("injected", ["threshold = 4", "threshold = 4\noutput_dir = 'x'"])
def test_a_notebook_declares_what_it_likes_and_papermill_only_that(heading, injected):
    cell = f"{heading}draws = 5\nthreshold: int = 3\noutput_dir = 'out'"
    for after in ([], [cell], [f"# Parameters\n{injected}"]):
        history = ["", cell, *after, "run = start()"]
        assert declared_parameters(history).names == ["draws", "threshold", "output_dir"]
    with pytest.raises(vrlib.InputError, match="Did you mean 'draws'"):
        declared_parameters(["", cell, f"# Parameters\ndrws = 2\n{injected}"])


@pytest.mark.parametrize(
    ("default", "typed", "meant"),
    [
        ("3", "4", 4),
        ("0.5", "1e-3", 1e-3),
        ("True", "false", False),
        ("'a'", "007", "007"),
        ("None", "mine.csv", "mine.csv"),
        ("None", "2", 2),
        ("[1, 2]", "3,4", [3, 4]),
        ("[1, 2]", "3 4", [3, 4]),
        ("[1, 2]", "3", [3]),
        ("[1, 2]", "[]", []),
        ("['a']", "b,c", ["b", "c"]),
    ],
)
def test_a_parameter_of_ones_own_is_read_like_its_default(default, typed, meant):
    assert read_own_parameter("threshold", typed, default) == meant


def test_text_is_not_taken_for_a_number_of_ones_own():
    with pytest.raises(vrlib.InputError, match="threshold is 'four'"):
        read_own_parameter("threshold", "four", "3")


def test_a_name_misspelt_in_the_cell_itself_gets_a_warning(caplog):
    cell = "bandwith = 1e8\nthreshold = 3\noutput_dir = 'out'"
    namespace = {"In": [cell]}
    exec(cell, namespace)
    notebook.start("mine", namespace)
    (warning,) = caplog.messages
    assert "Did you mean 'bandwidth'" in warning


def test_a_conclusion_binds_the_book_and_not_a_rerun(monkeypatch):
    shown = []
    monkeypatch.setattr(notebook, "_display", lambda data: shown.append(data["text/plain"]))
    cell = find_notebook("fig3_cases").code[0]

    def started(*later_cells, **changes):
        namespace = {"In": ["", cell, *later_cells]}
        exec(cell, namespace)
        return notebook.start("fig3_cases", namespace | changes)

    with pytest.raises(vrlib.CheckError, match="no longer holds: False"):
        started(output_dir="elsewhere").conclude("False", holds=False)
    for rerun in (started(delta=2), started("my_rule = 1")):
        rerun.conclude("False", holds=False)
        rerun.conclude("True", holds=True)
    assert shown == ["True", "True"]


def test_text_from_a_user_stays_text():
    table = pd.DataFrame({"video": ["=1+1", "<b>"], "yaw": [-4.0, 1]})
    assert markup.csv_text(table) == "video,yaw\n'=1+1,-4\n<b>,1\n"
    assert "<b>" not in markup.table_html(table)
    assert not set("<>*$[`_") & set(markup.as_text("<i>*a* $x$ [b] `c` _d_"))


@pytest.mark.parametrize(
    ("value", "text"), [(2.1676e-6, "2.17×10⁻⁶"), (41234.5, "41,200"), (0, "0")]
)
def test_numbers_are_readable(value, text):
    assert markup.number(value) == text


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ("none", None),
        ("rayleigh", "rayleigh"),
        ("{fading: rician, k_factor: 5}", {"fading": "rician", "k_factor": 5}),
        ('{"fading":"rayleigh","samples":64}', {"fading": "rayleigh", "samples": 64}),
    ],
)
def test_a_channel_replaces_the_default_gains(typed, read):
    values = read_parameters({"channel": typed, "gains": [1e-6, 2e-6], "probabilities": None})
    assert values["channel"] == read
    assert (values["gains"] is None) == bool(read)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"channel": "{fading: rayleigh"}, "write a name"),
        ({"channel": "raleigh"}, "rayleigh"),
        ({"channel": "0"}, "channel needs"),
        ({"channel": "rayleigh", "gains": "1e-7,1e-6"}, "keep one"),
    ],
)
def test_a_bad_channel_is_refused(given, cause):
    with pytest.raises(vrlib.InputError, match=cause):
        read_parameters(given)
