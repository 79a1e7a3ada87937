"""Energy-optimal multicast of tiled 360° video, after Long, Cui, Ye and Liu (arXiv:2009.01632).

The names in `__all__` are the public interface. Submodules may change between releases.
"""

from typing import TYPE_CHECKING

from vrlib import _compat
from vrlib.errors import CheckError, InputError, LoadError, SolverError, Undecided
from vrlib.exact.estimates import Estimate
from vrlib.model.scenario import Scenario, Settings
from vrlib.model.schemes import SCHEMES, Scheme, TileGroup, Transmissions
from vrlib.solution import Solution, estimate
from vrlib.solving import DEFAULT_GAP, algorithm1, solve
from vrlib.traces.audience import viewers_at
from vrlib.traces.readers import read_traces
from vrlib.traces.trace import Trace

if TYPE_CHECKING:  # these load on first use, so that a solve needs neither pandas nor joblib
    from vrlib.experiments.simulation import Simulation, simulate
    from vrlib.experiments.sweep import Sweep, sweep

__getattr__ = _compat.fetch
__version__ = "0.4.0"
__all__ = [
    "DEFAULT_GAP",
    "SCHEMES",
    "CheckError",
    "Estimate",
    "InputError",
    "LoadError",
    "Scenario",
    "Scheme",
    "Settings",
    "Simulation",
    "Solution",
    "SolverError",
    "Sweep",
    "TileGroup",
    "Trace",
    "Transmissions",
    "Undecided",
    "algorithm1",
    "claims",
    "estimate",
    "read_traces",
    "simulate",
    "solve",
    "sweep",
    "viewers_at",
]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
