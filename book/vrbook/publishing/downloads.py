"""What the live pages need from npm and PyPI, pinned by version and hash.

The reader's own `npm` and `pip` fetch the files, so their mirrors and proxies apply. To move a
pin, change its version, build, and compare the hash in the error with the registry's.
"""

import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path

from vrlib.files import write_atomically


class UnavailableError(RuntimeError):
    """A part of the runtime cannot be had. The message says why, and is fit to publish."""


@dataclass(frozen=True)
class Pin:
    name: str
    version: str
    sha256: str

    def __str__(self) -> str:
        return f"{self.name} {self.version}"


PYODIDE = Pin(
    "pyodide", "314.0.8", "9a52704e0ae5b07aaacb8e4fed9f1658e8024694a078695ea45ac79dee4cefcb"
)
# The Python and the ABI of that Pyodide, which the wheels must match.
_TARGET = ("--python-version", "3.14", "--platform", "pyemscripten_2026_0_wasm32")
WHEELS = (
    # The first NumPy with a wheel for this platform.
    Pin("numpy", "2.6.0rc1", "e716de8a724cf127b8a0accf200d13cc1f985021dfa99894085ea60c16755da8"),
    Pin("pydantic", "2.14.4", "653a2ad9f6d8858529c77c72717d0ea991d6c6837fe683246b2f4b2bbfc3fadc"),
    Pin(
        "pydantic-core",
        "2.50.5",
        "b2910ec0fa5aeb9bef70156f2b79f4783978fdcfaa7b2f1b5d1814458d2e79a1",
    ),
    Pin(
        "annotated-types",
        "0.8.0",
        "f072f4d804ea359e4eaf198b1af7a8b0943881a87f31bb764f8bf219bb9419e0",
    ),
    Pin(
        "typing-extensions",
        "4.16.0",
        "481caa481374e813c1b176ada14e97f1f67a4539ce9cfeb3f350d78d6370c2e8",
    ),
    Pin(
        "typing-inspection",
        "0.4.5",
        "bc210535442b39e1bf2805e0c7a17dfd6a4ace760c84c7f7d16245d23a6b1c39",
    ),
)
# Fetched for its licence alone. It is Pyodide's licence too, and Pyodide's package has no copy.
MICROPIP = Pin(
    "micropip", "0.11.1", "768de165adb8e66906039d8fec4127a57f522dfdf8e6fbff877a4616941ecfd3"
)
_SECONDS_PER_FILE = 300


def cache_folder() -> Path:
    return Path(os.environ.get("VRLIB_CACHE") or user_cache_path("vrlib")) / "browser"


def fetch(pin: Pin) -> bytes:
    """The pinned archive, from the cache if a sound copy is there."""
    cached = cache_folder() / f"{pin.name}-{pin.version}"
    if cached.is_file() and _sha256(content := cached.read_bytes()) == pin.sha256:
        return content
    content = _download(pin)
    if (found := _sha256(content)) != pin.sha256:
        raise UnavailableError(f"{pin} arrived with the hash {found}, which is not the pinned one")
    write_atomically(cached, content)
    return content


def _download(pin: Pin) -> bytes:
    tool, command = ("npm", _npm_pack(pin)) if pin == PYODIDE else ("pip", _pip_download(pin))
    with tempfile.TemporaryDirectory() as folder:
        try:
            subprocess.run(
                command, cwd=folder, capture_output=True, timeout=_SECONDS_PER_FILE, check=True
            )
            (file,) = Path(folder).iterdir()
        except (OSError, ValueError, subprocess.SubprocessError) as error:
            # The tool's own words may name a private mirror, so they stay in the cause.
            raise UnavailableError(f"{tool} could not fetch {pin}; is there a network?") from error
        return file.read_bytes()


def _npm_pack(pin: Pin) -> list[str]:
    if not (npm := shutil.which("npm")):
        raise UnavailableError("npm, which comes with Node.js, is not installed")
    return [npm, "pack", f"{pin.name}@{pin.version}", "--ignore-scripts", "--fetch-retries=1"]


def _pip_download(pin: Pin) -> list[str]:
    # An environment made by uv has no pip of its own, and any other will do.
    if importlib.util.find_spec("pip"):
        pip = [sys.executable, "-m", "pip"]
    elif other := shutil.which("pip3") or shutil.which("pip"):
        pip = [other]
    else:
        raise UnavailableError("pip is not installed")
    options = ["--no-deps", "--only-binary=:all:", "--retries=1", "--disable-pip-version-check"]
    return [*pip, "download", f"{pin.name}=={pin.version}", *_TARGET, *options]


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
