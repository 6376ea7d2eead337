"""Bytes to text: the one place where a file's size and encoding are dealt with."""

import json
import lzma
import shlex
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import chardet

from ttcsched.model.ceilings import MAX_FILE_BYTES
from ttcsched.model.errors import Fault, InputError

ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "gb18030")
"""A file in one of these is recognised. Any other must be named in the scenario."""


def file_error(path: Path, cause: str, row: int | None = None, field: str = "") -> InputError:
    return InputError(Fault(cause, field, str(path), row))


@contextmanager
def at_place(path: Path, row: int | None, field: str = "", about: str = "") -> Iterator[None]:
    """Turn a ValueError into a fault at this place of a file. It may be ``about`` something, such as a satellite."""
    try:
        yield
    except ValueError as error:
        raise file_error(path, f"{error} ({about})" if about else str(error), row, field) from None


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise file_error(path, "is not a file")
        size = path.stat().st_size
        if size > limit:
            raise file_error(path, f"is {size >> 20} MB, above the limit of {limit >> 20} MB; split or shorten it")
        return _unpacked(path, limit) if path.suffix == ".xz" else path.read_bytes()
    except InputError:
        raise
    except (lzma.LZMAError, EOFError) as error:
        raise file_error(path, f"is not a readable xz file: {error}") from None
    except (OSError, ValueError) as error:
        raise file_error(path, f"cannot be read: {getattr(error, 'strerror', error)}") from None


def _unpacked(path: Path, limit: int) -> bytes:
    """Read an xz file, as the suite's records are."""
    with lzma.open(path) as file:
        data = file.read(limit + 1)
    if len(data) > limit:
        raise file_error(path, f"unpacks to more than the limit of {limit >> 20} MB")
    return data


def read_text(path: Path, encoding: str | None = None, limit: int = MAX_FILE_BYTES) -> str:
    return decode(read_bytes(path, limit), path, encoding)


def read_json(path: Path, encoding: str | None = None) -> Any:
    return parse_json(read_text(path, encoding), path)


def parse_json(text: str, path: Path) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        cause = f"is not valid JSON: {getattr(error, 'msg', error)}"
        raise file_error(path, cause, getattr(error, "lineno", None)) from None


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Return the text, with Unix line ends. ``encoding`` is that of a file which is not Unicode."""
    data = data.removesuffix(b"\x1a")  # The end of a file under DOS.
    found = chardet.detect(data, include_encodings=ENCODINGS, max_bytes=len(data) or 1)["encoding"]
    if found is None:
        raise file_error(path, "is not a text file; save it as CSV or xlsx")
    name = found if encoding is None or found.lower().startswith("utf") else encoding
    try:
        text = data.decode(name)
    except (UnicodeError, LookupError):
        raise file_error(path, f"is not valid {name} text; save it as UTF-8, or set encoding in the scenario") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def typed(path: Path) -> str:
    """Return the path as it must be typed in this system's shell."""
    return subprocess.list2cmdline([str(path)]) if sys.platform == "win32" else shlex.quote(str(path))
