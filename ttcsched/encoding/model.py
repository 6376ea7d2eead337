"""The whole model: its variables, a call for each rule, its objective, and the way back to a schedule."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Literal

import numpy as np
from ortools.sat.python.cp_model import CpSolver, LinearExpr

from ttcsched.checking.check import require_valid
from ttcsched.encoding import counted, flows, limits, links, orders, slots
from ttcsched.encoding.contacts import Use, uses_of
from ttcsched.encoding.money import Bill
from ttcsched.encoding.parameters import new_solver
from ttcsched.encoding.parts import Parts
from ttcsched.encoding.recorders import RecorderModel, recorders
from ttcsched.encoding.sequences import Sequences
from ttcsched.encoding.size import Cuts, Free, places_freed, places_needed, slotted_requests
from ttcsched.encoding.variables import Variables, total, weighted
from ttcsched.kernels.goal import Goal
from ttcsched.kernels.instance import Instance
from ttcsched.kernels.timeline import OldParts
from ttcsched.model.arrays import Array
from ttcsched.model.ceilings import MAX_ENCODED_CANDIDATES, MAX_HORIZON_S
from ttcsched.model.errors import InputError, warn
from ttcsched.model.history import whole_plan
from ttcsched.model.problem import Problem
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.runtime.timer import all_cores

_NO_LIMIT = 2**60
Form = Literal["slots", "booleans", "linear"]
"""``slots`` has start times for sliding requests, and the others a Boolean for every candidate. ``linear`` has no
constraint but rows.
"""


class Encoding:
    """A problem as a CP-SAT ``model``, which maximises the objective times ``units``. `encode` makes it."""

    warns_of_pools = False
    """It is set where the user has not said whether there should be pools."""

    def __init__(
        self,
        instance: Instance,
        hint: Sequence[Contact] | None = None,
        *,
        form: Form = "slots",
        cuts: Cuts | None = None,
        free: Free | None = None,
        full: Collection[int] = (),
        floors: Iterable[tuple[Goal, int]] = (),
        old: OldParts | None = None,
    ) -> None:
        """The hint's contacts stay as they are unless they are ``free``.

        The ``full`` requests must get all that they ask, and each goal of the ``floors`` at least its units. Keeping
        one of the ``old`` parts earns their bonus.
        """
        problem = instance.problem
        if form == "linear":
            _require_linear(problem)
        self._problem = problem
        self._add_variables(instance, hint or (), form, cuts, free)
        v = self.variables
        self.model = v.model
        self.units = instance.goal.gains.units

        is_held = ~free.candidates[self._numbers] if free else np.zeros(len(v.candidates), bool)
        changing = np.unique(v.candidates.request[~is_held]).tolist()
        with_spares = np.flatnonzero(v.candidates.most_spare).tolist()
        self._spares = {index: counted.spare_contacts(v, index) for index in with_spares}
        self._add_rules(form, changing, is_held)
        self._on_all_uses = self._money_and_data() if problem.has(Rule.MONEY | Rule.RECORDER) else []
        self._in_touch = self._times_in_touch(set(changing))
        self._full = [index for index in full if index not in self._slots]
        for index in self._full:
            counted.full_service(v, index, self._in_touch.pop(index, None))

        bonus: LinearExpr | int = 0
        if old and old.bonus and self._parts:
            bonus = int(old.bonus) * self._parts.kept(old.parts)
        self.model.maximize(self._gain(self._candidates.goal) + bonus)
        for goal, least in floors:
            self.keep_at_least(goal, least)
        if cuts is not None:
            self._add_cuts(cuts)
        if hint is not None:
            self.model.proto.solution_hint.vars.extend(range(len(v.hints)))
            self.model.proto.solution_hint.values.extend(v.hints)

    def _add_variables(
        self, instance: Instance, hint: Sequence[Contact], form: Form, cuts: Cuts | None, free: Free | None
    ) -> None:
        """Make the choices: Booleans for candidates, slots for sliding requests, and places for parts."""
        candidates = instance.candidates
        intervals = instance.intervals
        numbers = np.arange(len(candidates))
        selection = candidates.selection(hint)
        if cuts is not None and not cuts.keep.all():
            numbers = np.flatnonzero(cuts.keep)
            candidates = candidates.subset(cuts.keep)
            selection = np.searchsorted(numbers, selection)
        slotted = slotted_requests(candidates) if form == "slots" else []
        self._candidates = candidates
        """The candidates that the cuts leave."""
        self._with_boolean = np.flatnonzero(~np.isin(candidates.request, slotted))
        """The positions of those among them that have a Boolean."""
        self._numbers = numbers[self._with_boolean]
        """Their positions among all of the instance's."""

        placement = intervals.placement(hint)
        kept = Instance(candidates, intervals)
        places = places_freed(kept, placement, free.spans) if free else places_needed(kept)
        size = len(self._with_boolean) + int(places.sum())
        if size > MAX_ENCODED_CANDIDATES:
            raise InputError(
                f"the model would have {size:,} choices, above the limit of {MAX_ENCODED_CANDIDATES:,}; "
                "use the default method, raise step_s, or shorten the horizon"
            )
        with_boolean = candidates.subset(self._with_boolean) if slotted else candidates
        v = Variables(with_boolean, self._numbers, np.isin(self._with_boolean, selection))
        self.variables = v
        self._slots = {index: slots.Slots(v, candidates, index, selection) for index in slotted}
        self._parts = Parts(v, intervals, places, placement) if intervals.requests else None
        self._sequences = Sequences(v, self._parts)

    def _add_rules(self, form: Form, changing: Iterable[int], is_held: Array) -> None:
        """Add every rule but those of money and data. A request that is not ``changing`` keeps its own already."""
        v = self.variables
        for index in changing:
            if flows.suits_flow(v, index):
                flows.chain_flow(v, index)
            else:
                counted.contact_quotas(v, index)
                counted.contact_gaps(v, index)
            counted.distinct_stations(v, index)
        counted.antenna_holds(v)
        counted.one_contact_per_satellite(v)
        counted.locked_contacts(v, also=is_held)
        for follower in v.problem.leaders:
            links.after(v, self._sequences, follower)
        for members in v.problem.bundles.values():
            links.bundle(v, self._sequences, members)
        if v.problem.has(Rule.LIMITS):
            limits.limits(v, self._parts)
        if form != "linear":
            holds = [hold for each in self._slots.values() for hold in each.holds()]
            holds += self._sequences.satellite_holds
            if self._parts:
                holds += self._parts.as_intervals()
            slots.resource_holds(v, holds)
        elif self._parts:
            orders.ordered_holds(v, self._parts)
            orders.shared_time(v, self._parts)

    def _money_and_data(self) -> list[Bill | RecorderModel]:
        v = self.variables
        uses = uses_of(v, self._parts)
        by_request = defaultdict[str, list[Use]](list)
        for use in uses:
            by_request[v.problem.requests[use.request].name].append(use)
        found: list[Bill | RecorderModel] = list(recorders(v, by_request))
        if v.problem.scenario.has_money_rules:
            found.append(Bill(v, uses))
        return found

    def _times_in_touch(self, changing: Collection[int]) -> dict[int, LinearExpr]:
        """Return the seconds in touch of each request with Booleans and a longest silence."""
        v = self.variables
        held_s = v.candidates.in_touch_s(np.flatnonzero(~np.isin(v.candidates.request, list(changing))))
        return {
            index: counted.time_in_touch(v, index) if index in changing else total([]) + int(held_s[index])
            for index in v.candidates.requests.tolist()
            if v.problem.requests[index].max_silence_s
        }

    def _add_cuts(self, cuts: Cuts) -> None:
        counted.priced_chains(self.variables, cuts.profit[self._numbers], cuts.best)
        objective = self.model.proto.objective
        # What a recorder gains here can be rounded above a bound.
        if len(objective.vars) and not self._problem.recorders:
            # CP-SAT minimises the opposite, less the constant.
            objective.domain.extend([-round(objective.offset) - cuts.bound, _NO_LIMIT])

    def _gain(self, goal: Goal) -> LinearExpr:
        """Return what a solution gains under a goal, in whole units."""
        candidates = self._candidates
        gain = candidates.gain if goal is candidates.goal else candidates.under(goal).gain
        # Full service is a constant. As terms, an earlier level's heavy gains would swamp the linear relaxation.
        full = self._full
        gain = gain - goal.contact[candidates.request] * np.isin(candidates.request, full)
        constant = int(goal.contact[full] @ candidates.chains.most[full])
        constant += int(goal.in_touch_s[full] @ candidates.watched_s[full])

        terms = [weighted(self.variables.chosen, gain[self._with_boolean])]
        terms += [each.gain(gain) for each in self._slots.values()]
        terms += [int(goal.in_touch_s[index]) * seconds for index, seconds in self._in_touch.items()]
        for index, spares in self._spares.items():
            terms.append(int(goal.spare[index]) * spares.worth - int(goal.contact[index]) * spares.number)
        terms += [each.gain(goal) for each in self._on_all_uses]
        parts = self._parts
        if parts is not None:
            spans = [part.span for part in parts]
            of_a_second, of_a_part = parts.intervals.terms(goal)
            terms.append(self._sequences.gain(goal))
            terms.append(weighted((part.length for part in parts), of_a_second[spans]))
            terms.append(weighted((part.present for part in parts), of_a_part[spans]))
            constant += parts.intervals.gain_of_locks(goal)
        return total(terms) + constant

    def keep_at_least(self, goal: Goal, units: int) -> None:
        self.model.add(self._gain(goal) >= units)

    @property
    def all_asked(self) -> int:
        """A bound on the objective that takes no thought."""
        candidates = self._candidates
        goal = candidates.goal
        richest = np.maximum.reduceat(np.maximum(candidates.gain, 0), candidates.first[candidates.requests])
        most = richest @ candidates.chains.most[candidates.requests] + goal.in_touch_s @ candidates.watched_s
        most += (goal.spare * candidates.most_spare) @ candidates.chains.most
        if self._parts:
            intervals = self._parts.intervals
            demands = intervals.open_demands
            rate = np.maximum.reduceat(np.maximum(intervals.spans.rate, 0), intervals.first[demands])
            most += rate @ np.minimum(intervals.demands.wanted_s[demands], MAX_HORIZON_S) + intervals.granted
            for index, datum in intervals.goal.gains.datum.items():
                most += math.ceil(datum * self._problem.recorders[index].total)
        return int(most)

    def solver(self, workers: int | None = None) -> CpSolver:
        """Return a solver with the parameters that suit this model, and by default a worker for each core."""
        return new_solver(workers or all_cores(), by_relaxation=self._parts is None)

    @property
    def pace(self) -> float:
        """The work in a unit of CP-SAT's deterministic time, on this model."""
        return self._sequences.pace

    def served(self, request: str) -> LinearExpr:
        """Return the request's number of contacts, or its seconds if it is elastic, for use in constraints."""
        v = self.variables
        index = self._problem.request_index[request]
        if request in self._problem.handed_over:
            if self._problem.requests[index].elastic:
                return total(self._sequences.seconds[index].values())
            return total(stay.present for stay in self._sequences.stays[index])
        terms = list(v.chosen[v.candidates.of(index)])
        if index in self._slots:
            terms += [slot.present for slot in self._slots[index].slots]
        if self._parts:
            terms += [part.length for part in self._parts.of_request(index)]
        return total(terms)

    def choices(self, request: str) -> list[tuple[Contact, LinearExpr]]:
        """Return each contact that a counted request could get, with its Boolean.

        Identical antennas of a station may be one pool, which is named by its first. For a rule of your own that tells
        antennas apart, encode with ``pools=False``.
        """
        v = self.variables
        index = self._problem.request_index[request]
        if request in self._problem.handed_over:
            raise ValueError(f"{request} is handed over, so it has legs with start times in place of Booleans")
        if index in self._slots:
            raise ValueError(f"{request} has start times in place of Booleans; encode with booleans=True")
        own = v.candidates.of(index)
        if self.warns_of_pools and v.candidates.resources.capacity.max() > 1:
            warn("a pool's first antenna stands for all of its antennas; to tell them apart, encode with pools=False")
        return [(v.candidates.contact(c), v.chosen[c]) for c in range(own.start, own.stop)]

    def key(self) -> list[tuple[str, Contact, str]]:
        """Return the name of each variable that chooses a contact, that contact, and what the variable is.

        ``contact`` takes it as it is, on any antenna of the pool whose first is named. ``window`` and ``part`` take a
        contact within those times. The start of ``r3p0s17`` is in ``r3p0start``, and that of ``r3t0w2`` in
        ``r3t0start``.
        """
        v = self.variables
        found = [(chosen.name, v.candidates.contact(c), "contact") for c, chosen in enumerate(v.chosen)]
        found += [(name, contact, "window") for each in self._slots.values() for name, contact in each.key()]
        if self._parts:
            found += [(name, contact, "part") for name, contact in self._parts.key()]
        return found

    def decode(self, solver: CpSolver) -> Schedule:
        """Return the checked schedule of a solver that has solved ``model``."""
        values = list(solver.response_proto.solution)
        if not values and len(self.model.proto.variables):
            raise ValueError("the solver has no solution to decode")
        return require_valid(self._problem, whole_plan(self._problem, self.contacts(values)))

    def contacts(self, values: list[int]) -> list[Contact]:
        """Return the contacts that a value for each variable describes, unchecked."""
        selection = self._with_boolean[np.flatnonzero(values[: len(self._with_boolean)])].tolist()
        selection += [c for each in self._slots.values() for c in each.selection(values)]
        found = self._candidates.contacts(np.array(selection, np.int64))
        if self._parts:
            found += self._parts.intervals.contacts(self._parts.placement(values))
        return found


def _require_linear(problem: Problem) -> None:
    """Raise InputError if a request has a rule that needs more than rows."""
    dependent = problem.requests_with(Rule.DEPENDENT, without=Rule.ENUMERATED)
    if not dependent:
        return
    request = problem.requests[dependent[0]]
    if request.has_recorder:
        rule = "a recorder or shared contacts"
    elif request.handover_s:
        rule = "handovers"
    else:
        rule = "gaps, silences, a longest part or links on an elastic request"
    raise InputError(f"a MIP cannot state {rule}, as {request.name} has; export the CP-SAT model instead")
