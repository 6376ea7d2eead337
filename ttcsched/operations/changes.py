"""Which contacts of an old plan are still the same, and what has changed between two plans."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from ttcsched.kernels.arcs import Arcs, usable_arcs
from ttcsched.kernels.resources import Resources
from ttcsched.model.arrays import Array, take
from ttcsched.model.history import is_known
from ttcsched.model.periods import periods
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact, Revision, Schedule, legs_by_contact

MOST_SHIFT_S = 120
"""A contact whose edges have moved by no more than this, with its window, is the same contact."""


@dataclass(frozen=True)
class Changes:
    """The contacts in which a new plan differs from an old one. ``moved`` and ``shifted`` hold (old, new) pairs.

    A ``shifted`` contact only follows its window or a booking, which counts as no change. ``reasons`` says why each
    contact was added or dropped, or moved from its old place.
    """

    added: tuple[Contact, ...]
    moved: tuple[tuple[Contact, Contact], ...]
    dropped: tuple[Contact, ...]
    shifted: tuple[tuple[Contact, Contact], ...]
    reasons: Mapping[Contact, str] = field(default_factory=dict, compare=False, repr=False)

    def __len__(self) -> int:
        return len(self.added) + len(self.moved) + len(self.dropped)


def changes_between(
    old: Schedule, new: Schedule, matched: Mapping[Contact, Contact] | None = None, problem: Problem | None = None
) -> Changes:
    """Compare two plans. A request's lost contacts pair off with its new ones as moves, the nearest in time first.

    With the ``problem``, a contact moves only within its period, and a booking is no move.
    """
    matched = matched or {}
    fresh = set(new)
    same = {}
    for contact in old:
        today = contact if contact in fresh else matched.get(contact)
        if today and today in fresh:
            same[contact] = today

    def demand_of(contact: Contact) -> object:
        """Return a value that two contacts share if one can be the other, moved."""
        if problem is None:
            return contact.request
        is_booking = contact in problem.booked or contact in problem.constraints.refused
        if is_booking or contact.request not in problem.request_index:
            return contact
        return contact.request, periods(problem.request(contact.request), problem.scenario).of(contact.start)

    def by_demand(contacts: Iterable[Contact]) -> dict[object, list[Contact]]:
        found = defaultdict[object, list[Contact]](list)
        for contact in sorted(contacts):
            found[demand_of(contact)].append(contact)
        return found

    gained = by_demand(fresh - set(same.values()))
    moved = []
    dropped = []
    for demand, lost in by_demand(contact for contact in old if contact not in same).items():
        while lost and gained[demand]:
            before, after = min(product(lost, gained[demand]), key=lambda pair: abs(pair[0].start - pair[1].start))
            lost.remove(before)
            gained[demand].remove(after)
            moved.append((before, after))
        dropped += lost
    added = sorted(contact for contacts in gained.values() for contact in contacts)
    return Changes(
        tuple(added),
        tuple(sorted(moved)),
        tuple(sorted(dropped)),
        tuple((before, after) for before, after in same.items() if before != after),
    )


def with_lineage(old: Schedule, new: Schedule, changes: Changes, now: int, start: int) -> Schedule:
    """Return the new plan, which remembers what each contact was, and which were dropped.

    A dropped contact is forgotten once it ends before the horizon's ``start``. One that had ended by ``now`` took
    place, so it is not cancelled.
    """

    def revised(contact: Contact) -> Revision:
        origin, sequence, time = old.lineage.get(contact, Revision(str(contact), 0, start))
        return Revision(origin, sequence + 1, max(now, time))  # A calendar ignores what seems older than it has.

    newly_booked = (new.booked ^ old.booked).union(set(new.marked("requested")) ^ set(old.marked("requested")))
    lineage = {contact: old.lineage[contact] for contact in (*new, *new.failed) if contact in old.lineage}
    lineage |= {contact: revised(contact) for contact in newly_booked.intersection(old, new)}
    lineage |= {after: revised(before) for before, after in (*changes.shifted, *changes.moved)}
    cancelled = {revision.origin: (contact, revision) for contact, revision in old.cancelled if contact.end > start}
    cancelled |= {revised(each).origin: (each, revised(each)) for each in changes.dropped if each.end > now}
    vacated = [(contact, revision) for contact, revision in old.vacated if contact.end > start]
    for before, after in (*changes.shifted, *changes.moved):
        if before.antennas != after.antennas:
            vacated.append((before, revised(before)))
    last_vacated = {(revision.origin, contact.antennas): (contact, revision) for contact, revision in vacated}
    origins = {revision.origin for revision in lineage.values()}
    for contact in changes.added:
        origin = str(contact)
        while origin in origins:  # It takes the place that another contact of its request has left.
            origin += "'"
        restored = cancelled.pop(origin, None)
        lineage[contact] = Revision(origin, restored[1].sequence + 1 if restored else 0, now)
    changed = bool(changes or changes.shifted or new.locked != old.locked or newly_booked)
    new = replace(new, lineage=lineage, version=old.version + changed, calendar=old.calendar)
    return replace(new, cancelled=tuple(cancelled.values()), vacated=tuple(last_vacated.values()))


def match_contacts(problem: Problem, contacts: Iterable[Contact]) -> dict[Contact, Contact]:
    """Return each contact's nearest counterpart in today's windows, on the same antennas, if it has one."""
    resources = Resources(problem, pooled=False)
    matched: dict[Contact, Contact] = {}
    known = (each for each in contacts if each.request in problem.request_index and is_known(problem, each))
    for name, own in Schedule(known).by_request().items():
        request = problem.request(name)
        arcs = usable_arcs(problem, resources, [problem.request_index[name]])
        for legs in legs_by_contact(request, own):
            on_its_antennas = [take(arcs, _is_on(arcs, resources, request, leg)) for leg in legs]
            matched |= zip(legs, _counterparts(request, legs, on_its_antennas), strict=False)
    return matched


def _counterparts(request: Request, legs: list[Contact], arcs_of_leg: list[Arcs]) -> list[Contact]:
    """Return one contact's legs in today's windows, or none. All shift by as much as the first one's start."""
    first = _nearest(request, arcs_of_leg[0], legs[0])
    if first is None:
        return []
    if len(legs) == 1:
        return [first]
    shift_s = first.start - legs[0].start
    moved = [replace(leg, start=leg.start + shift_s, end=leg.end + shift_s) for leg in legs]
    fits = (
        ((arcs.start <= leg.start) & (leg.end <= arcs.end)).any() for leg, arcs in zip(moved, arcs_of_leg, strict=True)
    )
    return moved if all(fits) else []


def _is_on(arcs: Arcs, resources: Resources, request: Request, contact: Contact) -> Array:
    if request.stations_at_once == 1:
        return np.asarray(arcs.resource == resources.of_names(contact.antennas))
    return np.asarray(
        (np.column_stack([arcs.resource, arcs.others]) == resources.pools_of(contact.antennas)).all(axis=1)
    )


def _nearest(request: Request, arcs: Arcs, contact: Contact) -> Contact | None:
    start = arcs.start
    end = arcs.end
    if request.elastic:
        start = np.maximum(np.minimum(contact.start, end - contact.duration_s), start)
        end = np.minimum(start + contact.duration_s, end)
    elif request.sliding:
        length_s = np.full(len(start), contact.duration_s) if request.handover_s else arcs.duration_s
        last = (end - start - length_s) // request.step_s
        start = start + request.step_s * np.clip(np.rint((contact.start - start) / request.step_s), 0, last)
        end = np.where(last < 0, 0, start + length_s)
    shift_s = np.maximum(abs(start - contact.start), abs(end - contact.end))
    if shift_s.min(initial=MOST_SHIFT_S + 1) > MOST_SHIFT_S:
        return None
    return replace(contact, start=int(start[shift_s.argmin()]), end=int(end[shift_s.argmin()]))
