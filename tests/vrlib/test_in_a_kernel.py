"""A reader's first notebook, in a fresh kernel and without the book."""

import nbformat
import pytest
from nbclient import NotebookClient

CELLS = {
    "start": "import sys, vrlib\n"
    "scenario = vrlib.Scenario([{'yaw': 0, 'pitch': 0, 'level': 2}], delta=2)\n"
    "result = vrlib.sweep({'delta': [0, 1]}, ['wo-a'], scenario=scenario, workers=1)\n"
    "print(f'{result.means.energy[0]:.5g}')",
    "tiles": "vrlib.solve(scenario, 'wo-a', solver='dual').plot_tiles();",
    "own plot": "import matplotlib.pyplot as plt\nbefore = dict(plt.rcParams)\nplt.plot([1, 2]);",
    "curves": "result.plot();",
    "later plot": "plt.plot([2, 1]);",
    "scenario": "scenario",
    "sweep": "result",
    "means": "result.means",
    "columns": "result.draws[['scheme', 'energy']].head()",
    "untouched": "import pandas\n"
    "dict(plt.rcParams) == before, pandas.options.display.float_format, 'vrbook' in sys.modules",
}


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS.values())))
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MPLBACKEND", raising=False)
        patch.setenv("VRLIB_CACHE", str(tmp_path_factory.mktemp("cache")))
        NotebookClient(notebook, kernel_name="python3").execute()
    return {name: cell.outputs for name, cell in zip(CELLS, notebook.cells, strict=True)}


def test_every_figure_shows_and_no_setting_changes(shown):
    for name in ("tiles", "own plot", "curves", "later plot"):
        assert sum("image/png" in output.get("data", ()) for output in shown[name]) == 1, name
    assert shown["untouched"][0].data["text/plain"] == "(True, None, False)"


def test_a_scenario_shows_its_channel_and_what_is_not_the_papers(shown):
    assert shown["scenario"][0].data["text/plain"].splitlines() == [
        "Scenario",
        "  Channel: 1 user, 2 states for each, gains from -60.0 to -57.0 dB.",
        "  delta: 2",
        "  user 1: {'level': 2, 'yaw': 0.0, 'pitch': 0.0}",
    ]


@pytest.mark.parametrize("name", ["sweep", "means", "columns"])
def test_energies_show_their_digits(shown, name):
    energy = shown["start"][-1].text.strip()
    assert all(energy in form for form in shown[name][0].data.values())
