"""history.sqlite: the facts as one roll sees them, the rolls, and the files that each found and wrote."""

import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from importlib import resources
from pathlib import Path
from typing import Literal, NamedTuple, TypeVar, cast

from ttcsched.formats.text import file_error
from ttcsched.history.facts import (
    TABLES,
    VOID,
    ContactFact,
    Fact,
    ReadingFact,
    RecorderFact,
    RecordingFact,
    from_cell,
    to_cell,
)
from ttcsched.model.times import DAY_S

NAME = "history.sqlite"
VERSION = 1
UNDOABLE_ROLLS = 10
"""The files of so many rolls are kept. Facts are kept for ever."""
_APPLICATION = int.from_bytes(b"ttcs")
_PATIENCE_S = 30
"""How long a reader and a writer wait for each other."""
_CHECKPOINTS_S = 70 * DAY_S
"""For older news than this, or an older account, a recorder is followed from its beginning again."""

State = Literal["committed", "written", "told", "undoing"]
"""A roll's facts are committed. Then its files are written, and then its news is told."""
Files = Mapping[str, bytes | None]
SomeFact = TypeVar("SomeFact", bound=Fact)


class RollRecord(NamedTuple):
    number: int
    now: int
    first_time: int
    horizon_start: int
    horizon_end: int
    state: State
    news: str
    """What the planner must do, and what changed."""
    log: str
    """The path of the log, or nothing for the one in the plan's folder."""
    log_stamp: str
    """Its size and time as this roll left it."""


class History:
    """The facts that hold at the roll of this ``number``. What is added or removed is so from that roll on."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._row_of: dict[tuple[type, Fact], int] = {}
        last = self.last_roll()
        self.number = last.number if last else 0
        self.first_time = last.first_time if last else 0
        """Recorders are followed from this time."""

    def select(self, kind: type[SomeFact], where: str = "1", *values: object) -> list[SomeFact]:
        """Return the facts of a kind that meet a condition in SQL, whose question marks stand for the ``values``."""
        holds = "+since <= ? AND (+until IS NULL OR +until > ?)"  # A plus keeps SQLite from choosing that index.
        return self._facts(kind, f"({where}) AND {holds}", *values, self.number, self.number)

    def plan(self) -> list[ContactFact]:
        """Return the contacts of the newest plan."""
        return self._facts(ContactFact, "until IS NULL AND in_plan = 1")

    def overlapping(self, start: int, end: int, satellite: str | None = None) -> list[ContactFact]:
        """Return the contacts that meet a span: those of a ``satellite``, or all."""
        if satellite is None:
            return self.select(ContactFact, '"end" > ? AND start < ?', start, end)
        return self.select(ContactFact, 'satellite = ? AND "end" > ? AND start < ?', satellite, start, end)

    def last_end(self, key: str, before: int) -> int | None:
        """Return the end of a request's last contact that began before a time and took place."""
        marks = ", ".join("?" * len(VOID))
        flown = f"+until IS NULL AND start < ? AND status NOT IN ({marks})"
        query = f'SELECT max("end") FROM contacts WHERE "key" = ? AND {flown}'
        end: int | None = self._connection.execute(query, (key, before, *VOID)).fetchone()[0]
        return end

    def logged_by(self, number: int) -> tuple[list[ContactFact], list[ContactFact]]:
        """Return the contacts that a roll took out of the log, and those that it put there."""
        taken = self._facts(ContactFact, "until = ? AND in_plan = 0", number)
        return taken, self._facts(ContactFact, "since = ? AND +in_plan = 0", number)

    def add(self, fact: Fact, is_older: bool = False) -> None:
        """Add a fact. One that ``is_older`` than the history stays when a roll is undone."""
        self._insert(fact, 0 if is_older else self.number)
        self._forget_levels_after(fact)

    def remove(self, fact: Fact) -> None:
        self._retire(fact)
        self._forget_levels_after(fact)

    def change(self, old: ContactFact, new: ContactFact) -> None:
        if old == new:
            return
        self._retire(old)
        self._insert(new, self.number)
        if (old.feeds, old.is_void) != (new.feeds, new.is_void):
            self._forget_levels_after(old)
            self._forget_levels_after(new)

    def replace(self, old: Iterable[Fact], new: Iterable[Fact]) -> None:
        """Put the ``new`` facts in place of the ``old`` ones. Those that are among both stay as they are."""
        before = dict.fromkeys(old)
        after = dict.fromkeys(new)
        for fact in (each for each in before if each not in after):
            self.remove(fact)
        for fact in (each for each in after if each not in before):
            self.add(fact)

    def checkpoint(self, satellite: str, by: int) -> tuple[int, str] | None:
        """Return the time and the levels of a satellite's last checkpoint up to a time.

        Checkpoints follow the newest facts, so an earlier roll has none.
        """
        if self.last_roll(self.number) != self.last_roll():
            return None
        query = "SELECT time, levels FROM checkpoints WHERE satellite = ? AND time <= ? ORDER BY time DESC LIMIT 1"
        found: tuple[int, str] | None = self._connection.execute(query, (satellite, by)).fetchone()
        return found

    def set_checkpoint(self, satellite: str, time: int, levels: str) -> None:
        self._connection.execute("INSERT OR REPLACE INTO checkpoints VALUES (?, ?, ?)", (satellite, time, levels))
        query = "DELETE FROM checkpoints WHERE satellite = ? AND time < ?"
        self._connection.execute(query, (satellite, time - _CHECKPOINTS_S))

    def last_roll(self, by: int = 2**62) -> RollRecord | None:
        """Return the last roll, or the last one up to a number."""
        query = "SELECT * FROM rolls WHERE number <= ? ORDER BY number DESC LIMIT 1"
        row = self._connection.execute(query, (by,)).fetchone()
        return RollRecord(*row) if row else None

    def untold(self) -> list[RollRecord]:
        rows = self._connection.execute("SELECT * FROM rolls WHERE state = 'written' ORDER BY number")
        return [RollRecord(*row) for row in rows]

    def files(self, number: int, role: Literal["found", "written"]) -> Files:
        rows = self._connection.execute("SELECT name, content FROM files WHERE roll = ? AND role = ?", (number, role))
        return {name: content and zlib.decompress(content) for name, content in rows}

    def begin_roll(self) -> None:
        """Begin the transaction of the next roll. Unless `commit_roll` follows, nothing of it is kept."""
        self._connection.execute("BEGIN IMMEDIATE")
        self.number += 1

    def commit_roll(self, roll: RollRecord, found: Files, written: Files) -> None:
        self._connection.execute("INSERT INTO rolls VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", roll)
        for role, files in (("found", found), ("written", written)):
            for name, content in files.items():
                packed = None if content is None else zlib.compress(content)
                self._connection.execute("INSERT INTO files VALUES (?, ?, ?, ?)", (roll.number, role, name, packed))
        self._connection.execute("DELETE FROM files WHERE roll <= ?", (roll.number - UNDOABLE_ROLLS,))
        self._connection.execute("COMMIT")

    def set_state(self, roll: RollRecord, state: State, log_stamp: str | None = None) -> None:
        query = "UPDATE rolls SET state = ?, log_stamp = coalesce(?, log_stamp) WHERE number = ?"
        self._connection.execute(query, (state, log_stamp, roll.number))

    def abandon_roll(self) -> None:
        """Take back the roll that was begun, whether or not it is committed."""
        if self._connection.in_transaction:
            self._connection.execute("ROLLBACK")
        last = self.last_roll()
        if last and last.number == self.number:
            self.forget_last_roll()

    def forget_last_roll(self) -> None:
        """Take back all that the last roll did to the database."""
        execute = self._connection.execute
        execute("BEGIN IMMEDIATE")
        for table in TABLES.values():
            execute(f"DELETE FROM {table} WHERE since = ?", (self.number,))
            execute(f"UPDATE {table} SET until = NULL WHERE until = ?", (self.number,))
        execute("DELETE FROM files WHERE roll = ?", (self.number,))
        execute("DELETE FROM rolls WHERE number = ?", (self.number,))
        execute("DELETE FROM checkpoints")
        execute("COMMIT")
        self.number -= 1

    def _facts(self, kind: type[SomeFact], where: str, *values: object) -> list[SomeFact]:
        columns = ", ".join(f'"{name}"' for name in kind._fields)
        rows = self._connection.execute(f"SELECT rowid, {columns} FROM {TABLES[kind]} WHERE {where}", values)
        found = []
        for row, *cells in rows:
            fact = cast(SomeFact, kind._make(map(from_cell, kind._fields, cells)))
            self._row_of[kind, fact] = row
            found.append(fact)
        return found

    def _insert(self, fact: Fact, since: int) -> None:
        marks = ", ?" * len(fact)
        query = f"INSERT INTO {TABLES[type(fact)]} VALUES (?, NULL{marks})"
        self._row_of[type(fact), fact] = self._connection.execute(query, (since, *map(to_cell, fact))).lastrowid or 0

    def _retire(self, fact: Fact) -> None:
        table = TABLES[type(fact)]
        row = self._row_of.pop((type(fact), fact))
        self._connection.execute(f"DELETE FROM {table} WHERE rowid = ? AND since = ?", (row, self.number))
        self._connection.execute(f"UPDATE {table} SET until = ? WHERE rowid = ?", (self.number, row))

    def _forget_levels_after(self, fact: Fact) -> None:
        if isinstance(fact, RecorderFact | RecordingFact | ReadingFact) or (
            isinstance(fact, ContactFact) and fact.feeds
        ):
            query = "DELETE FROM checkpoints WHERE satellite = ? AND time >= ?"
            self._connection.execute(query, (fact.satellite, fact.start))


@contextmanager
def opened(folder: Path, for_reading: bool = False) -> Iterator[History]:
    """Open a folder's history, and make it if it is new. A reader sees it as it is at this moment, throughout."""
    path = folder / NAME
    try:
        with closing(sqlite3.connect(path, timeout=_PATIENCE_S, isolation_level=None)) as connection:
            connection.execute("PRAGMA cache_spill = OFF")  # A spill would shut readers out until the roll ends.
            if for_reading:
                with closing(sqlite3.connect(":memory:", isolation_level=None)) as copy:
                    connection.backup(copy)  # So that a long account does not keep a roll waiting.
                    _require_our_version(copy, path)
                    yield History(copy)
            else:
                _require_our_version(connection, path)
                yield History(connection)
    except sqlite3.Error as error:
        raise file_error(path, f"cannot be used as the history: {error}") from None


def _require_our_version(connection: sqlite3.Connection, path: Path) -> None:
    """Refuse a database of another version, and give an empty one its tables."""
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    (application,) = connection.execute("PRAGMA application_id").fetchone()
    if version > VERSION:
        raise file_error(path, f"has the version {version}, but this ttcsched knows only {VERSION}; upgrade ttcsched")
    if connection.execute("SELECT 1 FROM sqlite_master").fetchone() is None:
        schema = (resources.files("ttcsched.history") / "schema.sql").read_text("utf-8")
        marks = f"PRAGMA user_version = {VERSION}; PRAGMA application_id = {_APPLICATION};"
        connection.executescript(f"BEGIN; {schema} {marks} COMMIT;")
    elif application != _APPLICATION:
        raise file_error(path, "is a database, but no history of ttcsched")
