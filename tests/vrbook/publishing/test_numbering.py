"""The numbers that the build gives to figures and equations."""

import re

from vrbook.markup import figure_html
from vrbook.publishing.numbering import equation_numbers, number_figures


def test_figures_count_through_the_pages_and_link_to_themselves(tmp_path):
    pages = {tmp_path / "z.html": ["room", "frame"], tmp_path / "a.html": ["load"]}
    for page, names in pages.items():
        page.write_text("".join(figure_html(name, "<svg>\n</svg>", "Text") for name in names))
    number_figures(reversed(pages))  # an earlier build, in another order
    number_figures(pages)
    found = [re.findall(r'href="#(.*?)">(.*?)</a> Text', page.read_text()) for page in pages]
    assert found == [
        [("figure-room", "Plate 1."), ("figure-frame", "Plate 2.")],
        [("figure-load", "Plate 3.")],
    ]


def test_the_papers_equations_keep_their_numbers_and_ours_count_apart():
    labels = ["load", "paper-12", "paper-4-5", "paper-trail"]
    numbers = equation_numbers(f"equation-{label}" for label in labels)
    assert list(numbers.values()) == ["E1", "12", "4, 5", "E2"]
