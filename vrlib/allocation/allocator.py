"""Solves Problem 2 for one channel with the solver that was asked for."""

from collections.abc import Callable
from functools import cached_property

from vrlib import limits
from vrlib.allocation.backends import SOLVERS, default_conic_solver, has_cvxpy, require_usable
from vrlib.allocation.check import Allocation
from vrlib.errors import SolverError, logger, require_known
from vrlib.model.channel import Channel
from vrlib.model.streams import Streams


def can_list_states(streams: Streams, channel: Channel) -> bool:
    links = len(streams.link_user)
    # Pools would not shorten the list of a joint table's states, so it may be longer.
    most_rates = limits.LISTED_RATES * (4 if len(channel.counts) == 1 else 1)
    return (
        channel.state_count <= limits.LISTED_STATES
        and channel.state_count * links <= most_rates
        and links <= limits.LISTED_MULTIPLIERS
    )


class Allocator:
    """Remembers its answers, since schemes and selections often lead to the same streams."""

    def __init__(self, channel: Channel, solver: str, max_iterations: int | None = None) -> None:
        require_known("solver", solver, SOLVERS)
        require_usable(solver)
        self.channel = channel
        self.solver = solver
        self.max_iterations = max_iterations
        self.notes: list[str] = []
        self.after_each: Callable[[], object] = lambda: None
        self._solved: dict[bytes, tuple[Allocation, list[str]]] = {}

    def __call__(self, streams: Streams) -> Allocation:
        key = streams.receivers.tobytes() + streams.loads.tobytes()
        if key not in self._solved:
            notes: list[str] = []
            self._solved[key] = self._solve(streams, notes), notes
            self.after_each()
        allocation, notes = self._solved[key]
        self.notes += notes
        return allocation

    @cached_property
    def conic_solver(self) -> str:
        return default_conic_solver() if self.solver in ("auto", "dual") else self.solver

    def _solve(self, streams: Streams, notes: list[str]) -> Allocation:
        # cvxpy and Numba each take a while to import, and most runs need only one.
        rates = self.channel.state_count * len(streams.link_user)
        if self.solver == "auto" and rates > limits.AUTO_CONIC_RATES:
            notes.append("auto chose dual: the problem is large for a conic solver")
        elif self.solver == "auto" and not has_cvxpy():
            notes.append("auto chose dual: cvxpy is not installed")
        elif self.solver != "dual":
            from vrlib.allocation.conic import solve_conic

            try:
                return solve_conic(streams, self.channel, self.conic_solver, self.max_iterations)
            except SolverError as error:
                if self.solver != "auto":
                    raise SolverError(f"{error}. Solver 'dual' may do better.") from None
                notes.append(f"{error}; dual took over")
                logger.warning(notes[-1])
        from vrlib.allocation.dual import solve_dual

        return solve_dual(streams, self.channel, notes, self.max_iterations)
