"""The state of one thread's walk, and how a move is saved and undone."""

from typing import NamedTuple

from ttcsched.kernels.timeline import Timeline, add_part, clear_request
from ttcsched.kernels.tracking import Spans
from ttcsched.repair.moves.parts.waiting import Waiting
from ttcsched.runtime.arguments import Floats, Ints, Ints3, Words
from ttcsched.runtime.jit import inlined

MOST_TOUCHED = 32
NOW, BEST, STEPS_LEFT = range(3)


class Walker(NamedTuple):
    """One thread's search. ``touched`` lists the requests that a move has saved, and ``size`` how many."""

    seed: Words
    touched: Ints
    size: Ints
    old_parts: Ints3
    old_count: Ints
    queue: Ints
    waiting: Waiting
    served_s: Floats
    """Each mission's, kept right only where fairness counts."""
    scores: Floats
    """The present score without unfairness, the best score, and the steps left."""
    best_parts: Ints3
    best_count: Ints


@inlined
def touch(spans: Spans, timeline: Timeline, walker: Walker, request: int) -> bool:
    """Save a request so that the move can be undone. False if there is no room to, or if it is counted."""
    size = walker.size[0]
    for j in range(size):
        if walker.touched[j] == request:
            return True
    if size == MOST_TOUCHED or not spans.wanted_s[request]:
        return False
    walker.touched[size], walker.old_count[size], walker.size[0] = request, timeline.length[request], size + 1
    for k in range(timeline.length[request]):
        for column in range(3):
            walker.old_parts[size, k, column] = timeline.parts[request, k, column]
    return True


@inlined
def drop_unchanged(timeline: Timeline, walker: Walker) -> None:
    """Many touched requests end where they began, and need neither be counted nor undone."""
    size = 0
    for j in range(walker.size[0]):
        request, count = walker.touched[j], walker.old_count[j]
        changed = timeline.length[request] != count
        for k in range(count):
            for column in range(3):
                changed |= timeline.parts[request, k, column] != walker.old_parts[j, k, column]
                walker.old_parts[size, k, column] = walker.old_parts[j, k, column]
        walker.touched[size], walker.old_count[size] = request, count
        size += changed
    walker.size[0] = size


@inlined
def undo(spans: Spans, timeline: Timeline, walker: Walker) -> None:
    for j in range(walker.size[0]):
        clear_request(spans, timeline, walker.touched[j])
    for j in range(walker.size[0]):
        for k in range(walker.old_count[j]):
            add_part(
                spans,
                timeline,
                walker.old_parts[j, k, 0],
                walker.old_parts[j, k, 1],
                walker.old_parts[j, k, 2],
            )
