"""Reading text as people save it, and writing files that are never left half done."""

import codecs
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vrlib.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# No-break spaces, minus signs and curly quotes arrive by copy and paste.
_PLAIN = str.maketrans("\u00a0\u202f\u2212\u201c\u201d\u2018\u2019", "  -\"\"''", "\ufeff\u200b")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > max_bytes
            data = b"" if too_large else file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if too_large or len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes // 2**20} MiB")
    return data


def read_text(path: Path, max_bytes: int, formats: str = "JSON") -> str:
    """The text of a file in any Unicode encoding or Windows-1252, with Unix line ends.

    `formats` tells the owner of any other file what to save it as.
    """
    text = _decode(read_bytes(path, max_bytes))
    if "\0" in text:
        kind = f" but a binary {path.suffix} file" if path.suffix else ""
        raise InputError(f"{path}: not a text file{kind}; save it as {formats}")
    return text.translate(_PLAIN).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Keys and numbers are ASCII, so a wrong code page can only garble comments and names.
        return data.decode("cp1252", errors="replace")


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put the file's name in front of any complaint about its content."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, so that a reader sees the old file or the new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content.encode("utf-8") if isinstance(content, str) else content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
