"""What a roll learns of the past: from the old plan, the log, and the scenario's bookings, outages and data."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from ttcsched.formats.tables.cells import as_read
from ttcsched.formats.tables.statuses import meaning_of, unknown_status
from ttcsched.formats.text import file_error
from ttcsched.history import flown_log
from ttcsched.history.database import History
from ttcsched.history.facts import VOID, BookingFact, ContactFact, OutageFact, ReadingFact, RecordingFact
from ttcsched.history.terms import Terms
from ttcsched.model.bookings import idle_contacts
from ttcsched.model.errors import InputError, some, warn
from ttcsched.model.filters.closed_passes import stations_at
from ttcsched.model.history import is_known
from ttcsched.model.problem import Problem
from ttcsched.model.records import KEPT, Booking
from ttcsched.model.request import members_of
from ttcsched.model.schedule import Contact, Schedule, legs_by_contact
from ttcsched.model.times import iso, span_text, utc


class News:
    """Takes in what has happened by ``now``. The roll before it was at ``last_now``."""

    def __init__(self, history: History, terms: Terms, last_now: int, now: int) -> None:
        self._history = history
        self._terms = terms
        self._problem = terms.problem
        self._last_now = last_now
        self._now = now

    def take_plan(
        self, plan: Schedule, labels: Mapping[tuple[str, int], tuple[str, str]], planned_at: int, is_ours: bool
    ) -> None:
        """Take the old plan's word for what was flown since the last roll, and its statuses for what came before.

        ``labels`` has each row's satellite and station. A plan that is not ``ours`` says nothing of the earlier time.
        """
        since = 0 if is_ours else self._last_now
        planned = [each for each in self._history.plan() if since <= each.start < self._now]
        rows = {contact: status for contact, status in statuses(plan).items() if since <= contact.start < self._now}
        unseen = {_identity(each): each for each in planned}
        facts = {contact: unseen.pop(self._identity(contact), None) for contact in rows}
        legs = later_legs(self._problem, rows)
        for contact, status in rows.items():
            fact = facts[contact]
            if fact is None:
                new = self._terms.fact(contact, status, *labels.get((contact.request, contact.start), ()))
                fact = self._corrected_by(new, unseen)
                if fact is None and status not in ("refused", "cancelled"):
                    self._history.add(new._replace(is_later_leg=contact in legs))
            if fact is not None:
                self._history.change(fact, with_status(fact.at(contact.start, contact.end), status))
        for fact in unseen.values():
            # A replan also leaves out a contact that it has no names for, although that took place.
            was_dropped = fact.start >= planned_at or is_known(self._problem, self._terms.contact(fact))
            if fact.start >= self._last_now and was_dropped:
                self._history.remove(fact)

    def _identity(self, contact: Contact) -> tuple[str, str, int, int]:
        return self._terms.names.key(contact.request), "+".join(contact.antennas), contact.start, contact.end

    def _corrected_by(
        self, new: ContactFact, unseen: dict[tuple[str, str, int, int], ContactFact]
    ) -> ContactFact | None:
        """Return the contact to which a row gives other times, or which it brings back from the log."""
        for fact in self._history.overlapping(new.start, new.end, new.satellite):
            if _identity(fact)[:2] == _identity(new)[:2] and (not fact.in_plan or _identity(fact) in unseen):
                return unseen.pop(_identity(fact), fact)
        return None

    def take_older_log(self, path: Path, before: int) -> None:
        """Take in the contacts that a log has from before the history's first roll."""
        rows = {}
        for line, row in flown_log.logged_rows(path):
            contact = self._contact_in(path, line, row)
            if contact.start < before:
                rows[contact] = row
        if not rows:
            return
        known = {(each.request, *_identity(each)[1:]) for each in self._history.overlapping(0, before)}
        legs = later_legs(self._problem, rows)
        for contact, row in rows.items():
            if (contact.request, *self._identity(contact)[1:]) not in known:
                fact = self._terms.fact(contact, self._status_in(row), as_read(row.satellite), as_read(row.station))
                self._history.add(fact._replace(is_later_leg=contact in legs, in_plan=False), is_older=True)

    def take_marks(self, path: Path) -> None:
        """Take in the rows of the log that someone has marked as failed, refused or cancelled."""
        for line, row in flown_log.logged_rows(path, only_marked=True):
            contact = self._contact_in(path, line, row)
            status = self._status_in(row)
            for fact in self._history.overlapping(contact.start, contact.end, as_read(row.satellite)):
                if status in VOID and (fact.request, fact.start) == (contact.request, contact.start):
                    self._history.change(fact, with_status(fact, status))

    def _contact_in(self, path: Path, line: int, row: flown_log.Row) -> Contact:
        antenna = as_read(row.antenna)
        antennas = [antenna] if antenna in self._problem.scenario.antenna_index else antenna.split("+")
        if row.status and meaning_of(row.status, self._problem.scenario.schedule_statuses) is None:
            raise file_error(path, unknown_status(row.status), line, "status")
        try:
            return Contact(
                request=as_read(row.request), antennas=tuple(antennas), start=utc(row.start), end=utc(row.end)
            )
        except (InputError, ValueError):
            raise file_error(path, "needs a start and an end such as 2025-03-12T06:00:00Z", line) from None

    def _status_in(self, row: flown_log.Row) -> str:
        meaning = meaning_of(row.status, self._problem.scenario.schedule_statuses)
        if meaning in VOID:
            return meaning
        return "booked" if row.status == "booked" else ""

    def take_bookings(self) -> None:
        """Take in the past bookings that are new or have a new status. The replan places those of the horizon."""
        scenario = self._problem.scenario
        past = [each for each in scenario.bookings if each.start < self._now]
        seen = self._history.select(BookingFact, '"end" >= ?', min((each.end for each in past), default=self._now))
        status_was = {each[:4]: each for each in seen}
        kept = defaultdict[str, list[Booking]](list)
        for booking in scenario.kept_bookings:
            kept[booking.satellite].append(booking)
        for booking in past:
            fact = BookingFact(booking.satellite, booking.antenna, booking.start, booking.end, booking.status)
            before = status_was.get(fact[:4])
            if before == fact:
                continue
            self._history.replace([before] if before else [], [fact])
            if booking.status in KEPT:
                self._take_kept(booking, was_void=before is not None and before.status in VOID)
            elif not any(each.start < booking.end and booking.start < each.end for each in kept[booking.satellite]):
                for contact in self._contacts_of(booking):
                    self._history.change(contact, contact._replace(status=booking.status))

    def _take_kept(self, booking: Booking, was_void: bool) -> None:
        is_before_horizon = booking.end <= self._problem.scenario.start
        contacts = self._contacts_of(booking)
        if contacts and (was_void or not contacts[0].is_void):
            kept = contacts[0]
            if is_before_horizon:
                kept = kept.at(booking.start, booking.end)
            if is_before_horizon or was_void:
                kept = kept._replace(status="booked")
            self._history.change(contacts[0], kept)
        elif not contacts and is_before_horizon and booking.start >= self._history.first_time:
            own = [each for each in self._problem.requests if each.satellite == booking.satellite]
            if booking.request:
                own = members_of(booking.request, own)
            contact = idle_contacts(self._problem.scenario, booking)[0]
            if len(own) == 1:
                contact = replace(contact, request=own[0].name)
            self._history.add(self._terms.fact(contact, "booked")._replace(in_plan=False))

    def _contacts_of(self, booking: Booking) -> list[ContactFact]:
        """Return the satellite's past contacts at the booking's station that overlap it by half or more."""
        sites = {booking.antenna, *stations_at(self._problem.scenario, booking.antenna)}
        found = []
        for fact in self._history.overlapping(booking.start, min(booking.end, self._now), booking.satellite):
            common_s = min(fact.end, booking.end) - max(fact.start, booking.start)
            if _is_at(fact, sites) and 2 * common_s >= min(fact.end - fact.start, booking.end - booking.start):
                found.append(fact)
        return found

    def take_outages(self) -> None:
        """Name the flown contacts that an outage meets, once. Only the planner knows whether they failed."""
        seen = set(self._history.select(OutageFact))
        met = set()
        for outage in (each for each in self._problem.scenario.outages if each.start < self._now):
            fact = OutageFact(outage.antenna, outage.satellite, outage.start, outage.end)
            since = max(outage.start, self._last_now) if fact in seen else outage.start
            if fact not in seen:
                self._history.add(fact)
            if since < outage.end:
                flown = self._history.overlapping(since, min(outage.end, self._now), outage.satellite or None)
                there = (each for each in flown if not outage.antenna or _is_at(each, outage.antenna.split("+")))
                met |= {each for each in there if each.end <= self._now and not each.is_void}
        if met:
            first = sorted(met, key=lambda each: (each.start, each.request))
            listed = some((f"{each.request} on {'+'.join(each.antennas)} {span_text(each)}" for each in first), 3)
            warn(f"these contacts count as flown, although they lie in an outage; mark any that failed: {listed}")

    def take_recordings(self) -> None:
        """A recording that has begun stays when the table no longer lists it, unless another there overlaps it."""
        sizes_gb = defaultdict[tuple[str, int, int], Fraction](Fraction)
        for each in self._problem.scenario.recordings:
            if each.end > self._history.first_time:
                sizes_gb[each.request, each.start, each.end] += Fraction(str(each.data_gb))
        listed = {
            RecordingFact(self._terms.names.key(name), self._problem.request(name).satellite, start, end, float(size))
            for (name, start, end), size in sizes_gb.items()
        }
        since = min([self._now, *(each.start for each in listed)])
        known = set(self._history.select(RecordingFact, '"end" > ?', since))
        unlisted = defaultdict[str, list[RecordingFact]](list)
        for fact in known - listed:
            unlisted[fact.key].append(fact)
        new = sorted(listed - known)
        replaced = {old for fact in new for old in unlisted[fact.key] if old.start < fact.end and fact.start < old.end}
        withdrawn = {fact for fact in known - listed if fact.start >= self._now}
        self._history.replace(sorted(replaced | withdrawn), new)

    def take_readings(self) -> None:
        """A reading stays when the table no longer lists it. Another for the same time replaces it."""
        readings = self._problem.scenario.readings
        first_time = self._history.first_time
        listed = {}
        for each in (each for each in readings if first_time <= each.time <= self._now):
            key = self._terms.names.key(each.request)
            satellite = self._problem.request(each.request).satellite
            listed[key, each.time] = ReadingFact(key, satellite, each.time, each.stored_gb, is_opening=False)
        known = self._history.select(ReadingFact, "NOT is_opening") if listed else []
        self._history.replace((each for each in known if (each.key, each.start) in listed), listed.values())
        idle = [f"{each.request} at {iso(each.time)}" for each in readings if not first_time <= each.time <= self._now]
        if idle:
            warn(f"a reading from before the history begins, or from the future, has no effect: {some(idle, 3)}")


def statuses(schedule: Schedule) -> dict[Contact, str]:
    """Return each row of a schedule with the status that the history gives it."""
    found = {contact: "booked" if contact in schedule.booked else "" for contact in schedule}
    found |= {contact: status for contact, status in schedule.marks.items() if status in VOID}
    return found | dict.fromkeys(schedule.failed, "failed")


def with_status(fact: ContactFact, status: str) -> ContactFact:
    """A plan calls all failed that did not take place. The history keeps the reason, which decides the bill."""
    return fact if fact.is_void and status == "failed" else fact._replace(status=status)


def later_legs(problem: Problem, rows: Iterable[Contact]) -> set[Contact]:
    own = Schedule(each for each in rows if each.request in problem.handed_over).by_request()
    return {leg for name in own for legs in legs_by_contact(problem.request(name), own[name]) for leg in legs[1:]}


def _identity(fact: ContactFact) -> tuple[str, str, int, int]:
    return fact.key, "+".join(fact.antennas), fact.start, fact.end


def _is_at(fact: ContactFact, sites: Collection[str]) -> bool:
    return any(each.antenna in sites or each.station in sites for each in fact.tariffs)
