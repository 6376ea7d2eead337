"""STK's names for objects, and which station and satellite of the scenario they mean."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ttcsched.formats.tables.cells import Known, fold
from ttcsched.model.errors import unknown

CLASS = re.compile(r"(?i)^(?:.*/)?(facility|place|target|satellite)[-/_ ]")
_CHILD = re.compile(r"[-/](?:Sensor|Antenna|Receiver|Transmitter|Radar)[-/]|/")
_PAIR = re.compile(r"(?i)(.+?)(?:[-_]To[-_]| to )(.+?)(?::.*| - \w+)?")
_GROUND = re.compile(r"(?i)(facility|place|target)[-/]")


def pair(text: str) -> tuple[str, ...]:
    """Return the two objects of a title such as Hill-To-SAT1, or nothing."""
    found = _PAIR.fullmatch(text)
    return found.groups() if found else ()


def with_parents(title: Sequence[str], heading: Sequence[str]) -> tuple[str, ...]:
    """Give each sensor or antenna in a block's title its parent, which only the report's heading names."""
    found = []
    for name in title:
        paths = {path for path in heading if len(_parts(path)) > 1 and fold(_parts(path)[-1]) == fold(name)}
        if len(paths) > 1:
            fix = "give each its own name in STK, or add the From Object and To Object columns"
            raise ValueError(f"{name!r} could be {' or '.join(sorted(paths))}; {fix}")
        found.append(paths.pop() if paths else name)
    return tuple(found)


class Names(NamedTuple):
    """The scenario's names, by their folded form: STK writes underscores for spaces."""

    known: Known
    sites: dict[str, str]
    satellites: dict[str, str]

    @classmethod
    def of(cls, known: Known) -> "Names":
        return cls(known, *({fold(name): name for name in names} for names in known))

    def site_and_satellite(self, objects: list[str], above: tuple[str, ...]) -> tuple[str, str]:
        """Return a row's site and satellite. Its own objects count before those ``above`` it."""
        every = [*objects, *above]
        if len(every) < 2:
            fix = "export it as text with its titles, or add the From Object and To Object columns"
            name = "" if objects else ", or name a file of one pair like Kashi-To-SAT1.csv"
            raise ValueError(f"the report does not say whose accesses these are; {fix}{name}")
        sites = list(map(self.site, every))
        own = len(objects) if len(objects) > 1 else len(every)
        at = next((at for at, site in enumerate(sites[:own]) if site), None)
        if at is None:
            first, second = (_parts(each)[0] for each in sorted(every[:2], key=lambda each: not _GROUND.match(each)))
            raise ValueError(f"{unknown('station', first, self.sites.values())} ({second!r} is none either)")
        others = [each for nth, each in enumerate(every[:own]) if nth != at]
        space = next((each for each in others if not self.site(each)), others[0])
        if len(objects) == 1 and at and _GROUND.match(objects[0]):
            raise ValueError(unknown("station", _parts(objects[0])[0], self.sites.values()))
        return sites[at] or "", self.satellite(space) or _parts(space)[0]

    def site(self, name: str) -> str | None:
        """Return the scenario's site for a name. A child is an antenna only if that stands at the child's station."""
        whole = _whole(name, self.sites)
        if whole:
            return whole
        if name.casefold().startswith(("satellite-", "satellite/")):
            return None
        parent, *children = (self.sites.get(fold(part)) for part in _parts(name))
        if parent is None:
            return None if _GROUND.match(name) else next(filter(None, reversed(children)), None)
        station_of = self.known.station_of
        return next((each for each in reversed(children) if each and station_of[each] == station_of[parent]), parent)

    def satellite(self, name: str) -> str | None:
        parts = (self.satellites.get(fold(part)) for part in _parts(name))
        return _whole(name, self.satellites) or next(filter(None, parts), None)


def _whole(name: str, known: dict[str, str]) -> str | None:
    return known.get(fold(name)) or known.get(fold(CLASS.sub("", name)))


def _parts(name: str) -> list[str]:
    """Return an object's own name, and those of its children."""
    return _CHILD.split(CLASS.sub("", name))
