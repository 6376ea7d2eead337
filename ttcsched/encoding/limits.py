"""A user's own limits. All rows are linear, so they serve MIP solvers too."""

from collections import defaultdict

from ortools.sat.python.cp_model import LinearExpr

from ttcsched.encoding.parts import Part, Parts
from ttcsched.encoding.variables import Variables, total, weighted
from ttcsched.model.arrays import groups
from ttcsched.model.times import Span, merged


def limits(v: Variables, parts: Parts | None) -> None:
    """Add a row for each limit that the model's choices could pass."""
    problem = v.problem
    room = v.candidates.limits.room
    terms = defaultdict[int, list[LinearExpr]](list)
    for part in parts or ():
        assert parts is not None
        for limit, spans in _spans_near(v, parts, part).items():
            if problem.limits.is_time[limit]:
                terms[limit] += [_time_within(v, part, span) for span in spans]
            else:
                terms[limit].append(_meets(v, part, spans))
    candidate, uses = v.candidates.limits.entries()
    for limit, own in groups(uses["limit"]):
        amounts = uses["amount"][own].astype(int)
        if limit in terms or amounts.sum() > room[limit]:
            terms[limit].append(weighted(v.chosen[candidate[own]], amounts))
    for limit, each in terms.items():
        v.model.add(total(each) <= int(room[limit]))


def _reach(v: Variables, part: Part) -> Span:
    """Return the earliest start and the latest end that a part can have."""
    return v.least(part.start), v.most(part.end)


def _spans_near(v: Variables, parts: Parts, part: Part) -> dict[int, list[Span]]:
    """Return each limit that may select a part, with its spans within the part's reach, in the model's times."""
    intervals = parts.intervals
    problem = intervals.problem
    request = problem.requests[intervals.span_request[part.span]]
    antennas = [problem.scenario.antennas[each].name for each in intervals.spans.antennas[part.span] if each >= 0]
    earliest, latest = _reach(v, part)
    found = defaultdict[int, list[Span]](list)
    for selector in problem.limits.selectors_of(request.name, request.satellite):
        start = max(selector.start - v.origin, earliest)
        end = min(selector.end - v.origin, latest)
        if start < end and selector.is_on(antennas):
            found[selector.limit].append((start, end))
    return {limit: merged(spans) for limit, spans in found.items()}


def _time_within(v: Variables, part: Part, span: Span) -> LinearExpr:
    """Return a variable that is at least the part's time within a span.

    That time is the least of four lengths, so a Boolean says which of them the variable must reach.
    """
    earliest, latest = _reach(v, part)
    if span == (earliest, latest):
        return part.length
    opens, closes = span
    lengths: list[LinearExpr | int] = [part.length, closes - part.start, part.end - opens, closes - opens]
    hints = [v.hint(part.length), closes - v.hint(part.start), v.hint(part.end) - opens, closes - opens]
    is_present = v.hint(part.present)
    within = v.new(0, closes - opens, max(min(hints), 0) * is_present)
    is_least = [v.new_bool(is_present and nth == hints.index(min(hints))) for nth in range(len(lengths))]
    v.model.add(total(is_least) == part.present)
    for length, counts in zip(lengths, is_least, strict=True):
        v.model.add(within >= length - (latest - earliest) * (1 - counts))
    return within


def _meets(v: Variables, part: Part, spans: list[Span]) -> LinearExpr:
    """Return a Boolean that is set if the part overlaps any of these spans."""
    earliest, latest = _reach(v, part)
    if spans == [(earliest, latest)]:
        return part.present
    start = v.hint(part.start)
    end = v.hint(part.end)
    is_met = v.new_bool(v.hint(part.present) and any(start < closes and opens < end for opens, closes in spans))
    for opens, closes in spans:
        is_before = v.new_bool(end <= opens)
        is_after = v.new_bool(start >= closes)
        v.model.add(part.end <= opens + (latest - opens) * (1 - is_before))
        v.model.add(part.start >= closes - (closes - earliest) * (1 - is_after))
        v.model.add(part.present <= is_met + is_before + is_after)
    return is_met
