"""Numbers for the book's figures and equations, which cannot be taken for the paper's."""

import re
from collections.abc import Iterable
from itertools import count
from pathlib import Path

_FIGURE = re.compile(
    r'(?P<start><figure class="vr-figure" id="(?P<anchor>[^"]+)">.*?<figcaption>)'
    r'(<a class="vr-number".*?</a> )?',  # from an earlier build, if Sphinx kept the page
    re.DOTALL,
)


def number_figures(pages: Iterable[Path]) -> None:
    """Begin each caption with "Plate 7.", which links to its figure.

    This reads the finished pages, because Sphinx sees a figure only as raw HTML, and a glued one
    not until it writes the page.
    """
    numbers = count(1)

    def numbered(figure: re.Match[str]) -> str:
        link = f'<a class="vr-number" href="#{figure["anchor"]}">Plate {next(numbers)}.</a>'
        return f"{figure['start']}{link} "

    for page in pages:
        page.write_text(_FIGURE.sub(numbered, page.read_text("utf-8")), "utf-8")


def equation_numbers(anchors: Iterable[str]) -> dict[str, str]:
    """The label `paper-6` gives 6, and `paper-4-5` gives "4, 5". The others count E1, E2, ..."""
    ours = count(1)
    numbers = {}
    for anchor in anchors:
        papers = re.fullmatch(r"equation-paper-([\d-]+)", anchor)
        numbers[anchor] = papers[1].replace("-", ", ") if papers else f"E{next(ours)}"
    return numbers
