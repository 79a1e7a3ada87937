"""The live explorer's download and speed, in Chromium. Build the book first.

The site is served from this computer, so the times leave out the network. The tests of the page
drive it with the functions here.
"""

import json
import os
import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Thread

from playwright.sync_api import Browser, Page, sync_playwright

from vrbook.publishing.serving import server_for

SITE = Path(os.environ.get("VRLIB_SITE", Path(__file__).parents[1] / "_build" / "html"))
EXPLORER = "notebooks/explorer.html"
STARTS = 3
DROPS = [(yaw, pitch) for yaw in (-70, -25, 15, 55, 95) for pitch in (-20, 25)]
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
    page.locator(".vr-marker").nth(viewer - 1).hover()
    page.mouse.down()
    page.mouse.move(*point_at(page, yaw, pitch), steps=5)
    page.mouse.up()


def seconds_to_first_result(page: Page) -> float:
    page.wait_for_selector(".vr-start")
    began = time.perf_counter()
    page.click(".vr-start")
    wait_until(page, "[data-mode=live] .vr-card[data-status=optimal]")
    return time.perf_counter() - began


def seconds_after_drags(page: Page) -> Iterator[float]:
    """From letting go of one of four viewers until all four cases are solved."""
    page.click(".vr-add")
    for yaw, pitch in DROPS:
        settle(page)
        drag(page, 4, yaw, pitch)
        began = time.perf_counter()
        settle(page)
        yield time.perf_counter() - began
        assert page.locator(".vr-cases [data-status=optimal]").count() == 4


def main() -> int:
    manifest = json.loads((SITE / "live" / "manifest.json").read_bytes())
    if "problem" in manifest:
        sys.exit(f"The book was built without the live solver: {manifest['problem']}")
    starts: list[float] = []
    drags: list[float] = []
    with served(SITE) as address:
        for _ in range(STARTS):
            with chromium() as browser:  # a new one, with nothing cached or compiled
                page = browser.new_page(viewport={"width": 1366, "height": 900})
                page.goto(address + EXPLORER)
                starts.append(seconds_to_first_result(page))
                drags += seconds_after_drags(page)
    results = [
        ("download, gzipped (MB)", manifest["compressed"] / 1e6, 15),
        (f"click to first result, slowest of {len(starts)} (s)", max(starts), 10),
        (f"drag to four cases, median of {len(drags)} (s)", statistics.median(drags), 1),
        (f"drag to four cases, slowest of {len(drags)} (s)", max(drags), 2),
    ]
    for name, value, target in results:
        print(f"{name:<45}{value:7.2f} <= {target:<4}{'met' if value <= target else 'MISSED'}")
    return int(any(value > target for _, value, target in results))


if __name__ == "__main__":
    sys.exit(main())
