"""MOSEK's plumbing without a licence: the probe, the names of options and the signs of duals."""

import sys
from functools import cache

import cvxpy as cp
import numpy as np
import pytest
from support import EXPECTED, close, reference

import vrlib
from vrlib.errors import warn_once
from vrlib.paper import backends


@pytest.fixture(autouse=True)
def unprobed(monkeypatch):
    probe = backends._require_mosek_licence.__wrapped__
    monkeypatch.setattr(backends, "_require_mosek_licence", cache(probe))
    warn_once.cache_clear()


@pytest.fixture
def mosek():
    return pytest.importorskip("mosek")


@pytest.fixture
def free_tokens(mosek, monkeypatch):
    """The features that a stand-in for the licence server will lend."""
    tokens = [mosek.feature.pts, mosek.feature.pton]

    def check_out(_, feature):
        if feature not in tokens:
            raise mosek.Error(mosek.rescode.err_license_feature, "not licensed")

    monkeypatch.setattr(mosek.Env, "checkoutlicense", check_out)
    return tokens


def optimize_by_clarabel(task):
    """Solve the task that cvxpy built, max c·x with Ax = b and x in cones, and store the answer."""
    import mosek

    rows, count = task.getnumcon(), task.getnumvar()
    matrix = np.zeros((rows, count))
    at_row, at_column, values = task.getatrip()
    matrix[at_row, at_column] = values
    kinds, lowest, _ = task.getvarboundslice(0, count)
    bounded = [j for j in range(count) if kinds[j] == mosek.boundkey.lo]
    cones = [task.getcone(k) for k in range(task.getnumcone())]
    assert all(cone[0] == mosek.conetype.dexp for cone in cones)
    x = cp.Variable(count)
    first, second, third = (x[list(part)] for part in zip(*(c[3] for c in cones), strict=True))
    equalities = matrix @ x == task.getconboundslice(0, rows)[1]
    # MOSEK's dual exponential cone: x₁ ≥ −x₃·exp(x₂/x₃ − 1).
    constraints = [
        cp.ExpCone(third - second, -third, first),
        x[bounded] >= np.take(lowest, bounded),
    ]
    problem = cp.Problem(cp.Maximize(np.array(task.getc()) @ x), [equalities, *constraints])
    problem.solve("CLARABEL", **backends.solver_options("clarabel", 1e-8, None))
    task.putxx(mosek.soltype.itr, x.value)
    task.puty(mosek.soltype.itr, equalities.dual_value)
    return mosek.rescode.ok


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(("name", "scheme"), [("three-users", "w-r"), ("no-fading", "wo-a")])
def test_auto_takes_mosek_and_reads_its_task_rightly(name, scheme, mosek, free_tokens, monkeypatch):
    def optimize(task):
        assert task.getintparam(mosek.iparam.num_threads) == 1
        assert task.getintparam(mosek.iparam.intpnt_max_iterations) == 400
        free_tokens.clear()  # a one-seat licence, now held by cvxpy
        return optimize_by_clarabel(task)

    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    for solver in ("auto", "auto", "mosek"):
        solution = vrlib.solve(reference(name), scheme, solver=solver)
        assert (solution.solver, solution.status) == ("mosek", "optimal")
        assert solution.energy == close(EXPECTED[name][scheme], 1e-4)


def test_a_fault_in_mosek_keeps_its_message(mosek, free_tokens, monkeypatch):
    def optimize(_):
        raise mosek.Error(mosek.rescode.err_license_expired, "The license has expired.")

    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    with pytest.raises(vrlib.SolverError, match=r"err_license_expired.*The license has expired"):
        vrlib.solve(reference("one-user"), "wo-a", solver="mosek")
    solution = vrlib.solve(reference("one-user"), "wo-a")
    assert solution.solver == "dual"
    assert "The license has expired" in solution.solver_failures[0]


def test_unlicensed_mosek_falls_back_and_says_so_once(free_tokens, caplog):
    free_tokens.clear()
    solvers = {vrlib.solve(reference("one-user"), name).solver for name in ("wo-a", "unicast")}
    assert solvers == {"scs"}
    assert caplog.text.count("no usable licence") == 1
    with pytest.raises(vrlib.SolverError, match="licence"):
        vrlib.solve(reference("one-user"), "wo-a", solver="mosek")


def test_a_licence_that_appears_later_is_seen_and_must_cover_cones(mosek, free_tokens):
    free_tokens.clear()
    for feature in (mosek.feature.pts, mosek.feature.pton):
        assert backends.default_conic_solver() == "scs"
        free_tokens.append(feature)
    assert backends.default_conic_solver() == "mosek"


def test_missing_mosek_names_the_extra(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "mosek", None)
    assert backends.default_conic_solver() == "scs"
    assert not caplog.text
    with pytest.raises(vrlib.InputError, match=r'pip install "vrlib\[mosek\]"'):
        vrlib.solve(reference("one-user"), "wo-a", solver="mosek")


def test_licensed_mosek_meets_the_reference():
    if backends.default_conic_solver() != "mosek":
        pytest.skip("needs a MOSEK licence")
    solution = vrlib.solve(reference("three-users"), "w-r")
    assert solution.solver == "mosek"
    assert solution.energy == close(EXPECTED["three-users"]["w-r"], 1e-4)
