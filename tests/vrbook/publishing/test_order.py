from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import vrlib
from vrbook.publishing.order import Queue
from vrbook.publishing.sources import find_notebook, notebook_names


def queue_of(**after):
    return Queue([SimpleNamespace(name=n, option=lambda *_, n=n: after[n]) for n in after])


def test_a_notebook_waits_for_its_solves_while_others_run():
    queue = queue_of(light=[], reader=["solver"], solver=[])
    solver, light = queue.take(), queue.take()
    assert (solver.name, light.name) == ("solver", "light")
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(queue.take)
        with pytest.raises(TimeoutError):
            waiting.result(0.05)
        queue.finish(solver)
        assert waiting.result(60).name == "reader"
    assert queue.take() is None


def test_a_failure_frees_those_who_wait():
    queue = queue_of(reader=["solver"], solver=[])
    queue.take()
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(queue.take)
        queue.abandon()
        assert waiting.result(60) is None


def test_a_circle_is_an_error_and_no_endless_wait():
    with pytest.raises(vrlib.CheckError, match="wait for each other"):
        queue_of(a=["b"], b=["a"]).take()


def test_the_books_notebooks_wait_only_for_notebooks_that_exist():
    needed = {name for own in notebook_names() for name in find_notebook(own).option("after", [])}
    assert needed
    assert needed <= set(notebook_names())
