"""The conic solvers behind cvxpy: which can be used here, and how each is called.

Nothing here knows the problem, and nothing here judges an answer: `vrlib.proof` does that.
"""

import io
import threading
import warnings
from contextlib import redirect_stdout
from functools import cache
from types import SimpleNamespace
from typing import Any

from vrlib import limits
from vrlib.errors import InputError, SolverError, require, warn_once

CONIC_SOLVERS = ("mosek", "scs", "clarabel")
SOLVERS = ("auto", *CONIC_SOLVERS, "dual")

# SCS is a first-order method and takes hundreds to many thousands of cheap iterations. The other
# two are interior-point methods, which need a few dozen or else have stalled.
MOST_ITERATIONS = {"scs": 100_000, "clarabel": 400, "mosek": 400}
_CLARABEL_STEP = 0.9  # its default of 0.99 stalls near the edge of the exponential cone
_CLARABEL_VALUES = ("x", "z", "obj_val", "solve_time", "iterations")
_SCS_INTERRUPTED = -5  # its status after Ctrl-C
# Warning filters and stdout belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


@cache
def _require_mosek_licence() -> None:
    """Borrow a licence and give it back, or raise `SolverError`.

    Only a success is remembered. A licence may turn up later, but after the first solve cvxpy
    holds its token, and asking a one-seat licence for a second would fail.
    """
    mosek = require("mosek", extra="mosek")
    try:
        with mosek.Env() as environment:
            for feature in (mosek.feature.pts, mosek.feature.pton):  # the second is for cones
                environment.checkoutlicense(feature)
    except mosek.Error as error:
        raise SolverError(f"MOSEK is installed but has no usable licence ({error.errno})") from None


def default_conic_solver() -> str:
    """MOSEK when it is licensed, otherwise SCS."""
    try:
        _require_mosek_licence()
    except InputError:  # not installed, which needs no word
        return "scs"
    except SolverError as error:
        warn_once(f"{error}; using SCS instead.")
        return "scs"
    return "mosek"


def has_cvxpy() -> bool:
    """False in a browser, where no conic solver can be used."""
    try:
        require("cvxpy", "for a conic solver")
    except InputError:
        return False
    return True


def require_usable(solver: str) -> None:
    """Fail before any work is done if a solver that was asked for by name cannot run."""
    if solver in CONIC_SOLVERS:
        require("cvxpy", f"for solver '{solver}'")
    if solver == "mosek":
        try:
            _require_mosek_licence()
        except SolverError as error:
            raise SolverError(f"{error}. Install a licence, or name another solver.") from None


def require_small_enough(rates: int) -> None:
    """Refuse a conic program of too many `rates`, H × links: each is an exponential cone."""
    if rates > limits.CONIC_RATES:
        raise InputError(
            f"too large for a conic solver: {rates:,} pairs of a channel state and a receiver, "
            f"and the limit is {limits.CONIC_RATES:,}. Use method 'exact' with solver 'dual'."
        )


def solver_options(solver: str, accuracy: float, max_iterations: int | None) -> dict[str, Any]:
    """The arguments of `run_solver` under the names that each solver knows.

    SCS gets `accuracy` as its tolerance on residuals and gap. The interior-point methods get a
    tenth of it, since their last digit is cheap.
    """
    iterations = max_iterations or MOST_ITERATIONS[solver]
    if solver == "scs":
        return {"eps_abs": accuracy, "eps_rel": accuracy, "max_iters": iterations}
    tolerance = accuracy / 10
    if solver == "clarabel":
        return {
            "tol_gap_abs": tolerance,
            "tol_gap_rel": tolerance,
            "tol_feas": tolerance,
            "max_iter": iterations,
            "max_step_fraction": _CLARABEL_STEP,
        }
    parameters = {
        "MSK_DPAR_INTPNT_CO_TOL_REL_GAP": tolerance,
        "MSK_DPAR_INTPNT_CO_TOL_PFEAS": tolerance,
        "MSK_DPAR_INTPNT_CO_TOL_DFEAS": tolerance,
        "MSK_IPAR_INTPNT_MAX_ITERATIONS": iterations,
        # Like the others. By default each worker of a sweep would take every core.
        "MSK_IPAR_NUM_THREADS": 1,
    }
    # cvxpy would discard a stalled answer; the check is a better judge of it.
    return {"mosek_params": parameters, "accept_unknown": True}


def run_solver(
    problem: Any, solver: str, accuracy: float, max_iterations: int | None = None
) -> None:
    """Fill in the values of a problem's variables and multipliers.

    Values count even if the solver stalled or ran out of iterations: the caller checks them.

    Args:
        problem: A `cvxpy.Problem`, scaled so that its numbers are near one.
        solver: One of `CONIC_SOLVERS`.
        accuracy: The tolerance on residuals and gap, in the problem's own units.
        max_iterations: In place of `MOST_ITERATIONS`.

    Raises:
        SolverError: It gave no values, or it raised an error, whose message is kept.
    """
    try:
        # SCS prints its doubts on stdout, where they would corrupt `--json`.
        with _ONE_AT_A_TIME, warnings.catch_warnings(), redirect_stdout(io.StringIO()):
            warnings.filterwarnings("ignore", message=r"\s*Solution may be inaccurate")
            warnings.filterwarnings("ignore", category=RuntimeWarning)
            options = solver_options(solver, accuracy, max_iterations)
            data, chain, inverse = problem.get_problem_data(solver.upper(), solver_opts=options)
            answer = chain.solve_via_data(problem, data, warm_start=True, solver_opts=options)
            # SCS catches Ctrl-C itself, and cvxpy would report that as a failure.
            if solver == "scs" and answer["info"]["status_val"] == _SCS_INTERRUPTED:
                raise KeyboardInterrupt
            # cvxpy would discard a stalled answer, and has `accept_unknown` only in new versions.
            if solver == "clarabel" and str(answer.status) == "InsufficientProgress":
                values = {name: getattr(answer, name) for name in _CLARABEL_VALUES}
                answer = SimpleNamespace(status="AlmostSolved", **values)
            problem.unpack_results(answer, chain, inverse)
    except Exception as error:  # MOSEK raises its own class, not cvxpy's
        message = " ".join(str(error).split()).rstrip(".")
        raise SolverError(f"it stopped with {type(error).__name__}: {message}") from error
    if any(variable.value is None for variable in problem.variables()):
        raise SolverError(f"it gave no answer (status {problem.status})")
