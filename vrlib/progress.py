"""Progress on stderr, for work that lasts more than a moment."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _NoBar:
    def update(self, steps: int = 1) -> None:
        pass

    def set_postfix_str(self, text: str, refresh: bool = True) -> None:
        pass


@contextmanager
def progress(name: str, total: int | None, unit: str) -> Iterator[Any]:
    """A named bar. `VRLIB_PROGRESS=off` hides it, for callers with a display of their own."""
    try:
        from tqdm import tqdm
    except ImportError:  # as in a browser; no result depends on the bar
        tqdm = None
    if tqdm is None or os.environ.get("VRLIB_PROGRESS") == "off":
        yield _NoBar()
        return
    look = {"file": sys.stderr, "delay": 2, "mininterval": 1, "ascii": True}
    with tqdm(desc=name, total=total, unit=unit, **look) as bar:
        yield bar
