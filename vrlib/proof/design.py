"""What every method returns: levels, a schedule for them, and a lower bound. Powers are watts."""

from __future__ import annotations

from dataclasses import dataclass, field

from vrlib.model.problems import Levels, Problem
from vrlib.proof.check import Allocation
from vrlib.proof.schedule import Schedule


@dataclass(frozen=True)
class Design:
    """A feasible point of a `Problem`, and what is known of the optimum.

    Attributes:
        power: The objective (23), divided by the frame duration.
        lower_bound: On that power. At first for these levels; a search puts in one for all levels.
        allocation: The solved Problem 2 with its prices, where the states were listed.
        status: What to call the design if its gap stays open.
        history: The method's steps, as named columns.
    """

    sent: Levels
    schedule: Schedule
    power: float
    lower_bound: float
    solver: str
    allocation: Allocation | None = None
    status: str = "stopped"
    history: dict[str, list] = field(default_factory=dict)

    @classmethod
    def of(cls, problem: Problem, sent: Levels, allocation: Allocation) -> Design:
        """From Problem 2's answer for the levels `sent` (G, K)."""
        transcode = problem.transcode_power(sent)
        schedule = Schedule.of(allocation, problem.channel)
        power, bound = allocation.mean_power + transcode, allocation.lower_bound + transcode
        return cls(sent, schedule, power, bound, allocation.solver, allocation)
