"""A finite channel is solved and swept with NumPy and pydantic alone, as in a browser."""

import json
import subprocess
import sys

from support import DATA, EXPECTED, close

import vrlib

# Everything else that is installed is refused: SciPy, pandas, cvxpy and HiGHS among it.
BLOCKED = """
import json, sys

ALLOWED = {"vrlib", "numpy", "pydantic", "pydantic_core", "annotated_types", "typing_extensions",
           "typing_inspection", *sys.stdlib_module_names}

class Refuser:
    def find_spec(self, name, path=None, target=None):
        if name.partition(".")[0] not in ALLOWED and not name.startswith("_sysconfigdata"):
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)

sys.meta_path.insert(0, Refuser())
import vrlib
"""
SOLVES = """
results = {}
for file in sys.argv[1:]:
    scenario = vrlib.Scenario.load(file)
    solutions = [vrlib.solve(scenario, scheme) for scheme in vrlib.SCHEMES]
    results[file] = {solution.scheme: solution.summary() for solution in solutions}
try:
    solutions[0].levels
except vrlib.InputError as error:
    refusal = str(error)
print(json.dumps([results, refusal, sorted(sys.modules)]))
"""
SWEEPS = """
from vrlib.experiments import batch

solves, solve_problem = [], batch.solve_problem
batch.solve_problem = lambda *arguments: solves.append(1) or solve_problem(*arguments)
batch._BATCH_COST = 1  # several batches, which one worker must take without joblib
counts = []
for draws in (2, 4):
    solved = vrlib.sweep({"users": [5]}, ["wo-a", "w-r"], draws=draws, workers=1)
    counts.append(len(solves))
print(json.dumps([solved._mean_rows(), counts]))
"""


def test_the_reference_scenarios_are_solved_with_every_other_library_blocked():
    files = {name: str(DATA / "reference" / f"{name}.json") for name in EXPECTED}
    printed = subprocess.check_output([sys.executable, "-c", BLOCKED + SOLVES, *files.values()])
    results, refusal, modules = json.loads(printed)
    assert not {"scipy", "pandas", "cvxpy", "highspy"} & set(modules)
    assert "pandas is needed" in refusal
    for name, energies in EXPECTED.items():
        for scheme, energy in energies.items():
            result = results[files[name]][scheme]
            assert (result["status"], result["solver"]) == ("optimal", "dual"), (name, scheme)
            assert result["energy"] == close(energy, 1e-4), (name, scheme)


def test_a_sweep_grows_with_every_other_library_blocked(monkeypatch, tmp_path):
    rows, counts = json.loads(subprocess.check_output([sys.executable, "-c", BLOCKED + SWEEPS]))
    assert counts == [4, 8]  # two schemes, and no draw twice
    monkeypatch.setenv("VRLIB_CACHE", str(tmp_path / "another"))
    means = vrlib.sweep({"users": [5]}, ["wo-a", "w-r"], draws=4, workers=1).means
    for name in ("energy", "low", "high"):
        assert [row[name] for row in rows] == close(means[name].tolist(), 1e-6)
