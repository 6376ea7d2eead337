"""The log of what was flown, to which a rolling plan hands the contacts that it no longer needs.

It can be long, so a roll only appends to it, unless news changes a row that it has.
"""

import csv
import io
import os
import shutil
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ttcsched.formats.output import csv_text
from ttcsched.formats.results.labels import HEADER
from ttcsched.formats.text import file_error
from ttcsched.history.facts import ContactFact
from ttcsched.model.times import iso

NAME = "flown.csv"
_HEADER = [*HEADER, "status"]
_SPARE_TAIL_BYTES = 4096


class Row(NamedTuple):
    request: str
    satellite: str
    station: str
    antenna: str
    start: str
    end: str
    status: str


def stamp(path: Path) -> str:
    """Return what changes when someone else changes the log."""
    try:
        found = path.stat()
    except OSError:
        return ""
    return f"{found.st_size} {found.st_mtime_ns}"


def logged_rows(path: Path, only_marked: bool = False) -> Iterator[tuple[int, Row]]:
    """Yield each row with its number, or only those with another status than ``booked``. No log has no rows."""
    line = 1
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file, strict=True)
            if next(reader, _HEADER) != _HEADER:
                raise file_error(path, f"is no log of contacts, whose header is {','.join(_HEADER)}", 1)
            line = 2
            for cells in reader:
                if any(cells) and len(cells) != len(_HEADER):
                    raise file_error(path, f"has {len(cells)} cells, but a row of a log has {len(_HEADER)}", line)
                if any(cells) and not (only_marked and cells[-1] in ("", "booked")):
                    yield line, Row(*cells)
                line = reader.line_num + 1
    except FileNotFoundError:
        return
    except (csv.Error, UnicodeError) as error:
        raise file_error(path, f"cannot be read as a log: {error}", line) from None
    except OSError as error:
        raise file_error(path, f"cannot be read: {error.strerror}") from None


def update_log(path: Path, taken: Collection[ContactFact], put: Collection[ContactFact]) -> None:
    """Take some contacts out of the log, and put others at its end. Doing so twice does no more than doing it once."""
    before = set(_lines(taken))
    after = _lines(put)
    try:
        outdated = {_identity(line) for line in before.difference(after)}
        if outdated:
            _rewrite_without(path, outdated)
        _append(path, [line for line in after if line not in before])
    except OSError as error:
        raise file_error(path, f"cannot be written: {error.strerror}") from None


def _lines(contacts: Collection[ContactFact]) -> list[str]:
    rows = (
        Row(
            each.request,
            each.satellite,
            each.station,
            "+".join(each.antennas),
            iso(each.start),
            iso(each.end),
            each.status,
        )
        for each in sorted(contacts, key=lambda each: (each.start, each.end, each.request))
    )
    return [csv_text(_HEADER, [row]).partition("\n")[2] for row in rows]


def _identity(line: str) -> tuple[str, ...]:
    request, _, _, antenna, start, end, _ = next(csv.reader(io.StringIO(line)))
    return request, antenna, start, end


def _append(path: Path, lines: Sequence[str]) -> None:
    """Add these lines to the log, unless a roll that was killed has left them in its tail already."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b", buffering=0) as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - len("".join(lines).encode()) - _SPARE_TAIL_BYTES, 0))
        tail = file.readall().decode(errors="replace")
        known = set(tail.splitlines())
        text = "".join(line for line in lines if line.splitlines()[-1] not in known)
        if not size:
            text = csv_text(_HEADER, []) + text
        elif text and not tail.endswith("\n"):
            text = "\n" + text
        try:
            data = text.encode()
            while data:
                data = data[file.write(data) :]
            os.fsync(file.fileno())
        except OSError:
            file.truncate(size)
            raise


def _rewrite_without(path: Path, outdated: Collection[tuple[str, ...]]) -> None:
    if not path.exists():
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            shutil.copymode(target, draft)
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(_HEADER)
            rows = (row for _, row in logged_rows(path))
            writer.writerows(row for row in rows if (row.request, row.antenna, row.start, row.end) not in outdated)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)
