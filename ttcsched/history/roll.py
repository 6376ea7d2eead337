"""One roll: take in the news, derive today's problem from the history, and keep the new plan."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

from ttcsched.formats.results.plan_file import read_old_plan
from ttcsched.formats.results.result_file import replan_data, result_files, summary_beside
from ttcsched.formats.results.schedule_file import labels_in
from ttcsched.formats.scenario_file import Progress, read_moved
from ttcsched.history import flown_log
from ttcsched.history.carrying import Carrying, open_contacts
from ttcsched.history.database import RollRecord
from ttcsched.history.facts import ContactFact, ReadingFact, RecorderFact, RequestFact
from ttcsched.history.folder import PlanFolder
from ttcsched.history.names import Names, with_new_names
from ttcsched.history.news import News, later_legs, statuses, with_status
from ttcsched.history.terms import Terms, record_billing_periods, record_recorders
from ttcsched.model.carried import Carried
from ttcsched.model.errors import InputError, some, warn
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.model.times import DAY_S, FOREVER, iso, utc
from ttcsched.model.validation.warnings import warn_of_input
from ttcsched.operations.reasons import EXTENDS
from ttcsched.operations.replan import Replan
from ttcsched.operations.rolling import Horizon, horizon_at
from ttcsched.operations.to_do import Place, to_do
from ttcsched.report.changes_text import change_lines, to_do_lines
from ttcsched.report.html_report import report_html
from ttcsched.report.style import data_text
from ttcsched.runtime import defaults

_UNDO = "ttcsched roll SCENARIO DIR --undo"


class Roll:
    """Has the ``problem`` and the ``plan`` to replan. Nothing in the folder changes until `keep`."""

    def __init__(
        self, folder: PlanFolder, scenario: Path, now: int, log: Path | None, workers: int | None, progress: Progress
    ) -> None:
        self._folder = folder
        self._history = history = folder.history
        self._now = now
        self._last = history.last_roll()
        self._summary = summary_beside(folder.path)
        self._log = "" if log is None else str(log.absolute())
        self._log_stamp = flown_log.stamp(folder.log_at(self._log))
        self._planned_at = utc(self._summary.now) if self._summary and self._summary.now else 0
        self._require_no_step_back()
        previous = self._previous_horizon()
        plan = [Contact(request=c.request, antennas=c.antennas, start=c.start, end=c.end) for c in history.plan()]
        moved = partial(horizon_at, now=now, last=previous, plan=plan)
        whole = read_moved(scenario, moved, previous.carried.stored_gb if previous else (), workers, progress)
        history.begin_roll()
        self._terms = Terms(whole, Names(history, whole.requests))
        old = self._take_in_the_news(previous)
        carried = whole.scenario.carried
        if previous and previous.end:
            carried = replace(carried, previous_end=previous.end)
        carrying = Carrying(history, self._terms, old, now, carried)
        self.problem = carrying.problem
        self.plan = carrying.plan
        warn_of_input(self.problem)
        self._warn_of_missed_data(carrying)

    def keep(self, replanned: Replan) -> None:
        """Record the new plan, and write its files."""
        result = replanned.result
        changes = replanned.changes
        scenario = self.problem.scenario
        places = {(each.antennas, each.start, each.end): _place(each) for each in self._history.plan()}
        errands = to_do(result.problem, changes, lambda each: places.get((each.antennas, each.start, each.end)))
        self._record(replanned)
        span = f"the plan runs from {iso(scenario.start)} to {iso(scenario.end)}"
        news = "\n".join([*to_do_lines(errands), span, *change_lines(changes, but=EXTENDS)])
        files = result_files(result, **replan_data(changes, errands))
        files["report.html"] = report_html(result, (), changes, defaults.CAUSES_S)
        times = self._now, self._history.first_time, scenario.start, scenario.end
        self._folder.commit(
            RollRecord(self._history.number, *times, "committed", news, self._log, self._log_stamp), files
        )

    def _require_no_step_back(self) -> None:
        rolled_at = self._last.now if self._last else 0
        planned_at = max(rolled_at, self._planned_at)
        if planned_at > self._now:
            way_out = f"; if that date was wrong, take the roll back with {_UNDO}" if rolled_at > self._now else ""
            cause = f"was planned as of {iso(planned_at)}, so it cannot be rolled back to {iso(self._now)}{way_out}"
            raise InputError(f"{self._folder.path} {cause}")

    def _previous_horizon(self) -> Horizon | None:
        """A plan that was never rolled reaches back to the scenario's start, and its end is not known."""
        if self._last:
            keys = {each.key for each in self._history.select(RecorderFact)}
            recorders = (each.name for each in self._history.select(RequestFact) if each.key in keys)
            carried = Carried(stored_gb=dict.fromkeys(recorders, 0))
            return Horizon(0, self._last.horizon_start, self._last.horizon_end, carried)
        if self._summary and self._summary.horizon:
            return self._summary.horizon.horizon
        return Horizon(0, 0, 0) if self._folder.has_a_plan else None

    def _take_in_the_news(self, previous: Horizon | None) -> Schedule:
        """Bring the history up to now, and return the old plan under today's names."""
        history = self._history
        terms = self._terms
        folder = self._folder
        whole = terms.problem
        if previous and previous.end and self._now > previous.end + DAY_S:
            days = math.floor((self._now - previous.end) / DAY_S)
            warn(f"the old plan ended {days:,} days before {iso(self._now)}; if that date is wrong, use {_UNDO}")
        news = News(history, terms, self._last.now if self._last else 0, self._now)
        old = Schedule()
        if folder.has_a_plan:
            old = with_new_names(read_old_plan(whole, folder.path, may_be_renamed=True), terms.names.renamed)
            is_ours = self._last is None or (self._summary is not None and self._summary.horizon is not None)
            news.take_plan(old, labels_in(whole, folder.path), self._planned_at, is_ours)
        log = folder.log_at(self._log)
        if self._last is None or self._last.log != self._log:
            first = history.last_roll(1)
            news.take_older_log(log, before=first.now if first else self._now)
        if self._last is None or (self._last.log, self._last.log_stamp) != (self._log, self._log_stamp):
            news.take_marks(log)
        if self._last is None or self._now <= self._last.first_time:
            history.first_time = self._first_time(previous)
        record_recorders(history, terms, self._now, history.first_time, is_first_roll=self._last is None)
        if self._last is None and previous:
            self._take_over_levels(previous)
        record_billing_periods(history, whole.scenario, self._now, history.first_time)
        news.take_bookings()
        news.take_outages()
        news.take_recordings()
        news.take_readings()
        return old

    def _first_time(self, previous: Horizon | None) -> int:
        """Return the time from which all that was flown is known."""
        scenario = self._terms.problem.scenario
        origin = scenario.rolled_from or 0
        if previous is None or self._last:
            return scenario.start
        # A log is taken to be complete if it begins within the scenario's first horizon.
        first_contacts = self._history.overlapping(origin, origin + scenario.end - self._now)
        is_logged_in_full = any(not each.in_plan for each in first_contacts)
        return min(origin if is_logged_in_full else max(previous.start, origin), scenario.start)

    def _take_over_levels(self, previous: Horizon) -> None:
        """The levels of a plan that was rolled without a history are readings at its horizon's start."""
        if previous.start < self._history.first_time:
            return
        for request in (each for each in self._terms.problem.requests if each.is_data):
            stored_gb = previous.carried.stored_gb.get(request.name)
            if stored_gb is not None:
                key = self._terms.names.key(request.name)
                self._history.add(ReadingFact(key, request.satellite, previous.start, stored_gb, is_opening=False))

    def _warn_of_missed_data(self, carrying: Carrying) -> None:
        since = self._last.now if self._last else 0
        missed = [
            f"{name} ({data_text(float(level.on_board))})"
            for name, level in carrying.levels.items()
            if level.on_board and since < (self._terms.problem.request(name).latest or FOREVER) <= self._now
        ]
        if missed:
            warn(f"this data was not sent by its request's latest, and counts as lost: {some(missed)}")

    def _record(self, replanned: Replan) -> None:
        """A past contact keeps the terms that it had. Those ahead get today's."""
        history = self._history
        terms = self._terms
        now = self._now
        changes = replanned.changes
        known = open_contacts(history, self.problem.scenario.start)
        past = {terms.contact(each): each for each in known if each.start < now}
        before = {new: old for old, new in changes.shifted}
        rows = {
            contact: status for contact, status in statuses(replanned.result.schedule).items() if status != "refused"
        }
        legs = later_legs(self.problem, rows)
        facts = {contact: past.pop(before.get(contact, contact), None) for contact in rows}
        ahead = []
        for contact, status in rows.items():
            fact = facts[contact] or self._same_booking(contact, past)
            if fact:
                same = fact.at(contact.start, contact.end)._replace(key=terms.names.key(contact.request), in_plan=True)
                history.change(fact, with_status(same._replace(antennas=contact.antennas), status))
            else:
                if status == "failed" and contact.start >= now:
                    status = "cancelled"
                ahead.append(terms.fact(contact, status)._replace(is_later_leg=contact in legs))
        history.replace((each for each in known if each.start >= now), ahead)
        cut_short = {*changes.dropped, *(old for old, _ in changes.moved)}
        for contact, fact in past.items():
            left = fact._replace(in_plan=False)
            history.change(fact, with_status(left, "failed") if contact in cut_short else left)

    def _same_booking(self, contact: Contact, past: dict[Contact, ContactFact]) -> ContactFact | None:
        """A past booking whose request or antenna is gone comes back under other names. It is still one contact."""
        if contact.start >= self._now:
            return None
        span = self.problem.request(contact.request).satellite, contact.start, contact.end
        same = next((old for old, fact in past.items() if (fact.satellite, fact.start, fact.end) == span), None)
        return past.pop(same) if same else None


def _place(fact: ContactFact) -> Place:
    providers = dict.fromkeys(each.provider for each in fact.tariffs if each.provider)
    return Place(fact.satellite, fact.station, "+".join(providers))
