"""The two decorators that make a function a kernel.

With Numba, kernels are compiled. Without it, as in a browser, the same code runs as plain Python.
Set NUMBA_DISABLE_JIT=1 to get that anywhere: then `print`, a debugger and edits work at once.
Either way any kernel can be called from Python, and 1/0 is infinity, not an error.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from vrlib.errors import warn_once

try:
    import numba
except ImportError:
    numba = None

_IS_COMPILED = numba is not None and not numba.config.DISABLE_JIT
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    # Sums may be reordered, which lets them be vectorised. Infinity and NaN keep their meaning.
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
}


def compiled(function: Callable[..., Any]) -> Any:
    """For loops that other kernels call."""
    return numba.njit(**_OPTIONS)(function) if _IS_COMPILED else function


def entry_point(function: Callable[..., Any]) -> Any:
    """For kernels that the library calls. Each is kept on disk with everything that it calls."""
    if not _IS_COMPILED:
        return np.errstate(all="ignore")(function)
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        from vrlib.exact.dual.cache import CheckedCache

        dispatcher._cache = CheckedCache(function.__name__)
    except (ImportError, AttributeError) as error:
        warn_once(f"The solver 'dual' is compiled each time, since it cannot be kept ({error}).")
    return dispatcher
