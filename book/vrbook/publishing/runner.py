"""Runs a notebook through papermill, in the Python that runs vrlib."""

import json
import logging
import shutil
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

from vrbook.publishing.sources import INJECTED, ROOT, Notebook, assignments
from vrlib import CheckError, InputError
from vrlib.errors import import_extra, require_known
from vrlib.files import write_atomically

_EXTEND_PATH = "import json, os, sys; sys.path += json.loads(os.environ['VRLIB_FOLDERS'])"


def execute(
    notebook: Notebook,
    parameters: Mapping[str, Any],
    executed: Path,
    cwd: Path,
    environment: Mapping[str, str] | None = None,
    stderr: Any = None,
) -> None:
    """Write the executed notebook to `executed`, whether or not it succeeds."""
    for name in parameters:
        require_known("parameter", name, notebook.defaults)
    papermill = import_extra("papermill", "book")
    import_extra("ipykernel", "book")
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
                kernel_manager_class=_own_kernel(environment or {}, [cwd, notebook.path.parent]),
                resources={"metadata": {"path": str(cwd)}},
            )
        except papermill.PapermillExecutionError as error:
            kind = InputError if error.ename in ("InputError", "LoadError") else CheckError
            cause = error.evalue if kind is InputError else f"{error.ename}: {error.evalue}"
            raise kind(f"{notebook.name} failed in cell {error.exec_count}: {cause}") from None
        except import_extra("nbclient.exceptions", "book").DeadKernelError:
            raise CheckError(f"{notebook.name} was interrupted, or ran out of memory") from None
        finally:
            write_atomically(executed, _without_scratch_paths(copy))


def _without_scratch_paths(path: Path) -> str:
    """The executed notebook, which must not send a later run's files to this run's folder."""
    nbformat = import_extra("nbformat", "book")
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


def _own_kernel(environment: Mapping[str, str], folders: Sequence[Path]) -> type:
    """A kernel manager that ignores installed kernels, which may belong to other environments.

    The notebook can import modules from `folders`.
    """
    from jupyter_client.kernelspec import KernelSpec
    from jupyter_client.manager import AsyncKernelManager

    # Not ipykernel_launcher, which would drop the working folder even from PYTHONPATH.
    argv = [sys.executable, "-P", "-m", "ipykernel", "-f", "{connection_file}"]
    # Stray lines that HiGHS prints from C must not reach the page.
    argv += ["--IPKernelApp.capture_fd_output=False"]
    # Last on the path, so that a reader's random.py or old checkout cannot stand in for ours.
    argv += [f"--IPKernelApp.exec_lines={_EXTEND_PATH}"]
    environment = {
        **environment,
        "VRLIB_FOLDERS": json.dumps([str(folder.resolve()) for folder in folders]),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    }
    # Jupyter expands $NAME in these values.
    variables = {name: value.replace("$", "$$") for name, value in environment.items()}
    own = KernelSpec(argv=argv, language="python", display_name="vrlib", env=variables)

    class OwnKernel(AsyncKernelManager):
        kernel_spec = own

        async def start_kernel(self, **options: Any) -> None:
            # Cells report through Jupyter's messages; the process itself only adds shutdown noise.
            await super().start_kernel(**options | {"stdout": DEVNULL, "stderr": DEVNULL})

    return OwnKernel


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
            execute(notebook, parameters, staged / file, Path.cwd())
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
