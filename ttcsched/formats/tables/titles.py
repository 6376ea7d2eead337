"""The zones, units, hemispheres and statuses that a title above a table states."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from zoneinfo import available_timezones

from ttcsched.formats.tables.cells import METRES_IN, SECONDS_IN
from ttcsched.formats.tables.statuses import meaning_of
from ttcsched.formats.units import volumes
from ttcsched.formats.units.hemispheres import hemisphere_in

_ZONE = re.compile(
    r"(?<![A-Za-z])(?:(?i:UTC|GMT)\s?[+-]\d\d?(?::?\d\d)?|(?i:UTCG?|GMT|Zulu)|(?<![\d:])[+-]\d\d:\d\d"
    r"|(?:Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)/[\w/+-]+"
    r"|(?:[ECMPAHN]|AK|AE|AC|AW|NZ)[SD]T|[CE]ES?T|WET|[BIJK]ST|SGT|HKT|MSK|BJT|TAI|SAST"
    r"|(?i:(?:pacific|eastern|central|mountain|atlantic|european|standard|daylight|summer|local|gps|universal) times?))"
    r"(?![A-Za-z])|北京时间?|东八区|世界时|当地时间|本地时间"
)
_OTHER_NAMES = {
    "UTC": ("zulu", "universal time", "世界时"),
    "Asia/Shanghai": ("bjt", "北京时", "东八区"),
    "local": ("local time", "local times", "当地时间", "本地时间"),
}
_STAMP = re.compile(r"(?i)(generated|created|printed|exported|updated|issued|生成)\D*\d[^;(]*?\d:\d\d[\d:]*\s*\S*")
"""When a file was made. Its zone says nothing of the table's."""
_UNIT = re.compile(r"(?i)(?:\bin\s+|[(\[]|(?:units?|单位)\s*[:=]\s*)([^\W\d]+(?:/\w+)?)(?=\s*(?:$|[)\],;.]|and\b))")
_HEMISPHERE = re.compile(
    r"(?i)(?:positive|negative|degrees|deg|°|longitudes?|latitudes?)\s*(?:are\s+|is\s+|in\s+|to the\s+)?"
    r"(?:north|south|east|west|(?-i:[NSEW]))\b|\b(?:north|south|east|west)(?:ward)?[ -](?:is\s+)?"
    r"(?:positive|negative|longitudes?|latitudes?)|[东西]经|[南北]纬"
)
_OF_ROWS = r"pass|contact|booking|outage|window|request|station|antenna|recording|observation|reservation"


def zones_in(title: str) -> Iterator[str]:
    """Yield each zone that a title names, as a header would give it.

    >>> list(zones_in("Passes (Tokyo time), generated 2026-03-10 09:00 UTC"))
    ['Asia/Tokyo']
    """
    title = _STAMP.sub("", unicodedata.normalize("NFKC", title))
    for text in _ZONE.findall(title):
        yield next((zone for zone, names in _OTHER_NAMES.items() if text.casefold() in names), text)
    for place in re.findall(r"(?=\b([A-Z][a-z]+(?: [A-Z][a-z]+)?) [Tt]ime\b)", title):
        zone = _zones_by_city().get(place)
        if zone:
            yield zone


def units_in(title: str) -> Iterator[str]:
    """Yield each unit of time, length or data that a title names, as in "durations in minutes"."""
    return filter(is_unit, _UNIT.findall(unicodedata.normalize("NFKC", title)))


def hemispheres_in(title: str) -> Iterator[str]:
    """Yield each direction in which a title says that angles count, as in "west positive"."""
    return filter(None, (hemisphere_in(text.replace("-", " ")) for text in _HEMISPHERE.findall(title)))


def statuses_in(title: str) -> Iterator[str]:
    """Yield each status other than confirmed that a title gives all its rows, as in "Cancelled passes"."""
    before_a_noun = re.findall(rf"(?i)(\w+)\s+(?:{_OF_ROWS})", title)
    set_apart = re.findall(r"(?i)(?:^|[(\[]|status\s*[:=]\s*|\s[-–]\s)(\w+)\s*(?:$|[)\]])", title)
    for word in (*before_a_noun, *set_apart):
        if meaning_of(word) in ("requested", "refused", "cancelled", "failed"):
            yield word


def is_unit(text: str) -> bool:
    return text.casefold() in (*SECONDS_IN, *METRES_IN) or volumes.is_unit(text)


@cache
def _zones_by_city() -> dict[str, str]:
    zones = (zone for zone in sorted(available_timezones()) if "/" in zone and not zone.startswith(("US", "Canada")))
    return {zone.rpartition("/")[2].replace("_", " "): zone for zone in zones} | {"Beijing": "Asia/Shanghai"}
