"""The result of solving a scenario under one scheme."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from vrlib import solution_file
from vrlib.errors import InputError, SolverError, require_known
from vrlib.exact.allocator import Allocator, can_list_states, too_large
from vrlib.exact.estimates import Estimate, power_limits
from vrlib.exact.options import DEFAULT_GAP
from vrlib.lazy import axes, pd
from vrlib.model import tables
from vrlib.model.problems import Levels, Problem
from vrlib.model.scenario import Scenario
from vrlib.model.streams import StreamMap
from vrlib.proof.schedule import Schedule
from vrlib.solution_file import STATUS_MEANING

_ROUNDING = 1e-8  # of a stored gap
_COARSEST = 0.01  # every solver of Problem 2 comes much nearer than this to its optimum


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A feasible design and a lower bound on the scheme's optimum, in joules per frame.

    Attributes:
        lower_bound: No design of this scheme uses less energy. A scheme with a ``select`` has only
            its own levels to choose from.
        status: ``optimal``, ``bracket``, ``heuristic`` or ``stopped``; or ``sampled`` under a
            fading law, where energy and bound are those of the table sampled from it.
        solver: The solver that produced the design, or ``allocate`` for a scheme's own.
        method: ``exact``, ``paper`` or ``algorithm1``.
        notes: Every hand-over between solvers, restart or discarded run.
        rests_on_highs: Whether a part of the lower bound is the word of the integer solver HiGHS,
            which NumPy could not confirm. Only a result saved by an earlier release can have it.
        solver_failures: The message of each solver whose answer was rejected on the way.
    """

    _problem: Problem
    _sent: Levels
    _schedule: Schedule
    lower_bound: float
    status: str
    solver: str
    method: str
    notes: tuple[str, ...] = ()
    _history: dict[str, list] = field(default_factory=dict)
    _estimate: Estimate | None = None
    rests_on_highs: bool = False
    solver_failures: tuple[str, ...] = ()

    @property
    def scenario(self) -> Scenario:
        return self._problem.scenario

    @property
    def scheme(self) -> str:
        return self._problem.scheme.name

    @cached_property
    def transmit(self) -> float:
        """Average transmit energy."""
        return self._schedule.mean_power * self.scenario.frame_duration

    @cached_property
    def transcode(self) -> float:
        """Transcoding energy, already weighted by β."""
        return self._problem.transcode_energy(self._sent)

    @property
    def energy(self) -> float:
        """``transmit + transcode``."""
        return self.transmit + self.transcode

    @property
    def gap(self) -> float:
        """``1 - lower_bound / energy``."""
        return 1 - self.lower_bound / self.energy

    @cached_property
    def estimate(self) -> Estimate | None:
        """Under a fading law, limits on the energy for these levels. Computed when first read.

        It is None, with a warning, if the levels cannot be served on one of the fresh tables. It
        is None too for a scheme's own ``allocate``, of which the best scheduler says nothing.
        """
        if (
            self._estimate is None
            and self.status == "sampled"
            and not self._problem.scheme.allocate
        ):
            with suppress(SolverError):
                return estimate(self)
        return self._estimate

    @property
    def spectral_efficiency(self) -> float:
        """The load of all streams together, in bit/s/Hz."""
        return self._transmissions.streams.bits

    @property
    def mean_power(self) -> float:
        """Average transmit power in watts."""
        return self.transmit / self.scenario.frame_duration

    @property
    def peak_power(self) -> float:
        """The highest transmit power in any state, in watts."""
        return self._schedule.peak_power

    @property
    def levels(self) -> pd.DataFrame:
        """A table of group, user, tiles, required, sent, played and multicast.

        The last is ``none``, ``natural``, ``smoothness``, ``transcoding``, or ``host`` for the one
        user whose required level the others join.
        """
        return tables.levels_table(self._problem, self._sent)

    @property
    def tiles(self) -> pd.DataFrame:
        """A table of group, row and column, with one row per tile."""
        return tables.tiles_table(self._problem.groups, self.scenario.grid)

    def columns(self, table: str) -> dict[str, list]:
        """The table ``"levels"`` or ``"tiles"`` as plain lists, which need no pandas."""
        require_known("table", table, ("levels", "tiles"))
        if table == "levels":
            columns = tables.level_columns(self._problem, self._sent)
        else:
            columns = tables.tile_columns(self._problem.groups, self.scenario.grid)
        return {name: values.tolist() for name, values in columns.items()}

    @property
    def allocation(self) -> pd.DataFrame:
        """A table of state, group, level, time (s), power (W), probability and pool.

        States run through each user's gains of positive probability, the last user fastest, or
        through such rows of a joint table. In a bracket they are the states of one pool's users,
        and the pools share each frame.
        """
        sent, frames = self._transmissions, []
        names = np.array([group.name for group in self._problem.groups], dtype=object)
        for number, pool in enumerate(self._schedule.pools, 1):
            part, column = np.nonzero(sent.stream[:, None] == pool.streams)
            state, entry = np.indices((len(pool.time), len(part))).reshape(2, -1)
            part, column = part[entry], column[entry]
            table = {
                "state": state + 1,
                "group": names[sent.group[part]],
                "level": sent.level[part],
                "time": pool.time[state, column] * sent.share[part] * self.scenario.frame_duration,
                "power": pool.power[state, column],
                "probability": self._schedule.seen_by(pool).state_chances[state],
                "pool": number,
            }
            frames.append(tables.as_table(table))
        return pd.concat(frames, ignore_index=True)

    @cached_property
    def prices(self) -> pd.DataFrame:
        """A table of group, user, level, rate (bit/s) and price, which is Problem 3's λ.

        The price is what one more bit/s to that user would add to the best allocation's energy,
        in joules per frame. Where several users of a transmission set its power alike, only the
        sum of their prices is unique. It is solved for when first read.
        """
        problem = self._problem
        on_air = problem.transmissions(self._sent)
        if not can_list_states(on_air.streams, problem.channel):
            raise InputError(too_large(problem, "prices"))
        per_nat = on_air.streams.by_user(Allocator(problem.channel, "dual")(on_air.streams).prices)
        per_bit = per_nat * self.scenario.frame_duration * np.log(2) / self.scenario.bandwidth
        part, user = on_air.streams.receivers[on_air.stream].nonzero()
        table = {
            "group": [problem.groups[group].name for group in on_air.group[part]],
            "user": user + 1,
            "level": on_air.level[part],
            "rate": problem.rates_of(on_air)[part],
            "price": per_bit[on_air.stream[part], user],
        }
        return tables.as_table(table)

    @property
    def history(self) -> pd.DataFrame:
        """The iterations of the algorithm or the rounds of the search; empty for a direct solve."""
        return tables.as_table(self._history)

    @cached_property
    def _transmissions(self) -> StreamMap:
        return self._problem.scheduled(self._sent)

    def check(self) -> None:
        """Test the levels and the paper's (8) to (11) again, and raise SolverError if one fails.

        The radio's limits are among them, in every state: no power may be above ``max_power``,
        and no rate above ``max_efficiency`` is counted.
        """
        problem, sent, schedule = self._problem, self._transmissions, self._schedule
        if not problem.allows(self._sent):
            raise SolverError(f"the sent levels are not allowed under {self.scheme}")
        if not all((pool.time >= 0).all() and (pool.power >= 0).all() for pool in schedule.pools):
            raise SolverError("a time or a power is negative")
        if not schedule.longest_frame <= 1 + 1e-9:
            raise SolverError("the streams take longer than the frame")
        if not schedule.highest_power <= problem.channel.radio.max_power:
            raise SolverError("a power is above max_power")
        nats = schedule.mean_nats(sent.streams)[sent.stream] * sent.share[:, None]
        delivered = self.scenario.bandwidth * nats / np.log(2)
        needed = problem.rates_of(sent)
        receives = self._sent[sent.group] == sent.level[:, None]
        if not (delivered >= (needed[:, None] * receives) * (1 - 1e-9)).all():
            capped = " at max_efficiency" if self.scenario.max_efficiency else ""
            raise SolverError(f"a user receives less than the encoding rate{capped}")
        if not 0 <= self.lower_bound <= self.energy * (1 + 1e-9):
            raise SolverError("the lower bound exceeds the energy")

    def summary(self) -> dict[str, Any]:
        """The scalar results, as ``vrlib solve --json`` prints them."""
        if self.estimate is None:
            return self._proven()
        return self._proven() | {"estimate": asdict(self.estimate) | {"scope": Estimate.scope}}

    def _proven(self) -> dict[str, Any]:
        names = (
            "energy transmit transcode lower_bound gap status solver method "
            "spectral_efficiency mean_power peak_power rests_on_highs"
        )
        messages = {"notes": list(self.notes), "solver_failures": list(self.solver_failures)}
        return {name: getattr(self, name) for name in names.split()} | messages

    def save(self, path: str | Path) -> None:
        """Write versioned JSON that holds the scenario, the design and the results."""
        solution_file.write(
            Path(path), self._problem, self._sent, self._schedule, self.summary(), self._history
        )

    @classmethod
    def load(cls, path: str | Path) -> Solution:
        """Read a saved solution. Its design is checked again, and its energy and gap recomputed.

        An ``optimal`` one opens as ``stopped`` if an edit has widened its gap.
        """
        fields, energy, gap = solution_file.read(Path(path))
        solution = cls(**fields)
        try:
            solution.check()
            if not abs(solution.energy - energy) <= 1e-9 * energy:
                raise SolverError("the stored energy is not that of the stored design")
            if not solution.gap >= gap - _ROUNDING:
                raise SolverError("the lower bound is higher than the stored gap allows")
            if solution.status == "optimal" and not solution._is_still_optimal(gap):
                note = "saved as optimal, but the schedule or the bound has been edited since"
                return replace(solution, status="stopped", notes=(*solution.notes, note))
        except SolverError as error:
            raise InputError(f"{path}: fails the check: {error}") from None
        return solution

    def _is_still_optimal(self, stored_gap: float) -> bool:
        """Whether a file's claim stands. A file has the gap reached, but not the one asked for.

        Where the states can be listed, Problem 2 is solved again for the stored levels. That
        exposes a raised bound, and a worse schedule even if the stored gap was edited to match.
        """
        streams, channel = self._transmissions.streams, self._problem.channel
        least = self.transmit
        if can_list_states(streams, channel):
            with suppress(SolverError):  # then nothing speaks against the file
                least = (
                    Allocator(channel, "dual")(streams).mean_power * self.scenario.frame_duration
                )
        if self.lower_bound > (least + self.transcode) * (1 + _ROUNDING):
            raise SolverError("a schedule for the same levels needs less than the lower bound")
        as_solved = self.method == "algorithm1" or self.transmit <= least * (1 + _COARSEST)
        return self.gap <= DEFAULT_GAP or (as_solved and self.gap <= stored_gap + _ROUNDING)

    def plot_tiles(self, ax: axes.Axes | None = None) -> axes.Axes:
        """Draw the levels sent for each tile, coloured by the kind of multicast."""
        from vrlib.drawing.tiles import draw_multicast

        return draw_multicast(self.tiles, self.levels, self.scenario.grid, ax)

    def plot_schedule(self, ax: axes.Axes | None = None) -> axes.Axes:
        """Draw how each channel state's frame is divided between levels, and at what power."""
        from vrlib.drawing.schedule import draw_schedule

        strong = None
        first, *others = self._schedule.pools
        if len(first.users) and not others and not self.scenario.channel:
            channel = self._schedule.seen_by(first)
            strong = channel.state_snr == channel.snr.max(1)
        return draw_schedule(self.allocation, strong, ax)

    def __repr__(self) -> str:
        return (
            f"<Solution {self.scheme}: {self.energy:.6g} J per frame, lower bound "
            f"{self.lower_bound:.6g}, {self.status}, by {self.solver}>"
        )

    def _repr_html_(self) -> str:
        facts = {
            "Scheme": self._problem.scheme.label,
            "Energy": f"{self.energy:.5g} J per frame",
            "Of which transcoding": f"{self.transcode:.5g} J",
            "Lower bound": f"{self.lower_bound:.5g} J (gap {self.gap:.1e})",
            "Status": f"{self.status}: {STATUS_MEANING[self.status]}",
            "Radio": f"{self.spectral_efficiency:.3g} bit/s/Hz at {self.mean_power:.3g} W "
            f"(peak {self.peak_power:.3g} W)",
            "Found by": "; ".join([f"{self.method}, {self.solver}", *self.notes]),
        }
        if self.estimate:
            facts["Estimate for the law"] = (
                f"{self.estimate.low:.5g} to {self.estimate.high:.5g} J, {Estimate.scope}; "
                "statistical, not a proof"
            )
        rows = "".join(
            f'<tr><th>{name}</th><td style="text-align:left">{escape(text)}</td></tr>'
            for name, text in facts.items()
        )
        levels = self.levels.to_html(index=False, border=0, max_rows=24)
        return f'<table class="dataframe">{rows}</table>{levels}'


def estimate(solution: Solution, *, samples: int | None = None, seed: int = 0) -> Estimate:
    """Estimate the least energy for a solution's levels, under its scenario's channel law.

    Problem 2 is solved on four fresh tables of ``samples`` states each: by default as many as a
    fading law names, or else 512. Under a finite law the result never leaves the proven
    bracket, and it is exact where the states can be listed.
    """
    scenario, streams = solution.scenario, solution._transmissions.streams
    powers = power_limits(scenario, streams, solution._schedule.channel, samples, seed)
    energies = np.sort(powers).clip(0) * scenario.frame_duration + solution.transcode
    if solution.status != "sampled":
        energies = energies.clip(solution.lower_bound, solution.energy)
    elif not np.isfinite(energies).all():
        raise SolverError("no estimate: a fresh table could not be solved, or not carried")
    return Estimate(*energies.tolist())
