"""The most time that one interval request can get, with a proof where one is found quickly."""

from collections import defaultdict

import numpy as np

from ttcsched.construct.downlinks import filled_alone
from ttcsched.construct.openings import Openings
from ttcsched.construct.sequences import sequence
from ttcsched.construct.ways import ways_of
from ttcsched.encoding.size import encoded_size
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.instance import Instance
from ttcsched.kernels.intervals import Intervals
from ttcsched.kernels.resources import NO_RESOURCE
from ttcsched.kernels.spans import lengths_s, placement_from
from ttcsched.model.arrays import Array, groups, take, union
from ttcsched.model.schedule import Contact
from ttcsched.runtime.timer import Timer

_MOST_WORK = 0.3
"""CP-SAT gets so much of its deterministic time, so that an explanation is the same on every run."""
_MOST_PLACES = 2000
"""It gets no larger model than this."""


def most_time(intervals: Intervals) -> tuple[list[Contact], bool]:
    """Return the parts of a problem's only request, and whether no others come to more."""
    openings = Openings(intervals)
    openings.serve(lambda parts: parts.start - parts.end)
    greedy = openings.placement()
    if _total_s(greedy) == sum(_ceiling_s(intervals, demand) for demand in intervals.open_demands):
        return intervals.contacts(greedy), True
    exact, proved = _by_cp_sat(intervals, greedy)
    return intervals.contacts(max(greedy, exact, key=_total_s)), proved


def most_in_sequence(intervals: Intervals, starts: Array | None, proving: bool) -> tuple[list[Contact], bool]:
    """Return the same for a request whose parts depend on each other, or must start in the ranges of ``starts``."""
    problem = intervals.problem
    request = problem.requests[0]
    if request.is_data and starts is None and ways_of(problem).by_ledger:
        return filled_alone(intervals), False
    greedy = sequence(intervals, 0, starts)
    contacts = intervals.contacts(greedy)
    if request.is_data:
        return contacts, False
    overlap_s = intervals.legs.overlap_s(np.zeros(len(greedy), np.int64), greedy["start"], greedy["end"])[0]
    has_all = _total_s(greedy) - overlap_s == intervals.demands.wanted_s[intervals.open_demands].sum()
    if has_all and not request.max_silence_s:
        return contacts, True
    if not proving or starts is not None:
        return contacts, False
    instance = Instance(expand(problem), intervals)
    if encoded_size(instance) > _MOST_PLACES:
        return contacts, False
    from ttcsched.encoding.model import Encoding
    from ttcsched.repair.cp_sat import run_cp_sat

    outcome = run_cp_sat(Encoding(instance, contacts), Timer(2 * _MOST_WORK, by_work=True), 1, 0)
    if outcome.contacts is None or intervals.value(intervals.placement(outcome.contacts)) <= intervals.value(greedy):
        return contacts, outcome.proved and outcome.contacts is not None
    return outcome.contacts, outcome.proved


def _total_s(placement: Array) -> int:
    return int(lengths_s(placement).sum())


def _ceiling_s(intervals: Intervals, demand: int) -> int:
    """Return the least of what a demand wants, of its time in view, and of the longest spans that it may use."""
    spans = take(intervals.spans, intervals.of(demand))
    start, end = union(spans.start, spans.end)
    longest_s = np.sort(spans.length_s)[::-1][: intervals.most_parts[demand]].sum()
    most_s = int(min(intervals.demands.wanted_s[demand], (end - start).sum(), longest_s))
    return most_s if most_s >= intervals.demands.least_total_s[demand] else 0


def _by_cp_sat(intervals: Intervals, hint: Array) -> tuple[Array, bool]:
    """Solve a small model with one part in each span. Two, and any between, could be joined with the same total."""
    from ortools.sat.python import cp_model

    from ttcsched.encoding.parameters import new_solver

    spans = intervals.spans
    demands = intervals.demands
    model = cp_model.CpModel()
    holds = defaultdict(list)
    presences = []
    starts = []
    lengths = []
    origin = int(spans.start.min())
    hinted = {span: end - start for span, start, end in hint.tolist()}
    edges = np.column_stack([spans.start, spans.last_start, spans.end]) - origin
    for span, (first, last_start, last) in enumerate(edges.tolist()):
        present = model.new_bool_var("")
        length = model.new_int_var(0, last - first, "")
        start = model.new_int_var(first, last_start, "")
        end = model.new_int_var(first, last, "")
        model.add(start + length == end)
        model.add(length >= int(demands.least_part_s[spans.demand[span]]) * present)
        model.add(length <= (last - first) * present)
        model.add_hint(present, span in hinted)
        for resource, before_s, after_s in spans.claims[span][spans.claims["resource"][span] != NO_RESOURCE].tolist():
            size = length + before_s + after_s
            holds[resource].append(model.new_optional_interval_var(start - before_s, size, end + after_s, present, ""))
        presences.append(present)
        starts.append(start)
        lengths.append(length)
    for on_one_resource in holds.values():
        model.add_no_overlap(on_one_resource)
    for demand, own in groups(spans.demand):
        served = model.new_bool_var("")
        total = sum(lengths[span] for span in own)
        model.add(total >= int(demands.least_total_s[demand]) * served)
        model.add(total <= _ceiling_s(intervals, demand) * served)
        model.add(sum(presences[span] for span in own) <= int(intervals.most_parts[demand]))
    start_s, end_s = union(spans.start, spans.end)
    for stretch, own in groups(np.searchsorted(start_s, spans.start, side="right") - 1):
        model.add(sum(lengths[span] for span in own) <= int(end_s[stretch] - start_s[stretch]))
    model.maximize(sum(lengths))
    solver = new_solver(1, by_relaxation=False)
    solver.parameters.max_deterministic_time = _MOST_WORK
    solver.parameters.catch_sigint_signal = False
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return hint, False
    found = [
        (span, origin + solver.value(start), origin + solver.value(start + length))
        for span, (present, start, length) in enumerate(zip(presences, starts, lengths, strict=True))
        if solver.value(present)
    ]
    return placement_from(found), status == cp_model.OPTIMAL
