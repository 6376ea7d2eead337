"""The variables. Each is made with its value in the hinted schedule, so a hint is always complete."""

from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntervalVar, IntVar

from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array


class Part(NamedTuple):
    """A place for one part of an elastic request. Times count from the start of the horizon."""

    request: int
    present: IntVar
    start: IntVar
    length: IntVar
    end: IntVar
    in_span: dict[int, IntVar]
    hinted_span: int


class Variables:
    """A Boolean for each candidate (rules 1, 2 and 7 are in the candidates), and the parts of elastic requests."""

    def __init__(self, candidates: Candidates, hinted: Array, tracking: Tracking | None, placement: Array) -> None:
        self.model, self.candidates, self.tracking = CpModel(), candidates, tracking
        self.origin = candidates.problem.scenario.start
        self.hints: list[int] = []
        self.hinted = hinted
        self.chosen = np.empty(len(candidates), object)
        self.chosen[:] = [self.new(0, 1, hint, f"x{c}") for c, hint in enumerate(self.hinted.tolist())]
        self.parts: dict[int, list[Part]] = {}
        if tracking is not None:
            for request in tracking.requests.tolist():
                own = placement[tracking.spans.request[placement[:, 0]] == request]
                hinted = own[np.argsort(own[:, 1])].tolist()
                hinted += [None] * (tracking.spans.most_parts[request] - len(hinted))
                self.parts[request] = [self._part(tracking, request, nth, hint) for nth, hint in enumerate(hinted)]

    def new(self, least: int, most: int, hint: int, name: str = "") -> IntVar:
        self.hints.append(int(hint))
        return self.model.new_int_var(int(least), int(most), name or f"y{len(self.hints) - 1}")

    def intervals_on(self, resource: int = -1, satellite: int = -1) -> list[IntervalVar]:
        """The candidates' holds on a resource, or their contacts of a satellite, for use beside other intervals."""
        c = self.candidates
        here = c.resource == resource if satellite < 0 else c.satellite_of[c.request] == satellite
        start, end = (
            edge[here] - self.origin for edge in ((c.hold_start, c.hold_end) if satellite < 0 else (c.start, c.end))
        )
        spans = zip(start.tolist(), (end - start).tolist(), self.chosen[here], strict=True)
        return [self.model.new_optional_fixed_size_interval_var(*span, "") for span in spans]

    def _part(self, tracking: Tracking, request: int, nth: int, hint: list[int] | None) -> Part:
        spans, own, name = tracking.spans, tracking.of(request), f"r{request}p{nth}"
        lo, hi = spans.start[own].min() - self.origin, spans.end[own].max() - self.origin
        span, start, end = (hint[0], hint[1] - self.origin, hint[2] - self.origin) if hint else (-1, hi, hi)
        return Part(
            request,
            present=self.new(0, 1, span >= 0, f"{name}on"),
            start=self.new(lo, hi, start, f"{name}start"),
            length=self.new(0, spans.wanted_s[request], end - start, f"{name}length"),
            end=self.new(lo, hi, end, f"{name}end"),
            in_span={s: self.new(0, 1, s == span, f"{name}s{s}") for s in range(own.start, own.stop)},
            hinted_span=span,
        )
