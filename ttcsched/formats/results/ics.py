"""A schedule as an iCalendar file (RFC 5545)."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from ttcsched.formats.output import NOT_XML
from ttcsched.formats.results.labels import identity, names_of, revision_of, statuses_of, void_contacts
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Revision, Schedule
from ttcsched.model.times import as_datetime

_ESCAPES = str.maketrans({"\\": "\\\\", ";": "\\;", ",": "\\,", "\n": "\\n"})
_STATUSES = {"booked": "CONFIRMED", "confirmed": "CONFIRMED", "requested": "TENTATIVE"}


def calendar(problem: Problem, schedule: Schedule) -> str | bytes:
    """Return an event for each contact. If a replan changes one, its UID stays and its SEQUENCE rises."""
    import icalendar

    statuses = statuses_of(problem, schedule)
    events = []
    for contact in schedule:
        status = _STATUSES.get(statuses.get(contact, ""))
        events.append(_event(problem, schedule, contact, revision_of(problem, schedule, contact), status))
    failed = [(contact, revision_of(problem, schedule, contact)) for contact in sorted(void_contacts(schedule))]
    gone = {was.origin: (contact, was._replace(sequence=was.sequence + 1)) for contact, was in failed}
    gone |= {revision.origin: (contact, revision) for contact, revision in schedule.cancelled}
    events += [_event(problem, schedule, *each, "CANCELLED") for each in gone.values()]
    whole = _component(icalendar.Calendar(), {"version": "2.0", "prodid": "-//ttcsched//schedule//EN"})
    for properties in events:
        whole.add_component(_component(icalendar.Event(), properties))
    if not events:  # The standard wants at least one component.
        rule = {"dtstart": as_datetime(0), "tzoffsetfrom": timedelta(), "tzoffsetto": timedelta()}
        zone = _component(icalendar.Timezone(), {"tzid": "UTC"})
        whole.add_component(zone)
        zone.add_component(_component(icalendar.TimezoneStandard(), rule))
    return bytes(whole.to_ical())


def _event(
    problem: Problem, schedule: Schedule, contact: Contact, revision: Revision, status: str | None
) -> dict[str, Any]:
    request, satellite, station, antenna = (NOT_XML.sub(" ", name) for name in names_of(problem, contact))
    summary = f"{satellite or request} on {antenna}"
    if status == "CANCELLED":  # Some calendars show such an event as any other.
        summary = f"Cancelled: {summary}"
    properties = {
        "uid": f"{identity(problem, schedule, revision)}@ttcsched",
        "sequence": revision.sequence,
        "dtstamp": _moment(revision.time),
        "dtstart": _moment(contact.start),
        "dtend": _moment(contact.end),
        "summary": _text(summary),
        "location": _text(station),
        "description": _text(f"Request {request}"),
    }
    return properties | {"status": status} if status else properties


def _text(text: str) -> Any:
    """Escape a text value here, since icalendar takes a backslash before an N for a line break."""
    import icalendar

    return icalendar.prop.vInline(text.translate(_ESCAPES))


def _moment(time: int) -> datetime:
    return as_datetime(time).replace(tzinfo=UTC)


def _component(component: Any, properties: Mapping[str, Any]) -> Any:
    for name, value in properties.items():
        component.add(name, value)
    return component
