"""The optimum of a tiny problem, by trying everything and asking the checker."""

from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import combinations
from operator import ge, itemgetter, sub

from ttcsched import Contact, Request, Schedule, check
from ttcsched.checking.check_links import after, bundles
from ttcsched.model.filters.usable import Filter
from ttcsched.model.history import locked_in_horizon, uncounted
from ttcsched.model.objective import exact_value, level_values, served
from ttcsched.model.periods import asked
from ttcsched.model.request import unlinked
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import legs_by_contact

LINKS = {"after", "bundle"}
REPAIRABLE = {"locked", "max-gap", "total", *LINKS}
"""Rules that other requests' contacts can mend, and those that any contact can."""


def possible_contacts(problem, request):
    """Every span in every window, on any antennas and in any legs, that the checker accepts by itself."""
    scenario = problem.scenario
    names = [antenna.name for antenna in scenario.antennas]
    spans = {
        (start, end)
        for window in scenario.windows
        if window.satellite == request.satellite
        for start in range(window.start, window.end)
        for end in range(start + 1, window.end + 1)
    }
    groups = [*combinations(names, request.stations_at_once), *(combinations(names, 2) if request.elastic else ())]
    rows = [Contact(request=request.name, antennas=group, start=s, end=e) for group in groups for s, e in spans]
    alone = _with_locks(problem, ())
    found = _with_more_legs(alone, request, rows) if request.handover_s else [(row,) for row in rows]
    valid = {legs for legs in found if {v.rule for v in check(alone, Schedule(legs))} <= REPAIRABLE}
    locked = legs_by_contact(request, [c for c in locked_in_horizon(problem) if c.request == request.name])
    return sorted(valid | set(map(tuple, locked)))


def _with_locks(problem, names):
    """With those of these requests alone, and their bookings."""
    locked, booked = (
        tuple(c for c in own if c.request in names) for own in (problem.constraints.locked, problem.booked)
    )
    constraints = replace(problem.constraints, locked=locked, booked=booked)
    return replace(
        problem, constraints=constraints, scenario=replace(problem.scenario, bookings=(), budget=None, limits=())
    )


def _with_more_legs(problem, request, rows):
    """A leg by itself is a part of any length, for a request that asks nothing else."""
    kept = ("satellite", "antennas", "bands", "setup_s", "teardown_s", "earliest", "latest", "min_peak_elevation_deg")
    kept += Filter._fields
    free = Request(name=request.name, duration_s=99, min_duration_s=1, **{key: getattr(request, key) for key in kept})
    loose = problem.with_requests(free if each == request else unlinked(each) for each in problem.requests)
    rows = [row for row in rows if request.leg_s <= row.duration_s <= request.duration_s]
    rows = [row for row in rows if not check(loose, Schedule([row]))]
    found = [(row,) for row in rows]
    for legs in found:
        follow = (row for row in rows if row.start == legs[-1].end - request.handover_s)
        found += [
            (*legs, row)
            for row in follow
            if row.end - legs[0].start <= request.duration_s and row.antennas != legs[-1].antennas
        ]
    return found


def services(problem, request):
    """Every set of contacts for one request that is valid, but for its links."""
    own = tuple(c for c in locked_in_horizon(problem) if c.request == request.name)
    alone = _with_locks(problem, {request.name})
    rest = [c for c in uncounted(problem) if c.request == request.name]
    contacts = possible_contacts(problem, request)
    found = []

    def extend(chosen):
        broken = {v.rule for v in check(alone, Schedule([*rest, *chosen])) if "what it shares" not in v.message}
        is_full = not request.has_recorder and served(problem, request, chosen) == asked(request, problem.scenario)
        if broken <= LINKS and (is_full or not request.bundle or set(chosen) <= set(own)):
            found.append(chosen)
        if broken <= REPAIRABLE and (request.spare_contacts or not is_full or set(own) - set(chosen)):
            for legs in contacts:
                if not chosen or legs[0].start >= chosen[-1].end:
                    extend((*chosen, *legs))

    extend(())
    return found


def optimum(problem):
    return exact_value(problem, best_schedule(problem))


def best_schedule(problem):
    return _best(problem, lambda values: values)[1]


def best_beneath(problem, floors):
    """The most that the next level can have, in a schedule that has at least these values in the first levels."""
    level = len(floors)
    return _best(problem, lambda values: values[level : level + 1] * all(map(ge, values, floors)))[0][0]


def _clash(problem, a, b):
    """The checker takes a contact in the place of a booking for that booking, and then finds the other unknown."""
    return any(violation.rule in ("antenna", "satellite", "names") for violation in check(problem, Schedule([a, b])))


def _best(problem, merit):
    """Each level's value is a sum over the requests, so the best of each alone bounds what is left."""

    if problem.has(Rule.TOTALS):
        ranked = sorted(((merit(values), schedule) for values, schedule in _every_schedule(problem)), key=itemgetter(0))
        return next(each for each in reversed(ranked) if not check(problem, each[1]))

    clash = cache(partial(_clash, problem))

    def plus(*values):
        return tuple(map(sum, zip(*values, strict=True)))

    def ideal(each):
        return tuple(map(max, zip(*(values for values, _ in each), strict=True)))

    def breaks_a_link(chosen, decided):
        """Whether it does so among the first so many requests, which no later one can mend."""
        for violation in (*after(problem, Schedule(chosen)), *bundles(problem, Schedule(chosen))):
            own = problem.request(violation.contacts[0].request)
            tied = [problem.request_index[own.after]] if violation.rule == "after" else problem.bundles[own.bundle]
            if max(tied) < decided:
                return True
        return False

    best = [(), None]

    def search(options, value, chosen):
        if not all(options) or merit(plus(value, *map(ideal, options))) <= best[0]:
            return
        if not options:
            assert check(problem, Schedule(chosen)) == []
            best[:] = merit(value), Schedule(chosen)
            return
        hope = plus(value, *map(ideal, options[1:]))
        for gain, service in options[0]:
            decided = len(problem.requests) - len(options) + 1
            if merit(plus(hope, gain)) > best[0] and not (
                problem.has(Rule.LINKS) and breaks_a_link((*chosen, *service), decided)
            ):
                rest = [
                    [o for o in each if not any(clash(a, b) for a in service for b in o[1])] for each in options[1:]
                ]
                search(rest, plus(value, gain), (*chosen, *service))

    given = tuple(uncounted(problem))
    free = [
        [o for o in each if not any(clash(a, b) for a in given for b in o[1])] for each in _valued_services(problem)
    ]
    search(free, level_values(problem, Schedule()), given)
    return best


@lru_cache(1)
def _valued_services(problem):
    def gain(service):
        return tuple(map(sub, level_values(problem, Schedule(service)), level_values(problem, Schedule())))

    return [sorted(((gain(s), s) for s in services(problem, request)), reverse=True) for request in problem.requests]


@lru_cache(1)
def _every_schedule(problem):
    """Where the value is no sum over the requests: all choices of their services that do not clash."""

    clash = cache(partial(_clash, problem))

    found = [tuple(uncounted(problem))]
    for own in (services(problem, request) for request in problem.requests):
        found = [(*old, *new) for old in found for new in own if not any(clash(a, b) for a in old for b in new)]
    return [(level_values(problem, schedule), schedule) for schedule in map(Schedule, found)]
