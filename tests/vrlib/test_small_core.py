"""A finite channel is solved with NumPy and pydantic alone, as in a browser."""

import json
import subprocess
import sys

from support import DATA, EXPECTED, close

# Everything else that is installed is refused: SciPy, pandas, Numba, cvxpy and HiGHS among it.
PROGRAM = """
import json, sys

ALLOWED = {"vrlib", "numpy", "pydantic", "pydantic_core", "annotated_types", "typing_extensions",
           "typing_inspection", *sys.stdlib_module_names}

class Refuser:
    def find_spec(self, name, path=None, target=None):
        if name.partition(".")[0] not in ALLOWED and not name.startswith("_sysconfigdata"):
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)

sys.meta_path.insert(0, Refuser())
import vrlib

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


def test_the_reference_scenarios_are_solved_with_every_other_library_blocked():
    files = {name: str(DATA / "reference" / f"{name}.json") for name in EXPECTED}
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM, *files.values()])
    results, refusal, modules = json.loads(printed)
    assert not {"scipy", "pandas", "numba", "cvxpy", "highspy"} & set(modules)
    assert "pandas is needed" in refusal
    for name, energies in EXPECTED.items():
        for scheme, energy in energies.items():
            result = results[files[name]][scheme]
            assert (result["status"], result["solver"]) == ("optimal", "dual"), (name, scheme)
            assert result["energy"] == close(energy, 1e-4), (name, scheme)
