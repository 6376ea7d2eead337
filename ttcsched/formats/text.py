"""Bytes to text: the one place where a file's size and encoding are dealt with."""

import codecs
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any

from ttcsched.model.errors import Fault, InputError, warn
from ttcsched.model.limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN_SIGNS = set("\xa0°µº±§©®€£–—‘’“”„…«»•·×")


def file_error(path: Path, cause: str, row: int | None = None, field: str = "") -> InputError:
    return InputError(Fault(cause, field, str(path), row))


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise file_error(path, "is not a file")
        if (size := path.stat().st_size) > limit:
            raise file_error(path, f"is {size >> 20} MB, above the limit of {limit >> 20} MB; split or shorten it")
        return path.read_bytes()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise file_error(path, f"cannot be read: {getattr(error, 'strerror', error)}") from None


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
    """The text, with Unix line ends. ``encoding`` settles a file that is not Unicode."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not marked and data[:2000].count(0) * 4 > len(data[:2000]):
        marked = "utf-16-le" if data[1:2000:2].count(0) > data[0:2000:2].count(0) else "utf-16-be"
    text = _attempt(data, marked or "utf-8")
    if text is None and not marked:
        _refuse_stray_bytes(data, path, encoding)
        text = _attempt(data, encoding) if encoding else _legacy(data, path)
    if text is None:
        raise file_error(path, f"is not valid {marked or encoding} text; save it as UTF-8")
    if "\0" in text:
        raise file_error(path, "is not a text file; save it as CSV or xlsx")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except (UnicodeError, LookupError):
        return None


def _legacy(data: bytes, path: Path) -> str:
    """GB18030 or Windows-1252, where only one of them gives likely text."""
    chinese, western = _attempt(data, "gb18030"), _attempt(data, "cp1252")
    if western and _looks_western(western):
        # Two accented letters, as in "Estação", also spell a Chinese character, but not in the middle of a word.
        if not (chinese and _looks_chinese(chinese)) or re.search(r"[a-z][^\0-\x7f][a-z]", chinese):
            return western
    elif chinese and (_looks_chinese(chinese) or re.search(rb"[\x81-\x84][0-9][\x81-\xfe][0-9]", data)):
        # Korean and Japanese code pages can pass for Chinese, so the guess is not a silent one.
        warn(f"{path}: read as GB18030; if it is not, set encoding in the scenario")
        return chinese
    row = data.count(b"\n", 0, next(i for i, byte in enumerate(data) if byte > 127)) + 1
    fix = "save it as UTF-8, or set encoding in the scenario to the one that it was saved in"
    raise file_error(path, f"its encoding cannot be told for sure; {fix}", row)


def _refuse_stray_bytes(data: bytes, path: Path, encoding: str | None) -> None:
    """UTF-8 with a few bytes of another encoding would pass for that one, with every other accent garbled."""
    text = data.decode("utf-8", "surrogateescape")
    stray, whole = re.findall("[\udc80-\udcff]", text), re.findall("[^\0-\x7f\udc80-\udcff]", text)
    # Two-byte code pages form valid UTF-8 by chance, but seldom more often than not. Western text hardly ever does.
    western = (encoding or "cp1252") in ("cp1252", "iso8859-1", "iso8859-15") and not re.search(
        "[\udc80-\udcff]{2}", text
    )
    accents = western and re.search("[A-Za-z0-9 ][\xa0-\u017f\u2010-\u20ac]|[\xa0-\u017f][a-z]", text)
    if accents or len(whole) > max(2 * len(stray), 1):
        row = text.count("\n", 0, text.index(stray[0])) + 1
        cause = f"is UTF-8 but for the byte 0x{ord(stray[0]) & 255:02X} of another encoding; retype that character"
        raise file_error(path, cause, row)


def _looks_western(text: str) -> bool:
    runs = set(re.findall(r"[^\0-\x7f]+", text))
    signs = {sign for run in runs for sign in run}
    return all(len(run) <= 3 for run in runs) and all(s in _WESTERN_SIGNS or (s.isalpha() and s >= "À") for s in signs)


def _looks_chinese(text: str) -> bool:
    signs = set(re.findall(r"[^\0-\x7f]", text))
    # Cyrillic and Greek text also decodes, but to GB2312's second, rare half.
    common = sum(b"\xa1" <= sign.encode("gb2312", "ignore")[:1] < b"\xd8" for sign in signs)
    return common >= 0.6 * len(signs)


def typed(path: Path) -> str:
    """The path as it must be typed in this system's shell."""
    return subprocess.list2cmdline([str(path)]) if sys.platform == "win32" else shlex.quote(str(path))
