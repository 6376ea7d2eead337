"""instance.json, which states a problem in whole numbers for a program in any language, and the solutions of it.

docs/search.md describes both files.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from ttcsched.checking.check import check
from ttcsched.construct.loop import InapplicableError
from ttcsched.formats.documents import FORMAT
from ttcsched.formats.output import csv_text
from ttcsched.formats.results.labels import names_of
from ttcsched.formats.text import file_error
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.rows import maximal_cliques
from ttcsched.model.arrays import Array, groups, spread
from ttcsched.model.ceilings import MAX_CONFLICT_ENTRIES
from ttcsched.model.errors import Fault, InputError, raise_faults
from ttcsched.model.history import locked_in_horizon, whole_plan
from ttcsched.model.objective import levels
from ttcsched.model.problem import Problem
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Schedule
from ttcsched.model.times import iso

Conflict = tuple[int, Array]
"""At most so many of these candidates may be chosen."""

_SEPARATORS = re.compile(r"[\s,;\[\]]+")


def require_statable(problem: Problem) -> None:
    """Refuse, by their names, the rules that the file cannot state."""
    requests = problem.requests
    with_rule = {
        "elastic requests": [each for each in requests if each.elastic and not each.is_data],
        "data requests": [each for each in requests if each.is_data],
        "handover_s": [each for each in requests if each.handover_s is not None],
        "after": [each for each in requests if each.after],
        "bundle": [each for each in requests if each.bundle],
        "max_silence_s": [each for each in requests if each.max_silence_s is not None],
        "spare_contacts": [each for each in requests if each.spare_contacts],
        "failed contacts": [each for each in requests if each.derived.failed_end and each.max_gap_s is not None],
        "locks and bookings": [problem.request(contact.request) for contact in locked_in_horizon(problem)],
    }
    refused = [f"{rule} (as {own[0].name} has)" for rule, own in with_rule.items() if own]
    of_the_whole = {
        "several tiers": sum(level.tier is not None for level in levels(problem)) > 1,
        "prefer": problem.prefer is not None,
        "budget": problem.has(Rule.BUDGET),
    }
    refused += [rule for rule, holds in of_the_whole.items() if holds]
    if refused:
        raise InapplicableError(f"instance.json cannot state {', '.join(refused)}")


def instance_json(candidates: Candidates) -> str:
    """Return the file. Each request, candidate, conflict and limit has a line."""
    require_statable(candidates.problem)
    conflicts = [*_of_resources(candidates), *_of_requests(candidates)]
    limits = list(_limits(candidates))
    head = {
        "format": FORMAT,
        "units": candidates.goal.gains.units,
        "request_count": len(candidates.counts),
        "candidate_count": len(candidates),
        "conflict_count": len(conflicts),
        "limit_count": len(limits),
    }
    lists: dict[str, Iterable[Mapping[str, object]]] = {
        "requests": _requests(candidates),
        "candidates": _candidates(candidates),
        "conflicts": ({"at_most": most, "size": len(own), "candidates": own.tolist()} for most, own in conflicts),
        "limits": limits,
    }
    entries = [f'"{key}": {number}' for key, number in head.items()]
    entries += [f'"{key}": [\n' + ",\n".join(map(json.dumps, rows)) + "\n]" for key, rows in lists.items()]
    return "{\n" + ",\n".join(entries) + "\n}\n"


def candidates_csv(candidates: Candidates) -> str:
    """Return the key to the candidates' numbers. A pool is named by its first antenna."""
    problem = candidates.problem
    rows = []
    for c in range(len(candidates)):
        contact = candidates.contact(c)
        rows.append((c, *names_of(problem, contact), iso(contact.start), iso(contact.end)))
    return csv_text(["candidate", "request", "satellite", "station", "antenna", "start", "end"], rows)


def _requests(candidates: Candidates) -> Iterator[dict[str, int]]:
    scenario = candidates.problem.scenario
    horizon_s = scenario.end - scenario.start
    for index, request in enumerate(candidates.problem.requests):
        max_gap_s = horizon_s if request.max_gap_s is None else min(request.max_gap_s, horizon_s)
        first_by = horizon_s
        if request.max_gap_s is not None and request.last_end is not None:
            first_by = min(request.last_end + request.max_gap_s - scenario.start, horizon_s)
        yield {"max_gap_s": max_gap_s, "first_by": first_by, "max_returns": int(candidates.chains.repeats[index])}


def _candidates(candidates: Candidates) -> Iterator[dict[str, int]]:
    origin = candidates.problem.scenario.start
    columns = {
        "request": candidates.request,
        "gain": candidates.gain.astype(np.int64),
        "start": candidates.start - origin,
        "end": candidates.end - origin,
        "station": candidates.chains.station,
        "period": candidates.chains.period,
    }
    for row in zip(*(column.tolist() for column in columns.values()), strict=True):
        yield dict(zip(columns, row, strict=True))


def _of_resources(candidates: Candidates) -> Iterator[Conflict]:
    """Yield a conflict for each instant at which an antenna, a pool or a satellite could be overbooked."""
    ranges = candidates.row_range.ravel()
    owner = np.repeat(np.arange(len(candidates)), candidates.row_range.shape[1])
    for row, members in _members(owner, ranges["lo"], ranges["hi"]):
        yield int(candidates.rows.capacity[row]), members


def _of_requests(candidates: Candidates) -> Iterator[Conflict]:
    """Yield the conflicts that keep each request's quotas and its least gap."""
    chains = candidates.chains
    for index in candidates.requests.tolist():
        request = candidates.problem.requests[index]
        own = np.arange(chains.first[index], chains.first[index + 1])
        limits = []
        for _, in_period in groups(chains.period[own]):
            members = own[in_period]
            for direction, alike in groups(chains.direction[members]):
                limits.append((request.quotas[direction], members[alike]))
            if request.paced and chains.asked[members[0]] < request.tasks:  # The period is cut short.
                limits.append((int(chains.asked[members[0]]), members))
        if chains.most[index] > 1:
            _, lo, hi = maximal_cliques(chains.start[own], chains.end[own] + min(request.min_gap_s, 2**40))
            limits += [(1, members) for _, members in _members(own, lo, hi)]
        yield from ((most, members) for most, members in limits if len(members) > most)


def _limits(candidates: Candidates) -> Iterator[dict[str, object]]:
    """Yield each of the user's own limits that the candidates could pass."""
    member, uses = candidates.limits.entries()
    for limit, own in groups(uses["limit"]):
        room = int(candidates.limits.room[limit])
        amounts = uses["amount"][own].tolist()
        if sum(amounts) > room:
            yield {"at_most": room, "size": len(own), "candidates": member[own].tolist(), "amounts": amounts}


def _members(owner: Array, lo: Array, hi: Array) -> Iterator[tuple[int, Array]]:
    """Yield each row with the candidates that cover it, given that each ``owner`` covers a range of rows."""
    counts = hi.astype(np.int64) - lo
    if counts.sum() > MAX_CONFLICT_ENTRIES:
        raise InputError(f"the conflicts would have more than the limit of {MAX_CONFLICT_ENTRIES:,} entries")
    at, nth = spread(counts)
    for row, own in groups(lo[at] + nth):
        yield row, owner[at[own]]


def is_a_list_of_numbers(text: str) -> bool:
    """Return whether a solution begins with a number, as a list of candidates does."""
    _, first_word = next(_words(text), (0, ""))
    return first_word.lstrip("-")[:1].isdecimal()


def numbers_in(text: str, path: Path, first: int, count: int, kind: str) -> Array:
    """Return the numbers of a solution, each of which must be one of so many from the ``first``."""
    found: dict[int, None] = {}
    for row, word in _words(text):
        if not re.fullmatch(r"[0-9]{1,18}(\.0*)?", word):
            raise file_error(path, f"{word[:40]!r} is not the number of a {kind}", row)
        number = int(word.partition(".")[0])
        if not first <= number < first + count:
            raise file_error(path, f"there is no {kind} {number}; they count from {first} to {first + count - 1}", row)
        if number in found:
            raise file_error(path, f"has the {kind} {number} twice; list each chosen {kind}'s number once", row)
        found[number] = None
    return np.array(sorted(found), np.int64)


def _words(text: str) -> Iterator[tuple[int, str]]:
    for row, line in enumerate(text.split("\n"), 1):
        for word in filter(None, _SEPARATORS.split(line.partition("#")[0])):
            yield row, word


def schedule_of(candidates: Candidates, selection: Array, path: Path) -> Schedule:
    """Return the schedule of the candidates that a file chooses, once the checker has passed it."""
    problem = candidates.problem
    schedule = whole_plan(problem, candidates.contacts(selection))
    violations = check(problem, schedule)
    raise_faults(Fault(f"is not a valid schedule: {violation}", file=str(path)) for violation in violations)
    return schedule
