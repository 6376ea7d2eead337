"""What can be wrong with ``after`` and ``shares``, by which one request names another."""

from collections.abc import Iterator, Mapping, Sequence

from ttcsched.model.errors import Fault, unknown
from ttcsched.model.request import Request

_LONGEST_TOLD = 7
"""A message names no more requests of a cycle than this."""


def after_faults(requests: Sequence[Request]) -> Iterator[Fault]:
    """Yield each unknown leader and each cycle. A cycle is told once, at the request where it was entered."""
    positions = {request.name: index for index, request in enumerate(requests)}
    seen: set[int] = set()
    for index, request in enumerate(requests):
        if not request.after:
            continue
        if request.after not in positions:
            yield Fault(unknown("request", request.after, positions), "after", table="requests", index=index)
        path = []
        at = positions.get(request.name)
        while at is not None and at not in seen:
            seen.add(at)
            path.append(at)
            at = positions.get(requests[at].after)
        if at is not None and at in path:
            cycle = [requests[each].name for each in (*path[path.index(at) :], at)]
            if len(cycle) > _LONGEST_TOLD:
                cycle = [*cycle[: _LONGEST_TOLD - 2], "...", *cycle[-2:]]
            cause = f"is a cycle, so none of these can come first: {' after '.join(cycle)}"
            yield Fault(cause, "after", table="requests", index=at)


def sharing_causes(request: Request, named: Mapping[str, Request]) -> Iterator[str]:
    """Yield what is wrong with each request whose contacts this one shares."""
    for name in request.hosts:
        host = named.get(name)
        if host is None:
            yield unknown("request", name, named)
        elif host.satellite != request.satellite or host.name == request.name:
            yield f"must name another request of {request.satellite!r}"
        elif host.handover_s:
            yield f"cannot name {host.name}, whose contacts are handed over"
