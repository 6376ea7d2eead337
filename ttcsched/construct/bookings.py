"""Keeps a booking that its request cannot reach within ``max_gap_s``, by letting it count for no request."""

from dataclasses import replace

from ttcsched.checking.check import require_valid_locks
from ttcsched.construct.locks import UnbridgedError, free_contact, too_far_apart
from ttcsched.construct.state import State
from ttcsched.model.bookings import NO_REQUEST, warn_of_refusals
from ttcsched.model.errors import warn
from ttcsched.model.problem import Problem


def plannable(problem: Problem) -> Problem:
    """The problem, once it is sure that no booking stands in the way of a valid schedule."""
    warn_of_refusals(require_valid_locks(problem).refusals)
    while any(problem.request(contact.request).max_gap_s is not None for contact in problem.booked):
        if not (far := [contact for pair in too_far_apart(problem) for contact in pair if contact in problem.booked]):
            break
        try:
            State(problem).schedule()
            break
        except UnbridgedError as error:
            if not (last := max((each for each in far if each.request == error.request), default=None)):
                raise
        warn(f"no {free_contact(problem)} keeps max_gap_s next to the booking {last}, so it counts for no request")
        idle = replace(last, request=problem.request(last.request).satellite + NO_REQUEST)
        locked, booked = (c for c in problem.constraints.locked if c != last), sorted(problem.booked - {last} | {idle})
        problem = replace(problem, constraints=replace(problem.constraints, locked=tuple(locked), booked=tuple(booked)))
    return problem
