"""The dependent interval requests: their contacts, the gaps between those, and the time that they keep in touch."""

from itertools import pairwise

from ortools.sat.python.cp_model import IntervalVar, IntVar, LinearExpr

from ttcsched.encoding.contacts import Stay, in_hinted_order
from ttcsched.encoding.handovers import handovers
from ttcsched.encoding.parts import Parts
from ttcsched.encoding.variables import Variables, total
from ttcsched.kernels.goal import Goal
from ttcsched.model.history import locked_in_horizon
from ttcsched.model.periods import watched
from ttcsched.model.request import Request
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Schedule, whole_contacts
from ttcsched.model.times import Span

_PACE = 2.0
"""A unit of CP-SAT's deterministic time counts as this much work."""
_PACE_WITH_RECORDERS = 8.0
_PACE_WITH_LONG_SILENCES = 100.0
"""CP-SAT counts almost none of its work on claims that last hours, so a work limit must make up for it."""
_LONG_SILENCE_S = 3600


class Sequences:
    """The contacts of the interval requests whose rules relate one contact to another."""

    def __init__(self, v: Variables, parts: Parts | None) -> None:
        """Without ``parts``, these requests are in the model by their locks alone, for the sake of any links."""
        self._v = v
        problem = v.problem
        dependent = problem.requests_with(Rule.DEPENDENT, without=Rule.ENUMERATED)
        locked = Schedule(locked_in_horizon(problem)).by_request() if dependent else {}
        self.stays: dict[int, list[Stay]] = {}
        for index in dependent:
            request = problem.requests[index]
            self.stays[index] = [
                Stay(v.new_constant(1), lock.start - v.origin, lock.end - v.origin, locked=True)
                for lock in whole_contacts(request, locked.get(request.name, []))
            ]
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
        problem = self._v.problem
        if any((problem.requests[index].max_silence_s or 0) >= _LONG_SILENCE_S for index in self._in_touch_s):
            return _PACE_WITH_LONG_SILENCES
        return _PACE_WITH_RECORDERS if problem.recorders else _PACE

    def gain(self, goal: Goal) -> LinearExpr:
        """Return the gain of keeping in touch, less that of the seconds which two legs both count."""
        terms = [int(goal.in_touch_s[index]) * seconds for index, seconds in self._in_touch_s.items()]
        return total(terms) - total(int(goal.second[index]) * total(each) for index, each in self._overlap_s.items())

    def _add_period(self, parts: Parts, demand: int) -> None:
        v = self._v
        demands = parts.intervals.demands
        index = int(demands.request[demand])
        own = parts.of[demand]
        seconds = total(part.length for part in own)
        if v.problem.requests[index].handover_s:
            relays = handovers(v, parts, demand)
            of_legs = seconds
            seconds = total(each.seconds for each in relays)
            self.stays[index] += [each.stay for each in relays]
            self.satellite_holds += [(v.satellite_resource(index), each.interval) for each in relays]
            self._overlap_s[index].append(of_legs - seconds)
        else:
            self.stays[index] += [Stay(part.present, part.start, part.end) for part in own]
        self.seconds[index][int(demands.period[demand])] = seconds


def part_gaps(v: Variables, request: Request, stays: list[Stay]) -> None:
    """Keep the gaps between an interval request's contacts (rule 4).

    Each contact has a *reach*, which is its own time and the gap after it. Reaches do not overlap. With a greatest gap
    they also touch, which they do if their lengths add up to the time from the first start to the last end.
    """
    follows_the_last = request.last_end is not None and (request.has_gap_rules or not request.elastic)
    if not stays or not (request.min_gap_s or request.max_gap_s is not None or follows_the_last):
        return
    if request.last_end is not None:
        last_end = request.last_end - v.origin
        stays = [Stay(v.new_constant(1), min(last_end, 0) - 1, last_end), *stays]
    least_gap_s = request.min_gap_s
    lo = min(v.least(stay.start) for stay in stays)
    hi = max(v.most(stay.end) for stay in stays) + least_gap_s
    most_gap_s = least_gap_s if request.max_gap_s is None else min(request.max_gap_s, hi - lo)
    failed_end = request.derived.failed_end - v.origin if request.derived.failed_end else lo
    hinted = in_hinted_order(v, stays)
    hinted_gap_s = {one.present.index: v.hint(after.start) - v.hint(one.end) for one, after in pairwise(hinted)}

    reaches = []
    ends: list[IntVar] = []
    lengths = []
    for stay in stays:
        longest_s = most_gap_s + max(failed_end - v.most(stay.end), 0)  # It counts from the end of a failed contact.
        gap_s = least_gap_s
        if stay.present.index in hinted_gap_s:
            gap_s = min(hinted_gap_s[stay.present.index], longest_s)
        end = v.new(lo, hi, v.hint(stay.end) + gap_s)
        length = v.new(0, hi - lo, v.hint(stay.present) * (v.hint(end) - v.hint(stay.start)))
        v.model.add_linear_constraint(end - stay.end, least_gap_s, longest_s).only_enforce_if(stay.present)
        v.model.add(length <= (hi - lo) * stay.present)
        reaches.append(v.model.new_optional_interval_var(stay.start, length, end, stay.present, ""))
        ends.append(end)
        lengths.append(length)
    v.model.add_no_overlap(reaches)
    if request.max_gap_s is None:
        return
    first = v.new(lo, hi, v.hint(hinted[0].start) if hinted else lo)
    last = v.new(lo, hi, v.hint(hinted[-1].end) + least_gap_s if hinted else lo)
    v.model.add(total(lengths) == last - first)
    for stay, end in zip(stays, ends, strict=True):
        v.model.add(first <= stay.start).only_enforce_if(stay.present)
        v.model.add(end <= last).only_enforce_if(stay.present)


def time_in_touch(v: Variables, request: Request, stays: list[Stay]) -> LinearExpr:
    """Return an interval request's seconds in touch (rule 11).

    Each contact *claims* some of the time from its start until the longest silence after its end. Claims never overlap.
    """
    due, until = (edge - v.origin for edge in watched(request, v.problem.scenario))
    silence_s = request.max_silence_s or 0
    _, longest_s = request.contact_s
    hinted = _hinted_claims(v, stays, silence_s, due, until)
    claims = []
    lengths = []
    for stay in stays:
        lo = max(v.least(stay.start), due)
        hi = min(v.most(stay.end) + silence_s, until)
        if lo >= hi:
            continue
        hinted_start, hinted_end = hinted.get(stay.present.index, (lo, lo))
        has_claim = v.new_bool(stay.present.index in hinted)
        start = v.new(lo, hi, hinted_start)
        end = v.new(lo, hi, hinted_end)
        length = v.new(0, hi - lo, hinted_end - hinted_start)
        most_s = hi - lo if stay.locked else min(hi - lo, longest_s + silence_s)
        v.model.add_implication(has_claim, stay.present)
        v.model.add(length <= most_s * has_claim)
        v.model.add(start >= stay.start).only_enforce_if(has_claim)
        v.model.add(end <= stay.end + silence_s).only_enforce_if(has_claim)
        claims.append(v.model.new_optional_interval_var(start, length, end, has_claim, ""))
        lengths.append(length)
    v.model.add_no_overlap(claims)
    v.model.add(total(lengths) <= until - due)
    return total(lengths)


def _hinted_claims(v: Variables, stays: list[Stay], silence_s: int, due: int, until: int) -> dict[int, Span]:
    """Return what each contact of the hint claims, by the index of its Boolean."""
    found = {}
    claimed_until = due
    for stay in in_hinted_order(v, stays):
        start = max(v.hint(stay.start), claimed_until)
        end = min(v.hint(stay.end) + silence_s, until)
        if start < end:
            found[stay.present.index] = start, end
            claimed_until = end
    return found
