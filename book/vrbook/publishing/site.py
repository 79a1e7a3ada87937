"""Builds the book: every notebook through papermill, then Jupyter Book, in a scratch copy."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import version
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import TYPE_CHECKING

import yaml

from vrbook.publishing.colab import write_for_colab
from vrbook.publishing.display import Display
from vrbook.publishing.order import Queue
from vrbook.publishing.runner import execute, is_injected, new_kernel, require_folder
from vrbook.publishing.runtime import add_runtime
from vrbook.publishing.sources import ROOT, Notebook, find_notebook, notebook_names
from vrlib import CheckError, InputError
from vrlib.errors import require
from vrlib.files import write_atomically
from vrlib.paper.backends import default_conic_solver

if TYPE_CHECKING:
    from vrbook.publishing.kernel import Kernel

_MANIFEST = ".vrlib-files.json"
# The cores are busy already, and then BLAS's threads wait for each other more than they work.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_QUICK_BANNER = "This is a quick build from few draws. Its numbers and verdicts are not final."


def build_book(
    out: Path, quick: bool = False, repository: str | None = None, use_cache: bool = True
) -> Path:
    """Build the site into `out`/html, which is left as it was if anything fails."""
    for module in ("jupyter_book", "papermill"):
        require(module, extra="book")
    if not (found := version("jupyter-book")).startswith("1."):
        raise InputError(
            f"Jupyter Book {found} is installed, and this book needs version 1. "
            'Install it with: python -m pip install "jupyter-book>=1.0.4,<2"'
        )
    require_folder(out)
    config = configuration(quick, repository)
    with tempfile.TemporaryDirectory() as scratch, Display(len(notebook_names()) + 1) as display:
        stage = Path(scratch) / "book"
        code = shutil.ignore_patterns("vrbook")
        shutil.copytree(ROOT / "book", stage / "book", ignore=code, copy_function=shutil.copyfile)
        shutil.copyfile(ROOT / "_toc.yml", stage / "_toc.yml")
        write_atomically(stage / "_config.yml", yaml.safe_dump(config))
        environment = {"VRLIB_PROGRESS": "off"} | _ONE_THREAD
        environment |= {} if use_cache else {"VRLIB_CACHE": str(Path(scratch) / "cache")}
        display.write(f"Solvers: dual, and {default_conic_solver()} where a conic one is needed.")
        _run_notebooks(stage, quick, environment, display)
        html = stage / "_build" / "html"
        with display.step("Jupyter Book"), ThreadPool(1) as pool:
            sphinx = pool.apply_async(_run_jupyter_book, [stage])
            try:
                if "explorer" in notebook_names():  # meanwhile, on the core that Sphinx leaves
                    display.write(add_runtime(html))
            finally:
                sphinx.get()
        shutil.copytree(stage / "results", html / "results")
        (html / ".nojekyll").touch()  # or GitHub Pages would hide folders such as _static
        if repository and _on_github(repository):
            for name in notebook_names():
                write_for_colab(find_notebook(name), _repository_url(repository), html / "colab")
        publish(html, out / "html")
    return out / "html" / "index.html"


def configuration(quick: bool, repository: str | None) -> dict:
    """`_config.yml` for executed notebooks, with source links if there is a repository."""
    config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    config["execute"]["execute_notebooks"] = "off"
    sphinx = config["sphinx"]["config"]
    if quick:
        config["html"]["announcement"] = _QUICK_BANNER
    if repository:
        url = _repository_url(repository)
        config["repository"] = {"url": url, "branch": "main"}
        config["launch_buttons"] = {
            "binderhub_url": "https://mybinder.org",
            "colab_url": "https://colab.research.google.com" if _on_github(url) else "",
            "notebook_interface": "jupyterlab",
        }
        config["html"]["use_repository_button"] = True
        provider = "gitlab" if "gitlab" in url and not _on_github(url) else "github"
        sphinx["html_theme_options"] |= {"use_source_button": True, "repository_provider": provider}
    return config


def _repository_url(typed: str) -> str:
    if not re.fullmatch(r"https://[\w.-]+(:\d+)?(/[\w.~-]+){2,}/?", typed):
        raise InputError(f"--repository is {typed!r}: must be like https://HOST/OWNER/NAME")
    return typed.rstrip("/").removesuffix(".git")


def _on_github(url: str) -> bool:
    return url.startswith("https://github.com/")


def _run_notebooks(stage: Path, quick: bool, environment: dict[str, str], display: Display) -> None:
    """Two at a time, except those that measure time."""
    (stage / "notebooks").mkdir()
    order = (ROOT / "_toc.yml").read_text(encoding="utf-8")
    # The last chapters take longest, and one begun late would end alone, with a core idle.
    names = sorted(notebook_names(), key=order.find, reverse=True)
    notebooks = [find_notebook(name) for name in names]
    alone = [notebook for notebook in notebooks if notebook.option("alone", False) and not quick]

    def work(queue: Queue) -> None:
        try:
            with new_kernel(stage / "notebooks", environment) as kernel:
                while notebook := queue.take():
                    with display.step(notebook.name):
                        _run_for_site(notebook, stage, quick, kernel, display)
                    queue.finish(notebook)
        except BaseException:
            queue.abandon()
            raise

    shared = Queue([notebook for notebook in notebooks if notebook not in alone])
    with ThreadPool(2) as pool:
        pool.map(work, [shared, shared], chunksize=1)
    work(Queue(alone))


def _run_for_site(
    notebook: Notebook, stage: Path, quick: bool, kernel: "Kernel", display: Display
) -> None:
    file = f"{notebook.name}.ipynb"
    parameters: dict[str, object] = {"output_dir": f"../results/{notebook.name}"}
    if quick:
        # So few draws are solved sooner than worker processes start.
        parameters |= {"workers": 1} if "workers" in notebook.defaults else {}
        parameters |= notebook.option("quick", {})
    executed = stage / "results" / notebook.name / file
    execute(notebook, parameters, executed, kernel, display)
    document = json.loads(executed.read_bytes())
    # In a downloaded notebook, only the parameters that the reader sees may count.
    document["cells"] = [cell for cell in document["cells"] if not is_injected(cell)]
    for copy in (executed, stage / "notebooks" / file):
        write_atomically(copy, json.dumps(document, indent=1))


def _run_jupyter_book(stage: Path) -> None:
    launcher = "from jupyter_book.cli.main import main; main()"
    result = subprocess.run(
        [sys.executable, "-P", "-c", launcher, "build", stage, "-W", "--keep-going", "-n", "-q"],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        env=os.environ | {"PYTHONUTF8": "1", "PYTHONIOENCODING": "utf-8"},
        check=False,
    )
    if result.returncode:
        lines = re.sub(r"\x1b\[[\d;]*m", "", result.stderr).splitlines()
        problems = [line for line in lines if re.search("WARNING|ERROR", line)]
        raise CheckError("Jupyter Book failed:\n" + ("\n".join(problems) or result.stderr[-3000:]))


def publish(built: Path, target: Path) -> None:
    """Copy a built site, and remove only those old files that an earlier build wrote."""
    try:
        earlier = set(json.loads((target / _MANIFEST).read_bytes()))
    except (OSError, TypeError, ValueError):
        earlier = set()
    files = sorted(
        path.relative_to(built).as_posix() for path in built.rglob("*") if path.is_file()
    )
    for file in files:
        write_atomically(target / file, (built / file).read_bytes())
    for path in list(target.rglob("*")):
        name = path.relative_to(target).as_posix()
        if name in earlier and not (built / name).exists() and path.is_file():
            path.unlink()
    write_atomically(target / _MANIFEST, json.dumps(files))
