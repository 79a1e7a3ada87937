"""The one way from `vrlib` to names that live elsewhere: in `vrbook`, or under a newer path."""

import sys
from importlib import import_module
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec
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
# What earlier releases had directly under `vrlib`. `vrbook.released` knows where it is now.
_GONE = ("audit", "estimates", "plots", "publishing", "simulation", "studies", "sweeps")


def book_commands() -> Any:
    return import_module("vrbook.commands").app


def fetch(name: str) -> Any:
    """The `__getattr__` of `vrlib`."""
    if name in _GONE:
        return import_module(f"vrlib.{name}")
    if name in LENT:
        return getattr(require(LENT[name], f"for vrlib.{name}"), name)
    raise AttributeError(f"module 'vrlib' has no attribute {name!r}")


class _GoneModules(MetaPathFinder):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name.startswith("vrlib.") and name.split(".")[1] in _GONE:
            return import_module("vrbook.released").OldModules().find_spec(name)
        return None


# First in line, because a checkout may keep the old folders for the sake of their __pycache__.
sys.meta_path.insert(0, _GoneModules())
