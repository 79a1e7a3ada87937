"""The notebooks' own code, run in this process at tiny sizes."""

import ast
import builtins
import io
import json
import re
import zipfile

import pandas as pd
import pytest
import yaml
from support import DATA, RELEASED, RELEASED_NOTEBOOKS, ROOT, close

import vrlib
from vrbook import notebook
from vrbook.chapters import solver_scaling
from vrbook.parameters import read_parameters
from vrbook.publishing.sources import find_notebook, notebook_names
from vrlib.exact.allocator import Allocator
from vrlib.paper import algorithm2 as ccp

RELEASES = {"9a687a3": RELEASED_NOTEBOOKS} | {
    release: {
        file.stem: file.read_bytes()
        for file in zipfile.Path(RELEASED / f"notebooks-{release}.zip", "notebooks/").iterdir()
    }
    for release in ("33f0384", "a8b1ec8")
}
TINY = {
    "users": 3,
    "draws": 2,
    "workers": 1,
    "starts": 1,
    "frames": 50,
    "gap": 0.05,
    "max_users": 2,
    "solver": "dual",
    "times": [1],
    "levels": [5, 2, 4],
}
TINY_IN = {
    "algorithm2_ccp": {"users": 2, "draws": 1},
    "buffering": {"transcode_power": 2e-8},
    "claims": {"layout_draws": 0, "level_max": 4, "transcode_power": 2e-8},
    "explorer": {
        "users": 2,
        "delta": 1,
        "transcode_power": 2e-9,
        "level_min": 4,
        "directions": [[0, 0], [45, 0]],
    },
    "fig5": {"users": 2, "level_max": 4, "transcode_power": 2e-9},
    "fig5c_zipf": {"gamma": 0},
    "fig5d_tolerance": {"delta": 1},
    "real_room": {"samples": 64, "seats": 2, "viewers": 2, "users": 2, "draws": 1},
    "regimes": {"transcode_power": 2e-8},
    "solver_scaling": {"users": 2},
    "theorem2_playback": {"draws": 6},
}
OTHER = {
    "background": True,
    "bandwidth": 2e8,
    "beta": 3,
    "channel": "{gains: [[1e-6, 2e-6, 3e-6], [4e-6, 1e-6, 1e-6]]}",
    "cheap_transcode_power": 0,
    "delta": 0,
    "directions": [[0, 0], [95, 10]],
    "draws": 3,
    "fov": [70, 90],
    "frame_duration": 0.01,
    "frames": 60,
    "gains": [1e-6, 5e-6],
    "gamma": 9,
    "gap": 0.02,
    "grid": [5, 7],
    "level_max": 3,
    "level_min": 3,
    "levels": [1, 3],
    "margin": 0,
    "max_iterations": 2,
    "max_users": 3,
    "max_efficiency": 1e-3,
    "max_power": 1e-9,
    "method": "paper",
    "noise_power": 1e-9,
    "probabilities": [0.1, 0.9],
    "projection": "sphere",
    "rates": [1e5, 2e5, 3e5, 4e5, 5e5],
    "scheme": "w-a",
    "scenario": DATA / "reference" / "three-users.json",
    "schemes": "wo-a,w-r",
    "seed": 1,
    "solver": "clarabel",
    "starts": 2,
    "startup_delay": 0,
    "times": [2],
    "transcode_power": 1e-10,
    "users": 1,
}
OTHER_IN = {
    "claims": {"layout_draws": 1},
    "real_room": {
        "carrier": 2.4e9,
        "farthest": 30,
        "k_factor": 1,
        "load_limit": 0.1,
        "nearest": 1,
        "noise_figure": 3,
        "power_limit": 1e-9,
        "samples": 70,
        "seats": 1,
        "viewers": 1,
    },
    "explorer": {"level_max": 4},
    "fig5b_quality": {"level_min": [3, 4, 5], "level_max": [5, 5, 5]},
    "theorem2_playback": {"bandwidth": 1e10, "rates": [1, 2, 3, 4, 5]},
}
# These choose where the work is done or kept, and have tests of their own.
NO_EFFECT_ON_NUMBERS = {"output_dir", "workers", "scheduler", "traces"}


class InlineProbe:
    def run(self, function, *arguments):
        return function(*arguments), 1.0

    def close(self):
        pass


@pytest.fixture
def execute(monkeypatch, tmp_path):
    """Runs code cells, of which the first holds the parameters. Returns all that they show."""
    shown = []
    monkeypatch.setattr(notebook, "_display", lambda data, **_: shown.append(data))
    monkeypatch.setattr(
        notebook.Run, "figure", lambda run, _, table, *a, **k: shown.append(table.to_csv())
    )
    monkeypatch.setattr(solver_scaling, "Probe", InlineProbe)
    monkeypatch.setattr(solver_scaling, "least_seconds", lambda action: (1.0, action()))
    monkeypatch.setattr("vrlib.experiments.audiences._LISTED_USERS", 2)
    monkeypatch.setattr("vrlib.experiments.audiences.PAPER_DRAWS", 2)
    monkeypatch.setattr("vrbook.claims.ledger._THEOREM_DRAWS", 2)
    monkeypatch.setattr("vrbook.claims.ledger._PLAYBACK_DRAWS", 1)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "clip").mkdir()
    rows = [f"{k},{t},{k * t * 9},{10 * t}" for k in range(3) for t in (0, 3)]
    (tmp_path / "clip" / "all.csv").write_text("\n".join(["viewer,time,yaw,pitch", *rows]))

    def run(cells, parameters):
        shown.clear()
        first, *rest = ("".join(cell["source"]) for cell in cells)
        namespace = {"In": [first]}
        exec(first, namespace)
        namespace |= {key: value for key, value in parameters.items() if key in namespace}
        try:
            for cell in rest:
                exec(cell, namespace)
        except (vrlib.SolverError, vrlib.CheckError) as error:
            assert "max_iterations" in parameters, error
        return [*shown, dict(namespace["run"].files)]

    return run


def code_cells(document):
    return [cell for cell in document["cells"] if cell["cell_type"] == "code"]


def is_solution(cell):
    return "hide-cell" in cell["metadata"].get("tags", ())


def tiny(name):
    return TINY | {"traces": "clip"} | TINY_IN.get(name, {})


@pytest.fixture
def outcome(execute, monkeypatch):
    """Runs a notebook, but of its solutions only those that take the what-if's parameter.

    Returns what it shows and saves, and the solvers used.
    """
    used = set()
    allocate, relax = Allocator._solve, ccp.Relaxation.step
    # Five notebooks share these two, and they would take most of the time.
    monkeypatch.setattr("vrbook.chapters.fig5.energy_curves", lambda *a, **k: None)
    monkeypatch.setattr("vrbook.chapters.fig5.show_cross_check", lambda *a: None)
    # It holds every parameter, so it would give each an effect.
    monkeypatch.setattr("vrbook.chapters.explorer.rerun_html", lambda *a: "")
    monkeypatch.setattr("vrbook.chapters.room_limits.share_of_trios", lambda limit: {})
    monkeypatch.setattr(
        Allocator, "_solve", lambda a, *rest: used.add(a.solver) or allocate(a, *rest)
    )
    monkeypatch.setattr(ccp.Relaxation, "step", lambda *a: used.add("paper") or relax(*a))

    def run(name, changes, without=""):
        used.clear()
        first, *cells, _ = code_cells(find_notebook(name).document)
        cells = [cell for cell in cells if not is_solution(cell) or "cheap_transcode" in str(cell)]
        parameters = {key: value for key, value in tiny(name).items() if key != without}
        if name.startswith("fig"):
            parameters["cheap_transcode_power"] = None  # no what-if, which halves the work
        return execute([first, *cells], parameters | changes), set(used)

    return run


@pytest.mark.parameters
@pytest.mark.parametrize("name", notebook_names())
def test_every_declared_parameter_has_an_effect(name, outcome):
    base, _ = outcome(name, {})
    assert outcome(name, {})[0] == base
    idle = []
    for key in set(find_notebook(name).defaults) - NO_EFFECT_ON_NUMBERS:
        value = (OTHER | OTHER_IN.get(name, {}))[key]
        # A scenario file brings its own users.
        changed, used = outcome(name, {key: value}, without="levels" if key == "scenario" else "")
        if value not in used if key in ("solver", "method") else changed == base:
            idle.append(key)
    assert idle == []


@pytest.mark.parametrize("name", notebook_names())
def test_notebooks_are_stored_clean(name):
    cells = code_cells(find_notebook(name).document)
    assert "parameters" in cells[0]["metadata"]["tags"]
    assert f'start("{name}", globals()' in "".join(cells[1]["source"])
    assert not any(cell["outputs"] or cell["execution_count"] for cell in cells)
    assert f"notebooks/{name}" in str(yaml.safe_load((ROOT / "_toc.yml").read_bytes()))


def unfolded_code(name):
    folded = {"hide-input", "hide-cell", "remove-input", "remove-cell"}
    cells = code_cells(find_notebook(name).document)[1:]
    return ["".join(c["source"]) for c in cells if folded.isdisjoint(c["metadata"].get("tags", ()))]


@pytest.mark.parametrize("name", notebook_names())
def test_unfolded_code_uses_only_public_names(name):
    used = set()
    for node in ast.walk(ast.parse("\n".join(unfolded_code(name)))):
        if isinstance(node, ast.Import):
            used |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            used |= {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            used.add(f"{getattr(node.value, 'id', '')}.{node.attr}")
    ours = {dotted for dotted in used if dotted.startswith(("vrlib.", "vrbook", "run."))}
    assert ours - {f"vrlib.{public}" for public in vrlib.__all__} == set()


@pytest.mark.parameters
@pytest.mark.parametrize("name", notebook_names())
@pytest.mark.usefixtures("execute")  # for its small sizes and its recordings
def test_unfolded_code_runs_when_pasted_below_the_parameters(name):
    def without_vrbook(module, *rest, **named):
        if module.partition(".")[0] == "vrbook":
            raise ModuleNotFoundError(module)
        return builtins.__import__(module, *rest, **named)

    namespace = {"__builtins__": vars(builtins) | {"__import__": without_vrbook}}
    exec(find_notebook(name).parameters_cell, namespace)
    for key, value in tiny(name).items():
        if key in namespace:  # as a reader would type it, for nothing converts it here
            listed = isinstance(namespace[key], list) and not isinstance(value, list)
            namespace[key] = [value] if listed else value
    for cell in unfolded_code(name):
        exec(cell, namespace)


def test_the_code_in_the_text_of_real_audiences_runs(tmp_path, monkeypatch, capsys):
    text = "".join(
        "".join(cell["source"]) for cell in find_notebook("real_viewers").document["cells"]
    )
    (code,) = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    rows = [f"{viewer},{time},{40 * viewer},0" for viewer in range(3) for time in range(32)]
    (video := tmp_path / "nasrabadi" / "video_3").mkdir(parents=True)
    (video / "all.csv").write_text("\n".join(["viewer,time,yaw,pitch", *rows]))
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    natural, widest = (float(line.split()[1]) for line in capsys.readouterr().out.splitlines())
    assert 0 < widest < natural


def test_a_rerun_under_fading_speaks_for_the_sample_only(outcome):
    shown, _ = outcome("fig5a_users", {"channel": "{fading: rayleigh, samples: 64}"})
    text = str(shown)
    assert "no verdict on the paper" in text
    assert "Nothing here is proven for the fading law" in text
    assert "the search needs independent gains" in text
    assert "As printed" not in text


def test_without_recordings_the_chapter_says_so_and_refuses_changes(outcome):
    defaults = read_parameters(
        {k: yaml.safe_load(v) for k, v in find_notebook("real_viewers").defaults.items()}, ["users"]
    )
    shown, _ = outcome("real_viewers", defaults | {"traces": "stored"})
    assert "did not read the recordings" in shown[0]["text/markdown"]
    assert len(pd.read_csv(ROOT / "figures" / "real_viewers.csv").video.unique()) == 3
    with pytest.raises(vrlib.InputError, match="delta can only be changed with the recordings"):
        outcome("real_viewers", defaults | {"traces": "stored", "delta": 2})


@pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(release, name, marks=[] if release == "a8b1ec8" else [pytest.mark.parameters])
        for release in RELEASES
        for name in RELEASES[release]
    ],
)
def test_a_released_notebook_runs_to_its_end(release, name, execute):
    *shown, files = execute(code_cells(json.loads(RELEASES[release][name])), tiny(name))
    assert shown
    assert json.loads(files[f"{name}.record.json"])["notebook"] == name


@pytest.mark.parametrize("release", RELEASES)
def test_the_released_chapter_on_real_viewers_finds_the_stored_results(release, execute):
    cells = code_cells(json.loads(RELEASES[release]["real_viewers"]))
    shown = execute(cells[:-2], {"traces": "stored"})
    assert "did not read the recordings" in shown[0]["text/markdown"]


@pytest.fixture
def room(tmp_path):
    users = [{"yaw": 0, "pitch": 0, "level": level} for level in (1, 3)]
    scenario = vrlib.Scenario(users=users, bandwidth=1e8)
    scenario.save(tmp_path / "room.json")
    return scenario


def four_cases(execute, **parameters):
    cells = code_cells(find_notebook("fig3_cases").document)[:-2]
    shown = execute(cells, {"solver": "dual", "cheap_transcode_power": None} | parameters)
    (table,) = (text for text in shown if isinstance(text, str) and "lower_bound" in text)
    return pd.read_csv(io.StringIO(table)).set_index("scheme"), str(shown)


def test_a_scenario_file_replaces_the_pages_defaults_but_not_the_readers_changes(execute, room):
    table, text = four_cases(
        execute, scenario="room.json", delta=0, channel="{gains: [[1e-6, 3e-6]]}"
    )
    meant = room.replace(delta=0, channel={"gains": [[1e-6, 3e-6]]})
    for case, energy in table.energy.items():
        assert energy == close(vrlib.solve(meant, case, solver="dual").energy, 1e-9)
    assert "except for `channel`, `delta`" in text
    assert "friend" not in text
    with pytest.raises(vrlib.InputError, match="scenario and levels both"):
        four_cases(execute, scenario="room.json", levels=[1, 2])


def test_a_parameter_passed_at_its_default_still_changes_a_scenario_file(execute, room):
    cell = find_notebook("fig3_cases").parameters_cell
    injected = "# Parameters\nscenario = 'room.json'\ntranscode_power = 2e-8"
    namespace = {"In": ["", cell, injected]}
    exec(f"{cell}\n{injected}", namespace)
    run = notebook.start("fig3_cases", namespace)
    assert run.scenario() == room.replace(transcode_power=2e-8) != room
    assert "bandwidth" not in run.parameters
    assert "-p transcode_power 2e-08" in run.command()


def test_an_overloaded_case_is_shown_as_such(execute):
    table, text = four_cases(execute, scenario=DATA / "radio" / "qam-256.json")
    expected = json.loads((DATA / "radio" / "expected.json").read_bytes())["qam-256"]
    assert table.status["wo-a"] == "overloaded"
    assert table.energy["w-a"] == close(expected["w-a"], 1e-4)
    assert "Natural only: overloaded" in text
