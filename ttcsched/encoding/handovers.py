"""Handovers. Each place for a part is a leg, and a Boolean for each pair of legs says that one passes to the other."""

from collections import defaultdict
from itertools import permutations
from typing import NamedTuple

from ortools.sat.python.cp_model import IntervalVar, IntVar, LinearExpr

from ttcsched.encoding.contacts import Stay
from ttcsched.encoding.parts import Part, Parts
from ttcsched.encoding.variables import Variables, total


class Relay(NamedTuple):
    """The contact that begins with one leg, if one does, with its seconds and its hold on the satellite."""

    stay: Stay
    seconds: LinearExpr
    interval: IntervalVar


def handovers(v: Variables, parts: Parts, demand: int) -> list[Relay]:
    """Join the legs of one request in one period, and return its contacts."""
    intervals = parts.intervals
    request = intervals.request_of(demand)
    handover_s = request.handover_s or 0
    legs = parts.of[demand]
    latest = max(v.most(leg.end) for leg in legs)
    hinted_end = _hinted_ends(v, legs, handover_s)
    contact_end = [v.new(v.least(leg.end), latest, hinted_end.get(nth, latest)) for nth, leg in enumerate(legs)]

    into = defaultdict[int, list[IntVar]](list)
    out_of = defaultdict[int, list[IntVar]](list)
    for (p, one), (q, other) in permutations(enumerate(legs), 2):
        changes_antenna = intervals.spans.resource[one.span] != intervals.spans.resource[other.span]
        if changes_antenna and _can_pass(v, one, other, handover_s, request.leg_s):
            are_hinted = p in hinted_end and q in hinted_end
            passes = v.new_bool(are_hinted and v.hint(other.start) == v.hint(one.end) - handover_s)
            v.model.add(other.start == one.end - handover_s).only_enforce_if(passes)
            v.model.add(contact_end[p] == contact_end[q]).only_enforce_if(passes)
            out_of[p].append(passes)
            into[q].append(passes)

    found = []
    for nth, leg in enumerate(legs):
        is_first = _present_without(v, leg.present, into[nth])
        is_last = _present_without(v, leg.present, out_of[nth])
        v.model.add(leg.length >= request.leg_s * leg.present)
        v.model.add(contact_end[nth] == leg.end).only_enforce_if(is_last)
        found.append(_contact_from(v, parts, leg, Stay(is_first, leg.start, contact_end[nth])))

    demands = intervals.demands
    seconds = total(each.seconds for each in found)
    is_served = v.new_bool(bool(hinted_end))
    v.model.add(seconds >= int(demands.least_total_s[demand]) * is_served)
    v.model.add(seconds <= int(demands.wanted_s[demand]) * is_served)
    v.model.add(total(each.stay.present for each in found) <= int(demands.most_contacts[demand]) * is_served)
    # This follows from the rest, but the linear relaxation would not see it.
    overlaps = total(passes for each in into.values() for passes in each)
    v.model.add(seconds + handover_s * overlaps == total(leg.length for leg in legs))
    return found


def _contact_from(v: Variables, parts: Parts, leg: Part, stay: Stay) -> Relay:
    """Let a contact start in its period and have its length. A counted one starts on a step of its first window."""
    intervals = parts.intervals
    demand = int(intervals.spans.demand[leg.span])
    request = intervals.request_of(demand)
    least_s, most_s = request.contact_s
    hinted_more_s = v.hint(stay.present) * (v.hint(stay.end) - v.hint(stay.start) - least_s)
    more_s = v.new(0, most_s - least_s, hinted_more_s)
    v.model.add(more_s <= (most_s - least_s) * stay.present)
    v.model.add(stay.start <= int(intervals.demands.last_start[demand]) - v.origin).only_enforce_if(stay.present)
    if not request.elastic:
        opens = int(intervals.spans.opens[leg.span]) - v.origin
        most_steps = (v.most(stay.start) - opens) // request.step_s
        steps = v.new(0, most_steps, (v.hint(stay.start) - opens) // request.step_s)
        v.model.add(stay.start == opens + request.step_s * steps).only_enforce_if(stay.present)
    interval = v.model.new_optional_interval_var(stay.start, least_s + more_s, stay.end, stay.present, "")
    return Relay(stay, least_s * stay.present + more_s, interval)


def _can_pass(v: Variables, one: Part, other: Part, handover_s: int, leg_s: int) -> bool:
    """Return whether any second suits both legs for the start of the ``other``."""
    first_end = max(v.least(one.end), v.least(one.start) + leg_s)
    earliest = max(v.least(other.start), first_end - handover_s)
    latest = min(v.most(other.start), v.most(other.end) - leg_s, v.most(one.end) - handover_s)
    return earliest <= latest


def _present_without(v: Variables, present: IntVar, passes: list[IntVar]) -> IntVar:
    """Return a Boolean that says whether a leg is present without any of these handovers. It has one at most."""
    found = v.new_bool(v.hint(present) - sum(map(v.hint, passes)))
    v.model.add(found + total(passes) == present)
    return found


def _hinted_ends(v: Variables, legs: list[Part], handover_s: int) -> dict[int, int]:
    """Return the end of the whole contact, for each leg that the hint has."""
    starts = [(v.hint(leg.start), nth) for nth, leg in enumerate(legs) if v.hint(leg.present)]
    end_by_start: dict[int, int] = {}
    found = {}
    for start, nth in sorted(starts, reverse=True):
        end = v.hint(legs[nth].end)
        found[nth] = end_by_start.get(end - handover_s, end)
        end_by_start[start] = found[nth]
    return found
