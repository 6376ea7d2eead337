"""The optimum of a tiny problem, by trying everything and asking the checker."""

from dataclasses import replace
from functools import cache, lru_cache
from itertools import combinations
from operator import ge

from ttcsched import Contact, Schedule, check
from ttcsched.model.objective import amount, exact_value, level_values
from ttcsched.model.periods import asked

REPAIRABLE = {"locked", "max-gap", "total"}
"""Rules that adding a contact can mend."""


def possible_contacts(problem, request):
    """Every span in every window, on every antenna and pair of antennas, that the checker accepts by itself."""
    scenario = problem.scenario
    names = [antenna.name for antenna in scenario.antennas]
    spans = {
        (start, end)
        for window in scenario.windows
        if window.satellite == request.satellite
        for start in range(window.start, window.end)
        for end in range(start + 1, window.end + 1)
    }
    groups = [*combinations(names, 1), *(combinations(names, 2) if request.elastic else ())]
    found = {Contact(request=request.name, antennas=group, start=s, end=e) for group in groups for s, e in spans}
    alone = replace(problem, constraints=replace(problem.constraints, locked=()))
    valid = {c for c in found if {v.rule for v in check(alone, Schedule([c]))} <= REPAIRABLE}
    return sorted(valid | {c for c in problem.constraints.locked if c.request == request.name})


def services(problem, request):
    """Every valid set of contacts for one request."""
    own = tuple(c for c in problem.constraints.locked if c.request == request.name)
    alone = replace(problem, constraints=replace(problem.constraints, locked=own))
    contacts, found = possible_contacts(problem, request), []

    def extend(chosen):
        broken = {violation.rule for violation in check(alone, Schedule(chosen))}
        if not broken:
            found.append(chosen)
        room = amount(request, chosen) < asked(request, problem.scenario)
        if broken <= REPAIRABLE and room:
            for contact in contacts:
                if not chosen or contact.start >= chosen[-1].end:
                    extend((*chosen, contact))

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


def _best(problem, merit):
    """Each level's value is a sum over the requests, so the best of each alone bounds what is left."""

    @cache
    def clash(a, b):
        return any(violation.rule in ("antenna", "satellite") for violation in check(problem, Schedule([a, b])))

    def plus(*values):
        return tuple(map(sum, zip(*values, strict=True)))

    def ideal(each):
        return tuple(map(max, zip(*(values for values, _ in each), strict=True)))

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
            if merit(plus(hope, gain)) > best[0]:
                rest = [
                    [o for o in each if not any(clash(a, b) for a in service for b in o[1])] for each in options[1:]
                ]
                search(rest, plus(value, gain), (*chosen, *service))

    search(_valued_services(problem), level_values(problem, Schedule()), ())
    return best


@lru_cache(1)
def _valued_services(problem):
    return [
        sorted(((level_values(problem, Schedule(s)), s) for s in services(problem, request)), reverse=True)
        for request in problem.requests
    ]
