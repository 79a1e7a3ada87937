"""The tables of `real_viewers`: computed from traces, or read from the stored results."""

import datetime
import json
import os
from dataclasses import dataclass

import pandas as pd

from vrlib.errors import InputError
from vrlib.model.scenario import Settings
from vrlib.publishing.notebook import Run
from vrlib.publishing.sources import ROOT
from vrlib.studies.real_audiences import (
    attention,
    audience_energies,
    read_videos,
)

STORED = "stored"


@dataclass(frozen=True)
class Recorded:
    energies: pd.DataFrame
    attention: pd.DataFrame
    provenance: dict
    recomputed: bool


def recorded_results(run: Run) -> Recorded:
    parameters = run.parameters
    folder = parameters["traces"] or os.environ.get("VRLIB_TRACES") or STORED
    recorded = _stored(run) if folder == STORED else _computed(run, folder)
    run.files[f"{run.name}.provenance.json"] = json.dumps(recorded.provenance, indent=1) + "\n"
    return recorded


def _computed(run: Run, folder: str) -> Recorded:
    videos, settings = read_videos(folder), Settings(**run.settings)
    users, times, levels, workers = (
        run.parameters[k] for k in ("users", "times", "levels", "workers")
    )
    provenance = {
        "date": datetime.date.today().isoformat(),
        "viewers": {video: len(traces) for video, traces in videos.items()},
    }
    energies = audience_energies(videos, users, times, levels, settings, workers)
    return Recorded(energies, attention(videos, times, settings), provenance, recomputed=True)


def _stored(run: Run) -> Recorded:
    if changed := run.changed_parameters():
        raise InputError(
            f"{', '.join(changed)} can only be changed with the recordings at hand: set the "
            "parameter traces, or VRLIB_TRACES, to their folder (see Head traces in the manual)"
        )
    folder = ROOT / "figures"
    energies, looks = (pd.read_csv(folder / f"{run.name}{part}.csv") for part in ("", "_attention"))
    provenance = json.loads((folder / f"{run.name}.provenance.json").read_bytes())
    return Recorded(energies, looks, provenance, recomputed=False)
