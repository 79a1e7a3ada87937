"""The two live pages in Chromium, under a sub-path, with every outside request blocked."""

import json
import re
import shlex
from contextlib import contextmanager

import pandas as pd
import pytest
from browser import EXPLORER, FIG5, SITE, drag, point_at, served, settle, wait_until
from support import close, command

import vrlib
from vrbook.fig5_panels import panels_for
from vrbook.parameters import read_parameters

pytestmark = pytest.mark.site

CASES = ("wo-a", "wo-r", "w-a", "w-r", "unicast")
DESKTOP = {"viewport": {"width": 1366, "height": 900}}
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
LINK = "?viewers=-45,0,5,5;0,0,2,5;0,30,4,5&delta=1&transcode_power=2e-5&bandwidth=150000000"
OPENING = (-40, 0, 5), (0, 0, 4), (0, 30, 4)
ENDLESS = "def select(scenario, groups):\n    while True:\n        pass"


@pytest.fixture(scope="module")
def site():
    assert (SITE / EXPLORER).is_file(), "build the book first"
    with served(SITE) as address:
        yield address


@pytest.fixture
def visit(browser, site):
    """Opens a page, and fails afterwards on a script error or a request to anywhere else."""

    @contextmanager
    def open_page(query="", device=DESKTOP, path=EXPLORER):
        problems = []

        def refuse(route):
            problems.append(f"outside request: {route.request.url}")
            route.abort()

        with browser.new_context(**device) as context:
            context.set_default_timeout(120_000)
            context.route(re.compile(f"^(?!{re.escape(site)})"), refuse)
            page = context.new_page()
            page.on("pageerror", lambda error: problems.append(str(error)))
            page.goto(site + path + query)
            yield page
        assert problems == []

    return open_page


def start(page):
    assert "problem" not in json.loads((SITE / "live" / "manifest.json").read_bytes())
    page.click(".vr-start")
    settle(page)


def slide(page, name, text):
    """Move a slider to the stop that reads `text`."""
    stop = page.locator(f"[name={name}]").evaluate(
        """(slider, text) => {
            for (let stop = 0; stop <= slider.max; stop++) {
                slider.value = stop;
                slider.dispatchEvent(new Event("input"));
                if (slider.ariaValueText.replace("\u00a0", " ").startsWith(text)) return stop;
            }
        }""",
        text,
    )
    assert stop is not None, f"{name} offers no {text}"


def shown(page, cases=CASES):
    """Each card's energy, or else its status."""
    cards = {case: page.locator(f"[data-case={case}]") for case in cases}
    return {
        case: float(value)
        if (value := card.locator("data").get_attribute("value"))
        else card.get_attribute("data-status")
        for case, card in cards.items()
    }


def native(users, cases=CASES, within=1e-6, **settings):
    scenario, energies = vrlib.Scenario(users=users, **settings), {}
    for case in cases:
        try:
            energies[case] = close(vrlib.solve(scenario, case, solver="dual").energy, within)
        except vrlib.LoadError:
            energies[case] = "overloaded"
    return energies


def users_of(*triples):
    return [{"yaw": yaw, "pitch": pitch, "level": level} for yaw, pitch, level in triples]


def run_rule(page, code):
    page.fill("[name=rule]", code)
    page.click(".vr-run")


def focused(page):
    return page.evaluate("document.activeElement.className")


def copied(page, button):
    page.click(button)
    return page.input_value("[name=copied]")


def saved(page, file):
    with page.expect_download() as download:
        page.click(".vr-download")
    download.value.save_as(file)
    return file


def assert_holds_only_numbers_and_is_the_address(page, link):
    address = link.partition("#")[0]
    assert re.fullmatch(r"([a-z_]+=[-\d.e,;]+&?)+", address.partition("?")[2])
    page.wait_for_function("address => location.href.split('#')[0] == address", arg=address)


def test_a_reader_states_a_problem_and_gets_the_native_energies(visit, tmp_path):
    users = users_of((-45, 0, 5), (0, 0, 2), (0, 30, 4))
    with visit(LINK) as page:
        wait_until(page, "[data-mode=waiting]")
        assert set(shown(page).values()) == {"due"}
        assert 10 <= int(re.search(r"(\d+) MB", page.inner_text(".vr-start"))[1]) <= 15
        start(page)
        assert shown(page) == native(users)
        assert focused(page) == "vr-message"

        drag(page, 1, -65, -25)
        page.locator(".vr-marker").nth(1).press("ArrowRight")
        page.click(".vr-add")
        slide(page, "level4", "1")
        slide(page, "distance4", "10 m")
        slide(page, "delta", "2")
        slide(page, "bandwidth", "200 MHz")
        slide(page, "transcode_power", "50 nW")
        users = users_of((-65, -25, 5), (10, 0, 2), (0, 30, 4), (40, 0, 1))
        users[3]["gains"] = [2.5e-7, 5e-7]
        settings = {"delta": 2, "bandwidth": 2e8, "transcode_power": 5e-8}
        settle(page)
        unlimited = shown(page)
        assert unlimited == native(users, **settings)

        page.select_option("[name=against]", "w-a")
        page.click(".vr-run")  # the rule that the box opens with sends what is required
        settle(page)
        (baseline,) = native(users, ["wo-a"], **settings).values()
        assert shown(page, ["rule"]) == {"rule": baseline}
        ratio = baseline.expected / unlimited["w-a"]
        assert f"{ratio:.4g} × the optimum" in page.inner_text("[data-case=rule]")

        slide(page, "max_efficiency", "6 bit")
        slide(page, "max_power", "250 mW")
        slide(page, "max_power", "50 µW")
        settings |= {"max_efficiency": 6, "max_power": 5e-5}
        settle(page)
        limited = shown(page)
        assert limited == native(users, **settings)
        assert (limited["wo-a"], type(limited["w-r"])) == ("overloaded", float)

        file = saved(page, tmp_path / "scenario.json")
        solved = command("solve", file, "--scheme", "w-r", "--solver", "dual", "--json")
        assert json.loads(solved.stdout)["results"]["w-r"]["energy"] == close(limited["w-r"], 1e-6)

        page.click(".vr-reset")
        settle(page)
        assert shown(page) == native(users_of(*OPENING))
        page.set_input_files("[name=file]", file)
        wait_until(page, " [name=level4]")
        settle(page)
        assert shown(page) == limited

        page.fill("[name=rule]", ENDLESS)
        assert_holds_only_numbers_and_is_the_address(page, copied(page, ".vr-copy"))
        page.reload()
        settle(page)  # the solver starts again, and the rule does not
        assert (shown(page), page.input_value("[name=rule]")) == (limited, ENDLESS)


def test_a_reader_reruns_fig5_and_gets_the_native_means_and_intervals(visit, tmp_path):
    with visit(path=FIG5, device=PHONE) as page:
        page.locator(".vr-marker").nth(1).press("ArrowLeft")
        page.fill("[name=pitch5]", "-12.5")
        page.press("[name=pitch5]", "Enter")
        page.click(".vr-start")
        wait_until(page, " [data-draws='1']")
        page.press(".vr-stop", "Enter")
        assert (page.get_attribute(".vr-rerun", "data-busy"), focused(page)) == (
            "false",
            "vr-resume",
        )
        page.keyboard.press("Enter")
        assert page.get_attribute(".vr-rerun", "data-busy") == "true"

        slide(page, "draws", "2")
        drag(page, 3, 65, 20)
        slide(page, "transcode_power", "20 nW")
        slide(page, "path_loss", "2e-7")
        settle(page)
        assert page.inner_text(".vr-regime").startswith("What-if")
        assert page.locator("[data-draws='2']:has(polygon)").count() == 4
        table = pd.read_csv(saved(page, tmp_path / "fig5.csv"))
        directions = ((0, 0), (-50, 0), (65, 20), (0, 30), (0, -12.5))
        given = {
            "directions": directions,
            "transcode_power": 2e-8,
            "gains": (2e-7, 4e-7),
            "draws": 2,
        }
        for panel in panels_for(max_users=int(table.x[table.panel == "a"].max())):
            means = vrlib.sweep(panel.points, panel.schemes, **given, workers=1).means
            rows = table[table.panel == panel.letter]
            assert rows.scheme.tolist() == means.scheme.tolist()
            for name in ("energy", "low", "high"):
                assert rows[name].tolist() == close(means[name].tolist(), 1e-6)

        words = shlex.split(copied(page, ".vr-command"))
        typed = read_parameters(dict(zip(words[4::3], words[5::3], strict=True)))
        assert words[:3] == ["vrlib", "run", "fig5"]
        assert {key: typed[key] for key in given} == given

        link = copied(page, ".vr-copy")
        assert_holds_only_numbers_and_is_the_address(page, link)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]
        page.goto(link.partition("notebooks/")[0] + "book/index.html")
        page.go_back()
        wait_until(page, ":not(:has(.vr-start:not([hidden])))[data-mode=live]")
        assert copied(page, ".vr-copy") == link


def test_an_endless_rule_is_stopped_or_replaced_and_errors_are_text(visit):
    users = users_of((-45, 0, 5), (0, 0, 2), (0, 30, 4))
    with visit(LINK.replace("150000000", "150")) as page:
        start(page)
        assert "bandwidth is in hertz" in page.inner_text(".vr-summary")
        assert page.is_disabled(".vr-download")
        slide(page, "bandwidth", "150 MHz")
        settle(page)

        run_rule(page, ENDLESS)
        page.wait_for_timeout(500)
        page.click("[aria-label='Remove viewer 3']")  # Python is busy, so the old results are all
        assert set(shown(page).values()) == {"due"}
        assert focused(page) == "vr-add vr-live"
        assert page.locator(".vr-frame.vr-stale").count() == 1
        wait_until(page, ":not(:has(.vr-cases [data-status=due]))")  # a new worker has answered
        assert shown(page) == native(users[:2])

        page.wait_for_timeout(500)  # it is in the endless rule again
        page.click(".vr-rule .vr-stop")
        assert page.inner_text(".vr-message") == "Stopped."
        run_rule(page, "raise ValueError('<b>bold</b>')")
        settle(page)
        assert page.inner_text(".vr-score") == "Line 1: ValueError: <b>bold</b>"

        run_rule(page, "import os\nos._exit(1)")
        settle(page)
        assert "Python crashed" in page.inner_text(".vr-score")
        page.fill("[name=rule]", "")
        slide(page, "delta", "3")
        settle(page)
        assert shown(page) == native(users[:2], delta=3)


def precomputed_users(page):
    rows = page.locator(".vr-viewer").all_inner_texts()
    return users_of(*(re.findall(r"-?\d+", row.replace("−", "-"))[1:] for row in rows))


def test_it_opens_on_what_solve_gives_and_fetches_no_runtime(visit):
    with visit() as page:
        page.wait_for_selector(".vr-start")
        opening = shown(page)
        assert opening == native(users_of(*OPENING), within=1e-3)
        assert opening["unicast"] > opening["wo-a"] > opening["w-r"]  # so the first rule loses
        assert "what-if" not in page.inner_text(".vr-explorer").lower()
        page.click("[data-case=unicast]")
        assert "4+4+5" in page.locator(".vr-label").all_inner_texts()
        page.click("[data-case=w-r]")

        slide(page, "transcode_power", "20 nW")
        assert page.inner_text(".vr-regime").startswith("What-if")
        seen = set()
        for move in (
            lambda: slide(page, "level2", "3"),
            lambda: drag(page, 1, 5, 25),
            lambda: page.locator(".vr-marker").nth(1).press("ArrowLeft"),
            lambda: slide(page, "level1", "2"),
        ):
            move()
            users = precomputed_users(page)
            assert shown(page) == native(users, within=1e-3, transcode_power=2e-8)
            solution = vrlib.solve(vrlib.Scenario(users=users, transcode_power=2e-8), "w-r")
            sent = solution.levels.groupby("group").sent.unique()
            labels = ["+".join(map(str, sorted(levels))) for levels in sent]
            assert sorted(page.locator(".vr-label").all_inner_texts()) == sorted(labels)
            seen.add(str(users))
        assert len(seen) == 4
        fetched = page.evaluate("performance.getEntriesByType('resource').map(file => file.name)")
        assert [name.split("/live/")[1] for name in fetched if "/live/" in name] == [
            "manifest.json"
        ]

        before = shown(page)
        assert_holds_only_numbers_and_is_the_address(page, copied(page, ".vr-copy"))
        page.goto(page.url.partition("notebooks/")[0] + "book/index.html")
        page.go_back()
        assert shown(page) == before
        page.click(".vr-reset")
        page.wait_for_function("!location.search")
        assert shown(page) == opening

        page.emulate_media(media="print")
        controls = ".vr-explorer :is(button:not(.vr-marker), [type=range]):visible"
        assert (page.locator(controls).count(), page.is_visible(".vr-cases")) == (0, True)


def test_a_finger_moves_a_viewer_and_not_the_page(visit):
    with visit(device=PHONE) as page:
        page.locator(".vr-frame").scroll_into_view_if_needed()
        touch = page.context.new_cdp_session(page)
        scroll = page.evaluate("scrollY")
        for kind, yaw, pitch in ("Start", -40, 0), ("Move", -20, 15), ("Move", 0, 30):
            x, y = point_at(page, yaw, pitch)
            event = {"type": f"touch{kind}", "touchPoints": [{"x": x, "y": y}]}
            touch.send("Input.dispatchTouchEvent", event)
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        wait_until(page, " [aria-label^='Viewer 1, at yaw 0°, pitch 30°']")
        assert page.evaluate("scrollY") == scroll

        assert page.locator(".vr-label").count() == page.locator(".vr-region").count()
        explorer = page.locator(".vr-explorer").bounding_box()
        labels = page.locator(".vr-axis")
        assert {"Yaw", "Pitch"} <= set(labels.all_inner_texts())
        for box in (label.bounding_box() for label in labels.all()):
            assert explorer["x"] <= box["x"] <= explorer["x"] + explorer["width"] - box["width"]


# A link; the viewers and settings that it opens, if any; and what the page must say of it.
SCENARIO = "viewers=-45,0,5,5;190,-12.5,2,10"
LINKS = [
    # As release a8b1ec8 wrote them, and as it read those with less.
    (
        f"{SCENARIO}&delta=2&transcode_power=0.00002&bandwidth=200000000&max_power=0.5",
        f"{SCENARIO}&delta=2&transcode_power=2e-5&bandwidth=2e8&max_power=0.5",
        "",
    ),
    (SCENARIO, f"{SCENARIO}&delta=1&transcode_power=2e-8&bandwidth=1.5e8", "cut short"),
    (
        "delta=3&detla=2",
        "viewers=-40,0,5,5;0,0,4,5;0,30,4,5&delta=3&transcode_power=2e-5&bandwidth=1.5e8",
        "ignores “detla”",
    ),
    ("viewers=0,0,alert(1),5", None, "viewer 1's level is not a number"),
    ("viewers=0,0,9,5", None, "level is 9, and must be a whole number from 1 to 5"),
    ("viewers=" + ";".join(["0,0,1,5"] * 13), None, "13 viewers, and needs from 1 to 12"),
]


def numbers_in(query):
    pairs = (pair.split("=") for pair in query.split("&"))
    return {key: [float(number) for number in re.split("[,;]", text)] for key, text in pairs}


def test_a_link_opens_its_scenario_or_says_what_is_wrong_before_any_download(visit):
    with visit() as page:
        address, _, opening = copied(page, ".vr-copy").partition("?")
        for query, opened, words in LINKS:
            page.goto(f"{address}?{query}")
            notice = page.text_content(".vr-notice")
            assert words in notice if words else not notice
            state = copied(page, ".vr-copy").partition("?")[2]
            assert numbers_in(state) == numbers_in(opened or opening)


def test_a_host_with_wrong_content_types_starts_or_is_named(visit):
    def mistype(route):
        route.fulfill(response=route.fetch(), content_type="application/octet-stream")

    with visit() as page:
        page.context.route("**/worker.js", mistype)
        page.click(".vr-start")
        page.wait_for_selector(".vr-message:has-text('worker.js as application/octet-stream')")
        page.context.unroute("**/worker.js")
        page.context.route(re.compile(r"\.(mjs|wasm)$"), mistype)
        start(page)
        assert shown(page) == native(users_of(*OPENING))


def test_the_page_says_why_there_is_no_solver(visit):
    with visit() as page:
        page.route("**/pyodide.asm.wasm", lambda route: route.fulfill(status=404))
        page.click(".vr-start")
        page.wait_for_selector(".vr-message:has-text('pyodide.asm.wasm is missing')")
        page.route("**/manifest.json", lambda route: route.fulfill(json={"problem": "no npm"}))
        page.reload()
        page.wait_for_selector(".vr-message:has-text('built without the live solver: no npm')")
        assert page.is_hidden(".vr-start")


def test_from_disk_the_page_works_and_says_how_to_serve_it(browser):
    with browser.new_page() as page:
        page.goto((SITE / EXPLORER).resolve().as_uri())
        page.wait_for_selector(".vr-message:has-text('vrlib serve')")
        assert all(energy > 0 for energy in shown(page).values())


def test_the_runtime_comes_with_its_licences():
    text = (SITE / "live" / "licences.txt").read_text("utf-8")
    for words in ("Mozilla Public License Version 2.0", "PYTHON SOFTWARE FOUNDATION LICENSE"):
        assert words in text
    assert all(f"\n{name} " in text for name in ("numpy", "pydantic", "pydantic-core"))
