"""A schedule is a set of contacts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import NamedTuple

from ttcsched.model.errors import Fault, InputError
from ttcsched.model.fields import freeze
from ttcsched.model.records import KEPT, Status
from ttcsched.model.request import Request
from ttcsched.model.times import span_text


@dataclass(frozen=True, slots=True, kw_only=True, order=True)
class Contact:
    """One request's use of an antenna, or of an array of them, from ``start`` to just before ``end``.

    A contact that is handed over is one of these for each of its legs.
    """

    start: int
    end: int
    request: str
    antennas: tuple[str, ...]

    def __post_init__(self) -> None:
        freeze(self, "antennas")
        object.__setattr__(self, "antennas", tuple(sorted(self.antennas)))
        if type(self.start) is not int or type(self.end) is not int:
            object.__setattr__(self, "start", _whole_second(self.start, "start"))
            object.__setattr__(self, "end", _whole_second(self.end, "end"))

    @property
    def duration_s(self) -> int:
        return self.end - self.start

    def __str__(self) -> str:
        return f"{self.request} on {'+'.join(self.antennas)} {span_text(self)}"


def _whole_second(time: object, field: str) -> int:
    if not (isinstance(time, Real) and float(time).is_integer()):
        raise InputError(Fault(f"must be a whole second, not {time!r} (times come from ttcsched.utc)", field))
    return int(float(time))


class Revision(NamedTuple):
    """What replanning has made of a contact: how it was first described, how often it has changed, and when last."""

    origin: str
    sequence: int
    time: int


@dataclass(frozen=True, init=False)
class Schedule:
    """Contacts in order of time. Two schedules are equal if their contacts are.

    `replan`, and `solve` from a hint, keep the ``locked`` contacts. The ``booked`` ones are bookings. The ``failed``
    ones did not take place, and are not among the ``contacts``. ``marks`` has any other status that a contact was
    given. One that is ``refused`` or ``cancelled`` is not among the ``contacts`` either.

    The rest lets calendars and networks follow a replan. ``lineage`` has the contacts that it revised, ``cancelled``
    those that it dropped, and ``vacated`` the old places of those that it moved to another antenna. ``version`` rises
    with each replan that changes anything. ``calendar`` is the name under which the plan was first made.
    """

    contacts: tuple[Contact, ...]
    lineage: Mapping[Contact, Revision] = field(compare=False, repr=False)
    locked: frozenset[Contact] = field(compare=False, repr=False)
    cancelled: tuple[tuple[Contact, Revision], ...] = field(compare=False, repr=False)
    version: int = field(compare=False, repr=False)
    booked: frozenset[Contact] = field(compare=False, repr=False)
    failed: frozenset[Contact] = field(compare=False, repr=False)
    vacated: tuple[tuple[Contact, Revision], ...] = field(compare=False, repr=False)
    marks: Mapping[Contact, Status] = field(compare=False, repr=False)
    calendar: str = field(compare=False, repr=False)

    def __init__(
        self,
        contacts: Iterable[Contact] = (),
        lineage: Mapping[Contact, Revision] | None = None,
        *,
        locked: Iterable[Contact] = (),
        cancelled: Iterable[tuple[Contact, Revision]] = (),
        version: int = 1,
        booked: Iterable[Contact] = (),
        failed: Iterable[Contact] = (),
        vacated: Iterable[tuple[Contact, Revision]] = (),
        marks: Mapping[Contact, Status] | None = None,
        calendar: str = "",
    ) -> None:
        lineage = dict(lineage or {})
        failed = frozenset(failed)
        marks = dict(marks or {})
        void = failed.union(contact for contact, status in marks.items() if status not in KEPT)
        if void:
            contacts = (each for each in contacts if each not in void)
        contacts = tuple(sorted(contacts))
        vars(self).update(
            contacts=contacts,
            lineage=lineage,
            locked=_among(locked, contacts),
            cancelled=tuple(cancelled),
            version=max([version, *(1 + revision.sequence for revision in lineage.values())]),
            booked=_among(booked, contacts),
            failed=failed,
            vacated=tuple(vacated),
            marks=marks,
            calendar=calendar,
        )

    def __iter__(self) -> Iterator[Contact]:
        return iter(self.contacts)

    def __len__(self) -> int:
        return len(self.contacts)

    def marked(self, status: Status) -> list[Contact]:
        """Return the contacts that `marks` gives this status, in order of time."""
        return sorted(contact for contact, own in self.marks.items() if own == status)

    def by_request(self) -> dict[str, list[Contact]]:
        """Return the contacts of each request that has any, in order of time."""
        found: dict[str, list[Contact]] = {}
        for contact in self.contacts:
            found.setdefault(contact.request, []).append(contact)
        return found


def _among(marked: Iterable[Contact], contacts: Iterable[Contact]) -> frozenset[Contact]:
    """Return the marked ones among the contacts. Mostly none is marked, and then no contact need be hashed."""
    marked = frozenset(marked)
    return marked.intersection(contacts) if marked else marked


def legs_by_contact(request: Request, rows: Iterable[Contact]) -> list[list[Contact]]:
    """Group one request's rows by contact. A row that starts ``handover_s`` before the last ends is the next leg."""
    found: list[list[Contact]] = []
    for row in sorted(rows):
        if found and _takes_over(request, found[-1][-1], row):
            found[-1].append(row)
        else:
            found.append([row])
    return found


def _takes_over(request: Request, leg: Contact, row: Contact) -> bool:
    return leg.start < row.start and leg.end - row.start == request.handover_s


def whole_contacts(request: Request, rows: Sequence[Contact]) -> Sequence[Contact]:
    """Return each contact as one row on its first leg's antenna, from that leg's start to the last leg's end."""
    if not request.handover_s:
        return rows
    return [replace(legs[0], end=legs[-1].end) for legs in legs_by_contact(request, rows)]
