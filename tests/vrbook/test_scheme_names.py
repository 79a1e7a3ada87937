"""A Scheme goes wherever its name does, and a name stays text whatever it looks like."""

import csv
import io
import re
from html import unescape
from urllib.parse import unquote

import pandas as pd
import pytest
from markdown_it import MarkdownIt
from matplotlib.cbook import is_math_text

import vrlib
from vrbook import as_text, label, markup, notebook
from vrbook.figures import draw_curves, legend_below, line_of, panels
from vrbook.released.figures import energy_dots

NAMES = ["=1+1", "<b>", "$x$", "../a", "_x"]


def scheme(name):
    return vrlib.Scheme(name, select=lambda _, groups: [group.required for group in groups])


@pytest.fixture(params=NAMES)
def name(request):
    return request.param


@pytest.fixture(params=[str, scheme])
def given(request, name):
    return request.param(name)


def test_in_pages(name, given):
    assert label(given) == name
    paragraph = MarkdownIt().renderInline(f"{as_text(given)} or {as_text(given)}")
    assert unescape(paragraph) == f"{name} or {name}"
    assert "<" not in paragraph
    assert "$" not in as_text(given)
    html = markup.table_html(pd.DataFrame({"scheme": [given], given: [1.5]}))
    cells = re.findall(r"<t[hd]>([^<]*)</t[hd]>", html)
    assert [unescape(cell) for cell in cells] == ["scheme", name, name, "1.5"]


def test_in_figures(name, given):
    assert line_of(given) == line_of(name)
    table = pd.DataFrame({"scheme": [given, "wo-a"], "users": 2, "energy": [1.0, 2.0]})
    curves, (ax,) = panels()
    draw_curves(ax, table, "users")
    legend_below(curves)
    dots = energy_dots(table, "scheme")
    for text in (curves.legends[0].texts[0], *dots.axes[0].get_yticklabels()[:1]):
        assert not is_math_text(text.get_text())
        assert text.get_text().strip("\u200b").replace("\\$", "$") == name


def test_in_csv_files(name, given):
    text = markup.csv_text(pd.DataFrame({"scheme": [given], given: [-1.5]}))
    inert = "'=1+1" if name == "=1+1" else name
    assert list(csv.reader(io.StringIO(text))) == [["scheme", inert], [inert, "-1.5"]]


def test_in_file_names(name, tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr(notebook, "_display", lambda data, **_: shown.append(data["text/html"]))
    monkeypatch.setattr("vrbook.images.render", lambda figure: {"png": b"", "pdf": b""})
    monkeypatch.chdir(tmp_path)
    run = notebook.Run("mine", {"output_dir": "out"}, ())
    run.figure(None, pd.DataFrame({"energy": [1.0]}), name, part=scheme(name))
    run.finish()
    written = {path for path in tmp_path.rglob("*") if path.suffix in (".csv", ".png", ".pdf")}
    assert {(path.parent.name, unquote(path.stem)) for path in written} == {("out", f"mine_{name}")}
    assert not any(set(path.name) & set('<>:"/\\|?*') for path in written)
    assert {tmp_path / unquote(link) for link in re.findall('href="(.*?)"', shown[0])} == written
    assert "<b>" not in shown[0]
