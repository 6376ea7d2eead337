"""Writes files so that a failed run leaves the earlier ones whole."""

import csv
import io
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ttcsched.formats.tables.cells import as_read, escape
from ttcsched.formats.text import file_error
from ttcsched.model.errors import InputError

NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_NOT_CSV = re.compile(r"[\x00\r\ud800-\udfff]")
_LONGEST_CELL = 32_767
_STALE_S = 3600


def prepare_folder(folder: Path) -> None:
    """Fail now, and not after a long run, if the folder cannot be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise file_error(folder, f"cannot be written to as a folder: {error.strerror}") from None


def write_files(
    folder: Path, files: Mapping[str, str | bytes | None], before_moving: Callable[[], None] | None = None
) -> None:
    """Write every file under a passing name, and only then move each into place. None removes an outdated file.

    If one cannot be moved, those before it are put back. Only a kill between two moves leaves old and new mixed.
    A file keeps its permissions, and a symbolic link is written through.
    """
    prepare_folder(folder)
    _remove_stale_drafts(folder)
    targets = {name: Path(os.path.realpath(folder / name)) for name in files}
    drafts = {name: path.with_name(f".{path.name}.{os.getpid()}.part") for name, path in targets.items()}
    spares = {name: path.with_name(f".{path.name}.old.{os.getpid()}.part") for name, path in targets.items()}
    fresh = {name for name in files if not os.path.lexists(targets[name])}
    name = ""
    moved = list[str]()
    try:
        for name, content in files.items():
            if targets[name].is_dir():
                raise file_error(folder / name, "cannot be written: it is a folder")
            if content is not None:
                write_draft(drafts[name], content, like=targets[name])
        if len(files) > 1:  # If a later move fails, these put the earlier ones back.
            for name in files.keys() - fresh:
                with suppress(OSError):
                    spares[name].hardlink_to(targets[name])
        if before_moving:
            before_moving()
        for name, content in files.items():
            if content is None:
                (folder / name).unlink(missing_ok=True)
            else:
                drafts[name].replace(targets[name])
            moved.append(name)
    except OSError as error:
        for each in moved:
            with suppress(OSError):
                if each in fresh:
                    targets[each].unlink()
                else:
                    spares[each].replace(targets[each])
        raise file_error(folder / name, f"cannot be written: {error.strerror}") from None
    finally:
        for draft in (*drafts.values(), *spares.values()):
            with suppress(OSError):
                draft.unlink(missing_ok=True)


def write_elsewhere(folder: Path, files: Mapping[str, str | bytes | None]) -> Path | None:
    """Keep files that could not be written to the folder: in a new one inside it, or else in the temporary folder."""
    for parent in (folder, None):
        with suppress(OSError):
            spare = Path(tempfile.mkdtemp(prefix="unsaved-", dir=parent))
            try:
                for name, content in files.items():
                    if content is not None:
                        write_draft(spare / name, content, like=folder / name)
            except OSError:
                shutil.rmtree(spare)
            else:
                return spare
    return None


def write_draft(path: Path, content: str | bytes, like: Path) -> None:
    """Write a file through to the disk, with the permissions of the one that it is ``like``, if that exists."""
    with path.open("wb") as file:
        with suppress(OSError):
            shutil.copymode(like, path)
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def _remove_stale_drafts(folder: Path) -> None:
    """Remove the drafts of killed runs. Windows has no harmless way to ask for a process, so there their age tells."""
    for draft in folder.glob(".*.part"):
        owner = re.fullmatch(r"\..+\.(\d{1,9})\.part", draft.name)
        if owner:
            with suppress(OSError):
                if time.time() - draft.stat().st_mtime > _STALE_S or _has_ended(int(owner[1])):
                    draft.unlink()


def _has_ended(process: int) -> bool:
    try:
        if os.name == "posix":
            os.kill(process, 0)  # The signal 0 is never sent.
    except ProcessLookupError:
        return True
    return False


def write_file(path: str | Path, content: str | bytes) -> None:
    write_files(Path(path).parent, {Path(path).name: content})


def require_readable(names: Iterable[str], kind: str) -> None:
    """Refuse names that would not come back from a file of this kind: CSV, xlsx, or a kind of XML."""
    seen: dict[str, str] = {}
    for name in names:
        sign = (_NOT_CSV if kind == "CSV" else NOT_XML).search(name)
        if sign:
            raise InputError(f"the name {name!r} has the control character {sign[0]!r}, which {kind} cannot hold")
        if kind == "xlsx" and len(name) > _LONGEST_CELL:
            raise InputError(f"the name {name[:40]!r}... is longer than the {_LONGEST_CELL:,} characters of a cell")
        if kind == "CSV" and (not as_read(name) or seen.setdefault(as_read(name), name) != name):
            raise InputError(f"in a table, the name {name!r} could not be told from {seen.get(as_read(name), '')!r}")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a table in which no text can become a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([escape(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return text.getvalue()
