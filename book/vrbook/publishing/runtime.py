"""Puts Python, NumPy, pydantic and `vrlib` into the site, for the explorer and Fig. 5.

live/manifest.json   the files and their size, or why there are none
live/licences.txt
live/DIGEST/         Pyodide, packages.zip and worker.js. The name changes with the content, so
                     that a browser never mixes the files of two builds.
"""

import gzip
import hashlib
import io
import json
import os
import shutil
import subprocess
import tarfile
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path, PurePosixPath

import vrlib
from vrbook.publishing.downloads import (
    MICROPIP,
    PYODIDE,
    WHEELS,
    UnavailableError,
    cache_folder,
    fetch,
)
from vrlib.errors import logger
from vrlib.files import write_atomically

Files = dict[str, bytes]
"""The content of each file, by its path in a folder or an archive."""

_HERE = Path(__file__).parent
_EXPLORER = _HERE.parent / "chapters" / "explorer"
_PYODIDE_FILES = (
    "pyodide.mjs",
    "pyodide.asm.mjs",
    "pyodide.asm.wasm",
    "pyodide-lock.json",
    "python_stdlib.zip",
)
_ARCHIVES = ("python_stdlib.zip", "packages.zip")
_NOTICE = f"""\
The live pages run vrlib on the software below. Its tests and C headers are left out, and some
of its Python files are compiled to bytecode. Nothing else is changed.

Pyodide {PYODIDE.version} is under the Mozilla Public License 2.0. It holds CPython, under the
Python Software Foundation's licence, and is built with Emscripten, under the MIT licence. Its
source, with the libraries that it links and their notices, is at https://github.com/pyodide/pyodide
"""


def add_runtime(site: Path) -> str:
    """Write `site`/live, and return a line that says how it went.

    A runtime that cannot be had leaves the explorer with its precomputed results. Where the
    variable CI is set it is a CheckError, so that such a site is not published unseen.
    """
    live = site / "live"
    try:
        files, licences = _runtime(), _licences()
    except (UnavailableError, OSError) as error:
        is_ours = isinstance(error, UnavailableError)
        problem = str(error) if is_ours else f"the cache cannot be used ({type(error).__name__})"
        report = f"The explorer keeps to precomputed results: {problem}\n{_detail(error)}".strip()
        if os.environ.get("CI", "").lower() not in ("", "0", "false"):
            raise vrlib.CheckError(f"{report}\nWith CI set, that is a failure.") from None
        write_atomically(live / "manifest.json", json.dumps({"problem": problem}))
        return report
    folder = _digest(files)
    for name, content in files.items():
        write_atomically(live / folder / name, content)
    write_atomically(live / "licences.txt", licences)
    manifest = {
        "folder": folder,
        "files": {name: len(content) for name, content in files.items()},
        "compressed": (size := sum(len(gzip.compress(content, 6)) for content in files.values())),
    }
    write_atomically(live / "manifest.json", json.dumps(manifest))
    return f"The live explorer's download is {size / 1e6:.1f} MB."


def _detail(error: BaseException) -> str:
    """What a failed tool said last, or else what the system said."""
    cause = error.__cause__ or error
    if said := getattr(cause, "stderr", None):
        return "\n".join(said.decode(errors="replace").strip().splitlines()[-6:])[-1500:]
    return "" if isinstance(cause, UnavailableError) else str(cause)


def _runtime() -> Files:
    with tarfile.open(fileobj=io.BytesIO(fetch(PYODIDE))) as package:
        members = {name: package.extractfile(f"package/{name}") for name in _PYODIDE_FILES}
        files = {name: member.read() for name, member in members.items() if member}
    files["packages.zip"] = _zipped(_packages(), level=1)
    try:
        files |= _compiled(files)
    except (subprocess.SubprocessError, FileNotFoundError) as error:
        logger.warning(
            "The live explorer will start slowly, because Node.js could not compile it:\n%s",
            _detail(error),
        )
    return files | {"worker.js": (_EXPLORER / "worker.js").read_bytes()}


def _packages() -> Files:
    """The browser's site-packages: the wheels, this very `vrlib`, and the page's bridge to it."""
    files = {
        name: content
        for pin in WHEELS
        for name, content in _unzipped(fetch(pin)).items()
        if name.endswith((".py", ".so")) and "tests" not in PurePosixPath(name).parts
    }
    library = Path(vrlib.__file__).parent
    for path in library.rglob("*.py"):
        files[path.relative_to(library.parent).as_posix()] = path.read_bytes()
    return files | {"bridge.py": (_EXPLORER / "bridge.py").read_bytes()}


def _compiled(files: Files) -> Files:
    """The two archives, with bytecode for each module that a solve imports.

    That halves the time to the first result. Only Pyodide's own Python can write its bytecode, so
    it runs once under Node.js, and the result is cached until any source changes.
    """
    scripts = {name: (_HERE / name).read_bytes() for name in ("precompile.mjs", "precompile.py")}
    cached, key = cache_folder() / "compiled.zip", _digest(files | scripts).encode()
    with suppress(OSError, KeyError, zipfile.BadZipFile):
        stored = _unzipped(cached.read_bytes())
        if stored.pop("key") == key:
            return stored
    with tempfile.TemporaryDirectory() as scratch:
        for name, content in (files | scripts).items():
            Path(scratch, name).write_bytes(content)
        command = [shutil.which("node") or "node", "precompile.mjs"]
        subprocess.run(command, cwd=scratch, capture_output=True, timeout=600, check=True)
        bytecode = _unzipped(Path(scratch, "bytecode.zip").read_bytes())
    archives = {}
    for archive in _ARCHIVES:
        modules = _unzipped(files[archive])
        for source in [name for name in modules if f"{name}c" in bytecode]:
            del modules[source]
            modules[f"{source}c"] = bytecode[f"{source}c"]
        archives[archive] = _zipped(modules, level=9)
    write_atomically(cached, _zipped(archives | {"key": key}, level=0))
    return archives


def _licences() -> str:
    texts = {
        f"{pin}: {name.partition('/licenses/')[2]}": content.decode()
        for pin in (MICROPIP, *WHEELS)
        for name, content in _unzipped(fetch(pin)).items()
        if ".dist-info/licenses/" in name
    }
    ours = {str(PYODIDE): texts.pop(f"{MICROPIP}: LICENSE")}
    # typing-extensions is the Python Software Foundation's, and carries CPython's licence file.
    (python,) = (title for title in texts if title.startswith("typing-extensions"))
    ours[f"CPython, and {python}"] = texts.pop(python)
    rule = "=" * 79
    sections = (f"{rule}\n{title}\n{rule}\n\n{text}" for title, text in (ours | texts).items())
    return "\n".join([_NOTICE, *sections])


def _unzipped(archive: bytes) -> Files:
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        return {name: opened.read(name) for name in opened.namelist() if not name.endswith("/")}


def _zipped(files: Files, level: int) -> bytes:
    """With no dates in it, so that the same files give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(files):
            archive.writestr(zipfile.ZipInfo(name), files[name], zipfile.ZIP_DEFLATED, level)
    return buffer.getvalue()


def _digest(files: Files) -> str:
    digest = hashlib.sha256()
    for name in sorted(files):
        digest.update(name.encode() + files[name])
    return digest.hexdigest()[:12]
