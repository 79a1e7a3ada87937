"""A room under a radio's limits: how many viewers fit, at what energy, and at what quality."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, permutations, product
from statistics import median_low
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from numpy.typing import NDArray

from vrbook.chapters import real_viewers
from vrbook.digits import span
from vrbook.figures import colour_of, legend_below, line_of, panels
from vrbook.markup import label, number
from vrbook.notebook import Run
from vrlib import DEFAULT_GAP, Scenario, Settings, Sweep, sweep
from vrlib.drawing.style import RED, SMOOTHNESS, TRANSCODING
from vrlib.experiments.audiences import DIRECTIONS
from vrlib.experiments.intervals import mean_interval
from vrlib.model.schemes import ALL

Room = list[dict[str, Any]]
Seating = Callable[[np.random.Generator, Any], Room]
"""Makes viewers of a list of (yaw, pitch)."""
Verdict = Callable[[Room, str], str]
"""Whether a scheme leaves a room "served", "overloaded" or "undecided"."""

SCHEMES = ("unicast", "wo-a", "wo-r", "w-a", "w-r")
SIMULATED, RECORDED = "Our five directions", "Recorded directions"
ROOMS_PER_DRAW = 100  # a load needs no solve, so its mean can rest on many more rooms
_RAREST_SHOWN = 0.02  # below this share, the curves would pile up along the axis
# Either case with transcoding may send any level above a viewer's own, so the same rooms fit.
_SAME_LEVELS = {"w-r": "w-a"}
_VIDEO = Settings()
_LEVELS = range(1, len(_VIDEO.rates) + 1)
# Stored results still answer the reader's question if only these parameters have changed.
_BESIDE_THE_QUESTION = {"draws", "samples", "seats", "seed", "transcode_power", "users", "viewers"}


def with_and_without(scenario: Scenario) -> pd.DataFrame:
    """Each scheme's energy and load, first without the scenario's limits and then with them."""
    both = [scenario.replace(max_power=None, max_efficiency=None), scenario]
    draws = sweep({"scenario": both}, SCHEMES).draws.rename(columns={"spectral_efficiency": "load"})
    free, limited = (rows.set_index("scheme") for _, rows in draws.groupby("scenario"))
    before = free[["energy", "load"]].add_prefix("free_")
    return before.join(limited[["energy", "load", "status"]]).reset_index()


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """`with_and_without` for a page, with the status in place of an energy that does not exist."""
    served = table.energy.notna()
    return table.drop(columns="status").assign(
        scheme=table.scheme.map(label),
        energy=table.energy.map(number).where(served, table.status),
        load=table.load.where(served),
    )


@cache
def _tiles(yaw: float, pitch: float) -> NDArray[np.bool_]:
    return _VIDEO.tiles_towards(yaw, pitch).ravel()


@cache
def _least_rates(reach: int) -> NDArray:
    """Bit/s that one tile needs, for each set of required levels, written as a bit mask.

    A stream serves its own level and the `reach` levels below it. The highest level wanted must
    be sent, and whatever it leaves unserved is the same problem again.
    """
    rates = np.zeros(2 ** len(_LEVELS))
    for wanted in range(1, len(rates)):
        highest = wanted.bit_length()
        unserved = wanted % 2 ** max(highest - 1 - reach, 0)
        rates[wanted] = _VIDEO.rates[highest - 1] + rates[unserved]
    return rates


def least_loads(room: Room) -> dict[str, NDArray]:
    """For each scheme, the least bit/s/Hz that serves the first 1, 2, ... viewers of `room`."""
    tiles = np.array([_tiles(viewer["yaw"], viewer["pitch"]) for viewer in room])
    bits = np.array([2 ** (viewer["level"] - 1) for viewer in room], dtype=np.uint8)
    own = tiles * bits[:, None]
    wanted = np.bitwise_or.accumulate(own)
    rates = {"unicast": _least_rates(0)[own].sum(1).cumsum()}
    for name in SCHEMES[1:]:
        scheme = ALL[name]
        reach = len(_LEVELS) if scheme.transcoding else _VIDEO.delta if scheme.relative else 0
        rates[name] = _least_rates(reach)[wanted].sum(1)
    return {name: rate / _VIDEO.bandwidth for name, rate in rates.items()}


def share_of_trios(load_limit: float) -> dict[str, float]:
    """For each scheme, the exact share of the paper's audiences of three whose load can fit."""
    kinds = list(product(DIRECTIONS, _LEVELS))
    fitting = dict.fromkeys(SCHEMES, 0)
    for trio in combinations_with_replacement(kinds, 3):
        room = [{"yaw": yaw, "pitch": pitch, "level": level} for (yaw, pitch), level in trio]
        orders = len(set(permutations(trio)))
        for scheme, loads in least_loads(room).items():
            fitting[scheme] += orders * int(loads[-1] <= load_limit)
    return {scheme: count / len(kinds) ** 3 for scheme, count in fitting.items()}


def capacity(
    rooms: Sequence[Room], solved: int, verdict: Verdict, load_limit: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The share of rooms whose first viewers fit the modulation, and each scheme's mean count.

    That count is a ceiling. In the first `solved` rooms, the solver then looks for a schedule
    within both limits: `reached` counts the rooms where it serves the ceiling, `lost` is the mean
    number of viewers by which it falls short, and `undecided` counts the rooms where it could not
    prove that one more is too many.
    """
    ceilings = pd.DataFrame(
        {scheme: int((loads <= load_limit).sum()) for scheme, loads in least_loads(room).items()}
        for room in rooms
    )
    shares, counts, served = [], [], {}
    for scheme in SCHEMES:
        ceiling = ceilings[scheme].to_numpy()
        for viewers in range(1, max(map(len, rooms)) + 1):
            fits = ceiling >= viewers
            shares.append((scheme, viewers, fits.mean(), *mean_interval(fits)))
        twin = _SAME_LEVELS.get(scheme, scheme)
        if twin not in served:
            served[twin] = [
                _most_served(rooms[n], twin, ceiling[n], verdict) for n in range(solved)
            ]
        found = served[twin]
        lost = ceiling[:solved] - [count for count, _ in found]
        low, high = mean_interval(ceiling)
        counts.append(
            {"scheme": scheme, "rooms": len(rooms), "viewers": ceiling.mean()}
            | {"low": low, "high": high, "solved": solved, "reached": (lost == 0).sum()}
            | {"lost": lost.mean(), "undecided": sum(why == "undecided" for _, why in found)}
        )
    columns = ["scheme", "viewers", "share", "low", "high"]
    return pd.DataFrame(shares, columns=columns), pd.DataFrame(counts)


def _most_served(room: Room, scheme: str, ceiling: int, verdict: Verdict) -> tuple[int, str]:
    """How many of the first viewers are served, and the verdict on one more."""
    refusal = "overloaded"  # past the ceiling, the load proves it
    for count in range(ceiling, 0, -1):
        if (answer := verdict(room[:count], scheme)) == "served":
            return count, refusal
        refusal = "undecided" if "undecided" in (answer, refusal) else answer
    return 0, refusal


def common_level(room: Room, verdict: Verdict) -> dict[str, Any]:
    """The highest level that all can have at once, or 0; and the verdict on the next one up."""
    above = "no such level"
    for level in reversed(_LEVELS):
        answer = verdict([viewer | {"level": level} for viewer in room], "wo-a")
        if answer == "served":
            return {"level": level, "next_level": above}
        above = answer
    return {"level": 0, "next_level": above}


@dataclass(frozen=True)
class Study:
    """The tables of `capacity` for each `audience`, and `common_level` for each video.

    `common` is empty where nothing can be said of the recordings, and `source` says why.
    """

    shares: pd.DataFrame
    counts: pd.DataFrame
    common: pd.DataFrame
    source: str


def study(run: Run, seated: Seating, verdict: Verdict) -> Study:
    """Random rooms with the paper's directions, and with recorded ones or their stored results."""
    given = run.parameters

    def measure(audience: str, directions: Callable[..., Any]) -> list[pd.DataFrame]:
        draws = range(ROOMS_PER_DRAW * given["draws"])
        generators = (np.random.default_rng([given["seed"], draw]) for draw in draws)
        rooms = [seated(rng, directions(rng)) for rng in generators]
        tables = capacity(rooms, given["draws"], verdict, given["load_limit"])
        return [table.assign(audience=audience) for table in tables]

    parts = [measure(SIMULATED, lambda rng: rng.choice(DIRECTIONS, given["seats"]))]
    videos, provenance = real_viewers.recordings(run)
    source = real_viewers.source_in_words(provenance, recomputed=bool(videos))
    if videos:
        moments = {
            (video, time): [trace.direction_at(time) for trace in traces]
            for video, traces in videos.items()
            for time in given["times"]
        }
        crowds = list(moments.values())
        parts.append(
            measure(RECORDED, lambda rng: rng.permutation(crowds[rng.integers(len(crowds))]))
        )
        rng = np.random.default_rng(given["seed"])
        common = pd.DataFrame(
            {"video": video, "time": time, "viewers": len(crowd), "share": _share_wanted(crowd)}
            | common_level(seated(rng, crowd), verdict)
            for (video, time), crowd in moments.items()
            if time == median_low(given["times"])  # a full room is slow to solve
        )
    elif changed := sorted(set(run.changed_parameters()) - _BESIDE_THE_QUESTION):
        common = pd.DataFrame()
        source = (
            f"**Recorded viewers are left out.** To change `{changed[0]}` for them too, set the "
            "parameter `traces` to the folder of the recordings."
        )
    else:
        tables = (real_viewers.stored(run, part) for part in ("", "_counts"))
        parts.append([table[table.audience == RECORDED] for table in tables])
        common = real_viewers.stored(run, "_common")
    shares, counts = (pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True))
    return Study(shares, counts, common, source)


def _share_wanted(directions: Sequence[tuple[float, float]]) -> float:
    return float(np.any([_tiles(*direction) for direction in directions], axis=0).mean())


def count_table(counts: pd.DataFrame) -> pd.DataFrame:
    """The 95% interval of each mean ceiling, beside what the solver made of it."""
    table = pd.DataFrame({"scheme": map(label, SCHEMES)})
    for audience, rows in counts.groupby("audience", sort=False):
        table[audience] = list(map(span, rows.low, rows.high))
    totals = counts.groupby("scheme", sort=False)[["reached", "solved", "undecided"]].sum()
    table["solved rooms that reach it"] = [
        f"{reached} of {solved}" + (f" ({undecided} undecided)" if undecided else "")
        for reached, solved, undecided in totals.to_numpy()
    ]
    return table


def share_figure(shares: pd.DataFrame) -> Figure:
    audiences = shares.groupby("audience", sort=False)
    figure, axes = panels(len(audiences), height=4, sharey=True)
    for ax, (audience, table) in zip(axes, audiences, strict=True):
        shown = table[table.share >= _RAREST_SHOWN]
        for scheme, rows in shown.groupby("scheme", sort=False):
            # The two cases with transcoding coincide, so their markers take turns.
            turns = {"w-a": (0, 2), "w-r": (1, 2)}.get(str(scheme))
            ax.plot(rows.viewers, 100 * rows.share, markevery=turns, **line_of(str(scheme)))
            band = 100 * rows.low, 100 * rows.high
            ax.fill_between(rows.viewers, *band, color=colour_of(str(scheme)), alpha=0.2, lw=0)
        ax.set(title=audience, xlabel="Viewers", xlim=(0, None), ylim=(0, 104))
        ax.locator_params(axis="x", integer=True)
    axes[0].set_ylabel("Rooms that fit (%)")
    legend_below(figure, 5)
    return figure


def costs(free: Sweep, limited: Sweep) -> pd.DataFrame:
    """A row for each room of two like sweeps: its unlimited optimum, and what the limits add."""
    before, after = free.draws, limited.draws
    return before[["users", "draw"]].assign(
        load=before.spectral_efficiency,
        factor=after.energy / before.energy,
        transcodes=after.transcode > 0,
        served=after.energy.notna(),
        undecided=after.status == "undecided",
        unproven=(before.gap > DEFAULT_GAP) | (after.gap > DEFAULT_GAP),
    )


def cost_figure(costs: pd.DataFrame, load_limit: float) -> Figure:
    figure, (ax,) = panels(height=3.8)
    served = costs[costs.served]
    for transcodes, words, colour, marker in (
        (False, "Nobody transcodes", SMOOTHNESS, "o"),
        (True, "Someone transcodes", TRANSCODING, "s"),
    ):
        rows = served[served.transcodes == transcodes]
        ax.plot(rows.load, rows.factor, marker, color=colour, alpha=0.8, label=words)
    ax.axvline(load_limit, color=RED, linestyle="--", label="The highest modulation")
    ax.set(
        xlabel="Load of the best design without limits (bit/s/Hz)",
        ylabel="Energy with limits ÷ without",
        yscale="log",
    )
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    legend_below(figure)
    return figure


def headline(found: Study, power_limit: float, load_limit: float) -> tuple[str, str]:
    """A title and a text for the home page. Each mean is given by the whole numbers around it."""
    recorded = found.counts[found.counts.audience == RECORDED].set_index("scheme")
    natural, transcoding = (
        f"{np.floor(recorded.low[scheme]):g}–{np.ceil(recorded.high[scheme]):g}"
        for scheme in ("wo-a", "w-a")
    )
    modulation = "256-QAM" if load_limit == 7.4 else f"{load_limit:g} bit/s/Hz"
    crowd, level = found.common.viewers.min(), found.common.level.min()
    few = recorded.high.max() < crowd / 3
    radio = f"One antenna with {number(_VIDEO.bandwidth / 1e6)} MHz and {modulation}"
    if recorded.lost.any():  # the power has turned a viewer away, so the counts are only ceilings
        radio, natural = f"{radio}, at {number(power_limit)} W,", f"at most {natural}"
    full = f"A room of {crowd} fits if all share level {level} of {len(_LEVELS)}."
    return "A real radio fills up fast." if few else "What can a real radio do?", (
        f"{radio} fits on average {natural} recorded "
        f"viewers at mixed quality levels, or {transcoding} with transcoding. "
        + (full if level else f"We found no level for all {crowd}.")
    )
