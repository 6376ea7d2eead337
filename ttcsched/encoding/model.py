"""The whole CP-SAT model: its variables, a call for each rule, its objective, and the way back to a schedule."""

from collections.abc import Collection, Sequence

import numpy as np
from ortools.sat.python.cp_model import CpSolver, LinearExpr

from ttcsched.checking.check import require_valid, valid_hint
from ttcsched.encoding import counted, elastic, slots
from ttcsched.encoding.variables import Variables
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.errors import InputError
from ttcsched.model.limits import MAX_ENCODED_CANDIDATES
from ttcsched.model.objective import units_per_value
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Schedule


class Encoding:
    """A problem as a CP-SAT ``model``, which maximises the objective times ``units``. See `encode`."""

    def __init__(
        self,
        candidates: Candidates,
        tracking: Tracking | None = None,
        hint: Sequence[Contact] | None = None,
        fixed: Collection[int] = (),
        booleans: bool = True,
    ) -> None:
        """The candidates of ``fixed`` requests are taken as they are."""
        slotted = [] if booleans or tracking else slots.slotted_requests(candidates)
        self._candidates, self._boolean = candidates, np.flatnonzero(~np.isin(candidates.request, slotted))
        listed = candidates.subset(self._boolean) if slotted else candidates
        if (size := encoded_size(listed, tracking)) > MAX_ENCODED_CANDIDATES:
            raise InputError(
                f"the CP-SAT model would have {size:,} choices, above the limit of {MAX_ENCODED_CANDIDATES:,}; "
                "use the default method, raise step_s, or shorten the horizon"
            )
        selection = candidates.selection(hint or ())
        placement = tracking.placement(hint or ()) if tracking else np.empty((0, 3), np.int64)
        self._variables = v = Variables(listed, np.isin(self._boolean, selection), tracking, placement)
        self.model, self.units = v.model, units_per_value(candidates.problem)
        self._slots = {request: slots.Slots(v, candidates, request, selection) for request in slotted}
        self._add_rules(fixed)
        gains = [LinearExpr.weighted_sum(v.chosen.tolist(), listed.gain.astype(np.int64).tolist())]
        gains += [each.gain for each in self._slots.values()]
        gains += [part.length for parts in v.parts.values() for part in parts]
        self.model.maximize(LinearExpr.sum(gains) + (tracking.locked_s if tracking else 0))
        if hint is not None:
            self.model.proto.solution_hint.vars.extend(range(len(v.hints)))
            self.model.proto.solution_hint.values.extend(v.hints)

    def _add_rules(self, fixed: Collection[int]) -> None:
        v = self._variables
        for request in v.candidates.requests.tolist():
            if request not in fixed:
                counted.contact_quotas(v, request)
                counted.contact_gaps(v, request)
                counted.distinct_stations(v, request)
        counted.antenna_holds(v)
        counted.one_contact_per_satellite(v)
        counted.locked_contacts(v, also=np.isin(v.candidates.request, list(fixed)))
        slots.lane_holds(v, list(self._slots.values()))
        if v.tracking:
            for request, parts in v.parts.items():
                elastic.elastic_totals(v, v.tracking, request)
                for part in parts:
                    elastic.within_windows(v, v.tracking, part)
            elastic.lane_holds(v, v.tracking)

    def served(self, request: str) -> LinearExpr:
        """The request's number of contacts, or its tracked seconds if it is elastic, for use in constraints."""
        v, index = self._variables, self._candidates.problem.request_index[request]
        tasks = [slot.present for slot in self._slots[index].slots] if index in self._slots else []
        return LinearExpr.sum([*v.chosen[v.candidates.of(index)], *tasks, *(p.length for p in v.parts.get(index, []))])

    def choices(self, request: str) -> list[tuple[Contact, LinearExpr]]:
        """Each contact that a counted request could get, with its Boolean. A pool's first antenna stands for it."""
        v, index = self._variables, self._candidates.problem.request_index[request]
        if index in self._slots:
            raise ValueError(f"{request} has start times in place of Booleans; encode with booleans=True")
        own = v.candidates.of(index)
        return [(v.candidates.contacts(np.array([c]))[0], v.chosen[c]) for c in range(own.start, own.stop)]

    def decode(self, solver: CpSolver) -> Schedule:
        """The checked schedule of a solver that has solved ``model``."""
        values = list(solver.response_proto.solution)
        if not values and len(self.model.proto.variables):
            raise ValueError("the solver has no solution to decode")
        return require_valid(self._candidates.problem, Schedule(self.contacts(values)))

    def contacts(self, values: list[int]) -> list[Contact]:
        """The contacts that a value for each variable describes, unchecked."""
        v = self._variables
        selection = self._boolean[np.flatnonzero(values[: len(v.chosen)])].tolist()
        selection += [c for each in self._slots.values() for c in each.selection(values)]
        rows = [
            (span, values[part.start.index] + v.origin, values[part.end.index] + v.origin)
            for parts in v.parts.values()
            for part in parts
            for span, inside in part.in_span.items()
            if values[inside.index]
        ]
        parts = v.tracking.contacts(np.array(rows, np.int64).reshape(-1, 3)) if v.tracking else []
        return self._candidates.contacts(np.array(selection, np.int64)) + parts


def encoded_size(candidates: Candidates, tracking: Tracking | None) -> int:
    return len(candidates) + (int(tracking.spans.most_parts[tracking.spans.request].sum()) if tracking else 0)


def encode(problem: Problem, hint: Schedule | None = None, *, booleans: bool = False) -> Encoding:
    """The problem as a CP-SAT model, with every variable hinted from a valid schedule if one is given.

    A sliding request with many candidates gets a start time for each task, unless ``booleans`` asks for a Boolean
    for every candidate.

    >>> import ttcsched
    >>> from ortools.sat.python import cp_model
    >>> problem = ttcsched.generate(satellites=5)
    >>> encoding = ttcsched.encode(problem, ttcsched.construct_schedule(problem, "hybrid").schedule)
    >>> _ = encoding.model.add(encoding.served("R1") <= 1)
    >>> solver = cp_model.CpSolver()
    >>> _ = solver.solve(encoding.model)
    >>> len(encoding.decode(solver).by_request()["R1"])
    1
    """
    contacts = None if hint is None else valid_hint(problem, hint).contacts
    return Encoding(expand(problem), Tracking(problem) if problem.elastic else None, contacts, booleans=booleans)
