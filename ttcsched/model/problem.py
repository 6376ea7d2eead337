"""A problem: requests, a scenario, constraints and an objective."""

import math
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ttcsched.model.accounts.recorders import Recorder, recorder_of
from ttcsched.model.accounts.sending import senders_by_link
from ttcsched.model.bookings import Bookings, stand_in
from ttcsched.model.derivation import Derivation
from ttcsched.model.errors import raise_faults
from ttcsched.model.fields import whole_number_faults
from ttcsched.model.filters.closed_passes import closing_bookings, without_closed_passes
from ttcsched.model.filters.usable import usable_windows
from ttcsched.model.from_arrays import Columns, records_from
from ttcsched.model.limits import Limits
from ttcsched.model.passes import Passes
from ttcsched.model.patterns import for_each_match
from ttcsched.model.records import Booking, Limit
from ttcsched.model.request import Request, unlinked
from ttcsched.model.rules import Rule, rules_of
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.model.validation.references import reference_faults
from ttcsched.model.windows import Windows
from ttcsched.model.worths import Worths

Objective = Literal["satisfaction", "hours", "profit"]
Preference = Literal["cost", "elevation"]


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """The past and the locks, which hold in addition to the rules of every problem.

    Every ``locked`` contact is in the schedule, and no other contact holds an antenna before ``now``. A locked
    contact that starts before ``now`` is history: today's windows and outages do not judge it. One that starts before
    the horizon is also in no period: it only tells the gap and silence rules when the last contact was. A ``now``
    with a fraction of a second is rounded up.

    With ``notice_s``, all that holds for so much longer. The ``failed`` contacts did not take place, so a booking among
    them is void. The ``booked`` ones say which antenna and request some bookings have; a `Problem` settles the others.
    The passes of the ``refused`` ones are closed to their satellites.
    """

    locked: tuple[Contact, ...] = ()
    now: int | None = None
    notice_s: int = 0
    failed: tuple[Contact, ...] = ()
    booked: tuple[Contact, ...] = ()
    refused: tuple[Contact, ...] = ()

    def __post_init__(self) -> None:
        for name in ("locked", "failed", "booked", "refused"):
            object.__setattr__(self, name, tuple(dict.fromkeys(getattr(self, name))))
        if isinstance(self.now, float) and math.isfinite(self.now):
            object.__setattr__(self, "now", math.ceil(self.now))
        raise_faults([*whole_number_faults(self, "now"), *whole_number_faults(self, "notice_s")])

    @property
    def frozen_until(self) -> int | None:
        """The first time at which the plan can change."""
        return None if self.now is None else self.now + self.notice_s

    def only(self, requests: Container[str]) -> "Constraints":
        """Return them without the contacts of other requests."""

        def own(contacts: Iterable[Contact]) -> tuple[Contact, ...]:
            return tuple(each for each in contacts if each.request in requests)

        return replace(self, locked=own(self.locked), failed=own(self.failed), booked=own(self.booked))


def default_objective(requests: Sequence[Request]) -> Objective:
    """Return ``hours`` only where counting every second alike ignores nothing that the requests state."""
    ask_for_time = all(each.elastic and not (each.is_data or each.max_silence_s) for each in requests)
    priorities = {each.priority for each in requests}
    return "hours" if ask_for_time and len(priorities) == 1 else "satisfaction"


class _Settled(NamedTuple):
    """What follows from the bookings and the constraints. The properties of `Problem` describe each field."""

    windows: Windows
    locked: tuple[Contact, ...]
    booked: frozenset[Contact]
    requested: frozenset[Contact]
    closed: tuple[Booking, ...]
    refusals: dict[Contact, str]


def _settle(requests: Sequence[Request], scenario: Scenario, constraints: Constraints) -> _Settled:
    """Filter the windows, and give each booking its antenna and its request."""
    closed = closing_bookings(requests, scenario, constraints.refused)
    windows = without_closed_passes(usable_windows(requests, scenario), scenario, closed)
    placed: dict[Booking, Contact] = {}
    refusals: dict[Contact, str] = {}
    if scenario.kept_bookings:
        bookings = Bookings(requests, scenario, windows)
        known = bookings.among([*constraints.booked, *constraints.failed, *constraints.locked])
        placed = {booking: contact for booking, contact in known.items() if contact not in constraints.failed}
        placed |= bookings.place({*constraints.locked, *constraints.booked}, known)
        refusals = bookings.refusals
    booked = [*constraints.booked, *placed.values()]
    return _Settled(
        windows=windows,
        locked=tuple(dict.fromkeys([*constraints.locked, *booked])),
        booked=frozenset(booked),
        requested=frozenset(contact for booking, contact in placed.items() if booking.status == "requested"),
        closed=closed,
        refusals=refusals,
    )


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """Requests, a scenario, constraints and an objective, checked against one another.

    Unless stated, the objective is ``hours`` if all requests are elastic and have one priority, and none has data or
    a longest silence. Otherwise it is ``satisfaction``. The objective ``profit`` adds up each contact's priority times
    its window's worth. Of the plans that serve best, ``prefer`` takes the cheapest or the one with the highest passes.
    """

    requests: tuple[Request, ...]
    scenario: Scenario
    constraints: Constraints
    objective: Objective
    prefer: Preference | None
    _settled: _Settled = field(init=False, repr=False)

    def __init__(
        self,
        requests: Iterable[Request],
        scenario: Scenario,
        constraints: Constraints | None = None,
        objective: Objective | None = None,
        prefer: Preference | None = None,
    ) -> None:
        constraints = constraints or Constraints()
        satellites = scenario.windows.satellites
        stated = [each.request for each in for_each_match(tuple(requests), satellites, exact=set(satellites))]
        objective = objective or default_objective(stated)
        fixed = [*constraints.locked, *constraints.booked]
        raise_faults(reference_faults(stated, scenario, fixed, objective, prefer))
        settled = _settle(stated, scenario, constraints)
        derivation = Derivation(
            scenario, settled.windows, settled.locked, settled.booked, constraints.failed, constraints.frozen_until or 0
        )
        vars(self).update(
            requests=tuple(map(derivation.completed, stated)),
            scenario=scenario,
            constraints=constraints,
            objective=objective,
            prefer=prefer,
            _settled=settled,
        )

    @classmethod
    def from_arrays(
        cls,
        tasks: Columns,
        windows: Columns,
        *,
        turnaround_s: ArrayLike = 0,
        limits: Iterable[Limit] = (),
        objective: Objective = "profit",
    ) -> "Problem":
        """Build a problem from two dictionaries of arrays, or data frames, with times in seconds from zero.

        ``tasks`` has ``duration_s``, and any other fields of a `Request`, such as ``priority``. Unless those say
        otherwise, a task is named by its position, has a satellite of its own, and can start at any second.

        ``windows`` has ``start`` and ``end``, an ``antenna``, and the position of a ``task`` or the name of a
        ``satellite``. It may have ``worth`` and ``duration_s``. ``turnaround_s`` is one number, or one for each antenna
        in sorted order. A number that stands for an antenna or a satellite becomes its name, such as ``"0"``.

        >>> import ttcsched
        >>> tasks = {"duration_s": [60, 60], "priority": [5, 3]}
        >>> windows = {"task": [0, 0, 1], "antenna": 0, "start": [0, 200, 0], "end": [90, 290, 90]}
        >>> windows["worth"] = [1, 0.5, 1]
        >>> ttcsched.solve(ttcsched.Problem.from_arrays(tasks, windows), work_limit=1).value
        5.5
        """
        requests, scenario = records_from(tasks, windows, turnaround_s, limits)
        return cls(requests, scenario, objective=objective)

    @property
    def windows(self) -> Windows:
        """The scenario's windows, after all filters."""
        return self._settled.windows

    @property
    def locked(self) -> tuple[Contact, ...]:
        """The contacts that every schedule has: the past, the locks and the bookings."""
        return self._settled.locked

    @property
    def booked(self) -> frozenset[Contact]:
        """The bookings, each with its antenna and its request."""
        return self._settled.booked

    @property
    def requested(self) -> frozenset[Contact]:
        """Those of the bookings that are not confirmed yet."""
        return self._settled.requested

    @property
    def closed(self) -> tuple[Booking, ...]:
        """The refused and the failed contacts, whose passes are in none of the `windows`."""
        return self._settled.closed

    @property
    def refusals(self) -> dict[Contact, str]:
        """Why a booking counts for no request."""
        return self._settled.refusals

    @cached_property
    def passes(self) -> Passes:
        return Passes(self.scenario)

    @cached_property
    def worths(self) -> Worths:
        return Worths(self.scenario)

    @cached_property
    def limits(self) -> Limits:
        return Limits(self.requests, self.scenario)

    def limits_used(self, contacts: Iterable[Contact]) -> Counter[int]:
        """Return what these contacts use of each limit that selects any of them."""
        used = Counter[int]()
        if not self.scenario.limits:
            return used
        for each in contacts:
            satellite = self.request(each.request).satellite
            used.update(self.limits.used_by(each.request, satellite, each.antennas, each.start, each.end))
        return used

    @cached_property
    def limit_room(self) -> list[int]:
        """What each limit leaves for the contacts that are not locked. The past and the bookings stand in any case."""
        limits = self.limits
        locked = self.limits_used(self.locked)
        flown = self.scenario.carried.limits_used
        return [max(limits.at_most[nth] - locked[nth] - flown.get(name, 0), 0) for nth, name in enumerate(limits.names)]

    @cached_property
    def locked_of(self) -> dict[str, list[Contact]]:
        return Schedule(self.locked).by_request()

    @cached_property
    def request_index(self) -> dict[str, int]:
        return {request.name: index for index, request in enumerate(self.requests)}

    @cached_property
    def counted(self) -> list[int]:
        """The positions of the requests that ask for a number of contacts."""
        return [index for index, request in enumerate(self.requests) if not request.elastic]

    @cached_property
    def elastic(self) -> list[int]:
        """The positions of the requests that ask for tracking time."""
        return [index for index, request in enumerate(self.requests) if request.elastic]

    @cached_property
    def rules(self) -> list[Rule]:
        """The rules of each request."""
        return rules_of(self.requests, self.scenario, self.limits)

    def has(self, rules: Rule) -> bool:
        """Return whether some request has any of these rules."""
        return bool(self.requests_with(rules))

    def requests_with(self, rules: Rule, without: Rule = Rule.NONE) -> list[int]:
        """Return the positions of the requests that have any of these ``rules``, and none of those ``without``."""
        if (rules, without) not in self._selected:
            flags = np.array(self.rules, np.int64)
            is_selected = (flags & rules > 0) & (flags & without == 0)
            self._selected[rules, without] = np.flatnonzero(is_selected).tolist()
        return self._selected[rules, without]

    @cached_property
    def _selected(self) -> dict[tuple[Rule, Rule], list[int]]:
        """The answers of `requests_with` so far."""
        return {}

    @cached_property
    def handed_over(self) -> frozenset[str]:
        return frozenset(request.name for request in self.requests if request.handover_s)

    @cached_property
    def leaders(self) -> dict[int, int]:
        """For each request that comes ``after`` another, that one. Both are positions."""
        return {index: self.request_index[each.after] for index, each in enumerate(self.requests) if each.after}

    @cached_property
    def bundles(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for index, request in enumerate(self.requests):
            if request.bundle:
                found.setdefault(request.bundle, []).append(index)
        return found

    @cached_property
    def recorders(self) -> dict[int, Recorder]:
        """The recorder of each request that has data or shares contacts, by the request's position."""
        return {
            index: recorder_of(each, self.scenario) for index, each in enumerate(self.requests) if each.has_recorder
        }

    @cached_property
    def senders(self) -> dict[int, list[int]]:
        """For each data request, those that send through one link with it, in their order. All are positions."""
        return {index: group for group in senders_by_link(self.requests) for index in group}

    def sources_of(self, request: Request) -> set[str]:
        """Return the names of the requests whose contacts decide what this one gets. Its own is among them."""
        rivals = self.senders.get(self.request_index.get(request.name, -1), ())
        senders = [request, *(self.requests[index] for index in rivals)]
        return {name for each in senders for name in (each.name, *each.hosts)}

    def with_requests(self, requests: Iterable[Request]) -> "Problem":
        """Return the same problem with these requests in place of its own."""
        return Problem(requests, self.scenario, self.constraints, self.objective, self.prefer)

    def request(self, name: str) -> Request:
        """Return the request of this name. A booking for none has a stand-in, which is not in `requests`."""
        index = self.request_index.get(name)
        return stand_in(name) if index is None else self.requests[index]

    def only(self, requests: Sequence[Request], outages: bool = True) -> "Problem":
        """Return a small problem of these requests alone, with their own windows, locks and bookings.

        It has no budget, no limits and no worths.
        """
        whole = self.scenario
        names = {request.name for request in requests}
        own = np.unique(np.concatenate([whole.windows.open_to(each.satellite, each.name) for each in requests]))
        windows = whole.windows.only(own, names)
        if windows.has_worths:
            windows = replace(windows, worth=np.ones(len(windows)))
        scenario = replace(
            whole,
            windows=windows,
            outages=whole.outages if outages else (),
            bookings=self.closed,
            recordings=tuple(each for name in sorted(names) for each in whole.recordings_of.get(name, ())),
            readings=(),
            budget=None,
            limits=(),
        )
        constraints = replace(self.constraints, booked=tuple(sorted(self.booked)), refused=()).only(names)
        return Problem(map(unlinked, requests), scenario, constraints)
