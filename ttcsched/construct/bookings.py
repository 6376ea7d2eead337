"""Keeps a booking that its request cannot reach within ``max_gap_s``, by letting it count for no request."""

from dataclasses import replace

from ttcsched.checking.check import require_valid_locks
from ttcsched.construct.locks import UnbridgedError, free_contact, too_far_apart
from ttcsched.construct.state import State
from ttcsched.model.bookings import NO_REQUEST, warn_of_refusals
from ttcsched.model.errors import warn
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact


def plannable(problem: Problem) -> Problem:
    """Return the problem, once it is sure that no booking stands in the way of a valid schedule."""
    warn_of_refusals(require_valid_locks(problem).refusals)
    while any(problem.request(contact.request).max_gap_s is not None for contact in problem.booked):
        far = [contact for pair in too_far_apart(problem) for contact in pair if contact in problem.booked]
        if not far:
            break
        try:
            State(problem).schedule()
            break
        except UnbridgedError as error:
            unbridged = [contact for contact in far if contact.request == error.request]
            if not unbridged:
                raise
        last = max(unbridged)
        warn(f"no {free_contact(problem)} keeps max_gap_s next to the booking {last}, so it counts for no request")
        problem = _for_no_request(problem, last)
    return problem


def _for_no_request(problem: Problem, booking: Contact) -> Problem:
    """Return the problem in which this booking still holds its antenna, but serves no request."""
    idle = replace(booking, request=problem.request(booking.request).satellite + NO_REQUEST)
    locked = tuple(contact for contact in problem.constraints.locked if contact != booking)
    booked = tuple(sorted(problem.booked - {booking} | {idle}))
    return replace(problem, constraints=replace(problem.constraints, locked=locked, booked=booked))
