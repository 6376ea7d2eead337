"""Finds a satellite's elements, by name or number, in files of any size and format."""

import unicodedata
import zlib
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ttcsched.model.errors import InputError, some, unknown, warn
from ttcsched.orbits.elements import Elements
from ttcsched.orbits.ephemeris import Ephemeris
from ttcsched.orbits.predict import Orbit

_ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"


class Entry(NamedTuple):
    """An element set that is parsed only if someone asks for it. An object without a number gets a negative one."""

    name: str
    number: int
    parse: Callable[[], Orbit]


def catalogue_number(text: str) -> int | None:
    """25544, 00900, or Alpha-5 such as A0001 for 100001."""
    text = text.strip().upper()
    if len(text) == 5 and text[0] in _ALPHA_5 and text[1:].isdecimal():
        return (10 + _ALPHA_5.index(text[0])) * 10_000 + int(text[1:])
    return int(text) if text.isdecimal() and len(text) < 10 else None


def stand_in_number(name: str, identity: str | None) -> int:
    return -2 - zlib.crc32(f"{name} {identity}".encode(errors="replace"))


def require_sgp4(ephemeris_type: str) -> None:
    """Raises ValueError for elements of another theory, whose numbers SGP4 would take without complaint."""
    kind = ephemeris_type.strip().removesuffix(".0")
    if kind not in ("", "0", "1", "2", "3", "SGP", "SGP4", "SDP4"):
        theory = "SGP4-XP, whose drag term is not B*" if kind in ("4", "SGP4-XP") else "not SGP4"
        raise ValueError(f"ephemeris type {kind} is {theory}; only SGP4 elements can be used")


def plausible(elements: Elements) -> Elements:
    """Raises ValueError for elements that describe no orbit."""
    if not (0 < elements.revolutions_per_day < 20 and 0 <= elements.eccentricity < 1):
        raise ValueError("the mean motion and eccentricity describe no orbit")
    angles = (elements.node_deg, elements.perigee_deg, elements.anomaly_deg)
    if not (0 <= elements.inclination_deg <= 180 and all(abs(a) <= 720 for a in angles) and abs(elements.bstar) < 1e9):
        raise ValueError("an angle or the drag term is out of range")
    return elements


class Catalogue:
    def __init__(self, entries: Iterable[Entry]) -> None:
        self._by_number: dict[int, list[Entry]] = {}
        self._by_name: dict[str, list[Entry]] = {}
        for entry in entries:
            self._by_number.setdefault(entry.number, []).append(entry)
            self._by_name.setdefault(_key(entry.name), []).append(entry)

    def __contains__(self, satellite: str) -> bool:
        return _key(satellite) in self._by_name or catalogue_number(satellite) in self._by_number

    @property
    def names(self) -> list[str]:
        return [own[0].name for own in self._by_name.values()]

    def find(self, satellite: str, near: int) -> Orbit:
        """An object's ephemerides joined, or else its element set nearest in time. A LookupError has the cause."""
        entries = self._by_name.get(_key(satellite))
        if not entries and (number := catalogue_number(satellite)) is not None:
            entries = self._by_number.get(number)
        if not entries:
            raise LookupError(unknown("satellite", satellite, self.names))
        if len(numbers := sorted({entry.number for entry in entries})) > 1:
            listed = ", ".join(str(number) if number >= 0 else "one has none" for number in numbers[:8])
            raise LookupError(f"{len(numbers)} objects are named {satellite!r}; give a catalogue number ({listed})")
        parsed = [entry.parse() for entry in self._by_number[numbers[0]]]
        if tables := [each for each in parsed if isinstance(each, Ephemeris)]:
            return Ephemeris(tables[0].name, numbers[0], tuple(segment for each in tables for segment in each.segments))
        return min(parsed, key=lambda elements: abs(elements.epoch - near))

    def every_object(self, near: int) -> dict[str, Orbit]:
        """By name, or by number where a name is shared. What cannot be read is left out, with a warning."""
        found, faults = {}, []
        for number, (entry, *_) in self._by_number.items():
            shared = any(other.number != number for other in self._by_name[_key(entry.name)])
            name = str(number) if shared and number >= 0 else entry.name
            try:
                found[name] = self.find(name, near)
            except (InputError, LookupError) as error:
                faults.append(str(error))
        if not found:
            raise InputError(*faults)
        if faults:
            warn(f"left out what cannot be read: {some(faults, 3)}")
        return found


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())
