import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import DATA, EXPECTED, close, crowd, reference

import vrlib


@pytest.mark.parametrize("scenario", [reference("background"), crowd(20)], ids=["exact", "bracket"])
def test_a_saved_solution_loads_whole(scenario, tmp_path):
    solution = vrlib.solve(scenario, "w-r", solver="dual")
    solution.save(tmp_path / "résultat 1.json")
    loaded = vrlib.Solution.load(tmp_path / "résultat 1.json")
    assert loaded.scenario == scenario
    assert loaded.summary() == solution.summary()
    for table in ("levels", "allocation", "history", "tiles"):
        assert getattr(loaded, table).equals(getattr(solution, table))
    assert loaded.plot_tiles(Figure().subplots()).images
    assert loaded.plot_schedule(Figure().subplots()).patches


@pytest.mark.parametrize("table", ["levels", "tiles"])
def test_plain_columns_hold_what_the_table_does(table):
    solution = vrlib.Solution.load(DATA / "solution-v1.json")
    assert solution.columns(table) == getattr(solution, table).to_dict("list")


def test_what_an_earlier_release_said_in_notes_opens_as_fields(tmp_path):
    document = json.loads((DATA / "solution-v1.json").read_bytes())
    failure = "scs failed the check: the answer is not finite; dual took over"
    document["results"]["notes"] = [failure, "the last 1e-3 of the bound rests on HiGHS alone"]
    (tmp_path / "s.json").write_text(json.dumps(document))
    loaded = vrlib.Solution.load(tmp_path / "s.json")
    assert (loaded.rests_on_highs, loaded.solver_failures) == (True, (failure,))
    assert not vrlib.Solution.load(DATA / "solution-v1.json").rests_on_highs


def test_format_version_1_stays_readable():
    loaded = vrlib.Solution.load(DATA / "solution-v1.json")
    assert loaded.energy == close(EXPECTED["cheap-transcoding"]["w-r"], 1e-4)


def halve_power(document):
    document["pools"][0]["power"] = [[p / 2 for p in row] for row in document["pools"][0]["power"]]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (halve_power, "less than the encoding rate"),
        (lambda d: d["pools"][0]["time"][0].__setitem__(0, 2), "longer than the frame"),
        (lambda d: d["results"].update(energy=1e-9), "stored energy"),
        (lambda d: d["results"].update(lower_bound=1), "lower bound"),
        (lambda d: d["sent"].update({"{1}": [1]}), "not allowed"),
        (lambda d: d["pools"][0]["time"].pop(), "damaged"),
        (lambda d: d.update(version=5), "upgrade vrlib"),
        (lambda d: d.pop("format"), "not a saved vrlib solution"),
    ],
)
def test_a_damaged_solution_is_refused(damage, message, tmp_path):
    document = json.loads((DATA / "solution-v1.json").read_bytes())
    damage(document)
    (tmp_path / "s.json").write_text(json.dumps(document))
    with pytest.raises(vrlib.InputError, match=message):
        vrlib.Solution.load(tmp_path / "s.json")


def edited(name, tmp_path, power=1, bound=1, gap=False):
    """A released file whose powers or bound are scaled, and whose energy, or gap too, follows."""
    document = json.loads((DATA / "released" / f"{name}.json").read_bytes())
    results, pool = document["results"], document["pools"][0]
    pool["power"] = [[power * watts for watts in row] for row in pool["power"]]
    results["energy"] = power * results["transmit"] + results["transcode"]
    results["lower_bound"] *= bound
    if gap:
        results["gap"] = 1 - results["lower_bound"] / results["energy"]
    (tmp_path / "s.json").write_text(json.dumps(document))
    return vrlib.Solution.load(tmp_path / "s.json")


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("exact", {"power": 7}),
        ("exact", {"power": 7, "gap": True}),
        ("exact", {"bound": 0.5}),
        ("algorithm1", {"power": 1.01}),
    ],
)
def test_an_edit_that_widens_the_gap_ends_the_claim_of_an_optimum(name, edit, tmp_path):
    assert edited(name, tmp_path).status == "optimal"
    solution = edited(name, tmp_path, **edit)
    assert solution.status == "stopped"
    assert "edited" in solution.notes[-1]


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        ("algorithm1", {"bound": 1.001}, "stored gap"),
        ("algorithm1", {"bound": 1.047, "gap": True}, "same levels"),
        ("exact", {"power": 7, "bound": 1.5, "gap": True}, "same levels"),
    ],
)
def test_a_raised_bound_is_refused(name, edit, message, tmp_path):
    with pytest.raises(vrlib.InputError, match=message):
        edited(name, tmp_path, **edit)


def test_a_solution_shows_as_a_table_and_its_text_stays_text(tmp_path):
    document = json.loads((DATA / "solution-v1.json").read_bytes())
    document["results"]["notes"] = ["<script>"]
    (tmp_path / "s.json").write_text(json.dumps(document))
    html = vrlib.Solution.load(tmp_path / "s.json")._repr_html_()
    assert "1.2396e-06 J" in html
    assert "<th>played</th>" in html
    assert "<script>" not in html


def test_prices_against_finite_differences():
    """Each tile is a group of its own, so a tile's rate moves one transmission alone."""
    users = [
        {"tiles": [[1, 1], [1, 2]], "level": 1},
        {"tiles": [[1, 2], [1, 3]], "level": 2, "gains": [1e-7, 3e-6]},
        {"tiles": [[1, 2]], "level": 2},
    ]
    rates = np.array([[[4e7, 9e7], [3e7, 8e7], [5e7, 6e7]]])
    scenario = vrlib.Scenario(users=users, grid=[1, 3], tile_rates=rates)
    prices = vrlib.solve(scenario, "wo-a", solver="scs").prices
    assert prices.drop(columns="price").to_numpy().tolist() == [
        ["{1}", 1, 1, 4e7],
        ["{2}", 2, 2, 6e7],
        ["{1,2,3}", 1, 1, 3e7],
        ["{1,2,3}", 2, 2, 8e7],
        ["{1,2,3}", 3, 2, 8e7],
    ]
    for (group, level), rows in prices.groupby(["group", "level"]):
        change = np.zeros_like(rates)
        change[0, ["{1}", "{1,2,3}", "{2}"].index(group), level - 1] = 1e6
        less, more = (
            vrlib.solve(scenario.replace(tile_rates=moved), "wo-a", solver="dual").energy
            for moved in (rates - change, rates + change)
        )
        assert rows.price.sum() == close((more - less) / 2e6, 1e-3)
