"""A schedule in the CCSDS Simple Schedule Format (902.1)."""

import time
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ttcsched.formats.output import require_readable
from ttcsched.formats.results.labels import identity, revision_of, statuses_of
from ttcsched.model.problem import Problem
from ttcsched.model.records import Antenna
from ttcsched.model.request import Request
from ttcsched.model.schedule import Schedule
from ttcsched.model.times import as_datetime

_BANDS = {band.casefold(): band for band in ("HF", "VHF", "UHF", "L", "C", "Ku", "K", "V", "W", "mm")}
_BY_DISTANCE = {"s": "S", "x": "X", "ka": "Ka"}
_BANDS |= {f"{key}-{kind}".casefold(): f"{band}-{kind}" for key, band in _BY_DISTANCE.items() for kind in ("NE", "DS")}


def simple_schedule(problem: Problem, schedule: Schedule) -> str | bytes:
    """Return a document with a package for each contact, with an activity on each of its antennas.

    Locks and confirmed bookings are committed.
    """
    scenario = problem.scenario
    requested = {contact for contact, status in statuses_of(problem, schedule).items() if status == "requested"}
    locked = {*problem.locked, *schedule.locked, *schedule.booked} - requested
    root = Element("simpleSchedule", xmlns="urn:ccsds:schema:cssm:1.0.0")
    header = {
        "originatingOrganization": scenario.name,
        "generationTime": _time(int(time.time())),
        "version": str(schedule.version),
        "startTime": _time(min([scenario.start, *(contact.start for contact in schedule)])),
        "endTime": _time(max([scenario.end, *(contact.end for contact in schedule)])),
        "status": "PROVISIONAL",
        "inclusionType": "OVERLAP_INCLUSION",
    }
    SubElement(root, "simpleScheduleHeader", header)
    for contact in schedule:
        request = problem.request(contact.request)
        name = f"P{identity(problem, schedule, revision_of(problem, schedule, contact))}"
        owner = {"scheduledPackageId": name, "user": request.satellite, "originatingRequestId": request.name}
        package = SubElement(root, "scheduledPackage", owner)
        antennas = [scenario.antennas[scenario.antenna_index[each]] for each in contact.antennas]
        for nth, antenna in enumerate(antennas, 1):
            activity = {
                "scheduledActivityId": f"{name}-{nth}",
                "activityStatus": "COMMITTED" if contact in locked else "TENTATIVE",
                "siteRef": antenna.station,
                "apertureRef": antenna.name,
                "beginningOfActivity": _time(contact.start - request.setup_s),
                "beginningOfTrack": _time(contact.start),
                "endOfTrack": _time(contact.end),
                "endOfActivity": _time(contact.end + request.teardown_s),
            }
            service = {"serviceType": "TBD", "frequencyBand": _band(problem, request, antenna)}
            SubElement(SubElement(package, "scheduledActivity", activity), "serviceInfo", service)
    require_readable({text for element in root.iter() for text in element.attrib.values()}, "XML")
    indent(root)
    return bytes(tostring(root, "UTF-8", xml_declaration=True)) + b"\n"


def _band(problem: Problem, request: Request, antenna: Antenna) -> str:
    """Return the first band that a request and an antenna share. In high orbit, S, X and Ka have two allocations."""
    station = problem.scenario.station_of[antenna.name]
    offered = [band.casefold() for band in antenna.bands or station.bands]
    wanted = [band.casefold() for band in request.bands]
    if not wanted and len(offered) == 1:
        wanted = offered
    band = next((each for each in wanted if each in offered or not offered), None)
    if band in _BY_DISTANCE and request.orbit != "high":
        band = f"{band}-ne"
    return "N/A" if band is None else _BANDS.get(band, "OTHER")


def _time(seconds: int) -> str:
    return as_datetime(seconds).strftime("%Y-%jT%H:%M:%SZ")
