"""What a request without a period still asks for, once a roll has moved past some of its contacts."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from ttcsched.model.carried import Had
from ttcsched.model.errors import some, warn
from ttcsched.model.request import Request


def is_served_once(request: Request) -> bool:
    """Return whether a request can be done with. One for data, or for all passes, never is."""
    return not (request.every_s or request.is_data or request.contacts == "all")


def still_asked(requests: Sequence[Request], had: Mapping[str, Had], booked: Collection[str]) -> list[Request]:
    """Return the requests less what they have had. One that is done is left out, unless it is ``booked`` again.

    The horizon reaches back over a leader's lags. So once a leader is done, its followers are free or can never follow.
    """
    left = {each.name: _less(each, had[each.name]) if each.name in had else each for each in requests}
    left |= {each.name: each for each in requests if each.name in booked and left[each.name] is None}
    done = {name for name, request in left.items() if request is None}
    found = {name: request for name, request in left.items() if request is not None}
    for request in (each for each in list(found.values()) if each.after in done and each.max_lag_s is None):
        found[request.name] = replace(request, after="", min_lag_s=0)
    too_late = []
    while stranded := [each for each in found.values() if each.after and each.after not in found]:
        for request in stranded:
            if request.name in booked:
                found[request.name] = replace(request, after="", min_lag_s=0, max_lag_s=None)
            else:
                too_late.append(found.pop(request.name).name)
    if too_late:
        warn(f"these were not served within max_lag_s of their leaders, and now cannot be: {some(too_late)}")
    return list(found.values())


def _less(request: Request, had: Had) -> Request | None:
    if not is_served_once(request):
        return request
    if request.elastic:
        return _less_time(request, had.seconds)
    count = request.tasks - had.contacts
    if count <= 0:
        return None
    request = replace(request, task_priorities=(), min_stations=min(request.min_stations, count))
    if not request.directional:
        return replace(request, contacts=count)
    ascending = max((request.ascending or 0) - had.ascending, 0)
    descending = max((request.descending or 0) - had.descending, 0)
    while ascending + descending > count:  # A contact of no clear direction counts for the one that lacks most.
        if ascending >= descending:
            ascending -= 1
        else:
            descending -= 1
    return replace(request, ascending=ascending, descending=descending)


def _less_time(request: Request, had_s: int) -> Request | None:
    left_s = request.length_s - had_s
    if request.min_part_s is None or left_s < request.min_part_s:
        return None
    least_s = max((request.min_duration_s or 0) - had_s, request.min_part_s)
    most_part_s = request.max_part_s and min(request.max_part_s, left_s)
    return replace(request, duration_s=left_s, min_duration_s=least_s, max_part_s=most_part_s)
