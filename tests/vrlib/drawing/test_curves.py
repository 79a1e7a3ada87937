"""`Sweep.plot`: what is drawn is what the table holds."""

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
