"""What every reader of orbits gives: entries, which are parsed only if someone asks for them."""

import zlib
from collections.abc import Callable
from typing import NamedTuple

from ttcsched.orbits.elements import Elements
from ttcsched.orbits.ephemeris import Ephemeris

_ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"


class Entry(NamedTuple):
    """An element set, or a segment of an ephemeris, which is ``tabulated``. Without a number, it has a negative one."""

    name: str
    number: int
    parse: Callable[[], Elements | Ephemeris]
    tabulated: bool = False


def catalogue_number(text: str) -> int | None:
    """Read a number such as 25544 or 00900, or Alpha-5 such as A0001 for 100001."""
    text = text.strip().upper()
    if len(text) == 5 and text[0] in _ALPHA_5 and text[1:].isdecimal():
        return (10 + _ALPHA_5.index(text[0])) * 10_000 + int(text[1:])
    return int(text) if text.isdecimal() and len(text) < 10 else None


def stand_in_number(name: str, identity: str | None) -> int:
    """Return a negative number for an object that has none."""
    return -2 - zlib.crc32(f"{name} {identity}".encode(errors="replace"))


def require_sgp4(ephemeris_type: str) -> None:
    """Raise ValueError for elements of another theory, whose numbers SGP4 would take without complaint."""
    kind = ephemeris_type.strip().removesuffix(".0")
    if kind not in ("", "0", "1", "2", "3", "SGP", "SGP4", "SDP4"):
        theory = "SGP4-XP, whose drag term is not B*" if kind in ("4", "SGP4-XP") else "not SGP4"
        raise ValueError(f"ephemeris type {kind} is {theory}; only SGP4 elements can be used")


def plausible(elements: Elements) -> Elements:
    """Return the elements, or raise ValueError if they describe no orbit."""
    if not (0 < elements.revolutions_per_day < 20 and 0 <= elements.eccentricity < 1):
        raise ValueError("the mean motion and eccentricity describe no orbit")
    angles = (elements.node_deg, elements.perigee_deg, elements.anomaly_deg)
    if not (0 <= elements.inclination_deg <= 180 and all(abs(a) <= 720 for a in angles) and abs(elements.bstar) < 1e9):
        raise ValueError("an angle or the drag term is out of range")
    return elements
