"""Colours that colour-blind readers can tell apart, and files that a journal accepts."""

import io
from itertools import combinations

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgb

from vrlib.drawing import style
from vrlib.model.schemes import ALL

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISION = {
    "normal": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_XYZ = np.array([[0.412, 0.358, 0.180], [0.213, 0.715, 0.072], [0.019, 0.119, 0.950]])


def lab(colour, vision):
    seen = (VISION[vision] @ np.array(to_rgb(colour)) ** 2.2).clip(0, 1)
    x, y, z = np.cbrt(TO_XYZ @ seen / TO_XYZ.sum(1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISION)
def test_the_ideas_differ_for_every_reader(vision):
    for one, other in combinations(set(style.SCHEME_COLOURS.values()), 2):
        assert np.linalg.norm(lab(one, vision) - lab(other, vision)) > 15, (one, other)


def test_maps_and_curves_agree():
    assert style.SCHEME_COLOURS.keys() == ALL.keys()
    for kind, scheme in {"natural": "wo-a", "smoothness": "wo-r", "transcoding": "w-a"}.items():
        assert style.MULTICAST[kind][0] == style.SCHEME_COLOURS[scheme]


def test_a_pdf_has_no_type_3_font_and_the_callers_settings_stay():
    before = dict(mpl.rcParams)
    figure, file = style.new_axes(2).figure, io.BytesIO()
    figure.savefig(file, format="pdf")
    pyplot.close(figure)
    assert b"/FontFile2" in file.getvalue()
    assert b"/Type3" not in file.getvalue()
    assert {key for key in before if before[key] != mpl.rcParams[key]} <= {"backend"}
