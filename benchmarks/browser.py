"""The live pages' download and speed, in Chromium. Build the book first.

The site is served from this computer, so the times leave out the network. The tests of the pages
drive them with the functions here.
"""

import json
import os
import shutil
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Thread

from playwright.sync_api import Browser, Page, sync_playwright

from vrbook.publishing.serving import server_for

SITE = Path(os.environ.get("VRLIB_SITE", Path(__file__).parents[1] / "_build" / "html"))
EXPLORER = "notebooks/explorer.html"
FIG5 = "notebooks/fig5.html"
STARTS = 3
DROPS = [(yaw, pitch) for yaw in (-70, -25, 15, 55, 95) for pitch in (-20, 25)]
TARGETS: list[tuple[str, Callable[[list[float]], float], float]] = [
    ("first result", max, 10),
    ("drag of 4", max, 2),
    ("drag of 8", statistics.median, 1),
    ("drag of 12", statistics.median, 20),
    ("first curves", max, 5),
    ("first curves from the click", max, 10),
    ("20 draws", max, 60),
]
_FOUR_CASES = ":not(:has(.vr-cases [data-status=due]:not([data-case=unicast])))"
_PATIENCE = 180_000  # ms, for a busy machine


@contextmanager
def served(site: Path) -> Iterator[str]:
    """The address of the site, under a sub-path as on GitHub Pages."""
    with tempfile.TemporaryDirectory() as root:
        Path(root, "project").symlink_to(site.resolve())
        with server_for(Path(root)) as server:
            Thread(target=server.serve_forever, daemon=True).start()
            yield f"http://127.0.0.1:{server.server_port}/project/"
            server.shutdown()


@contextmanager
def chromium() -> Iterator[Browser]:
    if not (program := shutil.which(os.environ.get("CHROMIUM", "chromium"))):
        raise FileNotFoundError("install Chromium, or name it in CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-quic"])


def wait_until(page: Page, selector: str) -> None:
    """Looks in every frame, where Playwright's own wait looks less and less often."""
    found = "selector => document.querySelector(selector)"
    page.wait_for_function(found, arg=f".vr-explorer{selector}", timeout=_PATIENCE)


def settle(page: Page) -> None:
    """Wait until the live solver has answered all that the page has asked."""
    wait_until(page, "[data-mode=live][data-busy=false]")


def point_at(page: Page, yaw: float, pitch: float) -> tuple[float, float]:
    """Where a direction is on the screen."""
    frame = page.locator(".vr-frame").bounding_box()
    assert frame
    x, y = 0.5 + yaw / 360, 0.5 - pitch / 180
    return frame["x"] + x * frame["width"], frame["y"] + y * frame["height"]


def drag(page: Page, viewer: int, yaw: float, pitch: float) -> None:
    page.locator(".vr-frame").evaluate(
        "map => map.scrollIntoView({block: 'center', behavior: 'instant'})"
    )
    marker = page.locator(".vr-marker").nth(viewer - 1)
    marker.focus()  # which lifts it above its neighbours
    marker.hover()
    page.mouse.down()
    page.mouse.move(*point_at(page, yaw, pitch), steps=5)
    page.mouse.up()


def seconds_until(page: Page, selector: str, began: float) -> float:
    wait_until(page, selector)
    return time.perf_counter() - began


def click_start(page: Page) -> float:
    """The time of the click."""
    page.wait_for_selector(".vr-start")
    began = time.perf_counter()
    page.click(".vr-start")
    return began


def seconds_after_drags(page: Page, viewers: int) -> Iterator[float]:
    """From letting go of the last of the `viewers` until the four cases are proven optimal."""
    while page.locator(".vr-marker").count() < viewers:
        page.click(".vr-add")
        count = page.locator(".vr-marker").count()
        page.locator(f"[name=level{count}]").fill(str(count % 5))  # alike viewers would be easy
    for yaw, pitch in DROPS if viewers <= 8 else DROPS[::4]:
        settle(page)
        drag(page, viewers, yaw, pitch)
        yield seconds_until(page, _FOUR_CASES, time.perf_counter())
        settle(page)
        assert page.locator(".vr-cases [data-status=optimal]").count() == 5  # with unicast


def time_the_explorer(page: Page) -> Iterator[tuple[str, float]]:
    solved = "[data-mode=live] .vr-card[data-status=optimal]"
    yield "first result", seconds_until(page, solved, click_start(page))
    for viewers in (4, 8, 12):
        for seconds in seconds_after_drags(page, viewers):
            yield f"drag of {viewers}", seconds


def time_fig5(page: Page) -> Iterator[tuple[str, float]]:
    """The solver has started when Python is ready. The 20 draws count from the click."""
    clicked = click_start(page)
    started = clicked + seconds_until(page, "[data-mode=live]", clicked)
    yield "first curves", seconds_until(page, " .vr-plots polyline", started)
    yield "first curves from the click", time.perf_counter() - clicked
    yield "20 draws", seconds_until(page, "[data-busy=false]", clicked)
    assert page.locator("[data-draws='20']").count() == 4


def main() -> int:
    manifest = json.loads((SITE / "live" / "manifest.json").read_bytes())
    if "problem" in manifest:
        sys.exit(f"The book was built without the live solver: {manifest['problem']}")
    times: dict[str, list[float]] = defaultdict(list)
    with served(SITE) as address:
        for path, timed in [(EXPLORER, time_the_explorer), (FIG5, time_fig5)] * STARTS:
            with chromium() as browser:  # a new one, with nothing cached or compiled
                page = browser.new_page(viewport={"width": 1366, "height": 900})
                page.goto(address + path)
                for name, seconds in timed(page):
                    times[name].append(seconds)
    results = [("download, gzipped (MB)", manifest["compressed"] / 1e6, 15.0)]
    for name, summary, target in TARGETS:
        title = f"{name}, {summary.__name__} of {len(times[name])} (s)"
        results.append((title, summary(times[name]), target))
    for name, value, target in results:
        print(f"{name:<45}{value:7.2f} <= {target:<4g}{'met' if value <= target else 'MISSED'}")
    return int(any(value > target for _, value, target in results))


if __name__ == "__main__":
    sys.exit(main())
