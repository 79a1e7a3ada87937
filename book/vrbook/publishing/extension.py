"""A Sphinx extension for what the theme has no option for: numbers, search and Colab."""

from pathlib import Path
from typing import Any

from myst_nb.sphinx_ import HideCodeCellNode

import vrlib
from vrbook.publishing import colab
from vrbook.publishing.numbering import equation_numbers, number_figures


def setup(app: Any) -> dict[str, bool]:
    app.connect("config-inited", _take_the_packages_version)
    app.connect("builder-inited", _keep_folded_code_out_of_the_index)
    app.connect("html-page-context", _point_colab_at_its_branch, priority=600)  # after the theme
    app.connect("env-get-updated", _number_equations, priority=600)  # after Sphinx has
    app.connect("build-finished", _number_figures)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def _take_the_packages_version(app: Any, config: Any) -> None:
    config.myst_substitutions = {"version": vrlib.__version__}


def _pages_in_order(app: Any) -> list[str]:
    return list(app.env.collect_relations())


def _number_equations(app: Any, environment: Any) -> list[str]:
    """Sphinx takes both an equation's number and each reference to it from these tables."""
    pages = (environment.toc_fignumbers.get(name, {}) for name in _pages_in_order(app))
    tables = [page.get("displaymath", {}) for page in pages]
    numbers = equation_numbers(anchor for table in tables for anchor in table)
    for table in tables:
        table.update({anchor: (numbers[anchor],) for anchor in table})
    return []


def _number_figures(app: Any, error: Exception | None) -> None:
    if error is None:
        number_figures(Path(app.builder.get_outfilename(name)) for name in _pages_in_order(app))


def _keep_folded_code_out_of_the_index(app: Any) -> None:
    """Otherwise "bandwidth" finds every notebook, by its parameters cell."""
    index_page = app.builder.index_page

    def index_what_is_shown(name: str, page: Any, title: str) -> None:
        shown = page.deepcopy()
        for folded in list(shown.findall(HideCodeCellNode)):
            folded.children = [
                part for part in folded.children if part.get("nb_element") != "cell_code_source"
            ]
        index_page(name, shown, title)

    app.builder.index_page = index_what_is_shown


def _point_colab_at_its_branch(app: Any, name: str, template: str, context: Any, page: Any) -> None:
    for group in context.get("header_buttons", ()):
        for button in group.get("buttons", ()):
            if button.get("text") == "Colab":
                button["url"] = button["url"].replace("/main/notebooks/", f"/{colab.BRANCH}/")
