"""A plan's folder, in which one roll runs at a time and leaves the old state or the new, whenever it is stopped.

A roll writes its schedule as a draft, commits its facts, and then moves the draft into place. That one move decides. If
the draft is still there, the roll has not happened, and its facts are taken back. If it is gone, the other files are
written from the history.
"""

import os
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from ttcsched.formats.output import prepare_folder, write_draft, write_files
from ttcsched.formats.text import file_error, read_bytes
from ttcsched.history import database, flown_log
from ttcsched.history.database import UNDOABLE_ROLLS, Files, History, RollRecord
from ttcsched.model.errors import InputError

_SCHEDULE = "schedule.csv"
_KEPT = (_SCHEDULE, "result.json", "certificate.json")
"""The history has a copy of these. The report can be made from them again."""
_REPORT = "report.html"
_LOCK = ".roll.lock"


class PlanFolder:
    """Made by `locked`. It first finishes or takes back a roll that was stopped."""

    def __init__(self, path: Path, history: History) -> None:
        self.path = path
        self.history = history
        self._recover()
        self._found = {name: read_bytes(path / name) if (path / name).exists() else None for name in _KEPT}

    @property
    def has_a_plan(self) -> bool:
        return any(self._found[name] is not None for name in (_SCHEDULE, "result.json"))

    def log_at(self, given: str) -> Path:
        return Path(given) if given else self.path / flown_log.NAME

    def commit(self, roll: RollRecord, files: Mapping[str, str | bytes | None]) -> None:
        """Make a roll's facts and its files the folder's state."""
        written = {name: content.encode() if isinstance(content, str) else content for name, content in files.items()}
        draft = _draft(self.path, roll)
        others = {name: content for name, content in written.items() if name != _SCHEDULE}
        try:
            write_draft(draft, written[_SCHEDULE] or b"", like=self.path / _SCHEDULE)
        except OSError as error:
            draft.unlink(missing_ok=True)
            raise file_error(self.path / _SCHEDULE, f"cannot be written: {error.strerror}") from None
        try:
            write_files(self.path, others, before_moving=partial(self._decide, roll, written))
            self._finish(roll)
        except (InputError, sqlite3.Error) as error:
            if not draft.exists():
                rest = f"but not all else ({error}); the next roll will finish it"
                raise InputError(f"the plan was written, {rest}") from None
            raise
        finally:
            if draft.exists():
                self.history.abandon_roll()
                draft.unlink()

    def undo(self) -> RollRecord:
        """Put the folder back as the last roll found it, and return that roll."""
        roll = self.history.last_roll()
        if roll is None:
            raise file_error(self.path, "has no roll to undo")
        if not self.history.files(roll.number, "found"):
            raise file_error(self.path, f"keeps the files of {UNDOABLE_ROLLS} rolls, so no more can be undone")
        self.history.set_state(roll, "undoing")
        self._undo(roll)
        return roll

    def _decide(self, roll: RollRecord, written: Files) -> None:
        self._require_no_edit()
        self.history.commit_roll(roll, self._found, {name: written.get(name) for name in _KEPT})
        self._require_no_edit()
        try:
            _draft(self.path, roll).replace(os.path.realpath(self.path / _SCHEDULE))
        except OSError as error:
            raise file_error(self.path / _SCHEDULE, f"cannot be written: {error.strerror}") from None

    def _require_no_edit(self) -> None:
        path = self.path / _SCHEDULE
        if (read_bytes(path) if path.exists() else None) != self._found[_SCHEDULE]:
            raise file_error(path, "was changed during the roll, so it is left as it is; roll again")

    def _finish(self, roll: RollRecord) -> None:
        log = self.log_at(roll.log)
        is_as_seen = flown_log.stamp(log) == roll.log_stamp
        flown_log.update_log(log, *self.history.logged_by(roll.number))
        # A log that was changed meanwhile gets no stamp, so that the next roll reads it.
        self.history.set_state(roll, "written", flown_log.stamp(log) if is_as_seen else "")

    def _undo(self, roll: RollRecord) -> None:
        write_files(self.path, {**self.history.files(roll.number, "found"), _REPORT: None})
        taken, put = self.history.logged_by(roll.number)
        flown_log.update_log(self.log_at(roll.log), put, taken)
        self.history.forget_last_roll()

    def _recover(self) -> None:
        roll = self.history.last_roll()
        if roll and roll.state == "undoing":
            self._undo(roll)
        elif roll and not _has_happened(self.path, roll):
            self.history.forget_last_roll()
        elif roll and roll.state == "committed":
            written = self.history.files(roll.number, "written")
            write_files(self.path, {name: written[name] for name in _KEPT[1:]} | {_REPORT: None})
            self._finish(roll)
        for draft in _draft(self.path, None).parent.glob(_draft(self.path, None).name):
            draft.unlink()
        written = self.history.files(self.history.number, "written")
        missing = {name: content for name, content in written.items() if content and not (self.path / name).exists()}
        if missing:
            write_files(self.path, missing)


@contextmanager
def locked(path: Path) -> Iterator[PlanFolder]:
    """Take a folder for one roll. The system lifts the lock if the roll is killed."""
    prepare_folder(path)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(path / _LOCK, timeout=0))
        except Timeout:
            raise file_error(path, "another roll is running in it; try again when that has ended") from None
        if not (path / database.NAME).exists():
            with suppress(OSError):  # It is as private as the plan. SQLite names any fault.
                write_draft(path / database.NAME, b"", like=path / _SCHEDULE)
        yield PlanFolder(path, stack.enter_context(database.opened(path)))


@contextmanager
def as_of_last_roll(path: Path) -> Iterator[tuple[History, RollRecord]]:
    """Open a folder's history for reading, without waiting for a roll that is running."""
    no_history = file_error(path, "has no history yet; ttcsched roll begins one")
    if not (path / database.NAME).is_file():
        raise no_history
    with database.opened(path, for_reading=True) as history:
        roll = history.last_roll()
        if roll and (roll.state == "undoing" or not _has_happened(path, roll)):
            roll = history.last_roll(roll.number - 1)
        if roll is None:
            raise no_history
        history.number = roll.number
        history.first_time = roll.first_time
        yield history, roll


def _has_happened(folder: Path, roll: RollRecord) -> bool:
    return roll.state != "committed" or not _draft(folder, roll).exists()


def _draft(folder: Path, roll: RollRecord | None) -> Path:
    """Return the path of a roll's draft, or without a roll the pattern of all drafts."""
    return Path(os.path.realpath(folder / _SCHEDULE)).with_name(f".{_SCHEDULE}.roll-{roll.number if roll else '*'}")
