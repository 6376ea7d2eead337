"""Writes files so that a failed run leaves the earlier ones whole."""

import csv
import io
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ttcsched.formats.cells import escape
from ttcsched.formats.text import file_error


def prepare_folder(folder: Path) -> None:
    """Fail now, and not after a long run, if the folder cannot be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise file_error(folder, f"cannot be written to as a folder: {error.strerror}") from None


def write_files(folder: Path, files: Mapping[str, str | bytes | None]) -> None:
    """Write every file under a passing name, and only then move each into place. None removes an outdated file."""
    prepare_folder(folder)
    drafts = {name: folder / f".{name}.{os.getpid()}.part" for name, content in files.items() if content is not None}
    name = ""
    try:
        for name, content in files.items():
            if (folder / name).is_dir():
                raise file_error(folder / name, "cannot be written: it is a folder")
            if content is not None:
                with drafts[name].open("wb") as file:
                    file.write(content.encode() if isinstance(content, str) else content)
                    file.flush()
                    os.fsync(file.fileno())
        for name in files:
            if name in drafts:
                drafts[name].replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise file_error(folder / name, f"cannot be written: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink(missing_ok=True)


def write_file(path: str | Path, content: str | bytes) -> None:
    write_files(Path(path).parent, {Path(path).name: content})


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table in which no text can become a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([escape(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return text.getvalue()
