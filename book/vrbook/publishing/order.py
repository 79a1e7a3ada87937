"""The order in which a build's two kernels take the notebooks.

A notebook's metadata lists under `after` those whose solves it finds in the cache. It waits for
them, so that nothing is solved twice, and meanwhile the other notebooks keep both cores busy.
"""

import threading
from collections.abc import Sequence

from vrbook.publishing.sources import Notebook
from vrlib import CheckError


class Queue:
    """Hands out each notebook once, to any number of threads. Those that others need go first."""

    def __init__(self, notebooks: Sequence[Notebook]) -> None:
        needed = {name for notebook in notebooks for name in notebook.option("after", [])}
        self._waiting = sorted(notebooks, key=lambda notebook: notebook.name not in needed)
        self._unfinished = {notebook.name for notebook in notebooks}
        self._news = threading.Condition()

    def take(self) -> Notebook | None:
        """The next notebook that is free to run, as soon as there is one. None at the end."""
        with self._news:
            while self._waiting:
                for notebook in self._waiting:
                    if self._unfinished.isdisjoint(notebook.option("after", [])):
                        self._waiting.remove(notebook)
                        return notebook
                if len(self._waiting) == len(self._unfinished):  # none is running
                    raise CheckError(f"these wait for each other: {sorted(self._unfinished)}")
                self._news.wait()
        return None

    def finish(self, notebook: Notebook) -> None:
        with self._news:
            self._unfinished.remove(notebook.name)
            self._news.notify_all()

    def abandon(self) -> None:
        """Hand out no more, after a failure."""
        with self._news:
            self._waiting.clear()
            self._news.notify_all()
