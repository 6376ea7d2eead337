"""Rule 7: among schedules of one value, move contacts to the antennas that their requests list first."""

from collections.abc import Sequence

import numpy as np

from ttcsched.construct.state import State
from ttcsched.kernels.busy import Busy
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.timeline import add_part, new_timeline, next_opening, placement_of, remove_part
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.schedule import Contact

_MOST_SWEEPS = 10


def prefer(candidates: Candidates, contacts: Sequence[Contact]) -> list[Contact]:
    """Change one request at a time until none can do better. No value is given up."""
    problem = candidates.problem
    if not any(len(request.antennas) > 1 for request in problem.requests):
        return list(contacts)
    parts = [contact for contact in contacts if problem.request(contact.request).elastic]
    counted = _prefer_counted(candidates.clear_of(Busy(problem, parts)) if parts else candidates, contacts)
    return counted + (_prefer_parts(Tracking(problem, Busy(problem, counted)), parts) if parts else [])


def _prefer_counted(candidates: Candidates, contacts: Sequence[Contact]) -> list[Contact]:
    state, rank = State(candidates, candidates.selection(contacts)), candidates.columns.rank
    for _ in range(_MOST_SWEEPS):
        moved = False
        for request in state.requests():
            placed, own = state.placed(request), candidates.of(request)
            if rank[placed].any():
                weight = rank[own].max() * candidates.problem.requests[request].tasks + 1
                chain = state.richest_chain(request, candidates.gain[own] * weight - rank[own])
                if (candidates.value(chain), -rank[chain].sum()) > (
                    candidates.value(placed),
                    -rank[placed].sum(),
                ):
                    state.assign(request, chain)
                    moved = True
        if not moved:
            break
    return candidates.contacts(state.selection())


def _prefer_parts(tracking: Tracking, parts: Sequence[Contact]) -> list[Contact]:
    spans, timeline = tracking.spans, new_timeline(tracking.spans, tracking.lane_count, tracking.placement(parts))
    for request in tracking.requests.tolist():
        own = tracking.of(request)
        for index in reversed(range(timeline.length[request])):
            span, start, end = timeline.parts[request, index].tolist()
            remove_part(spans, timeline, request, index)
            for better in (own.start + np.argsort(tracking.rank[own], kind="stable")).tolist():
                opening = next_opening(spans, timeline, better, int(spans.start[better]), end - start)
                if tracking.rank[better] < tracking.rank[span] and opening[1] > opening[0]:
                    span, start, end = better, opening[0], opening[0] + end - start
            add_part(spans, timeline, span, start, end)
    return tracking.contacts(placement_of(timeline.parts, timeline.length))
