"""Warnings and refusals for orbits that do not cover the horizon, or cover it badly."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from ttcsched.model.errors import Fault, InputError, some, warn
from ttcsched.model.times import Span, iso
from ttcsched.orbits.combined import Combined, Orbit
from ttcsched.orbits.elements import Elements
from ttcsched.orbits.ephemeris import Ephemeris

STALE_DAYS = 14
USELESS_DAYS = 30


def require_fresh_elements(orbits: Mapping[str, Orbit], start: int) -> None:
    """Refuse a horizon that starts so far from the elements of a low orbit that its passes would be fiction."""
    ages = {}
    for name, orbit in orbits.items():
        table = _ephemeris_of(orbit)
        is_tabulated = table is not None and any(first <= start <= last for first, last in table.covered)
        if not isinstance(orbit, Ephemeris) and not is_tabulated and orbit.orbit == "low":
            ages[name] = _age_days(orbit, [(start, start)])
    useless = [f"{name} ({age:.0f} days)" for name, age in ages.items() if age > USELESS_DAYS]
    if useless:
        cause = (
            f"the horizon starts more than {USELESS_DAYS} days from the elements of {some(useless)}, so the passes "
            "would be wrong; get fresh ones, or for a study add to the scenario: allow_stale_elements = true"
        )
        raise InputError(Fault(cause, "orbits"))


def warn_of_orbits(orbits: Mapping[str, Orbit], valid_s: Mapping[str, Sequence[Span]], start: int, end: int) -> None:
    """Warn of orbits that are stale, rough or missing for a part of the horizon.

    ``valid_s`` has the first and last second, from ``start``, of each of an orbit's tracks.
    """
    ages = {}
    for name, orbit in orbits.items():
        table = _ephemeris_of(orbit)
        gaps = [(start, end)]
        if table:
            gaps = _gaps(table.covered, start, end)
            for message in table.warnings(start, end):
                warn(message)
        if table and gaps:
            outcome = "it has no windows" if orbit is table else "its elements are used"
            warn(f"the ephemeris of {name} does not cover {spans_text(gaps)}, so {outcome} then")
        if gaps and not isinstance(orbit, Ephemeris):
            ages[name] = _age_days(orbit, gaps)
            for message in _failures(name, valid_s[name], start, end):
                warn(message)
    stale = [f"{name} ({age:.0f} days)" for name, age in ages.items() if age > STALE_DAYS]
    if stale:
        warn(f"stale elements, used more than {STALE_DAYS} days from their epoch: {some(stale, 10)}")


def _ephemeris_of(orbit: Orbit) -> Ephemeris | None:
    if isinstance(orbit, Combined):
        return orbit.ephemeris
    return orbit if isinstance(orbit, Ephemeris) else None


def spans_text(spans: Iterable[tuple[float, float]]) -> str:
    return some(f"{iso(round(start))} to {iso(round(end))}" for start, end in spans)


def _gaps(covered: Sequence[tuple[float, float]], start: int, end: int) -> list[Span]:
    edges = np.clip([start, *np.rint(covered).ravel(), end], start, end).astype(int).reshape(-1, 2)
    return [(lo, hi) for lo, hi in edges.tolist() if lo < hi]


def _age_days(orbit: Elements | Combined, used: list[Span]) -> float:
    """Return how far from its epoch any element set is used. That is at a span's end, or halfway between two sets."""
    sets = orbit.sets if isinstance(orbit, Combined) else [orbit]
    epochs = np.array([each.epoch for each in sets])
    turns = np.concatenate([np.clip([0, *(epochs[1:] + epochs[:-1]) / 2, np.inf], *span) for span in used])
    nearest = orbit.nearest(turns) if isinstance(orbit, Combined) else 0
    return float(np.abs(turns - epochs[nearest]).max()) / 86_400


def _failures(name: str, valid_s: Sequence[Span], start: int, end: int) -> Iterator[str]:
    first_s = valid_s[0][0]
    last_s = valid_s[-1][1]
    if first_s:
        time = iso(min(start + first_s, end))
        yield f"the elements of {name} give no orbit before {time}, so it has no windows until then"
    between = [(start + one[1], start + other[0]) for one, other in pairwise(valid_s)]
    if between:
        yield f"the elements of {name} give no orbit from {spans_text(between)}, so it has no windows then"
    if last_s < end - start and first_s < end - start:
        time = iso(start + max(last_s, 0))
        yield f"{name} has decayed: its elements give no orbit after {time}, so it has no windows from then on"
