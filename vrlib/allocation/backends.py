"""The conic solvers behind cvxpy, and which of them can be used here."""

import io
import threading
import warnings
from contextlib import redirect_stdout
from typing import Any

from vrlib import limits
from vrlib.errors import InputError, SolverError, import_extra, require, warn_once

CONIC_SOLVERS = ("mosek", "scs", "clarabel")
SOLVERS = ("auto", *CONIC_SOLVERS, "dual")

_SCS_INTERRUPTED = -5
# Warning filters and stdout belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


def _mosek_licence_problem() -> str | None:
    """Why an installed MOSEK cannot solve. Asked afresh, since a licence may turn up later."""
    mosek = import_extra("mosek", "mosek")
    try:
        with mosek.Env() as environment:
            for feature in (mosek.feature.pts, mosek.feature.pton):  # the second is for cones
                environment.checkoutlicense(feature)
    except mosek.Error as error:
        return f"MOSEK is installed but has no usable licence ({error.errno})"
    return None


def default_conic_solver() -> str:
    """MOSEK when it is licensed, otherwise SCS."""
    try:
        problem = _mosek_licence_problem()
    except InputError:
        return "scs"
    if problem:
        warn_once(f"{problem}; using SCS instead.")
    return "scs" if problem else "mosek"


def has_cvxpy() -> bool:
    try:
        require("cvxpy", "for a conic solver")
    except InputError:
        return False
    return True


def require_usable(solver: str) -> None:
    if solver in CONIC_SOLVERS:
        require("cvxpy", f"for solver '{solver}'")
    if solver == "mosek" and (problem := _mosek_licence_problem()):
        raise SolverError(f"{problem}. Install a licence, or name another solver.")


def require_small_enough(rates: int) -> None:
    if rates > limits.CONIC_RATES:
        raise InputError(
            f"too large for a conic solver: {rates:,} pairs of a channel state and a receiver, "
            f"and the limit is {limits.CONIC_RATES:,}. Use method 'exact' with solver 'dual'."
        )


def solver_options(solver: str, accuracy: float, max_iterations: int | None) -> dict[str, Any]:
    if solver == "scs":
        return {"eps_abs": accuracy, "eps_rel": accuracy, "max_iters": max_iterations or 100_000}
    if solver == "clarabel":
        names = ("tol_gap_abs", "tol_gap_rel", "tol_feas")
        # The default step of 0.99 stalls near the edge of the exponential cone.
        steps = {"max_iter": max_iterations or 400, "max_step_fraction": 0.9}
        return dict.fromkeys(names, accuracy / 10) | steps
    tolerances = {
        f"MSK_DPAR_INTPNT_CO_TOL_{name}": accuracy / 10 for name in ("REL_GAP", "PFEAS", "DFEAS")
    }
    parameters = tolerances | {"MSK_IPAR_INTPNT_MAX_ITERATIONS": max_iterations or 400}
    # cvxpy would discard a stalled answer; the check is a better judge of it.
    return {"mosek_params": parameters, "accept_unknown": True}


def run_solver(
    problem: Any, solver: str, accuracy: float, max_iterations: int | None = None
) -> None:
    """Fill in a cvxpy problem's values. The status is ignored: the caller checks the values."""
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
            problem.unpack_results(answer, chain, inverse)
    except Exception as error:  # MOSEK raises its own class, not cvxpy's
        raise SolverError(f"it stopped with {type(error).__name__}") from error
    if any(variable.value is None for variable in problem.variables()):
        raise SolverError(f"it gave no answer (status {problem.status})")
