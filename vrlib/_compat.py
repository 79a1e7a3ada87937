"""The one way from `vrlib` to names that live elsewhere: in `vrbook`, or under a newer path."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import resolve_name
from types import ModuleType
from typing import Any

from vrlib.errors import require

# Public names that are imported when they are first used.
LENT = {
    "claims": "vrbook.claims.ledger",
    "Simulation": "vrlib.experiments.simulation",
    "simulate": "vrlib.experiments.simulation",
    "Sweep": "vrlib.experiments.sweep",
    "sweep": "vrlib.experiments.sweep",
}
# The modules that the first release documented or that its notebooks import, and where their names
# are now. A leading dot stands for the book's chapters.
MOVED = {
    "vrlib.audit": "",
    "vrlib.audit.examples": "vrbook.claims.examples",
    "vrlib.audit.section6": "vrbook.claims.section6",
    "vrlib.audit.theorems": "vrbook.claims.theorems",
    "vrlib.plots": "",
    "vrlib.plots.algorithms": ".algorithm2_ccp .solver_scaling .theorem1_duality",
    "vrlib.plots.audiences": ".real_viewers",
    "vrlib.plots.curves": "vrbook.figures .algorithm2_ccp .fig5",
    "vrlib.plots.explorer": ".explorer",
    "vrlib.plots.regimes": ".regimes",
    "vrlib.plots.schedule": ".buffering",
    "vrlib.plots.style": "vrbook.figures",
    "vrlib.plots.theorems": ".fig3_cases .paper_notes .theorem2_playback .theorem3_ordering",
    "vrlib.plots.tiles": ".fig1_partition .fig2_multicast .fig4_directions .real_viewers",
    "vrlib.publishing": "",
    "vrlib.publishing.figure5": ".fig5",
    "vrlib.publishing.markup": "vrbook.markup",
    "vrlib.publishing.notebook": "vrbook.notebook",
    "vrlib.publishing.recorded": ".real_viewers",
    "vrlib.studies": "",
    "vrlib.studies.coverage": ".fig4_directions",
    "vrlib.studies.estimates": "vrlib.solution",
    "vrlib.studies.experiment": "vrlib.experiments.audiences",
    "vrlib.studies.explorer": ".explorer",
    "vrlib.studies.heuristic": ".algorithm2_ccp",
    "vrlib.studies.real_audiences": ".real_viewers",
    "vrlib.studies.regimes": ".regimes",
    "vrlib.studies.scaling": ".solver_scaling",
    "vrlib.studies.simulation": "vrlib.experiments.simulation",
    "vrlib.studies.sweeps": "vrlib.experiments.sweep",
}


def book_commands() -> Any:
    return import_module("vrbook.commands").app


def fetcher(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, which imports the home of a name only when it is asked for."""

    def fetch(name: str) -> Any:
        if f"{module}.{name}" in MOVED:
            return import_module(f"{module}.{name}")
        homes = "" if name.startswith("__") else MOVED.get(module, LENT.get(name, ""))
        for home in homes.split():
            found = require(resolve_name(home, "vrbook.chapters"), f"for {module}.{name}")
            if hasattr(found, name):
                return getattr(found, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return fetch


class MovedModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = fetcher(module.__name__)


# First in line, because a checkout may keep the old folders for the sake of their __pycache__.
sys.meta_path.insert(0, MovedModules())
