"""What sharing saves on average and in a typical room, on our directions and for recorded viewers.

Thousands of rooms would take minutes to solve, but their loads take no solve. So a few solved rooms
give the line from load to energy, which is read at the loads of many, as in `vrbook.means`.
"""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vrbook import constant_channel
from vrbook.chapters.real_viewers import Videos, recordings, source_in_words, stored
from vrbook.digits import about, sampled, span
from vrbook.markup import finding_html
from vrbook.means import FEWEST_DRAWS, Mean, better_mean, regressed
from vrbook.notebook import Run
from vrlib import InputError, Scenario, Sweep, sweep
from vrlib.experiments.audiences import Experiment

OURS, RECORDED = "assumed", "recorded"
_SCHEMES = ["unicast", "wo-a", "wo-r"]
_FACTORS = {"natural": ("unicast", "wo-a"), "smoothness": ("wo-a", "wo-r")}
_QUANTILES = {"10%": 0.1, "median": 0.5, "90%": 0.9}
_SECONDS = range(5, 56)  # before these, everyone still faces forward
_ROOMS_EACH_SECOND = 2000  # of each video, which leaves an error of about 1% in a median
_SOLVED_ROOMS = 60
_UNKNOWN = Mean(np.nan, np.nan, np.nan)


def on_our_directions(solved: Sweep, experiment: Experiment) -> pd.DataFrame | None:
    """The factors at `experiment.users`, if the sweep has a sample there that loads can explain."""
    draws = solved.draws[solved.draws.users == experiment.users]
    suits = constant_channel.applies_to(experiment, "wo-r") and not experiment.channel
    is_sample = not draws.exact.any() and draws.draw.max() >= FEWEST_DRAWS
    if not (suits and is_sample and set(_SCHEMES) <= set(draws.scheme)):
        return None
    few = draws.pivot(index="draw", columns="scheme", values=["energy", "spectral_efficiency"])
    many = _loads(experiment, constant_channel.demand_of_many(experiment))
    means = {name: better_mean(solved, name, users=experiment.users) for name in _SCHEMES}
    return _factors(OURS, few, many, means)


def for_recorded_viewers(videos: Videos, experiment: Experiment) -> pd.DataFrame:
    """The factors for all videos together, and for each.

    A room is some of one video's viewers at one moment, with random levels.
    """
    rng = np.random.default_rng(experiment.seed)
    loads: dict[str, list[pd.DataFrame]] = {video: [] for video in videos}
    rooms = []
    for video, traces in videos.items():
        if len(traces) < experiment.users:
            raise InputError(f"{video} has {len(traces)} viewers, fewer than {experiment.users}")
        everyone = np.tile(np.arange(len(traces)), (_ROOMS_EACH_SECOND, 1))
        for second in _SECONDS:
            moment = experiment.replace(directions=[t.direction_at(second) for t in traces])
            looks = rng.permuted(everyone, axis=1)[:, : experiment.users]
            levels = rng.integers(experiment.level_min, experiment.level_max + 1, looks.shape)
            loads[video].append(_loads(moment, constant_channel.demand_of(moment, looks, levels)))
            rooms.append(_room(moment, looks[0], levels[0]))
    chosen = [rooms[index] for index in rng.permutation(len(rooms))[:_SOLVED_ROOMS]]
    draws = sweep({"scenario": chosen}, _SCHEMES, workers=experiment.workers).draws
    few = draws.pivot(index="scenario", columns="scheme", values=["energy", "spectral_efficiency"])
    by_video = {video: pd.concat(moments) for video, moments in loads.items()}
    groups = {RECORDED: pd.concat(by_video.values())} | by_video
    return pd.concat(_factors(name, few, many, _means(few, many)) for name, many in groups.items())


def _room(moment: Experiment, looks: NDArray, levels: NDArray) -> Scenario:
    users = [
        {"yaw": moment.directions[look][0], "pitch": moment.directions[look][1], "level": level}
        for look, level in zip(looks, levels.tolist(), strict=True)
    ]
    return Scenario(users=users, **dict(moment.settings))


def _loads(experiment: Experiment, demand: constant_channel.Demand) -> pd.DataFrame:
    """In bit/s/Hz, with a row for each room and a column for each scheme."""
    return pd.DataFrame(
        {name: constant_channel.needs(experiment, name, demand, scale=1)[0] for name in _SCHEMES}
    )


def _means(few: pd.DataFrame, many: pd.DataFrame) -> dict[str, Mean]:
    means = {}
    for name in _SCHEMES:
        own, growth = 2 ** few.spectral_efficiency[name].to_numpy(), 2 ** many[name]
        found = regressed(few.energy[name].to_numpy(), own, growth.mean(), growth.sem())
        means[name] = found or _UNKNOWN
    return means


def _factors(
    viewers: str, few: pd.DataFrame, many: pd.DataFrame, means: Mapping[str, Mean]
) -> pd.DataFrame:
    """`few` has the solved rooms' energies and loads, and `many` the loads of many more."""
    own, others = 2**few.spectral_efficiency - 1, 2**many - 1
    rows = []
    for factor, (top, bottom) in _FACTORS.items():
        ratios = few.energy[top] / few.energy[bottom], own[top] / own[bottom]
        true, estimated = (np.log(ratio.to_numpy()) for ratio in ratios)
        crowd = np.log((others[top] / others[bottom]).to_numpy())
        found = {"means": means[top] / means[bottom]}
        for name, share in _QUANTILES.items():
            found[name] = _quantile(true, estimated, crowd, share)
        rows += [
            {"viewers": viewers, "factor": factor, "of": name} | asdict(mean)
            for name, mean in found.items()
        ]
    return pd.DataFrame(rows)


def _quantile(true: NDArray, estimated: NDArray, crowd: NDArray, share: float) -> Mean:
    """From the logarithms of a few true ratios, of their estimates, and of many more estimates.

    The truth lies within a few percent of the line, so the line carries a quantile to a quantile.
    """
    error = np.sqrt(share * (1 - share) / len(crowd))  # of the share that lies below a value
    below, at, above = np.quantile(crowd, [share - error, share, share + error])
    line = regressed(true, estimated, at, (above - below) / 2)
    return Mean(*np.exp([line.value, line.low, line.high])) if line else _UNKNOWN


def _looked_up(table: pd.DataFrame) -> dict[tuple[str, str, str], Mean]:
    return {(r.viewers, r.factor, r.of): Mean(r.value, r.low, r.high) for r in table.itertuples()}


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    factors, rows = _looked_up(table), []
    for viewers in table.viewers[table.viewers.isin([OURS, RECORDED])].unique():
        for factor, words in zip(_FACTORS, ("sharing", "then smoothness"), strict=True):
            cells = (factors[viewers, factor, name] for name in ("means", *_QUANTILES))
            texts = (sampled(cell.value, cell.low, cell.high, digits=2) for cell in cells)
            rows.append((viewers, words, *texts))
    return pd.DataFrame(rows, columns=["directions", "saved by", "of the means", *_QUANTILES])


def finding(table: pd.DataFrame | None, users: int) -> tuple[str, str]:
    """A title and a text for the home page. They assert only what the intervals bear out."""
    factors = {} if table is None else _looked_up(table)
    words = {key: about(mean.value, mean.low, mean.high) for key, mean in factors.items()}
    stated = [(OURS, "natural", name) for name in ("means", "median")]
    stated.append((OURS, "smoothness", "median"))
    if not all(factors.get(key, _UNKNOWN).low > 1 for key in stated):
        return "Does sharing save energy?", "These draws give no sure factor."
    mean, typical, smoothness = (words[key] for key in stated)
    text = (
        f"For {users} viewers and a radio without limits, separate copies take {mean} times the "
        f"mean energy of shared tiles, and {typical} times in a typical room."
    )
    if (RECORDED, "natural", "means") in words:
        mean, typical = (words[RECORDED, "natural", name] for name in ("means", "median"))
        text += f" With recorded viewers, these factors are {mean} and {typical}."
    text += f" In a typical room of ours, smoothness saves a further factor of {smoothness}."
    return "Sharing saves energy.", text


def show(run: Run, solved: Sweep) -> None:
    """The table, and the finding that the home page glues and the README is tested against.

    Recorded viewers stand beside the book's own parameters only, for which results are stored.
    """
    experiment = Experiment(users=max(run.parameters["users"]), **run.experiment)
    table = on_our_directions(solved, experiment)
    if table is None:
        run.say("This needs a sample of `unicast`, `wo-a` and `wo-r`, in the paper's model.")
    else:
        if not run.changed_parameters():
            table = pd.concat([table, _recorded(run, experiment)])
        run.keep(table, "rooms")
        run.table(_readable(table))
        _say_how_videos_differ(run, table)
    title, text = finding(table, experiment.users)
    run.html(finding_html(title, text, "See the curves.", run.name), key="sharing")
    run.keep(pd.DataFrame({"title": [title], "text": text}), "sharing")


def _say_how_videos_differ(run: Run, table: pd.DataFrame) -> None:
    medians = table[(table.factor == "natural") & (table.of == "median")]
    videos = medians[~medians.viewers.isin([OURS, RECORDED])]
    if len(videos) > 1:
        ends = span(videos.low.min(), videos.high.max())
        run.say(f"By video, sharing's median runs from {ends}.")


def _recorded(run: Run, experiment: Experiment) -> pd.DataFrame:
    videos, provenance = recordings(run)
    run.say(source_in_words(provenance, recomputed=bool(videos)))
    if videos:
        return for_recorded_viewers(videos, experiment)
    table = stored(run, "_rooms")
    return table[table.viewers != OURS]
