"""Problem 2 for one channel: which solver gets it, and a memory of the answers.

With the levels chosen, Problem 2 asks for the time t(h, j), in frames, and the power p(h, j), in
watts, of each of J streams in each of H channel states:

    minimise    Σ_h q(h) Σ_j t(h, j)·p(h, j)
    subject to  Σ_h q(h) t(h, j)·ln(1 + snr(h, k)·p(h, j)) ≥ load(j)    for each link (j, k)
                Σ_j t(h, j) ≤ 1                                         for each state h

and within the radio's limits, if it has any. A link is one receiver k of one stream j. The size of
the problem is its number of *rates*, H × links: one for each logarithm above.
"""

import math
from functools import cached_property

from vrlib import limits
from vrlib.errors import LoadError, SolverError, logger, require_known
from vrlib.exact.capacity import require_fit
from vrlib.exact.dual.solver import solve_dual
from vrlib.model.channel import Channel
from vrlib.model.problems import Problem
from vrlib.model.streams import Streams
from vrlib.paper import backends
from vrlib.proof.check import Allocation

# `auto` caps a conic solve in iterations × rates, to which SCS's time is proportional: about a
# third of a second. A cap in seconds would make the result depend on the machine.
CONIC_WORK = 1_000_000
_RATES_PER_ITERATION = 16  # what an iteration costs however small the problem is


def dual_work(streams: Streams, channel: Channel) -> float:
    """A count to which the time of one large solve by `dual` is roughly proportional.

    For each rate, a step takes a fixed amount, a row of the smaller of the two Newton matrices,
    and a row of its stream's own square. The weights were fitted to timings of 30 to 300 users.
    """
    sizes = streams.receivers.sum(1)
    links = int(sizes.sum())
    per_rate = 500 + min(channel.state_count, links) + 10 * float(sizes @ sizes) / links
    return channel.state_count * links * per_rate


def can_list_states(streams: Streams, channel: Channel) -> bool:
    """Whether `dual` can hold Problem 2 with every state in it. If not, users are pooled."""
    links = len(streams.link_user)
    most_rates = limits.LISTED_RATES
    if len(channel.counts) == 1:
        most_rates *= 4  # pools would not shorten the list of a joint table's states
    return (
        channel.state_count <= limits.LISTED_STATES
        and channel.state_count * links <= most_rates
        and (
            links <= limits.LISTED_MULTIPLIERS or dual_work(streams, channel) <= limits.LISTED_WORK
        )
    )


def too_large(problem: Problem, what: str) -> str:
    return (
        f"{len(problem.scenario.users)} users with 2^{math.log2(problem.channel.state_count):.3g} "
        f"channel states are too many for {what}; method 'exact' with solver 'auto' or 'dual' "
        "gives a bracket"
    )


class Allocator:
    """Call it with streams to get their cheapest `Allocation`, checked.

    Schemes and selections often lead to the same streams, so every outcome is remembered. The
    memory saves time only: a scheme gets the same answers and notes whatever was solved before it.

    Args:
        channel: The states, their chances q(h), and the signal-to-noise ratios for one watt.
        solver: One of `SOLVERS`. `auto` gives small problems to a conic solver until that fails,
            and the others to `dual`.
        max_iterations: A cap on the iterations of each solve.

    Attributes:
        notes: Each hand-over and restart since `begin`, and whatever the caller adds.
        failures: Those of the notes that tell of a rejected answer.
    """

    def __init__(self, channel: Channel, solver: str, max_iterations: int | None = None) -> None:
        require_known("solver", solver, backends.SOLVERS)
        backends.require_usable(solver)
        self.channel = channel
        self.solver = solver
        self.max_iterations = max_iterations
        self._outcomes: dict[tuple, tuple[Allocation | LoadError | SolverError, list[str]]] = {}
        self.begin()

    def begin(self) -> None:
        """Start on a scheme, with no notes."""
        self.notes: list[str] = []
        self.failures: list[str] = []
        self._has_failed = False

    def record(self, failures: list[str]) -> None:
        """Note the messages of answers that were rejected."""
        self.notes += failures
        self.failures += failures

    @cached_property
    def conic_solver(self) -> str:
        """The solver for what `dual` does not get, such as Algorithm 2's Problem 6."""
        return backends.default_conic_solver() if self.solver in ("auto", "dual") else self.solver

    def __call__(self, streams: Streams) -> Allocation:
        """Times and powers (H, J), with multipliers that prove how close to optimal they are.

        Raises:
            LoadError: The radio cannot carry these streams.
            SolverError: No answer passed the check.
        """
        if self.solver == "auto" and (allocation := self._by_conic_solver(streams)):
            return allocation
        if self.solver in ("auto", "dual"):
            return self._remembered(streams, "dual", self.max_iterations)
        try:
            return self._remembered(streams, self.solver, self.max_iterations)
        except SolverError as error:
            raise SolverError(f"{error}. Solver 'dual' may do better.") from None

    def _by_conic_solver(self, streams: Streams) -> Allocation | None:
        """The conic solver's answer under `auto`, or else a note of why `dual` must give one."""
        rates = self.channel.state_count * len(streams.link_user)
        if rates > limits.AUTO_CONIC_RATES:
            self.notes.append("auto chose dual: the problem is large for a conic solver")
        elif not backends.has_cvxpy():
            self.notes.append("auto chose dual: cvxpy is not installed")
        elif not self._has_failed:  # so that a search does not wait for one in every round
            solver = self.conic_solver
            affordable = CONIC_WORK // (rates + _RATES_PER_ITERATION)
            cap = min(affordable, self.max_iterations or backends.MOST_ITERATIONS[solver])
            try:
                return self._remembered(streams, solver, cap)
            except SolverError as error:
                self.record([f"{error}; dual took over ({solver} had {cap:,} iterations)"])
                self._has_failed = True
                logger.warning(self.failures[-1])
        return None

    def _remembered(self, streams: Streams, solver: str, max_iterations: int | None) -> Allocation:
        """`_solve`, once for each solver and streams. Its failures and errors come every time."""
        key = (solver, streams.receivers.tobytes(), streams.loads.tobytes())
        if key not in self._outcomes:
            restarts: list[str] = []
            try:
                allocation = self._solve(streams, solver, max_iterations, restarts)
                self._outcomes[key] = allocation, restarts
            except (LoadError, SolverError) as error:
                self._outcomes[key] = error, restarts
        outcome, restarts = self._outcomes[key]
        self.record(restarts)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def _solve(
        self, streams: Streams, solver: str, max_iterations: int | None, restarts: list[str]
    ) -> Allocation:
        if solver == "dual":
            return solve_dual(streams, self.channel, restarts, max_iterations)
        from vrlib.paper.problem2 import solve_conic  # cvxpy takes a while to import

        backends.require_small_enough(self.channel.state_count * len(streams.link_user))
        fit = require_fit(streams, self.channel)
        return solve_conic(streams, self.channel, solver, max_iterations, fit)
