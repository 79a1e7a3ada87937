"""Algorithm 2: the multi-start convex-concave procedure for Problems 4, 7 and 9.

y_{S,k,l} = 1 says that user k gets the tiles P_S at level l. Problem 5 lets y lie in [0, 1], and
adds a penalty with the weight ρ that pushes it to 0 or 1:

    minimise    E[Σ e] + ρ·P(y),   where P(y) = Σ y·(1 − y)                     (22)
    subject to  0 ≤ y ≤ 1,  Σ_l y_{S,k,l} = 1                                   (19), (5)
                t ≥ 0,  e ≥ 0,  Σ_{S,l} t_{h,S,l} ≤ T                           (8), (14), (9)
                |P_S|·D_l·y_{S,k,l} ≤ B/T·E[t·log₂(1 + e·H_k/(t·n₀))]           (21)

P is concave, so each step replaces it by its tangent at the last y′, Σ (1 − 2y′)·y + y′², and
solves the convex Problem 6. For Problems 7 and 9 the objective also has the transcoding energy.

We depart from the printed algorithm in these ways:

- A level that a user may not be sent has no y. That takes the place of (18) and (24), which bound
  only the mean level Σ l·y. It allows the same choices, and is tighter between them. Likewise each
  y carries the transcoding energy of its own level.
- By default ρ grows from a small value, since a large one never lets y leave its start. The first
  step then nearly erases the random start, so that runs often end alike.
- Line 8 takes a y within 0.02 of 0 or 1 for binary, and rounds it. Lines 10 and 11 then compare the
  energies of Problem 2, solved again for the rounded levels.
- A run ends after 30 steps, and the loop after three times as many runs as were to succeed.

Units are those of `problem2`. The numbered comments are the lines of the printed algorithm.
"""

import time
from collections.abc import Callable
from dataclasses import replace

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from vrlib.errors import LoadError, SolverError, Undecided
from vrlib.model.fixed_shares import rough_powers
from vrlib.model.problems import Levels, Problem
from vrlib.model.streams import Streams
from vrlib.paper.backends import require_small_enough, run_solver
from vrlib.paper.problem2 import nats_delivered
from vrlib.proof.check import Allocation
from vrlib.proof.design import Design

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
_HISTORY = ("run", "step", "weight", "energy", "penalty", "levels_changed")


class Relaxation:
    """Problem 6, built once, with the slope of the penalty's tangent as a parameter.

    There are n variables y, and `group`, `user` and `level` (n,) give the S, k and l of each. The
    objective and ρ are in `unit` watts.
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
        _, stream = np.unique(group * len(levels) + level, return_inverse=True)  # each y's (S, l)
        _, member = np.unique(group * allowed.shape[1] + user, return_inverse=True)  # and (S, k)
        transmit_unit, self.unit = self._units()

        q = problem.channel.state_chances
        tiles = problem.sizes[group]  # |P_S|
        self.y = y = cp.Variable(len(group), nonneg=True)  # (19), since (5) keeps y ≤ 1
        t = cp.Variable((len(q), stream.max() + 1), nonneg=True)  # (8)
        e = cp.Variable(t.shape, nonneg=True)  # (14)
        one_level_each = np.eye(member.max() + 1)[member].T @ y == 1  # (5)
        within_the_frame = cp.sum(t, axis=1) <= 1  # (9)
        snr = problem.channel.state_snr[:, user] * transmit_unit
        mean_rates = q @ nats_delivered(t[:, stream], e[:, stream], snr)
        delivered = cp.multiply(tiles * problem.tile_load[group, level], y) <= mean_rates  # (21)

        steps_down = problem.steps_down(level, problem.required[group, user])
        per_level = tiles * problem.step_energy[user] / problem.scenario.frame_duration
        transcoding = (per_level * steps_down) @ y
        transmitting = transmit_unit * cp.sum(q @ e)
        self.energy = (transmitting + transcoding) / self.unit  # (23)
        self.slope = cp.Parameter(len(group))
        tangent = self.slope @ y  # ρ·P̂(y, y′), without its constant
        constraints = [one_level_each, within_the_frame, delivered]
        self.convex = cp.Problem(cp.Minimize(self.energy + tangent), constraints)

    def _units(self) -> tuple[float, float]:
        """Transmit and total power of the better of: own levels, the highest allowed in a group."""
        problem = self.problem
        highest = problem.required.max(1, keepdims=True)
        joined = np.where(highest <= problem.highest_allowed, highest, problem.required)
        powers = [rough_powers(problem, sent) for sent in (problem.required, joined)]
        transmit, transcode = min(powers, key=sum)
        return transmit, transmit + transcode

    def step(self, y: NDArray, rho: float) -> tuple[NDArray, float]:
        """From y′ (n,) and ρ to the next y, and its power in watts without the penalty."""
        self.slope.value = rho * (1 - 2 * y)
        run_solver(self.convex, self.solver, _ACCURACY, _MAX_ITERATIONS)
        return np.clip(self.y.value, 0, 1), self.energy.value * self.unit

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
    solver: str,
    *,
    allocate: Callable[[Streams], Allocation],
    starts: int,
    penalty: str | float,
    seed: int,
    deadline: float,
    notes: list[str],
    on_discard: Callable[[list[str]], None],
) -> Design:
    """The best design of the runs that end with zero penalty, with every step as its history.

    Args:
        problem: Problem 4, 7 or 9.
        solver: The conic solver for Problem 6.
        allocate: Solves Problem 2 for the levels at which a run ends.
        starts: The paper's c, the number of runs that are to succeed.
        penalty: `growing`, `fixed`, or ρ as a multiple of the start's energy.
        seed: For the random starts.
        deadline: No run begins after this time of `time.monotonic`.
        notes: Gets a note if that ended the loop.
        on_discard: Gets the reason for each run that is discarded.
    """
    relaxation = Relaxation(problem, solver)
    rng = np.random.default_rng(seed)
    growing = penalty == "growing"
    multiple = _LARGE_WEIGHT if isinstance(penalty, str) else penalty
    designs: list[Design] = []  # 1. E is the least of their energies
    history = []
    failure: type[Exception] = SolverError
    for run in range(1, 3 * starts + 1):  # 2.
        # 3. A random feasible point, and ρ.
        start = rng.integers(problem.required, problem.highest_allowed + 1, dtype=np.int8)
        y = relaxation.indicators(start)
        at_start = min(sum(rough_powers(problem, start)) / relaxation.unit, _HEAVIEST_START)
        rho = _FIRST_WEIGHT if growing else multiple * at_start
        try:
            for j in range(1, _MAX_STEPS + 1):  # 4. and 5.
                previous = y
                y, power = relaxation.step(previous, rho)  # 6.
                moved = int((relaxation.selection(y) != start).sum())
                history.append((run, j, float(rho), float(power), float(y @ (1 - y)), moved))
                is_binary = np.minimum(y, 1 - y).max() < _BINARY
                if abs(y - previous).max() < _BINARY and (is_binary or not growing):  # 7.
                    break
                rho *= _GROWTH if growing else 1
            # 8. and 9. Only a run that ends binary counts.
            sent = relaxation.selection(y)
            if not is_binary or not problem.allows(sent):
                raise SolverError("its penalty did not reach zero")
            designs.append(Design.of(problem, sent, allocate(problem.streams(sent))))
        except (LoadError, SolverError) as error:
            if isinstance(error, LoadError):  # of this run's levels, which proves nothing of others
                failure = Undecided
            reason = f"run {run} of Algorithm 2 was discarded: {error}"
            on_discard([reason])
        if len(designs) == starts:
            break
        if time.monotonic() > deadline:
            notes.append(f"the time limit ended Algorithm 2 after {run} runs")
            break
    if not designs:
        raise failure(f"no run of Algorithm 2 succeeded: {reason}")
    best = min(designs, key=lambda design: design.power)  # 10. and 11.
    columns = map(list, zip(*history, strict=True))
    return replace(best, history=dict(zip(_HISTORY, columns, strict=True)))
