"""Tables from the two kinds of XML that hold contacts: the CCSDS Simple Schedule (902.1), and pytroll's schedules."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC
from pathlib import Path
from xml.etree.ElementTree import Element

from ttcsched.formats.tables.cells import Style, escape
from ttcsched.formats.tables.columns import BOOKINGS, OUTAGES, SCHEDULE, WINDOWS, Layout
from ttcsched.formats.tables.table import Table, inline_table
from ttcsched.formats.text import file_error
from ttcsched.formats.xml_files import parse_xml

Record = dict[str, str]


def read_xml_table(text: str, path: Path, layout: Layout, style: Style) -> Table:
    """Read either format, in UTC. A row is the number of an activity or a pass."""
    root = parse_xml(text, path)
    if root.tag == "simpleSchedule" and layout in (OUTAGES, WINDOWS, BOOKINGS, SCHEDULE):
        records = list(_packages(root) if layout == SCHEDULE else _activities(root, layout, style))
    elif root.tag == "acquisition-schedule" and layout in (OUTAGES, WINDOWS, BOOKINGS):
        records = list(_passes(root, layout))
    else:
        fix = "of XML, only CCSDS and pytroll schedules are read, as windows, outages or bookings; save it as CSV"
        raise file_error(path, f"is XML (<{root.tag}>), which is not read as a table of {layout.name}; {fix}")
    records = [{key: escape(text) for key, text in record.items()} for record in records]
    return inline_table(records, str(path), replace(layout, own={}), replace(style, zone=UTC))


def _activities(root: Element, layout: Layout, style: Style) -> Iterator[Record]:
    """Yield each activity. As an outage, it lasts from its setup to its teardown, and otherwise for its track.

    As bookings, the activities of one package that track together are one contact, on an array.
    """
    for package in root.iter("scheduledPackage"):
        records: dict[object, Record] = {}
        for activity in package.iter("scheduledActivity"):
            record = _activity(activity, layout, style)
            if layout != OUTAGES:
                record = {"satellite": package.get("user", "")} | record
            key = (record["start"], record["end"], record["status"]) if layout == BOOKINGS else activity
            first = records.setdefault(key, record)
            if first is not record:
                first["antenna"] = "+".join(_antenna(each, style) for each in (first, record))
                first["station"] = ""
        yield from records.values()


def _activity(activity: Element, layout: Layout, style: Style) -> Record:
    status = activity.get("activityStatus", "")
    span = "Activity" if layout == OUTAGES or status == "UNAVAILABLE" else "Track"
    site = activity.get("siteRef", "")
    antenna = activity.get("apertureRef", "")
    station_of = style.known.station_of
    if antenna not in station_of and list(station_of.values()).count(site) == 1:
        antenna = ""  # The scenario names no antennas at that station, so the station's name is enough.
    return {
        "status": status,
        "station": site,
        "antenna": antenna,
        "start": activity.get(f"beginningOf{span}") or activity.get("beginningOfTrack", ""),
        "end": activity.get(f"endOf{span}") or activity.get("endOfTrack", ""),
    }


def _antenna(record: Record, style: Style) -> str:
    """Return the antenna of a record, which is its station's only one if it names none."""
    own = [name for name, station in style.known.station_of.items() if station == record["station"]]
    return record["antenna"] or next(reversed(own), record["station"])


def _packages(root: Element) -> Iterator[Record]:
    """Yield the contacts of a schedule. The activities of one package that track together are one, on an array."""
    for package in root.iter("scheduledPackage"):
        together: dict[tuple[str, str], list[Element]] = {}
        for activity in package.iter("scheduledActivity"):
            track = activity.get("beginningOfTrack", ""), activity.get("endOfTrack", "")
            together.setdefault(track, []).append(activity)
        for (start, end), activities in together.items():
            yield {
                "request": package.get("originatingRequestId", ""),
                "satellite": package.get("user", ""),
                "antenna": "+".join(each.get("apertureRef", "") for each in activities),
                "start": start,
                "end": end,
                "locked": "yes" if activities[0].get("activityStatus") == "COMMITTED" else "no",
            }


def _passes(root: Element, layout: Layout) -> Iterator[Record]:
    station = (root.findtext("properties/station") or "").strip()
    for each in root.iter("pass"):
        is_scheduled = each.get("rec", "true").casefold() != "false"  # A report lists every pass.
        yield {
            "status": "scheduled" if is_scheduled else "available",
            **({"satellite": each.get("satellite", "")} if layout != OUTAGES else {}),
            "station": station,
            "start": each.get("start-time", ""),
            "end": each.get("end-time", ""),
        }
