"""Results go to stdout and progress to stderr. Users' text is never read as markup."""

import json
import os
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

_QUIET_S = 5.0
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")


def say(text: str) -> None:
    print(_CONTROLS.sub("?", text))


def note(text: str) -> None:
    """Print a note. One that cannot be written, as on a full disk, stops nothing."""
    try:
        print(_CONTROLS.sub("?", text), file=sys.stderr)
    except OSError:
        discard(sys.stderr)


def discard(stream: TextIO) -> None:
    """Give up a stream that cannot be written, so that Python does not fail on it again as it exits."""
    with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def say_json(data: object) -> None:
    print(json.dumps(data, indent=2))


def say_table(table: Sequence[Sequence[object]]) -> None:
    """Print a table, whose first row is the header. Columns of numbers are aligned to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name, *cells in zip(*table, strict=True):
        numeric = all(re.fullmatch(r"[-+\d.,%± ]*|never", str(cell)) for cell in cells)
        shown.add_column(Text(str(name)), justify="right" if numeric else "left", overflow="fold")
    for row in table[1:]:
        shown.add_row(*(Text(_CONTROLS.sub("?", str(cell))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 160).print(shown)


@contextmanager
def status() -> Iterator[Callable[[str], None]]:
    """Keep a line up to date on a terminal. Elsewhere, print it every few seconds."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
        with Progress(
            *columns,
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
        ) as live:
            task = live.add_task("", total=None)
            yield lambda text: live.update(task, description=text)
        return
    last = time.monotonic()

    def show(text: str) -> None:
        nonlocal last
        if time.monotonic() - last >= _QUIET_S:
            last = time.monotonic()
            note(text)

    yield show
