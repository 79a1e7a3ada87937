"""The browser's runtime when it cannot be had, and the local server. None of it uses a network."""

import hashlib
import json
import os
import sys
from http.client import HTTPConnection
from threading import Thread

import pytest

from vrbook.publishing import downloads
from vrbook.publishing.runtime import add_runtime
from vrbook.publishing.serving import serve_site, server_for
from vrlib import CheckError, InputError


@pytest.fixture
def npm(tmp_path, monkeypatch):
    """An empty PATH, and a way to put a shell script on it as npm."""
    if os.name == "nt":
        pytest.skip("needs a POSIX shell")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CI", raising=False)

    def install(script):
        (tmp_path / "npm").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "npm").chmod(0o755)

    return install


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        (None, "npm, which comes with Node.js, is not installed"),
        ("echo no route to our-mirror >&2; exit 1", "npm could not fetch pyodide"),
        ("echo changed > pyodide.tgz", "not the pinned one"),
    ],
)
def test_the_build_and_the_page_say_why_and_ci_fails(npm, script, reason, tmp_path, monkeypatch):
    if script:
        npm(script)
    report = add_runtime(tmp_path / "site")
    (manifest,) = (tmp_path / "site" / "live").iterdir()
    problem = json.loads(manifest.read_bytes())["problem"]
    assert reason in problem
    assert problem in report
    assert ("our-mirror" in report, "our-mirror" in problem) == ("mirror" in str(script), False)
    assert not downloads.cache_folder().exists()

    monkeypatch.setenv("CI", "true")
    with pytest.raises(CheckError, match=reason):
        add_runtime(tmp_path / "site")


def test_a_file_is_fetched_once_and_again_if_its_copy_is_damaged(npm, monkeypatch):
    pin = downloads.Pin("pyodide", "1", hashlib.sha256(b"sound\n").hexdigest())
    monkeypatch.setattr(downloads, "PYODIDE", pin)
    npm("echo sound > pyodide.tgz")
    assert downloads.fetch(pin) == b"sound\n"
    npm("exit 1")
    assert downloads.fetch(pin) == b"sound\n"
    (copy,) = downloads.cache_folder().iterdir()
    copy.write_bytes(b"damaged")
    with pytest.raises(downloads.UnavailableError, match="could not fetch"):
        downloads.fetch(pin)


def test_the_server_gives_the_types_that_browsers_insist_on(tmp_path):
    types = {"a.wasm": "application/wasm", "a.mjs": "text/javascript"}
    with server_for(tmp_path) as server:
        Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        for name, kind in types.items():
            (tmp_path / name).touch()
            connection = HTTPConnection(*server.server_address)
            connection.request("HEAD", f"/{name}")
            assert connection.getresponse().getheader("Content-Type") == kind
        server.shutdown()
        assert server.server_address[0] == "127.0.0.1"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows lets two servers share a port")
def test_serving_names_a_missing_book_and_a_busy_port(tmp_path):
    with pytest.raises(InputError, match="vrlib book"):
        serve_site(tmp_path, 0)
    (tmp_path / "index.html").touch()
    with server_for(tmp_path) as other, pytest.raises(InputError, match="--port"):
        serve_site(tmp_path, other.server_port)
