import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL
from support import DATA, EXPECTED, close, crowd, reference

import vrlib
from vrlib.paper import backends
from vrlib.paper import problem2 as conic


@pytest.mark.parametrize("snr", [0, 1e-3, 1, 1e9])
def test_the_conic_rate_is_shannons(snr):
    time, energy = np.array([0.2, 0.7]), np.array([1.5, 0.01])
    rate = conic.nats_delivered(cp.Constant(time), cp.Constant(energy), np.full(2, snr)).value
    assert rate == pytest.approx(time * np.log1p(snr * energy / time))


def test_without_cvxpy_auto_uses_dual_and_a_named_solver_says_what_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    solution = vrlib.solve(reference("one-user"), "wo-a")
    assert solution.solver == "dual"
    assert "auto chose dual: cvxpy is not installed" in solution.notes
    with pytest.raises(vrlib.InputError, match="cvxpy is needed for solver 'scs'"):
        vrlib.solve(reference("one-user"), "wo-a", solver="scs")


def test_dual_takes_over_from_a_wrong_answer_and_says_so(monkeypatch, caplog):
    def confident_but_wrong(problem, *arguments):
        backends.run_solver(problem, *arguments)
        for variable in problem.variables():
            variable.value = np.full(variable.shape, 0.1)

    monkeypatch.setattr(conic, "run_solver", confident_but_wrong)
    solution = vrlib.solve(reference("three-users"), "wo-a")
    assert (solution.solver, solution.energy) == (
        "dual",
        close(EXPECTED["three-users"]["wo-a"], 1e-5),
    )
    assert "dual took over" in solution.notes[0]
    assert "dual took over" in caplog.text
    with pytest.raises(vrlib.SolverError, match="clarabel failed the check"):
        vrlib.solve(reference("three-users"), "wo-a", solver="clarabel")


def test_large_problems_go_to_dual_and_are_refused_by_name():
    assert vrlib.solve(crowd(9), "wo-a").solver == "dual"
    with pytest.raises(vrlib.InputError, match="too large for a conic solver"):
        vrlib.solve(crowd(15), "wo-a", solver="clarabel")


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("words", [["--scheme", "wo-a"], ["--scheme", "w-a", "--method", "paper"]])
def test_ctrl_c_inside_scs_ends_the_run_and_nothing_takes_over(words):
    endless = (
        "import os, scs, vrlib.cli, vrlib.paper.backends as backends\n"
        "backends.solver_options = lambda *a: {'eps_abs': 0, 'eps_rel': 0, 'max_iters': 10**7}\n"
        "solve = scs.SCS.solve\n"
        "scs.SCS.solve = lambda *a, **k: os.write(2, b'inside\\n') and solve(*a, **k)\n"
        "vrlib.cli.main()"
    )
    call = [sys.executable, "-c", endless, "solve", DATA / "reference" / "three-users.json", *words]
    with subprocess.Popen(call, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert b"inside\n" in iter(process.stderr.readline, b"")
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        out, complaint = process.communicate(timeout=60)
    assert (process.returncode, out, complaint.strip()) == (130, b"", b"")


@pytest.mark.parametrize("scale", [1, 0])
def test_the_check_judges_an_answer_on_which_clarabel_stalled(scale, monkeypatch):
    solve = CLARABEL.solve_via_data

    def stalled(*arguments, **options):
        answer = solve(*arguments, **options)
        kept = {
            name: getattr(answer, name) for name in ("z", "obj_val", "solve_time", "iterations")
        }
        return SimpleNamespace(status="InsufficientProgress", x=scale * np.array(answer.x), **kept)

    monkeypatch.setattr(CLARABEL, "solve_via_data", stalled)
    if scale:
        solution = vrlib.solve(reference("three-users"), "wo-a", solver="clarabel")
        assert solution.energy == close(EXPECTED["three-users"]["wo-a"], 1e-4)
    else:
        with pytest.raises(vrlib.SolverError, match="clarabel failed the check"):
            vrlib.solve(reference("three-users"), "wo-a", solver="clarabel")
