"""A wheel and a git URL, each installed into a new environment and used from an empty folder."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from support import DATA, EXPECTED, ROOT, close

pytestmark = pytest.mark.install
SAME_AS_THE_BASELINE = """
assert ours.summary() == vrlib.solve(scenario, "baseline-w-a").summary()
both = vrlib.sweep({"users": [6]}, [mine, "baseline-w-a"], draws=120, workers=2).means
assert both.energy[0] == both.energy[1]
"""


def call(*words, cwd=None, expect=0):
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        words, cwd=cwd, env=env, capture_output=True, encoding="utf-8", check=False
    )
    assert done.returncode == expect, done.stderr[-3000:]
    return done


def requirement(source, tmp_path):
    if source == "wheel":
        call(sys.executable, "-m", "uv", "build", "--quiet", "--out-dir", tmp_path / "dist", ROOT)
        wheel = next((tmp_path / "dist").glob("*.whl"))
        names = [name.rsplit("/", 1)[1] for name in zipfile.ZipFile(wheel).namelist()]
        for shipped_once in ("fig5_panels.py", "index.md", "claims.ipynb"):
            assert names.count(shipped_once) == 1
        return wheel.as_uri()
    return f"git+{ROOT.as_uri()}"


def run_the_manuals_own_scheme(python, folder):
    """As printed, from a script with no `__main__` guard. It restates `baseline-w-a`."""
    manual = (ROOT / "book" / "extend.md").read_text("utf-8")
    printed = re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1]
    (folder / "mine.py").write_text(printed + SAME_AS_THE_BASELINE, "utf-8")
    assert "times the optimum" in call(python, "mine.py", cwd=folder).stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_install(source, tmp_path):
    environment, folder = tmp_path / "env é", tmp_path / "empty folder"
    folder.mkdir()
    uv = [sys.executable, "-m", "uv", "--quiet"]
    call(*uv, "venv", "--python", sys.executable, environment)
    install = [*uv, "pip", "install", "--python", environment, "--compile-bytecode"]
    install += ["-c", ROOT / "constraints.txt"]
    url = requirement(source, tmp_path)

    call(*install, f"vrlib @ {url}")
    vrlib = shutil.which("vrlib", path=environment / ("Scripts" if os.name == "nt" else "bin"))
    solved = call(vrlib, "solve", DATA / "reference" / "three-users.json", "--json", cwd=folder)
    energies = {name: r["energy"] for name, r in json.loads(solved.stdout)["results"].items()}
    assert energies == close(EXPECTED["three-users"], 1e-4)
    run_the_manuals_own_scheme(shutil.which("python", path=Path(vrlib).parent), folder)
    for words in (["book"], ["run", "fig5c_zipf"]):
        assert 'pip install "vrlib[book]"' in call(vrlib, *words, cwd=folder, expect=2).stderr

    call(*install, f"vrlib[book] @ {url}")
    call(vrlib, "run", "fig5c_zipf", "-p", "draws", "10", cwd=folder)
    assert (folder / "out" / "fig5c_zipf" / "fig5c_zipf.csv").is_file()

    # Both installs hold every source of the book, so one build speaks for the two.
    (package,) = environment.glob("**/site-packages/vrbook")
    sources = "book", "notebooks", "figures", "_config.yml", "_toc.yml"
    for name in call("git", "ls-files", *sources, cwd=ROOT).stdout.splitlines():
        code = name.removeprefix("book/vrbook/")
        assert (package / ("_sources" if code == name else "") / code).is_file(), name
    if source == "wheel":
        call(vrlib, "book", "--quick", cwd=folder)
        assert (folder / "_build" / "html" / "notebooks" / "explorer.html").is_file()
