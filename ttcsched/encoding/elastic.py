"""The rules for elastic requests, as optional intervals in whole seconds."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import IntervalVar, LinearExpr

from ttcsched.encoding.variables import Part, Variables
from ttcsched.kernels.tracking import Tracking


def within_windows(v: Variables, tracking: Tracking, part: Part) -> None:
    """Rule 1: a part that is present lies in one span."""
    spans, inside = tracking.spans, list(part.in_span.values())
    start, end = (edge[list(part.in_span)] - v.origin for edge in (spans.start, spans.end))
    v.model.add(LinearExpr.sum(inside) == part.present)
    v.model.add(part.start + part.length == part.end)
    v.model.add(part.start >= int(end.max()) - LinearExpr.weighted_sum(inside, (end.max() - start).tolist()))
    v.model.add(part.end <= int(end.max()) - LinearExpr.weighted_sum(inside, (end.max() - end).tolist()))
    longest_s = np.minimum(end - start, spans.wanted_s[part.request])
    v.model.add(part.length <= LinearExpr.weighted_sum(inside, longest_s.tolist()))


def elastic_totals(v: Variables, tracking: Tracking, request: int) -> None:
    """The parts are long enough, in order of time, and add up to an allowed total."""
    spans, parts = tracking.spans, v.parts[request]
    total = LinearExpr.sum([part.length for part in parts])
    v.model.add(total >= int(spans.least_total_s[request]) * parts[0].present)
    v.model.add(total <= int(spans.wanted_s[request]) * parts[0].present)
    for part in parts:
        v.model.add(part.length >= int(spans.least_part_s[request]) * part.present)
    for earlier, later in pairwise(parts):
        v.model.add(later.present <= earlier.present)
        v.model.add(later.start >= earlier.end)


def lane_holds(v: Variables, tracking: Tracking) -> None:
    """Rules 5 and 6: nothing overlaps a part on its antennas or its satellite, counted contacts included."""
    spans = tracking.spans
    holds: dict[int, list[IntervalVar]] = defaultdict(list)
    users = defaultdict(set)
    for part in (part for parts in v.parts.values() for part in parts):
        ways: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for span in part.in_span:
            for way in np.column_stack([spans.lanes[span], spans.before_s[span], spans.after_s[span]]).tolist():
                ways[tuple(way)] += [span] if way[0] >= 0 else []
        for (lane, before_s, after_s), among in ways.items():
            if among:
                held = v.new(0, 1, part.hinted_span in among)
                v.model.add(held == LinearExpr.sum([part.in_span[span] for span in among]))
                extent = part.start - before_s, part.length + before_s + after_s, part.end + after_s
                holds[lane].append(v.model.new_optional_interval_var(*extent, held, ""))
                users[lane].add(part.request)
    for lane, intervals in holds.items():
        satellite = lane - tracking.antenna_count
        counted = (
            v.intervals_on(tracking.resources.holding[lane,]) if satellite < 0 else v.intervals_on(satellite=satellite)
        )
        # A request's own parts are in order already.
        if satellite < 0 or counted or len(users[lane]) > 1:
            v.model.add_no_overlap(intervals + counted)
