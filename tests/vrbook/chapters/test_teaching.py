"""What the first chapters work out by hand or tell a reader to type, against the solvers."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from support import ROOT, close

import vrlib
from vrbook.chapters import cover, radio
from vrbook.chapters.build_it_yourself import first_try, four_attempts
from vrbook.chapters.friends import bills
from vrbook.chapters.theorem1_duality import water_table
from vrbook.publishing.sources import find_notebook

FRIENDS = [{"yaw": y, "pitch": 0, "level": r} for y, r in ((-40, 3), (0, 3), (40, 2))]


def test_the_calculator_gives_what_the_solver_finds_without_fading():
    steady = vrlib.Scenario(users=FRIENDS, gains=[1e-6])
    solved = {name: vrlib.solve(steady, name, solver="dual") for name in vrlib.SCHEMES}
    table = bills(solved).set_index("scheme")
    for name, solution in solved.items():
        assert table.load[name] == close(solution.spectral_efficiency, 1e-9)
        assert table.transmit[name] == close(solution.transmit, 1e-5)
        assert table.transcode[name] == close(solution.transcode, 1e-9)
    # The prose says that smoothness and transcoding remove the same two transmissions.
    assert list(table.transmissions[["wo-a", "wo-r", "baseline-w-a"]]) == [7, 5, 5]
    assert list(solved["wo-r"].levels.sent) == list(solved["baseline-w-a"].levels.sent)


def test_the_drawn_frame_is_the_one_that_the_formula_describes():
    solution = vrlib.solve(vrlib.Scenario(users=FRIENDS, gains=[1e-6]), "wo-a", solver="dual")
    turns, scenario = radio.turns(solution), solution.scenario
    rates = np.array(scenario.rates)[turns.level - 1]  # every group has as many tiles
    assert list(turns.time) == close(list(0.05 * rates / rates.sum()), 1e-4)
    power = scenario.noise / 1e-6 * (2**solution.spectral_efficiency - 1)
    assert list(turns.power) == close([power] * 7, 1e-4)
    assert sorted(turns.receivers) == [[1], [1, 2], [1, 2], [2], [3], [3], [3]]


def test_the_cover_names_each_way_to_share_once():
    texts = [text.get_text() for text in cover.sharing_figure(cover.four_viewers()).axes[0].texts]
    assert [text for text in texts if text.istitle()] == ["Natural", "Smoothness", "Transcoding"]


def test_one_receiver_gets_water_filling():
    alone = vrlib.Scenario(users=[FRIENDS[0] | {"level": 1}], gains=[3e-7, 7e-7, 1e-6, 2e-6])
    solution = vrlib.solve(alone, "wo-a", solver="dual")
    basin = water_table(solution)
    # With three of four states wet, the mean of log2(level / floor) over them is 4/3 of the load.
    level = 2 ** (4 / 3 * solution.spectral_efficiency + np.log2(basin.floor[1:]).mean())
    assert list(basin.power) == pytest.approx(list((level - basin.floor).clip(0)), abs=1e-4 * level)


def test_the_four_friends_show_every_kind_of_multicast():
    kinds = pd.read_csv(ROOT / "figures" / "fig3_cases_friends.csv").groupby("scheme").multicast
    assert "natural" in set(kinds.get_group("wo-a"))
    assert {"natural", "smoothness", "transcoding"} <= set(kinds.get_group("w-r"))


def test_the_open_cells_run_alone_even_if_scs_gives_up(monkeypatch):
    solve = cp.Problem.solve

    def without_scs(problem, solver):
        if solver == "SCS":
            raise cp.SolverError
        return solve(problem, solver=solver)

    monkeypatch.setattr(cp.Problem, "solve", without_scs)
    page = {}
    for cell in find_notebook("build_it_yourself").document["cells"]:
        if cell["cell_type"] == "code" and not cell["metadata"].get("tags"):
            exec("".join(cell["source"]), page)
    assert page["energy"] == close(page["best"].energy, 1e-5)

    def model():
        return *page["scaled"](page["transmissions"], page["h"])[:3], 1, 1

    attempts = four_attempts({"scaled": model}, lambda t, e: 1, 1)
    assert list(attempts.status) == ["gave up", "optimal"]
    assert list(attempts.ratio.isna()) == [True, False]


@pytest.mark.parametrize(
    ("status", "share", "says"),
    [("optimal", 0.006, "is wrong"), ("optimal", 1.0, "are met"), (None, None, "no design")],
)
def test_the_first_try_is_told_as_it_went(status, share, says):
    assert says in first_try(status, 2e-7, share)
