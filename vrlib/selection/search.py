"""The global optimum of Problems 4, 7 and 9 by outer approximation.

The search alternates between the selection that looks best under all cuts and the cut of that
selection, until the bounds meet.
"""

import math
import time

from vrlib import limits
from vrlib.allocation.allocator import Allocator
from vrlib.model.case import Case, Levels
from vrlib.model.streams import Streams
from vrlib.selection.cuts import Cuts
from vrlib.selection.design import Design


def bound_from(case: Case, design: Design) -> float:
    """A lower bound on the optimum over all selections, from the cut of one design."""
    cuts = Cuts(case)
    cuts.add(design.streams, design.allocation, design.power)
    return float(cuts.floors[0])


class Search:
    """`best` is the incumbent and `lower` a bound on every design, in watts."""

    def __init__(self, case: Case, start: Design, allocator: Allocator, gap: float) -> None:
        self.case, self.allocator, self.gap = case, allocator, gap
        self.best, self.cuts = start, Cuts(case)
        self.cuts.add(start.streams, start.allocation, start.power)
        self.history: list[tuple[float, float]] = []
        self._proven = float(self.cuts.floors[0])
        self._claimed = 0.0  # by HiGHS
        self._tried = {start.sent.tobytes(): start.lower_bound}
        self._excluded: set[bytes] = set()

    @property
    def lower(self) -> float:
        return max(self._proven, self._claimed, 0.0)

    def run(self, deadline: float = math.inf) -> None:
        """Close the gap, or leave a note that says why it is open."""
        notes = self.allocator.notes
        while True:
            sent = self._propose(deadline - time.monotonic())
            self.history.append((self.lower, self.best.power))
            if self._closed(self.lower):
                break
            if sent is None:
                notes.append(f"the time limit ended the search in round {len(self.history)}")
                break
            if sent.tobytes() in self._excluded:
                notes.append(
                    "the search stopped short: one selection could not be bounded within the gap, "
                    "because the solver is too coarse for it or its load is past the limit"
                )
                break
            self._try(sent)
        if self._claimed > self._proven and not self._closed(self._proven):
            shortfall = 1 - max(self._proven, 0) / self.best.power
            notes.append(f"the last {shortfall:.1e} of the lower bound rests on HiGHS alone")
        elif self._closed(self._proven):
            self._claimed = 0.0
        self.history = [(min(lower, self.lower), power) for lower, power in self.history]

    def _closed(self, lower: float) -> bool:
        return lower >= self.best.power * (1 - self.gap)

    def _propose(self, seconds: float) -> Levels | None:
        """Raise the bounds, and return the selection that looks best, if one is still wanted."""
        if self._closed(self._proven) or seconds <= 0:
            return None
        unit, master = self.best.power, self.cuts.master(self.best.power)
        if master.is_small:
            chosen, proven = master.listed() or (None, 0.0)
            self._claimed = 0.0  # the listing is exact
        else:
            chosen, proven = None, 0.0
            if not self._closed(self._claimed):
                chosen, claimed = master.branch_and_bound(self.gap, seconds)
                self._claimed = max(self._claimed, min(claimed, 1) * unit)
            if self._closed(self._claimed):
                (chosen, proven), settled = master.recheck(self._claimed / unit)
                if settled and chosen is not None:
                    self.allocator.notes.append("HiGHS's bound was too high; a listing replaced it")
                    self._claimed = 0.0
        self._proven = max(self._proven, min(proven, 1) * unit)
        return None if chosen is None else self.cuts.selection(chosen)

    def _try(self, sent: Levels) -> None:
        """Add the selection's cut. One that the cuts do not keep away is excluded outright."""
        key = sent.tobytes()
        if key in self._tried:
            self._excluded.add(key)
            self.cuts.exclude(sent, self._tried[key], self.best.power)
            return
        streams = self.case.transmissions(sent).streams
        # An overloaded selection is no candidate, but a part of its load still gives a cut.
        part = min(limits.LOAD / self.case.load_of(streams), 1)
        streams = Streams(streams.receivers, streams.loads * part)
        design = Design.of(self.case, sent, self.allocator, streams)
        if part == 1 and design.power < self.best.power:
            self.best = design
        self._tried[key] = design.lower_bound
        self.cuts.add(streams, design.allocation, self.best.power)
        self._proven = max(self._proven, float(self.cuts.floors[-1]))
