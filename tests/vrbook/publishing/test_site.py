"""The built book in Chromium, with every outside request blocked. Build it first."""

import os
import re
import subprocess
import unicodedata
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread
from urllib.parse import unquote, urlsplit

import pandas as pd
import pytest
import yaml
from bs4 import BeautifulSoup
from support import ROOT

import vrlib

pytestmark = pytest.mark.site

SITE = Path(os.environ.get("VRLIB_SITE", ROOT / "_build" / "html"))
PAGES = re.findall(r"(?:root|file): (\S+)", (ROOT / "_toc.yml").read_text("utf-8"))
PARTS = {
    part["caption"]: [chapter["file"] for chapter in part["chapters"]]
    for part in yaml.safe_load((ROOT / "_toc.yml").read_bytes())["parts"]
}
NEED_A_PICTURE = PARTS["The problem"] + [name for name in PAGES if "/fig" in name]
WIDTHS = {"desktop": 1366, "phone": 390}
HEIGHTS = {"desktop": 768, "phone": 664}  # a phone's browser keeps the rest of the screen


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def origin():
    assert (SITE / "index.html").is_file(), "build the book first"
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=SITE)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def page(browser, origin):
    problems = []

    def only_local(route):
        if route.request.url.startswith(origin):
            route.continue_()
        else:
            problems.append(f"outside request: {route.request.url}")
            route.abort()

    page = browser.new_page()
    page.route("**/*", only_local)
    page.on("response", lambda r: r.status < 400 or problems.append(f"{r.status}: {r.url}"))
    page.on("pageerror", lambda error: problems.append(str(error)))
    yield page
    page.close()
    assert problems == []


@pytest.mark.parametrize("name", PAGES)
def test_page(page, origin, name):
    page.set_viewport_size({"width": WIDTHS["phone"], "height": 800})
    page.goto(f"{origin}{name}.html")
    names = page.eval_on_selector_all(
        "summary", "all => all.map(fold => fold.ariaLabel ?? fold.textContent.trim())"
    )
    assert all(names)
    assert len(set(names)) == len(names)
    assert "Toggle hidden content" not in names

    page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")
    page.wait_for_function(
        "[...document.querySelectorAll('article .math')]"
        ".every(formula => formula.querySelector('mjx-container'))"
    )
    assert page.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0
    prose = " ".join(page.locator("article p, article li, article td").all_inner_texts())
    assert not re.search(r"\$|\\[a-z]{3,}\{|\bnan\b", prose)

    images = page.eval_on_selector_all(
        "article img", "all => all.map(i => [i.naturalWidth, i.alt])"
    )
    assert all(width and len(alt) > 20 for width, alt in images)
    assert images or name not in NEED_A_PICTURE

    for link in set(page.eval_on_selector_all("a[href]", "all => all.map(a => a.href)")):
        if link.startswith(origin):
            parts = urlsplit(link)
            file = SITE / unquote(parts.path[1:])
            assert file.is_file(), link
            assert not parts.fragment or f'id="{parts.fragment}"' in file.read_text("utf-8"), link

    # A phone's figures have 200 dots per inch, so their 10-point text is 28 dots tall.
    for source, text_pixels in page.eval_on_selector_all(
        ".vr-figure img", "all => all.map(i => [i.currentSrc, 28 * i.width / i.naturalWidth])"
    ):
        assert source.endswith(".phone.png")
        assert text_pixels >= 8, source
    assert_nothing_is_cut_off(page)
    assert not page.evaluate(
        """[...document.querySelectorAll('article div.math mjx-math')]
        .filter(formula => formula.offsetWidth > formula.closest('div.math').offsetWidth + 1)
        .map(formula => formula.parentElement.textContent)"""
    ), "an equation is too wide for a phone"

    page.set_viewport_size({"width": WIDTHS["desktop"], "height": 800})
    page.wait_for_function(
        "[...document.querySelectorAll('.vr-figure img')]"
        ".every(i => i.naturalWidth && !i.currentSrc.endsWith('.phone.png'))"
    )
    assert_nothing_is_cut_off(page)


def assert_nothing_is_cut_off(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    # What is wider than the screen must scroll within a box of its own, not be cut off.
    assert not page.evaluate(
        """[...document.querySelectorAll('article :is(img, table, pre, svg, mjx-math, p)')]
        .filter(element => {
            if (element.getBoundingClientRect().right <= innerWidth + 1) return false;
            for (let box = element; box.tagName != 'ARTICLE'; box = box.parentElement)
                if (['auto', 'scroll'].includes(getComputedStyle(box).overflowX)) return false;
            return true;
        }).map(element => element.outerHTML.slice(0, 200))"""
    )


@pytest.fixture(scope="module")
def articles():
    pages = ((SITE / f"{name}.html").read_text("utf-8") for name in PAGES)
    return [BeautifulSoup(html, "html.parser").article for html in pages]


def test_every_figure_has_an_anchor_and_the_next_number(articles):
    figures = [figure for article in articles for figure in article.select("figure")]
    links = [figure.figcaption.a for figure in figures]
    assert len({figure["id"] for figure in figures}) == len(figures) >= len(NEED_A_PICTURE)
    assert [link["href"] for link in links] == [f"#{figure['id']}" for figure in figures]
    assert [link.text for link in links] == [f"Plate {n + 1}." for n in range(len(figures))]


def test_every_picture_but_the_cover_is_a_figure_whose_alt_text_is_not_its_caption(articles):
    images = [image for article in articles for image in article.select("img:not(.vr-cover *)")]
    assert [image["alt"] for image in images if not image.find_parent("figure")] == []
    captions = {image["alt"]: image.find_parent("figure").figcaption.text for image in images}
    assert [alt for alt, caption in captions.items() if alt in caption] == []


def test_an_equation_has_the_papers_number_or_one_of_our_own(articles):
    numbers = {
        equation["id"]: equation.select_one(".eqno").text.rstrip("#")
        for article in articles
        for equation in article.select("div.math:has(.eqno)")
    }
    ours = [number for anchor, number in numbers.items() if "-paper-" not in anchor]
    assert numbers["equation-paper-11"] == "(11)"
    assert ours == [f"(E{n + 1})" for n in range(len(ours))] != []


def letters(text):
    """Without the spaces, ligatures and punctuation that a PDF may set differently."""
    return re.sub(r"[^a-z]", "", unicodedata.normalize("NFKC", text).lower())


@pytest.mark.parametrize(
    ("name", "folded"),
    [
        ("theorem3_ordering", ".sd-dropdown strong"),  # the steps of the proof
        ("theorem2_playback", ".tag_hide-cell .cell_output p"),  # the exercise's solution
        ("claims", "details .vr-test"),
    ],
)
def test_print_has_what_is_folded_and_no_controls(page, origin, name, folded):
    page.goto(f"{origin}notebooks/{name}.html")
    # Only beginnings, because a page's break can put a table's other column in mid-sentence.
    beginnings = [letters(text)[:20] for text in page.locator(folded).all_text_contents()]
    read = subprocess.check_output(["pdftotext", "-raw", "-", "-"], input=page.pdf())
    printed = letters(read.decode())
    assert beginnings
    assert [text for text in beginnings if text not in printed] == []
    controls = [
        "Show the code",
        "Hide the solution",
        "Hide the parameters",
        "Back to top",
        "CSV PNG",
    ]
    assert [control for control in controls if letters(control) in printed] == []
    assert page.locator("article details[open]").count() == 0


def test_the_citation_has_the_packages_version(page, origin):
    page.goto(f"{origin}book/manual.html")
    title = yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["title"]
    cited = page.inner_text("#how-to-cite blockquote").strip()
    assert cited == f"The vrlib developers, {title}, version {vrlib.__version__}."


def test_the_index_leads_to_the_front_page_with_its_findings(page, origin):
    page.goto(origin)
    page.wait_for_selector("#what-we-found")
    for name, part in ("fig5a_users", "sharing"), ("claims", "findings"), ("real_room", "headline"):
        for text in pd.read_csv(SITE / "results" / name / f"{name}_{part}.csv").text:
            assert text in page.inner_text("#what-we-found")
    assert page.locator("article img").count() == 1


@pytest.mark.parametrize("device", WIDTHS)
def test_the_first_screen_holds_a_picture_that_leads_to_the_explorer(page, origin, device):
    page.set_viewport_size({"width": WIDTHS[device], "height": HEIGHTS[device]})
    page.goto(f"{origin}book/index.html")
    picture = page.locator("article img").bounding_box()
    assert picture["width"] > 300
    assert picture["y"] + picture["height"] <= HEIGHTS[device]
    assert page.locator("article a:has(img)").get_attribute("href").endswith("/explorer.html")


def test_the_sidebar_is_short(page, origin):
    page.goto(f"{origin}book/index.html")
    assert 10 < page.locator(".bd-sidebar-primary p.caption + ul > li").count() <= 20


def test_figures_keep_their_colours_in_the_dark(page, origin):
    page.emulate_media(color_scheme="dark")
    page.goto(f"{origin}book/radio.html")
    assert page.get_attribute("html", "data-theme") == "dark"
    filters = "all => all.map(image => getComputedStyle(image).filter)"
    assert set(page.eval_on_selector_all("article img", filters)) == {"none"}


def test_search_finds_transcoding(page, origin):
    page.goto(f"{origin}search.html?q=transcoding")
    page.wait_for_selector("ul.search li a[href*='regimes']")
    assert page.locator("ul.search li").count() > 5
