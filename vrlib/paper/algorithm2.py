"""Algorithm 2: the multi-start convex-concave procedure for Problems 4, 7 and 9.

Each choice of a level becomes a y in [0, 1], and the penalty ρ·Σ y(1 − y) pushes it to 0 or 1
(Problem 5). The penalty is concave, so each step replaces it by its tangent at the last y, and
solves the convex Problem 6.
"""

import math
import time

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from vrlib.errors import LoadError, SolverError, Undecided
from vrlib.exact.allocator import Allocator
from vrlib.exact.search.design import Design
from vrlib.exact.search.state_free import rough_powers
from vrlib.model.problems import Levels, Problem
from vrlib.paper.backends import require_small_enough, run_solver
from vrlib.paper.problem2 import nats_delivered

# A growing ρ starts at this share of a simple design's energy, so that the first step is nearly
# the plain relaxation, and is multiplied at each step.
_FIRST_WEIGHT = 1e-3
_GROWTH = 3.0
_LARGE_WEIGHT = 100.0  # times the start's energy: our reading of "sufficiently large"
_HEAVIEST_START = 1e12  # in simple designs, so that an overloaded start has a finite weight
_MAX_STEPS = 30  # by which a growing ρ has risen by 14 decades
_BINARY = 0.02  # a y this near to 0 or 1 has settled, given the accuracy below
# The steps only pick levels; the energy comes from a checked solve of the final selection.
_ACCURACY = 1e-4
_MAX_ITERATIONS = 5000


class Relaxation:
    """Problem 6, built once, with the slope of the linearised penalty as a parameter.

    There is one y per group, user and level that the case allows that user, n in all.
    `group`, `user` and `level` (n,) say which. The objective is in `unit` watts.
    """

    def __init__(self, problem: Problem, solver: str) -> None:
        self.problem = problem
        self.solver = solver
        levels = np.arange(problem.top_level + 1)
        required = problem.required[..., None]
        highest = problem.highest_allowed[..., None]
        allowed = (required > 0) & (required <= levels) & (levels <= highest)
        require_small_enough(problem.channel.state_count * int(allowed.sum()))
        self.group, self.user, self.level = group, user, level = allowed.nonzero()
        _, stream = np.unique(group * len(levels) + level, return_inverse=True)
        _, member = np.unique(group * allowed.shape[1] + user, return_inverse=True)
        transmit_unit, self.unit = self._units()

        chances = problem.channel.state_chances
        self.y = cp.Variable(len(group), nonneg=True)
        airtime = cp.Variable((len(chances), stream.max() + 1), nonneg=True)
        energy = cp.Variable(airtime.shape, nonneg=True)
        snr = problem.channel.state_snr[:, user] * transmit_unit
        rate = chances @ nats_delivered(airtime[:, stream], energy[:, stream], snr)
        demand = cp.multiply(problem.sizes[group] * problem.tile_load[group, level], self.y)
        one_level = np.eye(member.max() + 1)[member].T @ self.y == 1
        steps = problem.steps_down(level, problem.required[group, user])
        transcode = problem.sizes[group] * problem.step_energy[user] * steps
        self.objective = (
            transmit_unit * cp.sum(chances @ energy)
            + transcode / problem.scenario.frame_duration @ self.y
        ) / self.unit
        self.slope = cp.Parameter(len(group))
        self.convex = cp.Problem(
            cp.Minimize(self.objective + self.slope @ self.y),
            [one_level, cp.sum(airtime, axis=1) <= 1, demand <= rate],
        )

    def _units(self) -> tuple[float, float]:
        """Transmit and total power of the better of: own levels, the highest allowed in a group."""
        problem = self.problem
        joined = problem.required.max(1, keepdims=True)
        simple = (
            problem.required,
            np.where(joined <= problem.highest_allowed, joined, problem.required),
        )
        transmit, transcode = min((rough_powers(problem, sent) for sent in simple), key=sum)
        return transmit, transmit + transcode

    def step(self, y: NDArray, weight: float) -> tuple[NDArray, float]:
        """From y (n,) and ρ to the next y, and its power in watts without the penalty."""
        self.slope.value = weight * (1 - 2 * y)
        run_solver(self.convex, self.solver, _ACCURACY, _MAX_ITERATIONS)
        return np.clip(self.y.value, 0, 1), self.objective.value * self.unit

    def indicators(self, sent: Levels) -> NDArray:
        """The y (n,) of a selection."""
        return (sent[self.group, self.user] == self.level).astype(float)

    def selection(self, y: NDArray) -> Levels:
        """The levels (G, K) that y (n,) rounds to."""
        sent = np.zeros_like(self.problem.required)
        on = y > 0.5
        sent[self.group[on], self.user[on]] = self.level[on]
        return sent


def convex_concave(
    problem: Problem,
    allocator: Allocator,
    starts: int,
    penalty: str | float,
    seed: int,
    deadline: float = math.inf,
) -> tuple[Design, dict[str, list]]:
    """The best design over `starts` runs that end with zero penalty, and every step (watts).

    The printed loop repeats until enough runs do; here it gives up after three times as many.
    """
    relaxation = Relaxation(problem, allocator.conic_solver)
    rng = np.random.default_rng(seed)
    growing = penalty == "growing"
    multiple = _LARGE_WEIGHT if isinstance(penalty, str) else penalty
    designs: list[Design] = []
    history = []
    failure: type[Exception] = SolverError
    for run in range(1, 3 * starts + 1):
        start = rng.integers(problem.required, problem.highest_allowed + 1, dtype=np.int8)
        y = relaxation.indicators(start)
        at_start = min(sum(rough_powers(problem, start)) / relaxation.unit, _HEAVIEST_START)
        weight = _FIRST_WEIGHT if growing else multiple * at_start
        try:
            for step in range(1, _MAX_STEPS + 1):
                previous = y
                y, power = relaxation.step(previous, weight)
                moved = int((relaxation.selection(y) != start).sum())
                history.append((run, step, float(weight), float(power), float(y @ (1 - y)), moved))
                binary = np.minimum(y, 1 - y).max() < _BINARY
                if abs(y - previous).max() < _BINARY and (binary or not growing):
                    break
                weight *= _GROWTH if growing else 1
            if not binary or not problem.allows(relaxation.selection(y)):
                raise SolverError("its penalty did not reach zero")
            designs.append(Design.of(problem, relaxation.selection(y), allocator))
        except (LoadError, SolverError) as error:
            if isinstance(error, LoadError):  # of this run's levels, which proves nothing of others
                failure = Undecided
            allocator.record([f"run {run} of Algorithm 2 was discarded: {error}"])
        if len(designs) == starts:
            break
        if time.monotonic() > deadline:
            allocator.notes.append(f"the time limit ended Algorithm 2 after {run} runs")
            break
    if not designs:
        raise failure(f"no run of Algorithm 2 succeeded: {allocator.failures[-1]}")
    columns = ["run", "step", "weight", "energy", "penalty", "levels_changed"]
    table = dict(zip(columns, map(list, zip(*history, strict=True)), strict=True))
    return min(designs, key=lambda design: design.power), table
