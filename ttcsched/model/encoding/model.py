"""The whole CP-SAT model: its variables, a call for each rule, its objective, and the way back to a schedule."""

from collections.abc import Collection, Sequence

import numpy as np
from ortools.sat.python.cp_model import CpSolver, LinearExpr

from ttcsched.model.candidates import Candidates, expand
from ttcsched.model.check import require_valid, valid_hint
from ttcsched.model.encoding import counted, elastic
from ttcsched.model.encoding.variables import Variables
from ttcsched.model.errors import InputError
from ttcsched.model.limits import MAX_ENCODED_CANDIDATES
from ttcsched.model.objective import units_per_value
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.model.tracking import Tracking


class Encoding:
    """A problem as a CP-SAT ``model``, which maximises the objective times ``units``. See `encode`."""

    def __init__(
        self,
        candidates: Candidates,
        tracking: Tracking | None = None,
        hint: Sequence[Contact] | None = None,
        fixed: Collection[int] = (),
    ) -> None:
        """The candidates of ``fixed`` requests are taken as they are."""
        if (size := encoded_size(candidates, tracking)) > MAX_ENCODED_CANDIDATES:
            raise InputError(
                f"the CP-SAT model would have {size:,} choices, above the limit of {MAX_ENCODED_CANDIDATES:,}; "
                "use the default method, raise step_s, or shorten the horizon"
            )
        placement = tracking.placement(hint or ()) if tracking else np.empty((0, 3), np.int64)
        self._variables = v = Variables(candidates, candidates.selection(hint or ()), tracking, placement)
        self.model, self.units = v.model, units_per_value(candidates.problem)
        for request in candidates.requests.tolist():
            if request not in fixed:
                counted.contact_quotas(v, request)
                counted.contact_gaps(v, request)
                counted.distinct_stations(v, request)
        counted.antenna_holds(v)
        counted.one_contact_per_satellite(v)
        counted.locked_contacts(v, also=np.isin(candidates.request, list(fixed)))
        parts = [part for parts in v.parts.values() for part in parts]
        if tracking:
            for request, own in v.parts.items():
                elastic.elastic_totals(v, tracking, request)
                for part in own:
                    elastic.within_windows(v, tracking, part)
            elastic.lane_holds(v, tracking)
        gains = LinearExpr.weighted_sum(v.chosen.tolist(), candidates.gain.astype(np.int64).tolist())
        self.model.maximize(
            gains + LinearExpr.sum([part.length for part in parts]) + (tracking.locked_s if tracking else 0)
        )
        if hint is not None:
            self.model.proto.solution_hint.vars.extend(range(len(v.hints)))
            self.model.proto.solution_hint.values.extend(v.hints)

    def served(self, request: str) -> LinearExpr:
        """The request's number of contacts, or its tracked seconds if it is elastic, for use in constraints."""
        v = self._variables
        index = v.candidates.problem.request_index[request]
        lengths = [part.length for part in v.parts.get(index, [])]
        return LinearExpr.sum([*v.chosen[v.candidates.of(index)], *lengths])

    def choices(self, request: str) -> list[tuple[Contact, LinearExpr]]:
        """Each contact that a counted request could get, with its Boolean. A pool's first antenna stands for it."""
        candidates = self._variables.candidates
        own = candidates.of(candidates.problem.request_index[request])
        return [(candidates.contacts(np.array([c]))[0], self._variables.chosen[c]) for c in range(own.start, own.stop)]

    def decode(self, solver: CpSolver) -> Schedule:
        """The checked schedule of a solver that has solved ``model``."""
        values = list(solver.response_proto.solution)
        if not values and len(self.model.proto.variables):
            raise ValueError("the solver has no solution to decode")
        return require_valid(self._variables.candidates.problem, Schedule(self.contacts(values)))

    def contacts(self, values: Sequence[int]) -> list[Contact]:
        """The contacts that a value for each variable describes, unchecked."""
        v = self._variables
        found = v.candidates.contacts(np.flatnonzero(np.array(values[: len(v.chosen)], np.int64)))
        rows = [
            (span, values[part.start.index] + v.origin, values[part.end.index] + v.origin)
            for parts in v.parts.values()
            for part in parts
            for span, inside in part.in_span.items()
            if values[inside.index]
        ]
        return found + (v.tracking.contacts(np.array(rows, np.int64).reshape(-1, 3)) if v.tracking else [])


def encoded_size(candidates: Candidates, tracking: Tracking | None) -> int:
    return len(candidates) + (int(tracking.spans.most_parts[tracking.spans.request].sum()) if tracking else 0)


def encode(problem: Problem, hint: Schedule | None = None) -> Encoding:
    """The problem as a CP-SAT model, with every variable hinted from a valid schedule if one is given.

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
    return Encoding(expand(problem), Tracking(problem) if problem.elastic else None, contacts)
