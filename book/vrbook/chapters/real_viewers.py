"""Recorded audiences: where they look and what they cost, from traces or from stored results."""

import datetime
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from vrbook.claims import rule
from vrbook.figures import legend_below, line_of, panels, plain
from vrbook.markup import as_text
from vrbook.notebook import Run
from vrbook.publishing.sources import ROOT
from vrlib import SCHEMES, InputError, Scenario, Settings, Trace, read_traces, sweep, viewers_at
from vrlib.drawing.tiles import FRAME
from vrlib.errors import require
from vrlib.model.schemes import ALL, PROPOSED

Videos = dict[str, list[Trace]]
STORED = "stored"
# The two highest-level baselines send the same streams, so one of them tells the story.
_SCHEMES = [scheme for scheme in SCHEMES if scheme != "baseline-w-a"]
# A copy of the released notebook asks for these. It gets the stored times, which span the same.
_RELEASED_TIMES = (10, 20, 30, 40, 50)
_TRANSCODING_TWINS = {"wo-a": "w-a", "wo-r": "w-r"}
_CLOSE_UP = 10  # viewers; past this, every saving is near 100%
_RESULTS = ["scheme", "energy", "lower_bound", "mean_power", "status", "spectral_efficiency"]


def read_videos(folder: str | Path) -> Videos:
    """One video per innermost folder. A `nasrabadi` subfolder is preferred if there is one."""
    root = Path(folder)
    if not root.is_dir():
        raise InputError(f"traces is {str(folder)!r}: no such folder")
    root = root / "nasrabadi" if (root / "nasrabadi").is_dir() else root
    folders = [path for path in root.iterdir() if path.is_dir() and not path.name.startswith(".")]
    ordered = sorted(folders or [root], key=lambda path: (len(path.name), path.name))
    return {path.resolve().name: read_traces(path) for path in ordered}


def attention(videos: Videos, times: Sequence[float], settings: Settings) -> pd.DataFrame:
    """For each video and tile, the share of viewers and seconds for which the tile is sent."""
    seconds = np.arange(min(times), max(times) + 1e-9)
    rows, columns = np.indices(settings.grid).reshape(2, -1) + 1
    tables = []
    for video, traces in videos.items():
        sent = sum(
            settings.tiles_towards(*trace.direction_at(t)).astype(int)
            for trace in traces
            for t in seconds
        )
        share = (np.ravel(sent) / len(traces) / len(seconds)).round(3)
        tables.append(
            pd.DataFrame({"video": video, "row": rows, "column": columns, "share": share})
        )
    return pd.concat(tables, ignore_index=True)


def audience_energies(videos: Videos, run: Run) -> pd.DataFrame:
    """Each scheme for the first viewers of each video, at each size and time."""
    users, times, levels = (run.parameters[name] for name in ("users", "times", "levels"))
    rows, scenarios = [], []
    for video, traces in videos.items():
        if max(users) > len(traces):
            raise InputError(
                f"users goes up to {max(users)}, but {video} has {len(traces)} viewers"
            )
        for time, count in product(times, users):
            viewers = viewers_at(traces[:count], time, levels)
            scenarios.append(Scenario(users=viewers, **run.settings))
            rows += [(video, time, count)] * len(_SCHEMES)
    solved = sweep({"scenario": scenarios}, _SCHEMES, workers=run.parameters["workers"])
    return pd.DataFrame(rows, columns=["video", "time", "users"]).join(solved.draws[_RESULTS])


def proven_factors(energies: pd.DataFrame, without: str) -> pd.DataFrame:
    """By size (rows) and video, the least factor by which transcoding lowers a case's energy.

    Means over time are compared, the energy with transcoding against the lower bound without.
    """
    means = energies.groupby(["scheme", "users", "video"])[["energy", "lower_bound"]].mean()
    return (means.lower_bound[without] / means.energy[_TRANSCODING_TWINS[without]]).unstack()


def transcoding_pays_from(energies: pd.DataFrame, margin: float = 0.01) -> pd.DataFrame:
    """Per video and pair of cases, the least size from which transcoding always saves `margin`."""
    rows = []
    for video, (without, with_it) in product(energies.video.unique(), _TRANSCODING_TWINS.items()):
        factor = proven_factors(energies, without)[video]
        pays_onwards = (factor > 1 / (1 - margin))[::-1].cummin()
        first = pays_onwards[pays_onwards].index.min()
        comparison = f"{ALL[with_it].words} against {ALL[without].words}"
        rows.append((video, comparison, first, factor.iloc[-1]))
    return pd.DataFrame(rows, columns=["video", "comparison", "pays_from", "factor_at_largest"])


def by_the_rule(energies: pd.DataFrame, **keys: Any) -> pd.DataFrame:
    """Medians by size: wo-a's load and power, the rule's ratio, and the proven gain of w-a."""
    settings = Settings(**keys)
    table = energies.set_index(["scheme", "users", "video", "time"]).sort_index()
    plain, cost = table.loc["wo-a"], settings.beta * settings.transcode_power
    saved = pd.Series(rule.most_saved(settings, plain.mean_power, relative=False), plain.index)
    columns = {
        "load": plain.spectral_efficiency,
        "power": plain.mean_power,
        "saved_over_cost": saved / cost,
        "gain": (plain.lower_bound / table.energy["w-a"]).clip(lower=1),
    }
    return pd.DataFrame(columns).groupby("users").median().reset_index()


def full_room(energies: pd.DataFrame, frame_duration: float) -> pd.DataFrame:
    """By scheme, over the videos and times of the largest audience. Powers include transcoding."""
    largest = energies[energies.users == energies.users.max()]
    largest = largest.assign(
        power=largest.energy / frame_duration,
        width=100 * (largest.energy / largest.lower_bound - 1),
    )
    return largest.groupby("scheme", sort=False).agg(
        load=("spectral_efficiency", "median"),
        power=("power", "median"),
        least=("power", "min"),
        most=("power", "max"),
        width=("width", "max"),
    )


@dataclass(frozen=True)
class Recorded:
    energies: pd.DataFrame
    attention: pd.DataFrame
    provenance: dict
    recomputed: bool


def recorded_results(run: Run) -> Recorded:
    """From the recordings if they are at hand, and otherwise as the book stores them."""
    videos, provenance = recordings(run)
    if videos:
        looks = attention(videos, run.parameters["times"], Settings(**run.settings))
        return Recorded(audience_energies(videos, run), looks, provenance, recomputed=True)
    changed = run.changed_parameters()
    if changed.get("times") == _RELEASED_TIMES:
        del changed["times"]
    if changed:
        raise InputError(
            f"{', '.join(changed)} can only be changed with the recordings at hand: set the "
            "parameter traces, or VRLIB_TRACES, to their folder (see Head traces in the manual)"
        )
    return Recorded(stored(run), stored(run, "_attention"), provenance, recomputed=False)


def recordings(run: Run) -> tuple[Videos, dict]:
    """The videos, or none if results must come from storage; and what the results rest on."""
    folder = run.parameters["traces"] or os.environ.get("VRLIB_TRACES") or STORED
    file = f"{run.name}.provenance.json"
    if folder == STORED:
        videos, provenance = {}, json.loads((ROOT / "figures" / file).read_bytes())
    else:
        videos = read_videos(folder)
        viewers = {video: len(traces) for video, traces in videos.items()}
        provenance = {"date": datetime.date.today().isoformat(), "viewers": viewers}
    run.files[file] = json.dumps(provenance, indent=1) + "\n"
    return videos, provenance


def stored(run: Run, part: str = "") -> pd.DataFrame:
    return pd.read_csv(ROOT / "figures" / f"{run.name}{part}.csv")


def source_in_words(provenance: dict, recomputed: bool) -> str:
    videos = ", ".join(
        f"{as_text(name)} ({count} viewers)" for name, count in provenance["viewers"].items()
    )
    if recomputed:
        return f"These results were computed from the recordings on {provenance['date']}: {videos}."
    return (
        "**This build did not read the recordings.** It shows results that we computed on "
        f"{provenance['date']}, with the default parameters: {videos}."
    )


def attention_maps(attention: pd.DataFrame) -> Figure:
    videos = attention.groupby("video", sort=False)
    figure, axes = panels(len(videos), height=2.2, sharey=True)
    for ax, (video, rows) in zip(axes, videos, strict=True):
        shares = 100 * rows.pivot(index="row", columns="column", values="share")
        image = ax.imshow(shares, extent=FRAME, vmin=0, vmax=100, cmap="cividis")
        ax.set(title=plain(video), xticks=[-120, 0, 120], yticks=[-90, 0, 90], xlabel="Yaw (°)")
        ax.grid(visible=False)
    axes[0].set_ylabel("Pitch (°)")
    figure.colorbar(image, ax=axes, label="Wanted (%)", shrink=0.7, pad=0.02)
    return figure


def sharing_figure(energies: pd.DataFrame, frame_duration: float) -> Figure:
    """The four cases' powers over all rooms; and close up, where transcoding starts to save."""
    figure, (powers, savings) = panels(2, height=4.2)
    for scheme in PROPOSED:
        rooms = energies[energies.scheme == scheme]
        require("seaborn", extra="book").lineplot(
            x=rooms.users,
            y=rooms.energy / frame_duration,
            estimator="median",
            errorbar=("pi", 100) if scheme in ("wo-a", "w-r") else None,  # four would blur
            err_kws={"linewidth": 0},
            legend=False,
            ax=powers,
            **line_of(scheme) | {"marker": None},
        )
    powers.set(title="The four cases", xlabel="Viewers", yscale="log")
    powers.set_ylabel("Power, headsets included (W)")
    for without, with_it in _TRANSCODING_TWINS.items():
        factors = proven_factors(energies, without).clip(lower=1)
        shown = factors.loc[: max(_CLOSE_UP, factors.index.min())]
        savings.plot(shown.index, 100 * (1 - 1 / shown), **line_of(with_it))
    savings.set(title="What transcoding adds", xlabel="Viewers", ylim=(-4, 104))
    savings.set_ylabel("Proven saving (%)")
    savings.set_xticks(shown.index)
    powers.locator_params(axis="x", integer=True)
    legend_below(figure)
    return figure
