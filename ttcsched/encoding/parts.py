"""The rules for interval requests. Each span has a few places for a part, in whole seconds."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntervalVar, IntVar, LinearExpr

from ttcsched.encoding.variables import Variables, total
from ttcsched.kernels.intervals import Intervals
from ttcsched.kernels.spans import placement_from
from ttcsched.model.arrays import Array, groups
from ttcsched.model.schedule import Contact
from ttcsched.model.times import Span


class Part(NamedTuple):
    """A place for one part. Times count from the start of the horizon. An absent part has no length."""

    span: int
    present: IntVar
    start: IntVar
    length: IntVar
    end: IntVar


class Hold(NamedTuple):
    """What a part holds of one resource, and the earliest start and latest end that it can have there."""

    part: Part
    before_s: int
    after_s: int
    earliest: int
    latest: int
    least_s: int
    group: int
    """Two holds with the same value here are kept apart by other rules."""

    @property
    def start(self) -> LinearExpr:
        return self.part.start - self.before_s

    @property
    def end(self) -> LinearExpr:
        return self.part.end + self.after_s


class Parts:
    """All places for parts."""

    def __init__(self, v: Variables, intervals: Intervals, needed: Array, placement: Array) -> None:
        """Each span gets the ``needed`` places. In one that needs none, the hinted ``placement`` stays as it is."""
        self._v = v
        self.intervals = intervals
        self.of = defaultdict[int, list[Part]](list)
        """The places of each demand."""
        for span, start, end in placement[needed[placement["span"]] == 0].tolist():
            self._add_fixed(span, start - v.origin, end - v.origin)
        hinted = {span: sorted(placement[["start", "end"]][rows].tolist()) for span, rows in groups(placement["span"])}
        for span in np.flatnonzero(needed).tolist():
            hints: list[Span | None] = [*hinted.get(span, ())]
            hints += [None] * (int(needed[span]) - len(hints))
            self._keep_in_order([self._add_place(span, hint) for hint in hints])
        for demand in self.of:
            request = intervals.request_of(demand)
            if not (request.handover_s or request.is_data):
                self._elastic_totals(demand)

    def __iter__(self) -> Iterator[Part]:
        return (part for parts in self.of.values() for part in parts)

    def of_request(self, index: int) -> list[Part]:
        """Return a request's places in all its periods."""
        demands = np.flatnonzero(self.intervals.demands.request == index).tolist()
        return [part for demand in demands for part in self.of.get(demand, [])]

    def placement(self, values: list[int]) -> Array:
        """Return the parts that a value for each variable describes."""
        origin = self._v.origin
        present = (part for part in self if values[part.present.index])
        rows = [(part.span, values[part.start.index] + origin, values[part.end.index] + origin) for part in present]
        return placement_from(rows)

    def key(self) -> list[tuple[str, Contact]]:
        """Return the name of each place's Boolean, with all of its span."""
        span = np.array([part.span for part in self], np.int64)
        contacts = self.intervals.parts_as_contacts(self.intervals.spans.whole()[span])
        return list(zip((part.present.name for part in self), contacts, strict=True))

    def kept(self, placement: Array) -> LinearExpr:
        """Return how many of these parts are there, just as they are."""
        v = self._v
        flags = []
        for span, start, end in placement.tolist():
            length_s = end - start
            start -= v.origin
            for part in self.of.get(self._demand(span), ()):
                if part.span == span:
                    is_kept = v.new_bool(v.hint(part.start) == start and v.hint(part.length) == length_s)
                    v.model.add(part.start == start).only_enforce_if(is_kept)
                    v.model.add(part.length == length_s).only_enforce_if(is_kept)
                    flags.append(is_kept)
        return total(flags)

    def holds_by_resource(self) -> dict[int, list[Hold]]:
        """Return the holds on each pool and on each satellite. A leg has none on its satellite: its contact has."""
        intervals = self.intervals
        network = intervals.network
        holds = defaultdict(list)
        for part in self:
            demand = self._demand(part.span)
            opens, closes = self._edges(part.span)
            part_s = int(intervals.demands.least_part_s[demand])
            # The places of a span keep their order, and a demand for one part uses only one of its places.
            group = part.span if intervals.most_parts[demand] > 1 else -1 - demand
            for resource, before_s, after_s in intervals.spans.claims[part.span].tolist():
                if resource < network.antenna_count or not intervals.request_of(demand).handover_s:
                    least_s = before_s + part_s + after_s
                    hold = Hold(part, before_s, after_s, opens - before_s, closes + after_s, least_s, group)
                    holds[resource].append(hold)
        resources = network.resources
        renumbered = [resources.holding[antenna,] for antenna in range(network.antenna_count)]
        renumbered += range(len(resources.all), len(resources.all) + network.size)
        return {renumbered[resource]: each for resource, each in holds.items() if resource >= 0}

    def as_intervals(self) -> list[tuple[int, IntervalVar]]:
        """Return each hold as an interval of CP-SAT, with its resource."""
        found = []
        for resource, holds in self.holds_by_resource().items():
            for hold in holds:
                length = hold.part.length + hold.before_s + hold.after_s
                interval = self._v.model.new_optional_interval_var(hold.start, length, hold.end, hold.part.present, "")
                found.append((resource, interval))
        return found

    def _add_fixed(self, span: int, start: int, end: int) -> None:
        constant = self._v.new_constant
        part = Part(span, constant(1), constant(start), constant(end - start), constant(end))
        self.of[self._demand(span)].append(part)

    def _add_place(self, span: int, hint: Span | None) -> Part:
        """Add a place for a part that lies within its span (rule 1)."""
        v = self._v
        intervals = self.intervals
        demand = self._demand(span)
        opens, closes = self._edges(span)
        last_start = int(intervals.spans.last_start[span]) - v.origin
        _, longest_s = intervals.request_of(demand).contact_s
        most_s = min(closes - opens, int(intervals.demands.wanted_s[demand]), longest_s)
        start, end = (edge - v.origin for edge in hint) if hint else (last_start, last_start)
        name = f"r{demand}p{len(self.of[demand])}"
        part = Part(
            span,
            present=v.new_bool(hint is not None, f"{name}s{span}"),
            start=v.new(opens, last_start, start, f"{name}start"),
            length=v.new(0, most_s, end - start, f"{name}length"),
            end=v.new(opens, closes, end, f"{name}end"),
        )
        v.model.add(part.start + part.length == part.end)
        v.model.add(part.length <= most_s * part.present)
        v.model.add(part.length >= int(intervals.demands.least_part_s[demand]) * part.present)
        self.of[demand].append(part)
        return part

    def _keep_in_order(self, places: list[Part]) -> None:
        """Fill one span's places from the first on, and keep their holds apart."""
        model = self._v.model
        spans = self.intervals.spans
        for earlier, later in pairwise(places):
            apart_s = max(before_s + after_s for _, before_s, after_s in spans.claims[later.span].tolist())
            waived_s = int(spans.end[later.span] - spans.last_start[later.span])
            model.add(later.present <= earlier.present)
            model.add(later.start + waived_s * (1 - later.present) >= earlier.end + apart_s * later.present)

    def _elastic_totals(self, demand: int) -> None:
        """Give a demand nothing, or between its least total and all that it wants."""
        v = self._v
        demands = self.intervals.demands
        parts = self.of[demand]
        is_served = v.new_bool(any(v.hint(part.present) for part in parts))
        length = total(part.length for part in parts)
        v.model.add(length >= int(demands.least_total_s[demand]) * is_served)
        v.model.add(length <= int(demands.wanted_s[demand]) * is_served)
        v.model.add(total(part.present for part in parts) <= int(self.intervals.most_parts[demand]) * is_served)

    def _demand(self, span: int) -> int:
        return int(self.intervals.spans.demand[span])

    def _edges(self, span: int) -> Span:
        spans = self.intervals.spans
        return int(spans.start[span]) - self._v.origin, int(spans.end[span]) - self._v.origin
