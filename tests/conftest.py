import signal

import pytest

from vrlib.errors import warn_once

# A background job ignores Ctrl-C, and the commands that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("VRLIB_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("VRLIB_REPOSITORY", raising=False)
    warn_once.cache_clear()


@pytest.fixture
def shared_cache(own_cache, tmp_path_factory, monkeypatch, request):
    """For the tests that each need all three-user audiences. It lasts for one run of the suite."""
    folder = tmp_path_factory.getbasetemp()
    in_parallel = hasattr(request.config, "workerinput")
    monkeypatch.setenv("VRLIB_CACHE", str((folder.parent if in_parallel else folder) / "cache"))


@pytest.fixture(scope="module")
def browser():
    from browser import chromium  # only the site's tests need Playwright

    with chromium() as browser:
        yield browser
