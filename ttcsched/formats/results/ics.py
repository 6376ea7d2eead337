"""A schedule as an iCalendar file (RFC 5545)."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from ttcsched.formats.output import NOT_XML
from ttcsched.formats.results.labels import booked_in, identity, names_of, revision_of
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Revision, Schedule
from ttcsched.model.times import as_datetime

_ESCAPES = str.maketrans({"\\": "\\\\", ";": "\\;", ",": "\\,", "\n": "\\n"})


def calendar(problem: Problem, schedule: Schedule) -> str | bytes:
    """An event keeps its UID when a replan shifts, moves or cancels it, and its SEQUENCE then rises."""
    import icalendar

    booked, confirmed = booked_in(problem, schedule), {"status": "CONFIRMED"}
    events = [
        _event(problem, c, revision_of(problem, schedule, c)) | (confirmed if c in booked else {}) for c in schedule
    ]
    failed = [(contact, revision_of(problem, schedule, contact)) for contact in sorted(schedule.failed)]
    gone = {was.origin: (contact, was._replace(sequence=was.sequence + 1)) for contact, was in failed}
    gone |= {revision.origin: (contact, revision) for contact, revision in schedule.cancelled}
    events += [_event(problem, *each) | {"status": "CANCELLED"} for each in gone.values()]
    whole = _component(icalendar.Calendar(), {"version": "2.0", "prodid": "-//ttcsched//schedule//EN"})
    for properties in events:
        whole.add_component(_component(icalendar.Event(), properties))
    if not events:  # The standard wants at least one component.
        rule = {"dtstart": as_datetime(0), "tzoffsetfrom": timedelta(), "tzoffsetto": timedelta()}
        whole.add_component(zone := _component(icalendar.Timezone(), {"tzid": "UTC"}))
        zone.add_component(_component(icalendar.TimezoneStandard(), rule))
    return bytes(whole.to_ical())


def _event(problem: Problem, contact: Contact, revision: Revision) -> dict[str, Any]:
    request, satellite, station, antenna = (NOT_XML.sub(" ", name) for name in names_of(problem, contact))
    return {
        "uid": f"{identity(problem, revision)}@ttcsched",
        "sequence": revision.sequence,
        "dtstamp": _moment(revision.time),
        "dtstart": _moment(contact.start),
        "dtend": _moment(contact.end),
        "summary": _text(f"{satellite or request} on {antenna}"),
        "location": _text(station),
        "description": _text(f"Request {request}"),
    }


def _text(text: str) -> Any:
    """A text value that is escaped here, since icalendar takes a backslash before an N for a line break."""
    import icalendar

    return icalendar.prop.vInline(text.translate(_ESCAPES))


def _moment(time: int) -> datetime:
    return as_datetime(time).replace(tzinfo=UTC)


def _component(component: Any, properties: Mapping[str, Any]) -> Any:
    for name, value in properties.items():
        component.add(name, value)
    return component
