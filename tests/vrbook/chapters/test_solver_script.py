"""When scripts/solver.js sends which request. The clock and the workers are the test's."""

from pathlib import Path

import pytest

from vrbook.chapters import explorer

pytestmark = pytest.mark.site

SOURCE = (Path(explorer.__file__).parent / "scripts" / "solver.js").read_text(encoding="utf-8")
START = """async ([source, most]) => {
    const script = new Blob([source], { type: "text/javascript" });
    const { Solver } = await import(URL.createObjectURL(script));
    Object.defineProperty(navigator, "hardwareConcurrency", { value: 4 });
    window.workers = [];
    window.Worker = class {
        sent = [];
        constructor() { workers.push(this); }
        postMessage(request) { this.sent.push(request); }
        say(data) { this.onmessage({ data }); }
        terminate() { this.isEnded = true; }
    };
    window.solver = new Solver("", { folder: "", files: {} }, { onChange() {}, workers: most });
    await solver.start();
    workers[0].say({ ready: true });
}"""
ANSWER = "workers[0].say({ answer: {} })"


@pytest.fixture
def page(browser):
    with browser.new_page() as page:
        page.clock.install(time=0)
        page.clock.pause_at(60)
        yield page


def do(page, script, then_wait=1):
    page.evaluate(script)
    page.clock.run_for(then_wait)


def solve_a_scenario(page, milliseconds, workers):
    """As on the page, its last solve is a quick one."""
    page.evaluate(START, [SOURCE, workers])
    do(page, "solver.want(['w-r', 'unicast'])", milliseconds)
    do(page, ANSWER, 10)
    do(page, ANSWER)
    assert page.evaluate("workers[0].sent.splice(0)") == ["w-r", "unicast"]


def sent(page):
    return page.evaluate("workers.map(worker => worker.sent)")


def test_after_quick_solves_one_worker_follows_a_drag(page):
    solve_a_scenario(page, 50, workers=2)
    do(page, "solver.want(['here'])")
    assert sent(page) == [["here"]]


def test_after_slow_solves_a_drag_is_solved_where_it_rests_or_is_let_go(page):
    solve_a_scenario(page, 900, workers=1)
    for place in "1234":
        do(page, f"solver.want(['{place}'])", 50)
    assert sent(page) == [[]]
    page.clock.run_for(100)
    do(page, ANSWER)
    do(page, "solver.want(['dropped']); solver.hurry()")
    assert sent(page) == [["4", "dropped"]]


def test_a_second_worker_shares_very_slow_solves_and_a_stop_ends_both(page):
    solve_a_scenario(page, 900, workers=2)
    do(page, "workers[1].say({ ready: true })")
    do(page, "solver.want(['a', 'b', 'c'])", 200)
    do(page, ANSWER)
    assert sent(page) == [["a", "c"], ["b"]]
    do(page, "solver.stop()")
    assert page.evaluate("workers.map(worker => worker.isEnded)") == [True, True, None, None]
    assert page.evaluate("solver.phase") == "starting"


def test_if_the_second_worker_cannot_start_the_first_answers_all(page):
    solve_a_scenario(page, 900, workers=2)
    do(page, "workers[1].say({ failure: 'out of memory' })")
    do(page, "solver.want(['a', 'b'])", 200)
    do(page, ANSWER)
    assert (page.evaluate("solver.phase"), sent(page)) == ("ready", [["a", "b"], []])
