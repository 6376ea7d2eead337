"""What bad input raises, and what doubtful input warns of."""

import re
import unicodedata
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

_MOST_SHOWN = 100


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input.

    The model knows a record by its ``table`` and ``index``. A reader turns those into ``file`` and ``row``.
    """

    cause: str
    field: str = ""
    file: str = ""
    row: int | None = None
    table: str = ""
    index: int | None = None

    def __str__(self) -> str:
        place = [self.file or self.table]
        if self.row is not None:
            place.append(f"row {self.row}")
        elif self.index is not None:
            place.append(f"entry {self.index + 1}")
        where = ", ".join(part for part in [*place, self.field] if part)
        return f"{where}: {self.cause}" if where else self.cause


class InputError(ValueError):
    """Input that cannot be used. ``faults`` holds everything found wrong with it."""

    def __init__(self, *faults: Fault | str) -> None:
        super().__init__(*faults)
        # A row for a whole fleet has the same fault for each satellite.
        self.faults = tuple(dict.fromkeys(Fault(fault) if isinstance(fault, str) else fault for fault in faults))

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:_MOST_SHOWN]]
        if len(self.faults) > _MOST_SHOWN:
            lines.append(f"... and {len(self.faults) - _MOST_SHOWN} more")
        return "\n".join(lines)


class HeuristicError(RuntimeError):
    """A user's heuristic raised an error, or made a schedule that is not valid."""


class InputWarning(UserWarning):
    """Input that can be used but may not be what was meant, such as stale elements."""


def warn(message: str) -> None:
    """Warn from this one line, so that Python's default filter shows each text once."""
    warnings.warn(message, InputWarning, stacklevel=1)


def some(names: Iterable[str], most: int = 5) -> str:
    """Return the first few of these names, and how many more there are."""
    names = list(names)
    shown = ", ".join(names[:most])
    if len(names) > most:
        return f"{shown} and {len(names) - most:,} more"
    return shown


def counted(number: int, noun: str) -> str:
    """Return a number with its noun.

    >>> counted(1, "contact"), counted(1200, "contact")
    ('1 contact', '1,200 contacts')
    """
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def as_meant(name: str) -> str:
    """Return a name without what a slip in typing may change: its case, its letters' width, and a last full stop."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(". ")


def raise_faults(faults: Iterable[Fault]) -> None:
    """Raise every fault at once, if there is any."""
    found = list(faults)
    if found:
        raise InputError(*found)


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that a name is unknown, and suggest the nearest known one. SAT-12 is no misspelling of SAT-13."""
    numbers = _numbers(name)
    folded = {other.casefold(): other for other in known if not numbers or _numbers(other) in (numbers, [])}
    nearest = get_close_matches(name.casefold(), folded, n=1, cutoff=0.65)
    if nearest:
        return f"unknown {kind} {name!r}; did you mean {folded[nearest[0]]!r}?"
    return f"unknown {kind} {name!r}"


def _numbers(name: str) -> list[str]:
    return [digits.lstrip("0") for digits in re.findall(r"\d+", name)]
