"""Solved draws on disk, in an SQLite file that belongs to one version of the code."""

import hashlib
import json
import os
import sqlite3
import zlib
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from vrlib.errors import logger, require

# These only show what the rest has computed. Whatever `vrbook` decides is in a draw's key.
_DOWNSTREAM = ("cli.py", "drawing", "_compat.py")
NUMERICAL_PACKAGES = ("numpy", "scipy", "cvxpy", "scs", "clarabel", "highspy")


def _fingerprint() -> str:
    package = Path(__file__).parents[1]
    installed = (found for name in NUMERICAL_PACKAGES for found in distributions(name=name))
    digest = hashlib.sha256(" ".join(found.version for found in installed).encode())
    for file in sorted(package.rglob("*.py"), key=Path.as_posix):
        if file.relative_to(package).parts[0] not in _DOWNSTREAM:
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


# Taken at import, so that it describes the code that is running and not a later edit.
CODE_FINGERPRINT = _fingerprint()


class Cache:
    """Several runs may share it. Whatever is damaged or unreachable counts as missing."""

    def __init__(self) -> None:
        if not (folder := os.environ.get("VRLIB_CACHE")):
            folder = require("platformdirs", "unless VRLIB_CACHE is set").user_cache_path("vrlib")
        self.path = Path(folder) / f"draws-{CODE_FINGERPRINT}.sqlite"
        self._usable = True

    def read(self, keys: Iterable[str]) -> dict[str, Any]:
        found: dict[str, Any] = {}

        def fetch(database: sqlite3.Connection) -> None:
            for key in keys:
                query = "SELECT CAST(value AS BLOB), checksum FROM draws WHERE key = ?"
                for value, checksum in database.execute(query, (key,)):
                    if value and checksum == zlib.crc32(key.encode() + value):
                        found[key] = json.loads(value)

        self._transact(fetch)
        return found

    def write(self, entries: dict[str, Any]) -> None:
        values = {key: json.dumps(value) for key, value in entries.items()}
        rows = [(key, value, zlib.crc32((key + value).encode())) for key, value in values.items()]
        self._transact(lambda db: db.executemany("REPLACE INTO draws VALUES (?, ?, ?)", rows))

    def _transact(self, action: Callable[[sqlite3.Connection], object]) -> None:
        if not self._usable:
            return
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(self.path, timeout=60)) as database, database:
                # Checksums catch a torn write, so there is no need to wait for the disk.
                database.execute("PRAGMA synchronous = OFF")
                database.execute(
                    "CREATE TABLE IF NOT EXISTS draws "
                    "(key TEXT PRIMARY KEY, value TEXT, checksum INTEGER) WITHOUT ROWID"
                )
                action(database)
        except (OSError, sqlite3.OperationalError) as error:
            logger.warning("The cache %s cannot be used (%s); going on without.", self.path, error)
            self._usable = False
        except sqlite3.DatabaseError as error:
            logger.warning("The cache %s is damaged (%s); starting it again.", self.path, error)
            with suppress(OSError):
                self.path.unlink()
