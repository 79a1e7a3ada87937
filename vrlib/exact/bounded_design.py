"""A design on its way to becoming a Solution: the change to joules, the status, the check."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from vrlib.exact.search.design import Design
from vrlib.model.laws import Fading
from vrlib.model.problems import Levels, Problem
from vrlib.proof.schedule import Schedule
from vrlib.solution import Solution
from vrlib.solution_file import STATUS_MEANING

_ENERGIES = ("energy", "lower_bound")


@dataclass(frozen=True)
class BoundedDesign:
    """A design before the final check. `status` applies if the gap is open; powers are watts."""

    sent: Levels
    schedule: Schedule
    lower_bound: float
    status: str
    solver: str
    history: dict[str, list] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        problem: Problem,
        design: Design,
        lower_bound: float,
        status: str,
        history: dict[str, list] | None = None,
    ) -> "BoundedDesign":
        schedule = Schedule.of(design.allocation, problem.channel)
        solver = design.allocation.solver
        return cls(design.sent, schedule, lower_bound, status, solver, history or {})

    def power(self, problem: Problem) -> float:
        """The objective of `problem` for this design, divided by the frame duration."""
        return self.schedule.mean_power + problem.transcode_power(self.sent)

    def checked(
        self,
        problem: Problem,
        method: str,
        gap: float,
        notes: list[str],
        failures: Sequence[str] = (),
    ) -> Solution:
        frame = problem.scenario.frame_duration
        energy = self.schedule.mean_power * frame + problem.transcode_energy(self.sent)
        lower_bound = float(self.lower_bound * frame)
        if energy < lower_bound <= energy * (1 + 1e-9):
            lower_bound = energy
        history = {
            name: [value * frame for value in values] if name in _ENERGIES else values
            for name, values in self.history.items()
        }
        status = "optimal" if lower_bound >= energy * (1 - gap) else self.status
        if isinstance(problem.scenario.channel, Fading):
            if status != "optimal":
                notes = [*notes, f"on the table, {status}: {STATUS_MEANING[status]}"]
            status = "sampled"
        solution = Solution(
            problem,
            self.sent,
            self.schedule,
            lower_bound,
            status,
            self.solver,
            method,
            tuple(dict.fromkeys(notes)),
            history,
            solver_failures=tuple(dict.fromkeys(failures)),
        )
        solution.check()
        return solution
