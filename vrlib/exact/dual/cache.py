"""A disk cache for compiled kernels that notices edits to any kernel, and damage.

Numba's own cache watches one file per function, and runs whatever machine code it finds. This one
uses Numba's private interface, so every use is guarded: if that changes, we compile each time.
"""

import hashlib
import os
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from platformdirs import user_cache_path

from vrlib.errors import warn_once
from vrlib.files import write_atomically

_HERE = Path(__file__).parent
_SOURCES = b"".join(file.read_bytes() for file in sorted(_HERE.glob("*.py")))
_CHECKSUM_BYTES = 32


class CheckedCache(caching.NullCache):
    """Stands in for a dispatcher's cache. A file holds a checksum, then the machine code."""

    def __init__(self, name: str) -> None:
        self.name = name

    def load_overload(self, signature: Any, context: Any, *_: Any, **__: Any) -> Any:
        with suppress(Exception):  # whatever is wrong, compiling mends it
            for path in self._paths(signature, context.codegen()):
                stored = b""
                with suppress(OSError):
                    stored = path.read_bytes()
                code = stored[_CHECKSUM_BYTES:]
                if stored[:_CHECKSUM_BYTES] == hashlib.sha256(code).digest():
                    context.refresh()
                    return compiler.CompileResult._rebuild(context, *pickle.loads(code))
        warn_once("Compiling the solver 'dual'. It takes some seconds, and is kept for next time.")
        return None

    def save_overload(self, signature: Any, result: Any, *_: Any, **__: Any) -> None:
        try:
            code = serialize.dumps(result._reduce())
            paths = self._paths(signature, result.codegen)
        except Exception as error:
            return warn_once(f"The compiled solver cannot be kept with this Numba ({error!r}).")
        for path in paths:
            with suppress(OSError):
                return write_atomically(path, hashlib.sha256(code).digest() + code)
        warn_once("No folder can keep the compiled solver; name one in NUMBA_CACHE_DIR.")

    def _paths(self, signature: Any, codegen: Any) -> list[Path]:
        machine = (tuple(signature), codegen.magic_tuple(), numba.__version__, sys.version)
        key = hashlib.sha256(_SOURCES + repr(machine).encode()).hexdigest()[:24]
        named = os.environ.get("NUMBA_CACHE_DIR")
        folders = [Path(named)] if named else [user_cache_path("vrlib"), _HERE / "__pycache__"]
        return [folder / "kernels" / f"{self.name}-{key}.bin" for folder in folders]
