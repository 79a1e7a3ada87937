"""Notebooks in real kernels, and builds of a small book."""

import json
import os
import shutil
import signal
import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from support import ROOT, close, command
from typer.testing import CliRunner

import vrlib
from vrbook import commands
from vrbook.publishing import drift, runner, site
from vrbook.publishing.sources import find_notebook

PLAIN_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def notebook_of(parameters, code):
    cells = [
        nbformat.v4.new_markdown_cell("# Tiny\n\nSome prose."),
        nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters", "hide-cell"]}),
        nbformat.v4.new_code_cell(code),
    ]
    kernel = {"name": "python3", "display_name": "Python", "language": "python"}
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


def test_a_rerun_repeats_and_harms_nothing(tmp_path):
    decoy = tmp_path / "jupyter" / "kernels" / "python3"
    decoy.mkdir(parents=True)
    (decoy / "kernel.json").write_text(
        '{"argv": ["false"], "display_name": "x", "language": "python"}'
    )
    out, sources = tmp_path / "mes {résultats} $HOME", contents(ROOT / "notebooks")
    out.mkdir()
    (out / "mine.txt").write_text("keep")
    env = PLAIN_LOCALE | {"JUPYTER_PATH": str(tmp_path / "jupyter"), "MPLBACKEND": "absent"}
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nsavefig.facecolor: red\n")
    words = ["run", "fig5c_zipf", "--out", out, "-p", "gamma", "0,2", "-p", "draws", "3"]

    done = command(*words, env=env, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    first = contents(out)
    kinds = {"csv", "png", "pdf", "ipynb", "record.json"}
    assert {path.name for path in first} == {"mine.txt", *(f"fig5c_zipf.{kind}" for kind in kinds)}
    assert set(pd.read_csv(out / "fig5c_zipf.csv").gamma) == {0, 2}
    assert b"/Type3" not in first[out / "fig5c_zipf.pdf"]

    refused = command(*words, "-p", "level_max", "9")
    assert (refused.returncode, "level_max is 9" in refused.stderr) == (2, True)
    assert b"level_max is 9" in (out / "fig5c_zipf.failed.ipynb").read_bytes()
    (out / "fig5c_zipf.failed.ipynb").unlink()
    assert contents(out) == first

    command(*words, env={"VRLIB_CACHE": str(tmp_path / "cold")})
    for file in (out / "fig5c_zipf.csv", out / "fig5c_zipf.png"):
        assert file.read_bytes() == first[file]
    assert contents(ROOT / "notebooks") == sources


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_an_interrupted_run_leaves_earlier_outputs_whole(tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    (out / "fig5a_users.csv").write_text("earlier")
    words = ["-m", "vrlib", "run", "fig5a_users", "--out", out, "-p", "workers", "1"]
    with subprocess.Popen([sys.executable, *words], stderr=subprocess.PIPE) as process:
        seen = b""
        while b"solve" not in seen and process.poll() is None:  # until the progress bar shows
            seen += process.stderr.read1()
        process.send_signal(signal.SIGINT)
        _, complaint = process.communicate(timeout=120)
    assert b"solve" in seen
    assert process.returncode != 0
    assert b"Traceback" not in complaint
    assert (out / "fig5a_users.csv").read_text() == "earlier"
    assert not (out / "fig5a_users.ipynb").exists()


def test_a_copy_takes_its_own_parameters_and_modules(tmp_path):
    folder = tmp_path / "my {idea} $HOME é"
    folder.mkdir()
    (folder / "beside.py").write_text("LEVEL = 3")
    (tmp_path / "here.py").write_text(
        "import vrlib\nrule = vrlib.Scheme('own', select=lambda s, groups: [])"
    )
    (folder / "pandas.py").write_text("raise ImportError('this is not pandas')")
    parameters = "# Parameters\nthreshold = 3\nschemes = ['wo-a']\noutput_dir = 'visible'"
    code = (
        "import beside\nfrom vrbook import start\nrun = start('mine', globals())\n"
        "print(beside.LEVEL + threshold, schemes[1].name)\nrun.finish()"
    )
    nbformat.write(notebook_of(parameters, code), folder / "mine.ipynb")

    words = ["-p", "threshold", "4", "-p", "schemes", "w-r,here:rule"]
    done = command("run", folder / "mine.ipynb", *words, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    *_, injected, last = nbformat.read(tmp_path / "out/mine/mine.ipynb", as_version=4).cells
    assert last.outputs[0].text == "7 own\n"
    assert "threshold = 4" in injected.source
    assert "output_dir" not in injected.source


def test_run_lists_the_notebooks_and_explains_each():
    def shown(*words):
        return CliRunner().invoke(commands.app, ["run", *words]).stdout

    listed = shown().split("\n\n")[0].splitlines()
    assert len(listed) == len(list((ROOT / "notebooks").glob("*.ipynb")))
    assert any(line.startswith("fig3_cases ") and "four cases" in line for line in listed)
    assert "bandwidth = 150e6  # Hz" in shown("fig3_cases", "--help")
    assert "--out" in shown("--help")


def test_notebooks_in_one_kernel_share_no_variables(tmp_path):
    path = tmp_path / "mine.ipynb"
    code = "import os\nprint(os.getpid(), len(In), __spec__, 'left' in dir())\nleft = 1"
    nbformat.write(notebook_of("draws = 1", code), path)
    printed = []
    with runner.new_kernel(tmp_path, {}) as kernel:
        for _ in range(2):
            runner.execute(find_notebook(str(path)), {}, tmp_path / "done.ipynb", kernel)
            cell = nbformat.read(tmp_path / "done.ipynb", as_version=4).cells[-1]
            printed.append((cell.execution_count, cell.outputs[0].text))
    assert printed[0] == printed[1]
    assert not kernel.has_kernel


def test_the_source_folder_is_refused_as_output():
    done = command("run", "fig1_partition", "--out", ROOT / "notebooks")
    assert (done.returncode, "overwrite the source" in done.stderr) == (2, True)


def test_stock_papermill_fails_on_a_misspelt_parameter(tmp_path):
    source = ROOT / "notebooks" / "fig5a_users.ipynb"
    done = subprocess.run(
        [sys.executable, "-m", "papermill", source, "out.ipynb", "-p", "drws", "5"],
        cwd=tmp_path,
        capture_output=True,
        check=False,
    )
    assert done.returncode != 0
    assert b"Did you mean 'draws'" in done.stderr


@pytest.fixture
def small_book(tmp_path):
    """A copy of the packages with a book of one notebook."""
    root = tmp_path / "petit livre é"
    for folder in ("vrlib", "book/vrbook", "book/_static"):
        shutil.copytree(ROOT / folder, root / folder, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "_config.yml", root)
    (root / "_toc.yml").write_text("format: jb-book\nroot: notebooks/tiny\n")
    (root / "notebooks").mkdir()
    code = (
        "import vrlib\nfrom vrbook import start\n"
        "run = start('tiny', globals())\n"
        "means = vrlib.sweep({'users': [1]}, ['wo-a'], draws=1, solver='clarabel').means\n"
        "run.keep(means[['users', 'energy']])\nrun.finish()"
    )
    nbformat.write(notebook_of("output_dir = 'out'", code), root / "notebooks/tiny.ipynb")
    return root


def test_builds_follow_the_code_and_a_failure_keeps_failing(small_book):
    def build(*words):
        path = os.pathsep.join(map(str, (small_book, small_book / "book")))
        env = PLAIN_LOCALE | {"PYTHONPATH": path}
        return command("book", *words, cwd=small_book, env=env)

    def edit(file, old, new):
        path = small_book / file
        path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")

    html = small_book / "_build" / "html"
    done = build()
    assert done.returncode == 0, done.stderr
    lines = [line for line in done.stderr.splitlines() if not line.startswith("MOSEK")]
    assert lines[0].startswith("Solvers: dual, and ")
    assert [line.split(":")[0] for line in lines[-4:]] == [
        "Running tiny",
        "[1/2] tiny",
        "Running Jupyter Book",
        "[2/2] Jupyter Book",
    ]
    assert done.stderr.count("MOSEK") <= 1
    before = pd.read_csv(html / "results/tiny/tiny.csv").energy[0]
    page = (html / "notebooks/tiny.html").read_text("utf-8")
    assert not any(text in page for text in ("mybinder", "colab.research", "a quick build"))
    assert (html / ".nojekyll").is_file()
    index = (html / "searchindex.js").read_text("utf-8")
    assert ('"prose"' in index, '"sweep"' in index, '"output_dir"' in index) == (True, True, False)
    for folder in ("results/tiny", "_sources/notebooks"):
        download = (html / folder / "tiny.ipynb").read_text("utf-8")
        assert "injected-parameters" not in download
        assert "../results" not in download

    edit("vrlib/model/scenario.py", "TEMPERATURE = 300", "TEMPERATURE = 600")
    (html / "mine.txt").write_text("keep")
    done = build("--quick", "--repository", "https://github.com/owner/name.git")
    assert done.returncode == 0, done.stderr
    assert pd.read_csv(html / "results/tiny/tiny.csv").energy[0] == close(2 * before, 1e-4)
    page = (html / "notebooks/tiny.html").read_text("utf-8")
    assert "mybinder" in page
    assert "This is a quick build" in page
    assert "https://github.com/owner/name/blob/main/notebooks/tiny.ipynb" in page
    assert "https://colab.research.google.com/github/owner/name/blob/colab/tiny.ipynb" in page
    for_colab = nbformat.read(html / "colab/tiny.ipynb", as_version=4)
    nbformat.validate(for_colab)
    assert for_colab.cells[1].source.endswith('"vrlib @ git+https://github.com/owner/name"')
    good = contents(html)
    assert html / "mine.txt" in good

    edit("notebooks/tiny.ipynb", "run.finish()", "run.conclude('So.', holds=False)")
    for _ in range(2):
        done = build()
        assert (done.returncode, "no longer holds: So." in done.stderr) == (1, True)
        assert contents(html) == good


def test_publishing_removes_only_its_own_old_files(tmp_path):
    for build, file in (("first", "old.html"), ("second", "new.html")):
        (tmp_path / build).mkdir()
        (tmp_path / build / file).write_text(build)
        site.publish(tmp_path / build, tmp_path / "html")
        (tmp_path / "html" / "mine.html").write_text("keep")
    assert {path.name for path in (tmp_path / "html").glob("*.html")} == {"mine.html", "new.html"}


def test_only_a_repository_on_github_gets_a_colab_button():
    config = site.configuration(False, "https://gitlab.com/owner/name")
    assert not config["launch_buttons"]["colab_url"]


def test_jupyter_book_2_is_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(site, "version", lambda name: "2.1.0")
    with pytest.raises(vrlib.InputError, match=r"Jupyter Book 2\.1\.0 .* needs version 1"):
        site.build_book(tmp_path)


def test_drift_names_the_figure_and_row_until_it_is_accepted(tmp_path):
    results, stored = tmp_path / "results", tmp_path / "figures"
    (results / "fig").mkdir(parents=True)
    record = {"unrepeatable_columns": {"fig.csv": ["seconds"]}}
    (results / "fig" / "fig.record.json").write_text(json.dumps(record))

    def differences(energy, verdict="holds", seconds=1):
        rows = f"users,energy,verdict,seconds\n1,1e-9,holds,1\n2,{energy},{verdict},{seconds}\n"
        (results / "fig" / "fig.csv").write_text(rows)
        return drift.differences(results, stored)

    assert differences(2e-9) == ["fig.csv: not stored"]
    drift.accept(results, stored)
    assert differences(2.0001e-9, seconds=50) == []
    assert "verdict is undecided, stored holds" in differences(2e-9, "undecided")[0]
    assert differences(2.01e-9)[0].startswith("fig.csv: row 2 (users=2")
    drift.accept(results, stored)
    assert differences(2.01e-9) == []
