"""The book's past: all that exists only so that copies of released notebooks keep running.

A name that `vrbook.chapters.X` lacks is looked up in `vrbook.released.X`. So to retire a name, move
it to the module of the same name here. The chapter itself may go too. When a module of `vrlib`
moves, it gets a row in `MOVED`.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any

# Each module that is gone, and where its names are now. A leading dot stands for the chapters.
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
    "vrlib.estimates": "vrlib.exact.estimates",
    "vrlib.simulation": "vrlib.experiments.simulation",
    "vrlib.sweeps": "",
    "vrlib.sweeps.experiment": "vrlib.experiments.audiences",
    "vrlib.sweeps.statistics": "vrlib.experiments.intervals",
    "vrlib.sweeps.sweep": "vrlib.experiments.sweep",
}
RETIRED = {
    f"vrbook.chapters.{file.stem}": f"{__name__}.{file.stem}"
    for file in Path(__file__).parent.glob("[!_]*.py")
} | {"vrbook.figures": f"{__name__}.figures"}


class _WithOldNames(Loader):
    """Runs a module's `own` loader, if it still has one, and then lends it the names in `homes`."""

    def __init__(self, own: Loader | None, homes: list[str]) -> None:
        self._own = own
        self._homes = homes

    def __getattr__(self, name: str) -> Any:
        return getattr(self._own, name)  # such as `get_source`, for tracebacks

    def exec_module(self, module: ModuleType) -> None:
        def old_name(name: str) -> Any:
            if f"{module.__name__}.{name}" in MOVED:
                return import_module(f"{module.__name__}.{name}")
            for home in [] if name.startswith("__") else self._homes:
                found = import_module(resolve_name(home, "vrbook.chapters"))
                if hasattr(found, name):
                    return getattr(found, name)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        if self._own:
            self._own.exec_module(module)
        vars(module)["__getattr__"] = old_name


class OldModules(MetaPathFinder):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name in MOVED:
            return ModuleSpec(name, _WithOldNames(None, MOVED[name].split()), is_package=True)
        if name in RETIRED:
            spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
            spec.loader = _WithOldNames(spec.loader, [RETIRED[name]])
            return spec
        return None


sys.meta_path.insert(0, OldModules())
