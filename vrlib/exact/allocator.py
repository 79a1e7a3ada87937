"""Problem 2 for one channel: which solver gets it, and a memory of the answers.

With the levels chosen, Problem 2 asks for the time t(h, j), in frames, and the power p(h, j), in
watts, of each of J streams in each of H channel states:

    minimise    Σ_h q(h) Σ_j t(h, j)·p(h, j)
    subject to  Σ_h q(h) t(h, j)·ln(1 + snr(h, k)·p(h, j)) ≥ load(j)    for each link (j, k)
                Σ_j t(h, j) ≤ 1                                         for each state h

and within the radio's limits, if it has any. A link is one receiver k of one stream j. The size of
the problem is its number of *rates*, H × links: one for each logarithm above.
"""

from functools import cached_property

from vrlib import limits
from vrlib.errors import LoadError, SolverError, logger, require_known
from vrlib.exact.dual.solver import solve_dual
from vrlib.model.channel import Channel
from vrlib.model.streams import Streams
from vrlib.paper.backends import (
    MOST_ITERATIONS,
    SOLVERS,
    default_conic_solver,
    has_cvxpy,
    require_usable,
)
from vrlib.proof.check import Allocation

# `auto` counts a conic solver's work in iterations × rates, to which SCS's time is proportional.
# Seconds would make the result depend on the machine. The budget is about a third of a second for
# each scheme, and covers a search for about five users on the paper's channel.
CONIC_BUDGET = 1_000_000
_RATES_PER_ITERATION = 16  # what an iteration costs however small the problem is
_WORK_PER_SOLVE = 50_000  # what cvxpy's translation of the problem costs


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


class Allocator:
    """Call it with streams to get their cheapest `Allocation`, checked.

    Schemes and selections often lead to the same streams, so every outcome is remembered. The
    memory saves time only: a scheme gets the same answers and notes whatever was solved before it.

    Args:
        channel: The states, their chances q(h), and the signal-to-noise ratios for one watt.
        solver: One of `SOLVERS`. `auto` gives small problems to a conic solver until that fails
            or has used `CONIC_BUDGET`, and the others to `dual`.
        max_iterations: A cap on the iterations of each solve.

    Attributes:
        notes: Each hand-over and restart since `begin`, and whatever the caller adds.
        failures: Those of the notes that tell of a rejected answer.
    """

    def __init__(self, channel: Channel, solver: str, max_iterations: int | None = None) -> None:
        require_known("solver", solver, SOLVERS)
        require_usable(solver)
        self.channel = channel
        self.solver = solver
        self.max_iterations = max_iterations
        self._outcomes: dict[tuple, tuple[Allocation | LoadError | SolverError, list[str]]] = {}
        self.begin()

    def begin(self) -> None:
        """Start on a scheme, with no notes and a full budget."""
        self.notes: list[str] = []
        self.failures: list[str] = []
        self._conic_work: dict[bytes, int] = {}  # by streams, so that a repeat is free

    def record(self, failures: list[str]) -> None:
        """Note the messages of answers that were rejected."""
        self.notes += failures
        self.failures += failures

    @cached_property
    def conic_solver(self) -> str:
        """The solver for what `dual` does not get, such as Algorithm 2's Problem 6."""
        return default_conic_solver() if self.solver in ("auto", "dual") else self.solver

    def __call__(self, streams: Streams) -> Allocation:
        """Times and powers (H, J), with multipliers that prove how close to optimal they are.

        Raises:
            LoadError: The radio cannot carry these streams.
            SolverError: No answer passed the check.
        """
        if self.solver == "auto" and (allocation := self._within_budget(streams)):
            return allocation
        if self.solver in ("auto", "dual"):
            return self._remembered(streams, "dual", self.max_iterations)
        try:
            return self._remembered(streams, self.solver, self.max_iterations)
        except SolverError as error:
            raise SolverError(f"{error}. Solver 'dual' may do better.") from None

    def _within_budget(self, streams: Streams) -> Allocation | None:
        """The conic solver's answer under `auto`, or else a note of why `dual` must give one."""
        rates = self.channel.state_count * len(streams.link_user)
        if reason := self._reason_for_dual(streams, rates):
            self.notes.append(f"auto chose dual: {reason}")
            return None
        solver = self.conic_solver
        work_per_iteration = rates + _RATES_PER_ITERATION
        # Not what is left of the budget: the answer must depend on the streams alone.
        affordable = CONIC_BUDGET // work_per_iteration
        cap = min(affordable, self.max_iterations or MOST_ITERATIONS[solver])
        try:
            allocation = self._remembered(streams, solver, cap)
        except SolverError as error:
            # A failure ends the budget, so that a search does not wait for one in every round.
            self._conic_work[_key(streams)] = CONIC_BUDGET
            failure = f"{error}; dual took over ({solver} had a budget of {cap:,} iterations)"
            if failure not in self.failures:
                logger.warning(failure)
            self.record([failure])
            return None
        work = _WORK_PER_SOLVE + allocation.iterations * work_per_iteration
        self._conic_work[_key(streams)] = work
        return allocation

    def _reason_for_dual(self, streams: Streams, rates: int) -> str | None:
        if rates > limits.AUTO_CONIC_RATES:
            return "the problem is large for a conic solver"
        if not has_cvxpy():
            return "cvxpy is not installed"
        if _key(streams) not in self._conic_work and sum(self._conic_work.values()) >= CONIC_BUDGET:
            return f"{self.conic_solver} has used its budget of iterations"
        return None

    def _remembered(self, streams: Streams, solver: str, max_iterations: int | None) -> Allocation:
        """`_solve`, once for each solver and streams. Its failures and errors come every time."""
        key = (solver, _key(streams))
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

        return solve_conic(streams, self.channel, solver, max_iterations)


def _key(streams: Streams) -> bytes:
    return streams.receivers.tobytes() + streams.loads.tobytes()
