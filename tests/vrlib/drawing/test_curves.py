"""`Sweep.plot`: what is drawn is what the table holds."""

import matplotlib as mpl
import pytest
from matplotlib.figure import Figure
from support import viewers

import vrlib


def drawn(over, schemes=("wo-a", "unicast"), x=None, **parameters):
    solved = vrlib.sweep(over, schemes, workers=1, **parameters)
    ax = Figure().subplots()
    assert solved.plot(x, ax=ax) is ax
    ax.figure.draw_without_rendering()
    return solved.means, ax, [text.get_text() for text in ax.get_legend().get_texts()]


def test_curves_and_bands_are_the_means():
    means, ax, legend = drawn({"users": [3, 2]}, draws=20)
    assert legend == ["Natural only", "Unicast"]
    rows = means[means.scheme == "unicast"].sort_values("users")
    assert ax.lines[1].get_xydata().tolist() == rows[["users", "energy"]].to_numpy().tolist()
    assert set(ax.collections[1].get_paths()[0].vertices[:, 1]) == {*rows.low, *rows.high}
    assert ax.get_yscale() == "log"


def test_only_unproven_points_are_marked():
    channels = [None, {"fading": "rayleigh", "samples": 64}]
    means, ax, legend = drawn({"channel": channels}, ["wo-a"], scenario=viewers((0, 1)))
    assert "for the designs found" in legend[-1]
    assert ax.lines[-1].get_xydata().tolist() == [[1, means.energy[1]]]
    assert ax.get_xticklabels()[0].get_text() == "independent gains"


def test_a_vast_band_leaves_the_panel_and_not_the_curves_flat():
    means, ax, _ = drawn({"users": [2, 4]}, draws=2)
    assert means.high.max() > 1000 * means.energy.max()
    assert ax.get_ylim()[1] == pytest.approx(10 * means.energy.max())


def test_a_missing_point_is_explained():
    crowded = viewers(*[(0, 5)] * 3)
    _, ax, legend = drawn({"bandwidth": [4e6, 4e8]}, scenario=crowded)
    assert "not served" in legend[-1]
    assert (ax.get_xlabel(), ax.get_xscale()) == ("bandwidth (Hz)", "log")


def test_points_that_would_fall_on_one_another_are_refused():
    with pytest.raises(vrlib.InputError, match="several points have the same delta"):
        drawn({"delta": [0, 1], "beta": [1, 2]}, scenario=viewers((0, 1)))
    _, ax, _ = drawn({"delta": [0], "beta": [1, 2]}, scenario=viewers((0, 1)))
    assert ax.get_xlabel() == "beta"


def test_an_edit_of_the_means_stays_in_the_table_and_out_of_the_plot():
    solved = vrlib.sweep({"delta": [0, 1]}, ["wo-a"], scenario=viewers((0, 1)))
    joules = solved.means.energy.tolist()
    solved.means["energy"] *= 1e6
    assert solved.plot(ax=Figure().subplots()).lines[0].get_ydata().tolist() == joules
    assert solved.means.energy.tolist() == [1e6 * energy for energy in joules]


@pytest.mark.parametrize("size", [8, 10])
@pytest.mark.parametrize("layout", [None, "constrained"])
def test_at_a_journals_column_width_the_legend_fits_in_the_readers_style(size, layout):
    solved = vrlib.sweep({"bandwidth": [1e8, 2e8]}, scenario=viewers((0, 1), (20, 3)))
    with mpl.rc_context({"font.family": "serif", "font.size": size}):
        ax = solved.plot(ax=Figure((3.5, 2.6), layout=layout).subplots())
        ax.figure.draw_without_rendering()
    texts, box = ax.get_legend().get_texts(), ax.get_legend().get_window_extent()
    assert [text.get_text() for text in texts] == list(vrlib.SCHEMES)
    assert {(*text.get_fontfamily(), text.get_fontsize()) for text in texts} == {("serif", size)}
    assert ax.figure.bbox.contains(*box.min)
    assert ax.figure.bbox.contains(*box.max)
    assert ax.transData.transform((1e8, solved.means.energy.max()))[1] < box.y0


def test_a_vast_band_does_not_seem_to_end_below_a_narrow_figures_legend():
    solved = vrlib.sweep({"users": [2, 4]}, ["unicast"], draws=2)
    ax = solved.plot(ax=Figure((3.5, 2.6)).subplots())
    highest = max(band.get_paths()[0].vertices[:, 1].max() for band in ax.collections)
    assert 10 * solved.means.energy.max() < ax.get_ylim()[1] < highest == solved.means.high.max()
