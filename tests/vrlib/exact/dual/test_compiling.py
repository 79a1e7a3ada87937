import subprocess
import sys

import numpy as np
import pytest

from vrlib.errors import warn_once
from vrlib.exact.dual import cache, compiling


def doubled(values):
    return 2 * values[0]


@pytest.fixture
def compilations(tmp_path, monkeypatch, caplog):
    """Calls a kernel as a new process would, and returns what was said."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kept"))

    def call():
        caplog.clear()
        warn_once.cache_clear()
        assert compiling.entry_point(doubled)(np.array([21.0])) == 42
        return caplog.text

    return call


def test_a_compilation_is_announced_and_happens_once(compilations):
    assert "Compiling" in compilations()
    assert compilations() == ""


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:900], lambda data: data[:900] + b"?" * 9 + data[909:]],
    ids=["empty", "cut short", "overwritten"],
)
def test_a_damaged_cache_costs_one_compilation(compilations, tmp_path, damage):
    compilations()
    (file,) = (tmp_path / "kept").rglob("*.bin")
    file.write_bytes(damage(file.read_bytes()))
    assert "Compiling" in compilations()
    assert compilations() == ""


def test_an_edit_to_any_kernel_is_noticed(compilations, monkeypatch):
    compilations()
    monkeypatch.setattr(cache, "_SOURCES", cache._SOURCES + b"# edited")
    assert "Compiling" in compilations()


def test_no_writable_folder_costs_a_compilation_and_says_what_to_do(compilations, tmp_path):
    (tmp_path / "kept").write_text("a file where the folder should be")
    assert "name one in NUMBA_CACHE_DIR" in compilations()


@pytest.mark.parametrize("change", ["module", "loading", "saving"])
def test_a_change_inside_numba_only_costs_compilations(compilations, monkeypatch, change):
    if change == "module":
        monkeypatch.setitem(sys.modules, cache.__name__, None)
    else:
        monkeypatch.setattr(cache, "compiler" if change == "loading" else "serialize", None)
    compilations()
    assert "ompil" in compilations()


def test_the_solver_comes_from_the_cache_in_a_second_process():
    code = (
        "import vrlib; users = [{'yaw': 0, 'pitch': 0, 'level': 1}]\n"
        "vrlib.solve(vrlib.Scenario(users=users), 'wo-a', solver='dual')"
    )
    runs = [subprocess.run([sys.executable, "-c", code], capture_output=True) for _ in range(2)]
    assert (runs[1].returncode, runs[1].stderr) == (0, b"")
