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
    """From 2.5, 2.5 GB, 500 MB, 1 GiB or 20 Gbit."""
    return _amount(cell, style, Fraction(10**9), None)


def gigabytes_per_day(cell: Any, style: Style) -> float:
    """From 200, 1 TB, 1 TB/week or 5 Mbps."""
    return _amount(cell, style, Fraction(10**9, DAY_S), DAY_S)


def megabits_per_second(cell: Any, style: Style) -> float:
    """From 300, 300 Mbps, 1.2 Gbit/s or 150 MB/s."""
    return _amount(cell, style, Fraction(10**6, 8), 0)


PARSERS = (gigabytes, gigabytes_per_day, megabits_per_second)


def is_unit(text: str) -> bool:
    found = _UNIT.fullmatch(text)
    return bool(found and found["prefix"] and found["prefix"].casefold() in _PREFIXES | _BINARY)


def _amount(cell: Any, style: Style, ours: Fraction, usual_s: int | None) -> float:
    """``ours`` is the field's unit in bytes, or in bytes a second. ``usual_s`` is the time that goes without saying."""
    typed = _IN_A_CELL.fullmatch(unicodedata.normalize("NFKC", str(cell)).strip())
    number, unit = (typed[1], typed[2]) if typed else (cell, style.data_unit)
    amount = Fraction(str(cells.number(number, style)))
    if unit:
        size, per_s = _meaning(unit)
        if (per_s and usual_s is None) or (not per_s and usual_s == 0):
            raise ValueError(f"{unit!r} is {'a rate' if per_s else 'an amount'}, and so no unit of this column")
        amount *= size / (per_s or usual_s or 1) / ours
    return int(amount) if amount.denominator == 1 else float(amount)


def _meaning(unit: str) -> tuple[Fraction, int]:
    """Its bytes, and the seconds that they are for, or 0."""
    found = _UNIT.fullmatch(unit := unit.strip())
    prefix, per = (found["prefix"].casefold(), (found["per"] or "").casefold()) if found else ("?", "")
    if not found or prefix not in _PREFIXES | _BINARY or (per and per not in SECONDS_IN):
        raise ValueError(f"{unit!r} is no unit of data, such as GB, GiB, TB, Mbps or MB/s")
    kind, stem = found["kind"], found["prefix"].upper().replace("I", "i")
    # Mbps and Mb/s are bits, and MB/s bytes. But many write gb or Gb for GB, and MBps or MBPS for Mbps.
    is_bits = kind.casefold().startswith("bit") or (
        kind == "b" and bool(found["second"] or (per == "s" and unit[0] != "m"))
    )
    if (kind == "b" and not is_bits) or (kind == "B" and found["second"]):
        time = "/s" if found["second"] else f"/{per}" * bool(per)
        raise ValueError(f"{unit!r} could be bits or bytes; write {stem}bit{time} or {stem}B{time}")
    size = 1024 ** _BINARY[prefix] if prefix in _BINARY else 1000 ** _PREFIXES[prefix]
    return Fraction(size, 8 if is_bits else 1), 1 if found["second"] else SECONDS_IN.get(per, 0)
