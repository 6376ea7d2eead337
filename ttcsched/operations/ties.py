"""How a request's links tie it down in one schedule, and the words for that."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ttcsched.kernels.links import follows
from ttcsched.model.arrays import Array
from ttcsched.model.errors import some
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, Schedule, legs_by_contact, whole_contacts


class Ties(NamedTuple):
    """The ends of its leader's contacts, if it has a leader; and those of its own contacts that others come after."""

    leading_ends: Array | None = None
    followed: tuple[Contact, ...] = ()


def ties_of(problem: Problem, schedule: Schedule, request: Request) -> Ties:
    if problem.request_index[request.name] not in problem.requests_with(Rule.LINKS):
        return Ties()
    rows = schedule.by_request()
    followed = list[Contact]()
    for follower in (each for each in problem.requests if each.after == request.name):
        starts = np.array([each.start for each in whole_contacts(follower, rows.get(follower.name, []))], np.int64)
        for legs in legs_by_contact(request, rows.get(request.name, [])):
            if follows(follower, starts, np.array([legs[-1].end])).any():
                followed += legs
    if not request.after:
        return Ties(None, tuple(followed))
    leading = whole_contacts(problem.request(request.after), rows.get(request.after, []))
    return Ties(np.array([each.end for each in leading], np.int64), tuple(followed))


def lag_in_the_way(problem: Problem, request: Request, ties: Ties) -> str:
    told = []
    if ties.leading_ends is not None:
        lag = f"{request.min_lag_s} s or more"
        if request.max_lag_s is not None:
            lag = f"{request.min_lag_s} to {request.max_lag_s} s"
        lack = "whose contacts leave it too few passes" if len(ties.leading_ends) else "which has no contact"
        told.append(f"it must start {lag} after {request.after}, {lack}")
    if ties.followed:
        followers = some(each.name for each in problem.requests if each.after == request.name)
        told.append(f"its contacts cannot move, since those of {followers} come after them")
    return "; and ".join(told)


def bundle_in_the_way(problem: Problem, request: Request, has_room: Callable[[Request], bool]) -> str:
    """Say why a bundle is not served. ``has_room`` tells whether a member could be, around the other contacts."""
    members = [problem.requests[index] for index in problem.bundles[request.bundle]]
    lacking = [each.name for each in members if not has_room(each)]
    said = f"its bundle {request.bundle} is served in full or not at all"
    if lacking:
        return f"{said}, and no room was found for all of {some(lacking)}"
    return f"{said}; each of {some(each.name for each in members)} has room by itself, but they are not served together"
