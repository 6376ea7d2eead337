"""Which request of today's scenario is which of the history, although it may have been renamed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ttcsched.history.database import History
from ttcsched.history.facts import RequestFact
from ttcsched.model.bookings import NO_REQUEST
from ttcsched.model.errors import some, warn
from ttcsched.model.request import STATED, Request
from ttcsched.model.schedule import Contact, Revision, Schedule
from ttcsched.operations.served_once import is_served_once
from ttcsched.suite.digest import digest


class Names:
    """Gives each of today's requests its key, and records the names in the history."""

    def __init__(self, history: History, requests: Sequence[Request]) -> None:
        known = history.select(RequestFact)
        of_name = {(each.name, each.satellite): each for each in known}
        today = {(each.name, each.satellite) for each in requests}
        gone = [each for each in known if each.is_listed and (each.name, each.satellite) not in today]
        predecessors = _predecessors([each for each in requests if (each.name, each.satellite) not in of_name], gone)
        facts = {each.key: each._replace(is_listed=False) for each in known}
        for request in requests:
            before = of_name.get((request.name, request.satellite)) or predecessors.get(request.name)
            key = before.key if before else request.name
            while not before and key in facts:
                key += "'"
            facts[key] = RequestFact(key, request.name, request.satellite, _kind(request), is_listed=True)
        history.replace(known, facts.values())
        self.renamed = {old.name: name for name, old in predecessors.items()}
        """The new name for each old one."""
        self._name_of = {key: each.name for key, each in facts.items() if each.is_listed}
        self._key_of = {each.name: each.key for each in sorted(facts.values(), key=lambda each: each.is_listed)}
        if self.renamed:
            pairs = some(f"{old} as {new}" for old, new in self.renamed.items())
            warn(f"these requests are taken to be renamed, and keep what they have had: {pairs}")

    def key(self, name: str) -> str:
        return self._key_of.get(name, name)

    def name(self, key: str) -> str | None:
        """Return today's name, or None if the request is gone. The stand-in of a booking is its own key."""
        return key if key.endswith(NO_REQUEST) else self._name_of.get(key)


def with_new_names(schedule: Schedule, renamed: Mapping[str, str]) -> Schedule:
    def new(contact: Contact) -> Contact:
        return replace(contact, request=renamed.get(contact.request, contact.request))

    # A calendar knows a contact by how it was first described.
    first = {each: Revision(str(each), 0, 0) for each in schedule if each.request in renamed}
    return Schedule(
        map(new, schedule),
        {new(contact): revision for contact, revision in (first | dict(schedule.lineage)).items()},
        locked=map(new, schedule.locked),
        cancelled=schedule.cancelled,
        version=schedule.version,
        booked=map(new, schedule.booked),
        failed=map(new, schedule.failed),
        vacated=schedule.vacated,
        marks={new(contact): status for contact, status in schedule.marks.items()},
        calendar=schedule.calendar,
    )


def _predecessors(new: Sequence[Request], gone: Sequence[RequestFact]) -> dict[str, RequestFact]:
    """Pair a new request with one that has gone, if each is the only one of its satellite and kind."""
    comers = defaultdict[tuple[str, str], list[Request]](list)
    leavers = defaultdict[tuple[str, str], list[RequestFact]](list)
    for request in new:
        comers[request.satellite, _kind(request)].append(request)
    for fact in (each for each in gone if each.kind):
        leavers[fact.satellite, fact.kind].append(fact)
    return {own[0].name: leavers[kind][0] for kind, own in comers.items() if len(own) == len(leavers[kind]) == 1}


def _kind(request: Request) -> str:
    """A single task, or data with a deadline, has no kind: under another name it is another one."""
    if is_served_once(request) or (request.is_data and request.latest is not None):
        return ""
    if request.is_data:
        return "data"
    names = (name for name in STATED if name not in ("name", "after", "shares"))
    return digest(repr([getattr(request, name) for name in names]).encode())
