"""What a planner must do after a replan: the passes to book and to cancel, by provider."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from ttcsched.model.bookings import NO_REQUEST
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Contact
from ttcsched.operations.changes import Changes
from ttcsched.operations.reasons import is_off_already


class Place(NamedTuple):
    """Whose a contact is. An array can have several stations and providers, which are joined by a plus."""

    satellite: str
    station: str
    provider: str


class Errand(NamedTuple):
    action: Literal["book", "cancel"]
    contact: Contact
    place: Place

    @property
    def addressee(self) -> str:
        return self.place.provider or self.place.station or "+".join(self.contact.antennas)


def to_do(
    problem: Problem, changes: Changes, former: Callable[[Contact], Place | None] = lambda _: None
) -> list[Errand]:
    """Return what the changes ask of each provider. ``former`` tells where a contact of the old plan was.

    A contact that has moved is one to cancel and one to book.
    """
    now = problem.constraints.now or 0
    new = (*changes.added, *(after for _, after in changes.moved))
    old = (*changes.dropped, *(before for before, _ in changes.moved))
    errands = [Errand("book", each, _place(problem, each)) for each in new if each not in problem.booked]
    for contact in old:
        if contact.end > now and not is_off_already(changes.reasons.get(contact, "")):
            errands.append(Errand("cancel", contact, former(contact) or _place(problem, contact)))
    return sorted(errands, key=lambda each: (each.addressee, each.action != "cancel", each.contact))


def _place(problem: Problem, contact: Contact) -> Place:
    scenario = problem.scenario
    is_asked = contact.request in problem.request_index or contact.request.endswith(NO_REQUEST)
    antennas = [scenario.antenna_index[name] for name in contact.antennas if name in scenario.antenna_index]
    return Place(
        satellite=problem.request(contact.request).satellite if is_asked else "",
        station="+".join(dict.fromkeys(scenario.antennas[at].station for at in antennas)),
        provider="+".join(dict.fromkeys(filter(None, (scenario.provider_of[at].name for at in antennas)))),
    )
