"""The project's files agree with each other and with the code."""

import ast
import doctest
import importlib
import json
import re
import subprocess
import sys
import tomllib
import typing
from pathlib import Path

import pytest
import yaml
from matplotlib.axes import Axes
from support import ROOT, run_samples

import vrlib
from vrlib import limits
from vrlib.model.scenario import Settings

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def page(name):
    return (ROOT / name).read_text("utf-8")


def imported(code):
    """The dotted name of everything that some code imports."""
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (prefix + alias.name for alias in node.names)


def section(title):
    return page("book/architecture.md").split(f"## {title}\n")[1].split("\n## ")[0]


@pytest.mark.parametrize("folder", ["vrlib", "book/vrbook"])
def test_imports_point_one_way(folder):
    package = Path(folder).name
    first_column = re.findall(r"^\| (`.*?) \|", section(f"`{package}`"), re.MULTILINE)
    layers = re.findall(r"`(\w+)`", " ".join(first_column))
    for file in (ROOT / folder).rglob("*.py"):
        layer = file.relative_to(ROOT / folder).parts[0].removesuffix(".py")
        if not layer.startswith("__"):
            allowed = layers[: layers.index(layer) + 1]
            for top, *rest in (name.split(".") for name in imported(file.read_bytes())):
                assert top != package or (rest[0] in allowed if rest else layer == "cli"), file


@pytest.mark.parametrize("folder", ["model", "proof", "paper"])
def test_the_papers_part_needs_nothing_of_ours(folder):
    for file in (ROOT / "vrlib" / folder).rglob("*.py"):
        assert not any(name.startswith("vrlib.exact") for name in imported(file.read_bytes())), file


@pytest.mark.parametrize("name", ["README.md", "book/paper_map.md"])
def test_the_files_that_the_paper_leads_to_exist(name):
    files = re.findall(r"\b(?:model|paper)/\w+\.py", page(name))
    assert len(set(files)) >= 5
    assert all((ROOT / "vrlib" / file).is_file() for file in files)


def test_the_library_imports_nothing_of_the_book():
    book = r"vrbook|IPython|ipykernel|jupyter|nbformat|nbclient|papermill|sphinx"
    for file in (ROOT / "vrlib").rglob("*.py"):
        assert not any(re.match(book, name) for name in imported(file.read_bytes())), file


def test_the_book_uses_only_the_private_modules_that_the_manual_lists():
    listed = set(re.findall(r"`vrlib\.([\w.]+)`", section("What the book borrows")))
    names = {
        name.removeprefix("vrlib.")
        for file in (ROOT / "book" / "vrbook").rglob("*.py")
        for name in imported(file.read_bytes())
        if name.startswith("vrlib.")
    }
    private = names - {*vrlib.__all__, "__version__"}
    assert {name if name in listed else name.rsplit(".", 1)[0] for name in private} == listed


def test_notebooks_import_no_submodule_of_the_library():
    for file in (ROOT / "notebooks").glob("*.ipynb"):
        cells = [c for c in json.loads(file.read_bytes())["cells"] if c["cell_type"] == "code"]
        names = imported("\n".join("".join(cell["source"]) for cell in cells))
        used = {name.removeprefix("vrlib.") for name in names if name.startswith("vrlib.")}
        assert used <= set(vrlib.__all__), file


def test_import_loads_nothing_heavy():
    heavy = {"matplotlib", "seaborn", "IPython", "papermill", "cvxpy", "mosek"}
    code = f"import sys, vrlib.cli; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_the_environment_file_agrees_with_pyproject():
    python, pip, through_pip = yaml.safe_load(page("environment.yml"))["dependencies"]
    assert (python.replace("python=", ">="), pip) == (PROJECT["requires-python"], "pip")
    constraints, project = through_pip["pip"]
    assert (ROOT / constraints.split()[1]).is_file()
    assert set(re.findall(r"\w+", project.split("[")[1])) <= set(PROJECT["optional-dependencies"])
    assert yaml.safe_load(page("CITATION.cff"))["version"] == PROJECT["version"]
    assert vrlib.__version__ == PROJECT["version"]


def test_every_dependency_is_pinned():
    pinned = set(re.findall(r"^([\w-]+)==", page("constraints.txt"), re.MULTILINE))
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        assert {re.match(r"[\w-]+", name)[0].lower() for name in group} <= pinned


def test_the_workflow_runs_the_same_targets_as_the_script():
    targets = re.search(r"for target in (.*);", page(".ci/run"))[1]
    assert f"- run: make {targets}\n" in page(".github/workflows/book.yml")


# The words beside each limit, since the number alone may stand in the manual for another reason.
STATED_AS = {
    "USERS": "| Users | {} |",
    "TILES": "| Tiles | {},",
    "USERS_TIMES_TILES": "users × tiles {} |",
    "LEVELS": "| Levels | {} |",
    "STATES_PER_USER": "per user | {} |",
    "LOAD": "| Load of a scheme | {} bit/s/Hz",
    "SCENARIO_BYTES": "| Scenario, channel or rates file | {} |",
    "CHANNEL_BYTES": "| Scenario, channel or rates file | {} |",
    "TABLE_GAINS": "states × users {} |",
    "TRACE_BYTES": "| Trace file | {} |",
    "RESULT_BYTES": "| Saved solution | {} |",
    "DRAWS": "| Draws per point | {} |",
    "LISTED_STATES": "up to {} states",
    "LISTED_RATES": "states and {} rates",
    "LISTED_MULTIPLIERS": "Past {} receivers",
    "LISTED_WORK": " {} steps",
    "SEARCH_USERS": "at most {} users",
    "SEARCH_STATES": "at most {} states",
    "SEARCH_ASSIGNMENTS": " {} assignments",
    "SEARCH_WORK": " {} times",
    "AUTO_CONIC_RATES": "over above {} rates",
    "CONIC_RATES": "refused above {} rates",
}


def test_the_manual_states_every_key_limit_and_public_name():
    text = " ".join((page("book/scenarios.md") + page("book/solvers.md")).split())
    assert all(f"| `{key}` |" in text for key in Settings.model_fields)
    for name, value in vars(limits).items():
        if name.isupper():
            shown = f"{value // 2**20} MiB" if name.endswith("BYTES") else f"{value:,}"
            assert STATED_AS[name].format(shown) in text, name
    assert set(vrlib.__all__) <= set(re.findall(r"vrlib\.(\w+)", page("book/api.md")))
    members = re.search(r"vrlib\.Sweep\(\)\n +:members:(.*)", page("book/api.md"))[1]
    assert not members, "without a list, the page shows every public member"


@pytest.mark.parametrize(
    ("name", "value"), [("USERS", 1000), ("LEVELS", 12), ("LOAD", 256), ("SEARCH_USERS", 16)]
)
def test_a_changed_limit_is_noticed_though_its_number_is_in_the_manual(name, value, monkeypatch):
    monkeypatch.setattr(limits, name, value)
    with pytest.raises(AssertionError, match=name):
        test_the_manual_states_every_key_limit_and_public_name()


def test_the_public_names_are_listed_and_their_hints_can_be_read():
    assert set(dir(vrlib)) == {*vrlib.__all__, "__version__"}
    assert typing.get_type_hints(vrlib.Sweep.plot)["return"] is Axes
    for public in (getattr(vrlib, name) for name in vrlib.__all__):
        members = vars(public) if isinstance(public, type) else {}
        for member in (public, *(m for name, m in members.items() if not name.startswith("_"))):
            function = getattr(member, "fget", getattr(member, "func", member))
            if callable(function):
                typing.get_type_hints(function)


@pytest.mark.parametrize("module", ["vrlib.solving", "vrlib.model.scenario", "vrlib.model.schemes"])
def test_docstring_examples(module):
    result = doctest.testmod(importlib.import_module(module))
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize(
    "name",
    ["README.md"]
    + [f"book/{n}.md" for n in ("channels", "extend", "rerun", "scenarios", "solvers", "traces")],
)
def test_code_samples_run(name, tmp_path, shared_cache):
    """`make` and the install page are run by the CI script itself."""
    run_samples(page(name), tmp_path)
    if name == "book/rerun.md":
        record = json.loads((tmp_path / "out/fig5a_users/fig5a_users.record.json").read_bytes())
        assert (record["parameters"]["draws"], record["parameters"]["delta"]) == (5, 2)


def test_the_library_works_without_loading_the_book():
    code = "import sys, vrlib; assert 'vrbook' not in sys.modules; print(vrlib.claims.__module__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).startswith("vrbook.")
