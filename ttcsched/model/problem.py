"""A problem: requests, a scenario, constraints and an objective."""

import math
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from ttcsched.model.accounts.recorders import Recorder, recorder_of
from ttcsched.model.accounts.sending import senders_by_link
from ttcsched.model.errors import raise_faults
from ttcsched.model.filters.closed_passes import closing_bookings, without_closed_passes
from ttcsched.model.filters.usable import usable_windows
from ttcsched.model.from_arrays import Columns, records_from
from ttcsched.model.limits import Limits
from ttcsched.model.passes import Passes
from ttcsched.model.periods import with_pro_rata
from ttcsched.model.records import Booking, Limit
from ttcsched.model.request import Request, unlinked
from ttcsched.model.rules import Rule, rules_of
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.model.times import FOREVER
from ttcsched.model.validation.bookings import Bookings, stand_in
from ttcsched.model.validation.fields import whole_number_faults
from ttcsched.model.validation.references import reference_faults
from ttcsched.model.validation.shorthands import (
    for_each_match,
    with_all_counted,
    with_earlier_ends,
    with_failed_ends,
    with_lapse,
)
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
        """Without the contacts of other requests."""
        kept = ((each for each in own if each.request in requests) for own in (self.locked, self.failed, self.booked))
        locked, failed, booked = map(tuple, kept)
        return replace(self, locked=locked, failed=failed, booked=booked)


def default_objective(requests: Sequence[Request]) -> Objective:
    """Return ``hours`` only where counting every second alike ignores nothing that the requests state."""
    ask_for_time = all(each.elastic and not (each.is_data or each.max_silence_s) for each in requests)
    priorities = {each.priority for each in requests}
    return "hours" if ask_for_time and len(priorities) == 1 else "satisfaction"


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

    def __init__(
        self,
        requests: Iterable[Request],
        scenario: Scenario,
        constraints: Constraints | None = None,
        objective: Objective | None = None,
        prefer: Preference | None = None,
    ) -> None:
        known, constraints = scenario.windows.satellites, constraints or Constraints()
        requests = tuple(request for _, request in for_each_match(tuple(requests), known, set(known)))
        objective = objective or default_objective(requests)
        fixed = [*constraints.locked, *constraints.booked]
        raise_faults(reference_faults(requests, scenario, fixed, objective, prefer))
        closed = closing_bookings(requests, scenario, constraints.refused)
        windows = without_closed_passes(usable_windows(requests, scenario), scenario, closed)
        booked, requested, refusals = list(constraints.booked), list[Contact](), {}
        if scenario.kept_bookings:
            bookings = Bookings(requests, scenario, windows)
            settled = bookings.among([*constraints.booked, *constraints.failed, *constraints.locked])
            placed = {booking: contact for booking, contact in settled.items() if contact not in constraints.failed}
            placed |= bookings.place(set(fixed), settled)
            booked += placed.values()
            requested = [contact for booking, contact in placed.items() if booking.status == "requested"]
            refusals = bookings.refusals
        vars(self).update(closed=closed, requested=frozenset(requested))
        locked, frozen = tuple(dict.fromkeys([*constraints.locked, *booked])), constraints.frozen_until or 0
        vars(self).update(windows=windows, locked=locked, booked=frozenset(booked), refusals=refusals)
        past = [c for c in locked if scenario.start <= c.start < (scenario.end if c in self.booked else frozen)]
        requests = with_earlier_ends(requests, scenario, locked)
        requests = with_failed_ends(requests, constraints.failed, frozen or FOREVER)
        own = defaultdict(list, Schedule(locked).by_request())
        requests = tuple(with_lapse(request, scenario.start, frozen, own[request.name]) for request in requests)
        requests = tuple(with_pro_rata(request, scenario, own[request.name]) for request in requests)
        requests = tuple(with_all_counted(request, scenario, windows, past) for request in requests)
        vars(self).update(
            requests=requests, scenario=scenario, constraints=constraints, objective=objective, prefer=prefer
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
        """A problem from two tables, each a dictionary of arrays or a data frame, with times in seconds from zero.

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

    if TYPE_CHECKING:  # These are worked out, and so are no fields.

        @property
        def windows(self) -> Windows:
            """The scenario's, after all filters."""

        @property
        def locked(self) -> tuple[Contact, ...]:
            """The contacts that every schedule has: the past, the locks and the bookings."""

        @property
        def booked(self) -> frozenset[Contact]:
            """The bookings, each with its antenna and its request."""

        @property
        def requested(self) -> frozenset[Contact]:
            """Those of the bookings that are not confirmed yet."""

        @property
        def closed(self) -> tuple[Booking, ...]:
            """The refused and the failed contacts, whose passes are in none of the `windows`."""

        @property
        def refusals(self) -> dict[Contact, str]:
            """Why a booking counts for no request."""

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
        for each in contacts if self.scenario.limits else ():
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
        """Positions of the requests that ask for a number of contacts."""
        return [index for index, request in enumerate(self.requests) if not request.elastic]

    @cached_property
    def elastic(self) -> list[int]:
        """Positions of the requests that ask for tracking time."""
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
        """The same problem with these requests in place of its own."""
        return Problem(requests, self.scenario, self.constraints, self.objective, self.prefer)

    def request(self, name: str) -> Request:
        """The request of this name. A booking that counts for none has a stand-in, which is not in `requests`."""
        return stand_in(name) if (index := self.request_index.get(name)) is None else self.requests[index]

    def only(self, requests: Sequence[Request], outages: bool = True) -> "Problem":
        """A small problem of these requests alone, with their own windows, locks and bookings.

        It has no budget, no limits and no worths.
        """
        names, windows = {request.name for request in requests}, self.scenario.windows
        own = np.unique(np.concatenate([windows.open_to(each.satellite, each.name) for each in requests]))
        recordings = tuple(each for name in sorted(names) for each in self.scenario.recordings_of.get(name, ()))
        windows = windows.only(own, names)
        windows = replace(windows, worth=np.ones(len(windows))) if windows.has_worths else windows
        scenario = replace(
            self.scenario, windows=windows, bookings=self.closed, recordings=recordings, budget=None, limits=()
        )
        scenario = replace(scenario, readings=()) if scenario.readings else scenario
        constraints = replace(self.constraints, booked=tuple(sorted(self.booked)), refused=()).only(names)
        return Problem(map(unlinked, requests), scenario if outages else replace(scenario, outages=()), constraints)
