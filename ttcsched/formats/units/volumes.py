"""Amounts of data and rates, as people write them. A parser raises ValueError with the cause."""

import re
import unicodedata
from fractions import Fraction
from typing import Any

from ttcsched.formats.tables import cells
from ttcsched.formats.tables.cells import SECONDS_IN, Style
from ttcsched.model.times import DAY_S

_PREFIXES = {"": 0, "k": 1, "kilo": 1, "m": 2, "mega": 2, "g": 3, "giga": 3, "t": 4, "tera": 4, "p": 5, "peta": 5}
_BINARY = {"ki": 1, "kibi": 1, "mi": 2, "mebi": 2, "gi": 3, "gibi": 3, "ti": 4, "tebi": 4, "pi": 5}
_UNIT = re.compile(
    r"(?i)(?P<prefix>[a-z]*?)(?P<kind>bytes?|bits?|b|o)(?:(?P<second>ps)|\s*(?:/|\sper\s)\s*(?P<per>\w+))?"
)
_IN_A_CELL = re.compile(r"([\d\s.,'+-]*\d(?:[eE][+-]?\d+)?)\s*(?![eE][+-]?\d)([^\W\d].*)")


def gigabytes(cell: Any, style: Style) -> float:
    """Read an amount such as 2.5, 2.5 GB, 500 MB, 1 GiB or 20 Gbit."""
    return _amount(cell, style, Fraction(10**9), None)


def gigabytes_per_day(cell: Any, style: Style) -> float:
    """Read a daily amount such as 200, 1 TB, 1 TB/week or 5 Mbps."""
    return _amount(cell, style, Fraction(10**9, DAY_S), DAY_S)


def megabits_per_second(cell: Any, style: Style) -> float:
    """Read a rate such as 300, 300 Mbps, 1.2 Gbit/s or 150 MB/s."""
    return _amount(cell, style, Fraction(10**6, 8), 0)


PARSERS = (gigabytes, gigabytes_per_day, megabits_per_second)


def is_unit(text: str) -> bool:
    found = _UNIT.fullmatch(text)
    return bool(found and found["prefix"] and found["prefix"].casefold() in _PREFIXES | _BINARY)


def _amount(cell: Any, style: Style, ours: Fraction, usual_s: int | None) -> float:
    """Read a cell in the field's unit, which is ``ours`` in bytes or in bytes a second.

    An amount without a time is for ``usual_s``. That is None if the field is no rate, and 0 if a time must be stated.
    """
    typed = _IN_A_CELL.fullmatch(unicodedata.normalize("NFKC", str(cell)).strip())
    number, unit = typed.groups() if typed else (cell, style.data_unit)
    amount = Fraction(str(cells.number(number, style)))
    if unit:
        size, per_s = _meaning(unit.strip())
        if per_s and usual_s is None:
            raise ValueError(f"{unit!r} is a rate, and so no unit of this column")
        if not per_s and usual_s == 0:
            raise ValueError(f"{unit!r} is an amount, and so no unit of this column")
        amount *= size / (per_s or usual_s or 1) / ours
    return int(amount) if amount.denominator == 1 else float(amount)


def _meaning(unit: str) -> tuple[Fraction, int]:
    """Return a unit's bytes, and the seconds that they are for. Those are 0 if it is no rate."""
    unknown = ValueError(f"{unit!r} is no unit of data, such as GB, GiB, TB, Mbps or MB/s")
    found = _UNIT.fullmatch(unit)
    if not found:
        raise unknown
    prefix = found["prefix"].casefold()
    per = (found["per"] or "").casefold()
    if prefix not in _PREFIXES | _BINARY or (per and per not in SECONDS_IN):
        raise unknown
    # Mbps and Mb/s are bits, and MB/s bytes. But many write gb or Gb for GB, and MBps or MBPS for Mbps.
    kind = found["kind"]
    ends_in_ps = bool(found["second"])
    is_bit_rate = kind == "b" and (ends_in_ps or (per == "s" and unit[0] != "m"))
    if (kind == "b" and not is_bit_rate) or (kind == "B" and ends_in_ps):
        stem = prefix.upper().replace("I", "i")
        per = "s" if ends_in_ps else per
        time = f"/{per}" if per else ""
        raise ValueError(f"{unit!r} could be bits or bytes; write {stem}bit{time} or {stem}B{time}")
    size = Fraction(1024 ** _BINARY[prefix] if prefix in _BINARY else 1000 ** _PREFIXES[prefix])
    if is_bit_rate or kind.casefold().startswith("bit"):
        size /= 8
    return size, 1 if ends_in_ps else SECONDS_IN.get(per, 0)
