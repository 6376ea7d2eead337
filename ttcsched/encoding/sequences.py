"""The dependent interval requests: their contacts, the gaps between those, and the time that they keep in touch."""

from itertools import pairwise

from ortools.sat.python.cp_model import IntervalVar, LinearExpr

from ttcsched.encoding.elastic import Parts
from ttcsched.encoding.handovers import handovers
from ttcsched.encoding.stays import Stay, fixed_stay, in_hinted_order
from ttcsched.encoding.variables import Variables, total
from ttcsched.kernels.goal import Goal
from ttcsched.model.history import locked_in_horizon
from ttcsched.model.periods import watched
from ttcsched.model.request import Request
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Schedule, whole_contacts

_PACE = 2.0
"""A unit of CP-SAT's deterministic time counts as this much work."""
_PACE_WITH_RECORDERS = 8.0
_PACE_WITH_LONG_SILENCES = 100.0
"""CP-SAT counts almost none of its work on claims that last hours, so a work limit must make up for it."""
_LONG_SILENCE_S = 3600


class Sequences:
    def __init__(self, v: Variables, parts: Parts | None) -> None:
        """Without ``parts``, these requests are in the model by their locks alone, for the sake of any links."""
        problem, self._v = v.candidates.problem, v
        locked = (
            Schedule(locked_in_horizon(problem)).by_request()
            if problem.requests_with(Rule.DEPENDENT, without=Rule.ENUMERATED)
            else {}
        )
        self.stays: dict[int, list[Stay]] = {}
        for index, request in (
            (index, problem.requests[index]) for index in problem.requests_with(Rule.DEPENDENT, without=Rule.ENUMERATED)
        ):
            self.stays[index] = [fixed_stay(v, each) for each in whole_contacts(request, locked.get(request.name, []))]
        self.seconds: dict[int, dict[int, LinearExpr]] = {index: {} for index in self.stays}
        """What each request gets beyond its locks, by period."""
        self.satellite_holds: list[tuple[int, IntervalVar]] = []
        self._overlap_s: dict[int, list[LinearExpr]] = {index: [] for index in self.stays}
        self._in_touch_s: dict[int, LinearExpr] = {}
        if parts is None:
            return
        for demand in parts.of:
            if int(parts.intervals.demands.request[demand]) in self.stays:
                self._add_period(parts, demand)
        for index, stays in self.stays.items():
            part_gaps(v, problem.requests[index], stays)
            if problem.requests[index].max_silence_s:
                self._in_touch_s[index] = time_in_touch(v, problem.requests[index], stays)

    @property
    def pace(self) -> float:
        problem = self._v.candidates.problem
        if any((problem.requests[index].max_silence_s or 0) >= _LONG_SILENCE_S for index in self._in_touch_s):
            return _PACE_WITH_LONG_SILENCES
        return _PACE_WITH_RECORDERS if problem.recorders else _PACE

    def gain(self, goal: Goal) -> LinearExpr:
        """Beside that of each part: for keeping in touch, and less the seconds that two legs both count."""
        terms = [int(goal.in_touch_s[index]) * seconds for index, seconds in self._in_touch_s.items()]
        return total(terms) - total(int(goal.second[index]) * total(each) for index, each in self._overlap_s.items())

    def _add_period(self, parts: Parts, demand: int) -> None:
        v, demands, own = self._v, parts.intervals.demands, parts.of[demand]
        index, request = int(demands.request[demand]), parts.intervals.request_of(demand)
        seconds = lengths = total(part.length for part in own)
        if request.handover_s:
            relays, satellite = handovers(v, parts, demand), int(v.candidates.satellite_of[index])
            seconds = total(each.seconds for each in relays)
            self.stays[index] += [each.stay for each in relays]
            self.satellite_holds += [(len(v.candidates.resources.all) + satellite, each.interval) for each in relays]
            self._overlap_s[index].append(lengths - seconds)
        else:
            self.stays[index] += [Stay(part.present, part.start, part.end) for part in own]
        self.seconds[index][int(demands.period[demand])] = seconds


def part_gaps(v: Variables, request: Request, stays: list[Stay]) -> None:
    """Rule 4. Each contact reaches on by a gap, and these reaches do not overlap. With a greatest gap, they touch."""
    follows_the_last = request.last_end is not None and (request.has_gap_rules or not request.elastic)
    if not stays or not (request.min_gap_s or request.max_gap_s is not None or follows_the_last):
        return
    if request.last_end is not None:
        stays = [Stay(v.new(1, 1, 1), min(request.last_end - v.origin, 0) - 1, request.last_end - v.origin), *stays]
    least_s, hinted = request.min_gap_s, in_hinted_order(v, stays)
    lo, hi = min(v.range(stay.start)[0] for stay in stays), max(v.range(stay.end)[1] for stay in stays) + least_s
    most_s = least_s if request.max_gap_s is None else min(request.max_gap_s, hi - lo)
    failed_end = request.failed_end - v.origin if request.failed_end else lo
    longest_s = {stay.present.index: most_s + max(failed_end - v.range(stay.end)[1], 0) for stay in stays}
    gaps_s = {
        a.present.index: min(v.hint(b.start) - v.hint(a.end), longest_s[a.present.index]) for a, b in pairwise(hinted)
    }
    reaches, sizes = [], []
    for stay in stays:
        until = v.new(lo, hi, v.hint(stay.end) + gaps_s.get(stay.present.index, least_s))
        size = v.new(0, hi - lo, v.hint(stay.present) * (v.hint(until) - v.hint(stay.start)))
        v.model.add_linear_constraint(until - stay.end, least_s, longest_s[stay.present.index]).only_enforce_if(
            stay.present
        )
        v.model.add(size <= (hi - lo) * stay.present)
        reaches.append((v.model.new_optional_interval_var(stay.start, size, until, stay.present, ""), until))
        sizes.append(size)
    v.model.add_no_overlap([interval for interval, _ in reaches])
    if request.max_gap_s is not None:
        first = v.new(lo, hi, v.hint(hinted[0].start) if hinted else lo)
        last = v.new(lo, hi, v.hint(hinted[-1].end) + least_s if hinted else lo)
        v.model.add(total(sizes) == last - first)
        for stay, (_, until) in zip(stays, reaches, strict=True):
            v.model.add(first <= stay.start).only_enforce_if(stay.present)
            v.model.add(until <= last).only_enforce_if(stay.present)


def time_in_touch(v: Variables, request: Request, stays: list[Stay]) -> LinearExpr:
    """Rule 11. Each contact claims some of the time from its start until the longest silence after its end."""
    due, until = (edge - v.origin for edge in watched(request, v.candidates.problem.scenario))
    silence_s, claims, reach = request.max_silence_s or 0, dict[int, tuple[int, int]](), due
    for stay in in_hinted_order(v, stays):
        if (start := max(v.hint(stay.start), reach)) < (end := min(v.hint(stay.end) + silence_s, until)):
            claims[stay.present.index], reach = (start, end), end
    intervals, sizes = [], []
    for stay in stays:
        lo, hi = max(v.range(stay.start)[0], due), min(v.range(stay.end)[1] + silence_s, until)
        if lo < hi:
            has_claim, hints = v.new(0, 1, stay.present.index in claims), claims.get(stay.present.index, (lo, lo))
            opens, closes = (v.new(lo, hi, edge) for edge in hints)
            sizes.append(v.new(0, hi - lo, hints[1] - hints[0]))
            v.model.add_implication(has_claim, stay.present)
            v.model.add(
                sizes[-1] <= min(hi - lo, request.contact_s[1] + silence_s + stay.locked * (hi - lo)) * has_claim
            )
            v.model.add(opens >= stay.start).only_enforce_if(has_claim)
            v.model.add(closes <= stay.end + silence_s).only_enforce_if(has_claim)
            intervals.append(v.model.new_optional_interval_var(opens, sizes[-1], closes, has_claim, ""))
    v.model.add_no_overlap(intervals)
    v.model.add(total(sizes) <= until - due)
    return total(sizes)
