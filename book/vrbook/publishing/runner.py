"""Runs a notebook through papermill, in the Python that runs vrlib."""

import logging
import shutil
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vrbook.publishing.sources import INJECTED, ROOT, Notebook, assignments
from vrlib import CheckError, InputError
from vrlib.errors import require, require_known
from vrlib.files import write_atomically

if TYPE_CHECKING:
    from vrbook.publishing.kernel import Kernel

_BAD_INPUT = ("InputError", "LoadError", "Overload", "Undecided")  # a kernel reports only names


def new_kernel(
    folder: Path, environment: Mapping[str, str], modules: Sequence[Path] = ()
) -> "Kernel":
    for module in ("papermill", "ipykernel"):
        require(module, extra="book")
    from vrbook.publishing.kernel import Kernel

    return Kernel(folder, environment, modules)


def execute(
    notebook: Notebook,
    parameters: Mapping[str, Any],
    executed: Path,
    kernel: "Kernel",
    stderr: Any = None,
) -> None:
    """Write the executed notebook to `executed`, whether or not it succeeds."""
    for name in parameters:
        require_known("parameter", name, notebook.defaults)
    papermill = require("papermill", extra="book")
    kernel.forget()
    logging.getLogger("papermill").setLevel(logging.ERROR)
    # On an interrupt nbclient's tasks race, and asyncio logs the error that is also raised below.
    logging.getLogger("asyncio").setLevel(logging.CRITICAL)
    # Papermill treats braces in a path as a template, so it only ever sees this folder.
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(shutil.copyfile(notebook.path, Path(scratch) / "notebook.ipynb"))
        try:
            papermill.execute_notebook(
                copy,
                copy,
                dict(parameters),
                progress_bar=False,
                request_save_on_cell_execute=False,
                autosave_cell_every=0,
                stderr_file=stderr or sys.stderr,
                kernel_name="python3",
                km=kernel,
            )
        except papermill.PapermillExecutionError as error:
            kind = InputError if error.ename in _BAD_INPUT else CheckError
            cause = error.evalue if kind is InputError else f"{error.ename}: {error.evalue}"
            raise kind(f"{notebook.name} failed in cell {error.exec_count}: {cause}") from None
        except require("nbclient.exceptions", extra="book").DeadKernelError:
            raise CheckError(f"{notebook.name} was interrupted, or ran out of memory") from None
        finally:
            write_atomically(executed, _without_scratch_paths(copy))


def _without_scratch_paths(path: Path) -> str:
    """The executed notebook, which must not send a later run's files to this run's folder."""
    nbformat = require("nbformat", extra="book")
    document = nbformat.read(path, as_version=4)
    record = document.metadata.get("papermill", {})
    for key in ("input_path", "output_path"):
        record.pop(key, None)
    record.get("parameters", {}).pop("output_dir", None)
    for cell in list(document.cells):
        if is_injected(cell):
            kept = {k: v for k, v in assignments(cell.source).items() if k != "output_dir"}
            cell.source = INJECTED + "".join(f"{name} = {value}\n" for name, value in kept.items())
            if not kept:
                document.cells.remove(cell)
    return str(nbformat.writes(document))


def is_injected(cell: Mapping[str, Any]) -> bool:
    return "injected-parameters" in cell["metadata"].get("tags", ())


def run_notebook(notebook: Notebook, parameters: Mapping[str, Any], out: Path) -> None:
    """Put the executed notebook and its files in `out`, but only if it runs to the end."""
    file = f"{notebook.name}.ipynb"
    if out.resolve() in (notebook.path.parent.resolve(), (ROOT / "notebooks").resolve()):
        raise InputError(f"--out is {str(out)!r}, where it would overwrite the source {file}")
    require_folder(out)
    with tempfile.TemporaryDirectory() as scratch:
        staged = Path(scratch)
        if "output_dir" in notebook.defaults:
            parameters = {**parameters, "output_dir": scratch}
        try:
            with new_kernel(Path.cwd(), {}, [notebook.path.parent]) as kernel:
                execute(notebook, parameters, staged / file, kernel)
        except (CheckError, InputError) as error:
            if not (staged / file).exists():  # refused before it began
                raise
            kept = out / f"{notebook.name}.failed.ipynb"
            write_atomically(kept, (staged / file).read_bytes())
            raise type(error)(f"{error} (the traceback is in {kept})") from None
        for result in staged.iterdir():
            write_atomically(out / result.name, result.read_bytes())


def require_folder(out: Path) -> None:
    """Fail now rather than after the computation."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(f"--out is {str(out)!r}: cannot write there ({error.strerror})") from None
