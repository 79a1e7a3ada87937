"""A Jupyter kernel in the Python that runs vrlib. It needs the `book` extra."""

import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from subprocess import DEVNULL
from typing import Any, Self

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

_ARGUMENTS = [
    # Not ipykernel_launcher, which would drop the working folder even from PYTHONPATH.
    *("-P", "-m", "ipykernel", "-f", "{connection_file}"),
    # Stray lines that HiGHS prints from C must not reach the page.
    "--IPKernelApp.capture_fd_output=False",
    # Last on the path, so that a reader's random.py or old checkout cannot stand in for ours.
    "--IPKernelApp.exec_lines=import json, os, sys; "
    "sys.path += json.loads(os.environ['VRLIB_FOLDERS']); del json, os, sys",
]
# The reset also removes __spec__, without which multiprocessing cannot spawn.
_RESET = "get_ipython().reset(new_session=True); __spec__ = None"


class Kernel(AsyncKernelManager):
    """Ignores installed kernels, which may belong to other environments.

    It starts with its first notebook, and can then run more. Each begins with no variables, but
    finds the libraries imported and the sweeps' workers waiting, which saves seconds every time.

    Args:
        folder: The working folder.
        environment: Variables to set.
        modules: Folders besides `folder` from which a notebook can import.
    """

    def __init__(
        self, folder: Path, environment: Mapping[str, str], modules: Sequence[Path] = ()
    ) -> None:
        super().__init__()
        variables = {
            **environment,
            "VRLIB_FOLDERS": json.dumps([str(path.resolve()) for path in (folder, *modules)]),
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        }
        # Jupyter expands $NAME in these values.
        escaped = {name: value.replace("$", "$$") for name, value in variables.items()}
        self._own_spec = KernelSpec(
            argv=[sys.executable, *_ARGUMENTS], language="python", display_name="vrlib", env=escaped
        )
        self._folder = folder
        self._clients: list[Any] = []

    @property
    def kernel_spec(self) -> KernelSpec:
        return self._own_spec

    async def start_kernel(self, **options: Any) -> None:
        # Cells report through Jupyter's messages; the process itself only adds shutdown noise.
        own = {"cwd": str(self._folder), "stdout": DEVNULL, "stderr": DEVNULL}
        await super().start_kernel(**options | own)

    def client(self, **options: Any) -> Any:
        """Papermill leaves its connection open when it is lent a kernel, so we keep track."""
        self._clients.append(super().client(**options))
        return self._clients[-1]

    def forget(self) -> None:
        """Drop the last notebook's variables and history."""
        if self._clients:
            reset = run_sync(self._clients[-1].execute_interactive)
            reset(_RESET, silent=True, store_history=False)
        self._disconnect()

    def _disconnect(self) -> None:
        while self._clients:
            self._clients.pop().stop_channels()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._disconnect()
        if self.has_kernel:
            run_sync(self.shutdown_kernel)()
