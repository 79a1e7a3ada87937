"""Fig. 5 under a reader's parameters: it shows what it has, and says what it has not."""

from ast import literal_eval

import pytest
from support import close

import vrlib
from vrbook import notebook
from vrbook.chapters import fig5, fig5_overview
from vrbook.claims import ledger
from vrbook.fig5_panels import PANELS, panels_for
from vrbook.publishing.sources import find_notebook


@pytest.fixture
def rerun(monkeypatch):
    """Returns the figure, its table, and all the text of the page."""
    shown, figures = [], []
    monkeypatch.setattr(notebook, "_display", lambda data, **_: shown.append(data))
    monkeypatch.setattr(notebook.Run, "figure", lambda _, *drawn, **__: figures.append(drawn))

    def run(users, schemes, as_change=False, **keys):
        keys |= {"transcode_power": 2e-5, "workers": 1}
        page = notebook.Run("fig5a_users", keys | {"cheap_transcode_power": None}, ["users"])
        sweeps = fig5.with_what_if(page, vrlib.sweep({"users": users}, schemes, **keys), None)
        fig5.show_panel(page, sweeps, "users", as_change=as_change)
        fig5.show_verdicts(page, sweeps)
        fig5.show_cross_check(page, sweeps)
        ((figure, table, caption),) = figures
        return figure, table, caption + str(shown)

    return run


def test_an_own_scheme_with_no_what_if_and_no_second_opinion(rerun):
    mine = vrlib.Scheme("mine", select=lambda _, groups: [group.required for group in groups])
    figure, _, text = rerun([13], [mine], draws=2, channel={"fading": "rayleigh", "samples": 64})
    assert len(figure.axes) == 1
    assert figure.legends[0].texts[0].get_text() == "mine"
    assert "no verdicts" in text
    assert "No second opinion could be had" in text


def test_a_radio_that_serves_nobody_still_gives_a_page(rerun):
    figure, table, text = rerun([1, 2], vrlib.SCHEMES, draws=2, max_efficiency=0.1)
    figure.draw_without_rendering()
    assert (table.served == 0).all()
    assert "cannot serve every audience" in text


def test_a_corrected_mean_is_drawn_only_where_it_differs(rerun):
    figure, table, _ = rerun([1, 2, 3, 5], ["unicast"], draws=30)
    apart = table[abs(table.better_energy / table.energy - 1) > 0.15]
    dashes = [line for line in figure.axes[0].lines if line.get_marker() == "_"]
    assert 0 < len(apart) < len(table)
    assert dashes[0].get_ydata().tolist() == apart.better_energy.tolist()


def test_a_change_is_drawn_against_the_first_point(rerun):
    figure, table, _ = rerun([2, 1], ["wo-a"], as_change=True)
    two, one = table.energy
    assert figure.axes[0].lines[0].get_ydata().tolist() == close([0, two / one - 1], 1e-12)


@pytest.mark.parametrize("panel", PANELS, ids=lambda panel: panel.letter)
def test_a_panels_own_page_has_the_same_points(panel):
    defaults = find_notebook(panel.notebook).defaults
    for key in panel.points[0]:
        assert literal_eval(defaults[key]) == [point[key] for point in panel.points]


def test_the_whole_figure_has_the_sweeps_own_means_and_the_ledgers_verdicts():
    keys = {"users": 2, "level_min": 2, "draws": 3, "transcode_power": 2e-9, "workers": 1}
    layout = panels_for(max_users=2, level_min=2)
    sweeps = [vrlib.sweep(panel.points, panel.schemes, **keys) for panel in layout]
    means = fig5_overview.means_of(layout, sweeps)
    alone = vrlib.sweep([{"level_min": 3, "level_max": 5}], ["w-a"], **keys).means
    row = means.set_index(["panel", "x", "paper_name"]).loc["b", 4, "Proposed-(w,a)"]
    assert (
        row[["energy", "low", "high"]].tolist() == alone.loc[0, ["energy", "low", "high"]].tolist()
    )
    assert not fig5_overview.transcoding_saves_nothing(means)
    legend = fig5_overview.four_panels(layout, means).legends[0]
    assert legend.texts[0].get_text() == "Proposed-(w/o,a): natural only"
    here, there = ledger.judge_panels(sweeps, keys), ledger.experiment_claims(max_users=2, **keys)
    assert [test.full_verdict for test in here] == [test.full_verdict for test in there]
