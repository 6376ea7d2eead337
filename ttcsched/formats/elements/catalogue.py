"""Finds a satellite's orbit, by name or number, in files of any size and format.

Neither a name nor a number is enough to tell objects apart. Catalogues reuse names such as DEBRIS, rename objects, and
mark later sets with a suffix such as [PM]. Before a launch, several satellites often share a number such as 99999.
"""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from ttcsched.formats.elements.entry import Entry, catalogue_number, stand_in_number
from ttcsched.formats.elements.states import NoOrbitError
from ttcsched.model.errors import InputError, some, unknown, warn
from ttcsched.model.times import DAY_S, iso
from ttcsched.orbits.combined import Combined, Orbit
from ttcsched.orbits.elements import Clock, Elements
from ttcsched.orbits.ephemeris import Ephemeris
from ttcsched.orbits.segments import continued

_PLACEHOLDERS = (0, 88_888, *range(99_900, 100_000))
_SAME_KM = 1
_DRIFT_KM = 100
"""Two orbits of one object that are d days apart lie within ``_SAME_KM + _DRIFT_KM * d * (1 + d)`` of each other."""
_SAME_PLANE_DEG = 0.5
"""Their inclinations differ by no more than this."""


class Catalogue:
    def __init__(self, entries: Iterable[Entry]) -> None:
        self._places = {entry: place for place, entry in enumerate(entries)}
        self._by_number: dict[int, list[Entry]] = {}
        self._by_name: dict[str, list[Entry]] = {}
        self._by_stem: dict[str, list[Entry]] = {}
        for entry in self._places:
            self._by_number.setdefault(entry.number, []).append(entry)
            self._by_name.setdefault(_key(entry.name), []).append(entry)
            self._by_stem.setdefault(_stem(entry.name), []).append(entry)
        self._parsed = cache(lambda entry: entry.parse())
        self._namesakes = cache(self._tell_apart)
        self._owner_of_tables = cache(self._only_object_named)

    def __contains__(self, satellite: object) -> bool:
        return bool(self._called(str(satellite)))

    @property
    def names(self) -> list[str]:
        return [own[0].name for own in self._by_name.values()]

    def identity(self, satellite: str) -> object:
        """Return a value that is equal for all the names and numbers of one object."""
        with_it = {self._object_of(entry) for entry in self._called(satellite)}
        return with_it.pop() if len(with_it) == 1 else satellite

    def find(self, satellite: str) -> Orbit:
        """Return all that the files have of an object, as one orbit. Raise LookupError if the name gives none."""
        objects = {self._object_of(entry): entry for entry in self._called(satellite)}
        if not objects:
            raise LookupError(unknown("satellite", satellite, self.names))
        if len(objects) > 1:
            raise LookupError(_ambiguity(satellite, list(objects.values())))
        ((number, entry),) = objects.items()
        own = self._entries_of(number, entry)
        names = {_stem(each.name): each.name for each in own if catalogue_number(each.name) is None}
        if len(names) > 1:
            warn(f"{some(names.values())} share a catalogue number and their orbits agree, so they are one object")
        parsed = []
        useless = []
        for each in own:
            try:
                parsed.append(self._parsed(each))
            except NoOrbitError as error:
                useless.append(error)
        if not parsed:
            raise useless[0]
        if useless:
            warn(f"left out: {some(map(str, useless), 3)}")
        return _joined(number, parsed)

    def every_object(self) -> dict[str, Orbit]:
        """Return each orbit by its name, or by its number if that is shared. Warn of what cannot be read."""
        found = {}
        faults = []
        seen = set()
        for entry in self._places:
            try:
                number = self._object_of(entry)
                if number not in seen:
                    seen.add(number)
                    name = entry.name if self.identity(entry.name) == number or number < 0 else str(number)
                    found[name] = self.find(name)
            except (InputError, LookupError) as error:
                faults.append(str(error))
        if not found:
            raise InputError(*faults)
        if faults:
            warn(f"left out what cannot be read: {some(faults, 3)}")
        return found

    def _entries_of(self, number: int, known: Entry) -> list[Entry]:
        """Return all entries of an object, given one, in the files' order. Ephemerides may share only its name."""
        numbers = {number, known.number}
        if known.tabulated:
            numbers |= {each.number for each in self._by_name[_key(known.name)]}
        related = {each for key in numbers for each in self._by_number.get(key, ())}
        for name in {_key(each.name) for each in related}:
            related |= {each for each in self._by_name[name] if each.tabulated}
        return [each for each in sorted(related, key=self._places.__getitem__) if self._object_of(each) == number]

    def _called(self, satellite: str) -> list[Entry]:
        """Return the entries with this name, or else with this number, or else with this name before a suffix."""
        key = _key(satellite)
        number = catalogue_number(satellite)
        numbered = [] if number is None else self._by_number.get(number, [])
        return self._by_name.get(key) or numbered or self._by_stem.get(key, [])

    def _object_of(self, entry: Entry) -> int:
        """Return the number of an entry's object. An ephemeris without one belongs to the only object of its name."""
        if entry.number >= 0:
            return self._namesakes(entry.number)[_stem(entry.name)]
        owner = self._owner_of_tables(_key(entry.name)) if entry.tabulated else None
        return entry.number if owner is None else owner

    def _only_object_named(self, key: str) -> int | None:
        """Return the number of the only object with a name, or None if there are several.

        One with a number or elements counts first, then one with a designator, and last one with just the name.
        """
        named = self._by_name[key]
        objects = {self._object_of(each) for each in named if each.number >= 0 or not each.tabulated}
        objects = objects or {each.number for each in named if each.number != stand_in_number(each.name, "")}
        objects = objects or {named[0].number}
        return objects.pop() if len(objects) == 1 else None

    def _tell_apart(self, number: int) -> dict[str, int]:
        """Return an object's number for each name that has this number. If they are not all one, each is a stand-in."""
        by_stem: dict[str, list[Entry]] = {}
        for entry in self._by_number[number]:
            by_stem.setdefault(_stem(entry.name), []).append(entry)
        leaders = dict[str, str]()
        for stem, own in by_stem.items():
            earlier = () if number in _PLACEHOLDERS else leaders
            leaders[stem] = next((leaders[other] for other in earlier if self._agree(own, by_stem[other])), stem)
        if len(set(leaders.values())) == 1:
            return dict.fromkeys(leaders, number)
        return {stem: stand_in_number(leader, str(number)) for stem, leader in leaders.items()}

    def _agree(self, these: list[Entry], those: list[Entry]) -> bool:
        try:
            pairs = product(map(self._parsed, these), map(self._parsed, those))
            return _could_be_one(*min(pairs, key=lambda pair: abs(pair[0].epoch - pair[1].epoch)))
        except InputError:  # It is reported if that name is asked for.
            return False


def _could_be_one(one: Elements | Ephemeris, other: Elements | Ephemeris) -> bool:
    """Return whether two orbits are close enough, at the later one's epoch, to be of the same object."""
    time = int(max(one.epoch, other.epoch)) + 1
    sets = [each for each in (one, other) if isinstance(each, Elements)]
    if len(sets) == 2 and abs(sets[0].inclination_deg - sets[1].inclination_deg) > _SAME_PLANE_DEG:
        return False
    tracks = [track for each in (one, other) for track in each.tracks(Clock(time, time + 1)) if track.last_s > 0]
    days = max((time - each.epoch for each in sets), default=0) / DAY_S
    if len(sets) < 2:  # Elements are less precise than an ephemeris, even at their epoch.
        days += 1
    allowed_km = _SAME_KM + _DRIFT_KM * days * (1 + days)
    return len(tracks) < 2 or bool(np.linalg.norm(tracks[0].nodes[0, :3] - tracks[1].nodes[0, :3]) <= allowed_km)


def _joined(number: int, parsed: list[Elements | Ephemeris]) -> Orbit:
    name = parsed[0].name
    by_epoch: dict[int, Elements] = {}
    segments = tuple(segment for each in parsed if isinstance(each, Ephemeris) for segment in each.segments)
    table = Ephemeris(name, number, tuple(continued(segments))) if segments else None
    for elements in (each for each in parsed if isinstance(each, Elements)):
        epoch = round(elements.epoch)
        first = by_epoch.setdefault(epoch, elements)
        if first != elements and not _could_be_one(first, elements):
            warn(f"{name} has different element sets for {iso(epoch)}; the first is used")
    if table and not by_epoch:
        return table
    sets = tuple(by_epoch[epoch] for epoch in sorted(by_epoch))
    if len(sets) == 1 and not table:
        return replace(sets[0], number=number)
    return Combined(name, number, sets, table)


def _ambiguity(satellite: str, entries: list[Entry]) -> str:
    numbers = sorted({entry.number for entry in entries})
    if len(numbers) < len(entries):
        return f"{len(entries)} objects share the number {numbers[-1]}; give a name ({some(e.name for e in entries)})"
    listed = ", ".join(str(number) for number in numbers[:8] if number >= 0)
    fixes = []
    if listed:
        fixes.append(f"give a catalogue number ({listed})")
    if numbers[0] < 0:
        fixes.append("rename the one that has no number, in its file")
    return f"{len(entries)} objects are named {satellite!r}; {', or '.join(fixes)}"


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def _stem(name: str) -> str:
    """Return the name without a suffix in square brackets."""
    return re.sub(r"(?<=\S) ?\[[^][]*\]$", "", _key(name))
