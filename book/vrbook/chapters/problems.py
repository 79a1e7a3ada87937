"""The picture of "Nine problems": which problem leads to which."""

import pandas as pd
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from vrbook.chapters.sketches import arrow
from vrbook.figures import panels
from vrlib.drawing.style import SCHEME_COLOURS

_CASES = {
    "wo-a": "Natural\nonly",
    "wo-r": "With\nsmoothness",
    "w-a": "With\ntranscoding",
    "w-r": "With\nboth",
}
# A box spans the columns `first` to `last`, one column for each case.
BOXES = pd.DataFrame(
    [
        ("Problem 1", "choose time\nand power", 0, 0, 0),
        ("Problem 2", "the same,\nmade convex", 1, 0, 0),
        ("Problem 3", "the dual: price\neach rate", 2, 0, 0),
        ("Algorithm 1", "adjust the\nprices", 3, 0, 0),
        ("Problem 4", "also choose\nlevels sent", 0, 1, 1),
        ("Problem 7", "send higher,\npay to lower", 0, 2, 2),
        ("Problem 8", "also choose\nlevels played", 0, 3, 3),
        ("Problem 9", "play the best\nlevel allowed", 1, 3, 3),
        ("Problem 5", "let the choice of level be a fraction,\nand penalise fractions", 2, 1, 3),
        (
            "Problem 6, in Algorithm 2",
            "replace the penalty by its tangent,\nsolve, and repeat",
            3,
            1,
            3,
        ),
    ],
    columns=["title", "text", "row", "first", "last"],
)
# The column, and the rows at either end. Problems 7 and 9 are treated in the manner of Problem 4.
_STEPS = ((0, 0, 1), (0, 1, 2), (0, 2, 3), (1, 0, 2), (3, 0, 1), (2, 2, 3))
_LIKEWISE = ((2, 0, 2), (3, 1, 2))
_HALF_WIDTH, _HALF_HEIGHT = 0.47, 0.37


def problems_figure() -> Figure:
    figure, (ax,) = panels(height=4.9)
    colours = [SCHEME_COLOURS[case] for case in _CASES]
    for column, name in enumerate(_CASES.values()):
        ax.text(column, -0.46, name, ha="center", va="bottom", weight="bold")
    for box in BOXES.itertuples():
        colour = colours[box.first if box.first == box.last else 1]
        corner = box.first - _HALF_WIDTH, box.row - _HALF_HEIGHT
        size = box.last - box.first + 2 * _HALF_WIDTH, 2 * _HALF_HEIGHT
        look = {"fc": to_rgba(colour, 0.14), "ec": colour, "lw": 1.8}
        ax.add_patch(FancyBboxPatch(corner, *size, "round,pad=0,rounding_size=0.05", **look))
        middle = (box.first + box.last) / 2
        ax.text(middle, box.row - 0.19, box.title, ha="center", va="center", weight="bold")
        ax.text(middle, box.row + 0.12, box.text, ha="center", va="center", fontsize=10)
    for steps, line in ((_STEPS, "-"), (_LIKEWISE, (0, (3, 3)))):
        for column, start, end in steps:
            arrow(ax, (column, start + _HALF_HEIGHT), (column, end - _HALF_HEIGHT), linestyle=line)
    ax.set(xlim=(-0.5, 3.5), ylim=(3.42, -0.85))
    ax.axis("off")
    return figure
