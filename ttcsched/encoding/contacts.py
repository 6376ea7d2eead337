"""Two views of a possible contact, by which a rule can treat candidates and parts alike."""

from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar, LinearExpr

from ttcsched.encoding.parts import Parts
from ttcsched.encoding.variables import Time, Variables


class Stay(NamedTuple):
    """A contact with all its legs, as the rules between contacts see it."""

    present: IntVar
    start: Time
    end: Time
    locked: bool = False


def in_hinted_order(v: Variables, stays: list[Stay]) -> list[Stay]:
    """Return the stays that the hint has, by their start there."""
    return sorted((stay for stay in stays if v.hint(stay.present)), key=lambda stay: v.hint(stay.start))


class Use(NamedTuple):
    """A candidate or a place for a part, as the rules of money and data see it."""

    request: int
    antennas: list[int]
    present: IntVar
    start: Time
    end: Time
    length: LinearExpr
    """This is 0 if it is absent."""
    is_locked: bool = False

    def hinted_s(self, v: Variables) -> int:
        """Return its length in the hint."""
        return v.hint(self.present) * (v.hint(self.end) - v.hint(self.start))


def uses_of(v: Variables, parts: Parts | None) -> list[Use]:
    candidates = v.candidates
    found = []
    for c, chosen in enumerate(v.chosen):
        antennas = [pool for pool in candidates.holds.pools[c].tolist() if pool >= 0]
        start = int(candidates.start[c]) - v.origin
        end = int(candidates.end[c]) - v.origin
        length = (end - start) * chosen
        found.append(
            Use(int(candidates.request[c]), antennas, chosen, start, end, length, candidates.columns.locked[c])
        )
    if parts is None:
        return found
    request = parts.intervals.span_request
    held = parts.intervals.spans.antennas
    for part in parts:
        antennas = [antenna for antenna in held[part.span].tolist() if antenna >= 0]
        found.append(Use(int(request[part.span]), antennas, part.present, part.start, part.end, part.length))
    return found
