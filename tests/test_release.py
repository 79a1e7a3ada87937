"""What earlier releases saved still opens, and their programs and notebooks still run.

`vrbook/test_notebooks.py` runs every one of those notebooks at a tiny size.
"""

import importlib
import json
import subprocess
import sys
import zipfile

import pytest
from support import RELEASED, RELEASED_NOTEBOOKS, close, run_samples

import vrlib
from vrbook import released

SAVED = json.loads((RELEASED / "expected.json").read_bytes())


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_solution_opens_whole(name):
    solution, expected = vrlib.Solution.load(RELEASED / f"{name}.json"), SAVED[name]
    assert solution.energy == close(expected["energy"], 1e-12)
    assert (solution.lower_bound, solution.status) == (expected["lower_bound"], expected["status"])
    assert (len(solution.levels), len(solution.history)) == (
        expected["levels"],
        expected["history"],
    )


@pytest.mark.parametrize(
    "path",
    [
        "studies.sweeps.Sweep",
        "studies.estimates.Estimate",
        "studies.simulation.Simulation",
        "traces.trace.Trace",
        "sweeps.sweep.Sweep",
        "estimates.Estimate",
        "simulation.Simulation",
    ],
)
def test_documented_class_paths(path):
    module, name = f"vrlib.{path}".rsplit(".", 1)
    assert getattr(importlib.import_module(module), name) is getattr(vrlib, name)


@pytest.mark.parametrize("module", ["vrlib", *released.MOVED, *released.RETIRED])
def test_every_home_exists_and_an_unknown_name_is_an_ordinary_error(module):
    with pytest.raises(AttributeError, match=f"'{module}' has no attribute 'absent'"):
        importlib.import_module(module).absent  # noqa: B018


@pytest.mark.parametrize(
    ("name", "words"),
    [("fig1_partition", ""), ("fig3_cases", "-p solver dual"), ("fig5c_zipf", "-p draws 2")],
)
def test_a_released_notebook_runs_under_stock_papermill(name, words, tmp_path):
    (tmp_path / "mine.ipynb").write_bytes(RELEASED_NOTEBOOKS[name])
    done = subprocess.run(
        [sys.executable, "-m", "papermill", "mine.ipynb", "done.ipynb", *words.split()],
        cwd=tmp_path,
        capture_output=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr.decode()[-2000:]
    assert (tmp_path / "out" / name / f"{name}.png").is_file()


@pytest.mark.parameters
@pytest.mark.parametrize(
    "name",
    ["README", *(f"book/{n}" for n in ("channels", "extend", "scenarios", "solvers", "traces"))],
)
def test_the_programs_in_the_released_manual_run(name, tmp_path):
    page = zipfile.Path(RELEASED / "manual-a8b1ec8.zip", f"{name}.md").read_text("utf-8")
    run_samples(page, tmp_path)
