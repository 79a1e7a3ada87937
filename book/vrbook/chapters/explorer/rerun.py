"""The live part of Fig. 5's page: the same panels, swept again in the reader's browser."""

from collections.abc import Sequence
from dataclasses import asdict

from vrbook.chapters.explorer.page import fragment
from vrbook.fig5_panels import PAPER_NAMES, Panel
from vrbook.figures import line_of
from vrbook.notebook import Run
from vrlib import Settings
from vrlib.experiments.audiences import PAPER_DRAWS, Experiment

_FIRST_DRAWS = 20  # about a minute's work
_SET_ON_THE_PAGE = ("directions", "transcode_power", "bandwidth", "gains", "delta", "draws")
_NOT_IN_A_BROWSER = ("solver", "workers", "scheduler")


def rerun_html(run: Run, panels: Sequence[Panel]) -> str:
    """It opens on the notebook's parameters, and keeps those that it has no control for."""
    experiment, left_out = Experiment(**run.experiment), (*_SET_ON_THE_PAGE, *_NOT_IN_A_BROWSER)
    data = {
        "panels": [asdict(panel) for panel in panels],
        "looks": {name: line_of(name) | {"paper": paper} for name, paper in PAPER_NAMES.items()},
        "levels": len(experiment.rates),
        "paper": _sliders_at(Settings(), PAPER_DRAWS),
        "opening": {
            "directions": [{"yaw": yaw, "pitch": pitch} for yaw, pitch in experiment.directions],
            "settings": _sliders_at(experiment, _FIRST_DRAWS),
        },
        "parameters": {key: value for key, value in run.experiment.items() if key not in left_out},
        "command": run.command(without=left_out),
    }
    return fragment("rerun", data, experiment, "The viewing directions, each with its window.")


def _sliders_at(settings: Settings, draws: int) -> dict[str, float]:
    """The page's gains are d and 2d, as the paper's are, for a path loss d."""
    shown = settings.model_dump(include={"transcode_power", "bandwidth", "delta"})
    return shown | {"path_loss": min(settings.gains or ()), "draws": draws}
