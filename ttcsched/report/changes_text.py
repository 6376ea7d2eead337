"""What a replan changed, and what the planner must do about it, as lines of text."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from ttcsched.model.times import span_text
from ttcsched.operations.changes import Changes
from ttcsched.operations.to_do import Errand


def to_do_lines(errands: Sequence[Errand]) -> Iterator[str]:
    if not errands:
        yield "nothing to book or to cancel"
    for addressee, own in groupby(errands, key=lambda each: each.addressee):
        listed = list(own)
        actions = [each.action for each in listed]
        yield f"{addressee}: {actions.count('book')} to book, {actions.count('cancel')} to cancel"
        for action, contact, place in listed:
            antennas = "+".join(contact.antennas)
            yield f"  {action:6} {place.satellite or contact.request} on {antennas} {span_text(contact)}"


def change_lines(changes: Changes, but: str = "") -> Iterator[str]:
    """Yield each change with its reason, and then their numbers. Those with the reason ``but`` are only counted."""
    reasons = changes.reasons
    for word, contacts in (("dropped", changes.dropped), ("added", changes.added)):
        for contact in (each for each in contacts if reasons[each] != but):
            yield f"{word:8}{contact}\n        because {reasons[contact]}"
    for before, after in changes.moved:
        yield f"moved   {before}\n     to {after}\n        because {reasons[before]}"
    added, moved, dropped, shifted = map(len, (changes.added, changes.moved, changes.dropped, changes.shifted))
    count = list(reasons.values()).count(but)
    unlisted = f" ({count} of them extend the plan)" if count else ""
    yield f"{added} added{unlisted}, {moved} moved, {dropped} dropped; {shifted} shifted with their windows or bookings"
