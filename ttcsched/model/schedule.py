"""A schedule is a set of contacts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ttcsched.model.request import freeze
from ttcsched.model.times import iso


@dataclass(frozen=True, slots=True, kw_only=True, order=True)
class Contact:
    """One request's use of an antenna, or of an array of them, from ``start`` to just before ``end``."""

    start: int
    end: int
    request: str
    antennas: tuple[str, ...]

    def __post_init__(self) -> None:
        freeze(self, "antennas")
        object.__setattr__(self, "antennas", tuple(sorted(self.antennas)))

    @property
    def duration_s(self) -> int:
        return self.end - self.start

    def __str__(self) -> str:
        return f"{self.request} on {'+'.join(self.antennas)} from {iso(self.start)} to {iso(self.end)}"


@dataclass(frozen=True, init=False)
class Schedule:
    """Contacts in order of time."""

    contacts: tuple[Contact, ...]

    def __init__(self, contacts: Iterable[Contact] = ()) -> None:
        object.__setattr__(self, "contacts", tuple(sorted(contacts)))

    def __iter__(self) -> Iterator[Contact]:
        return iter(self.contacts)

    def __len__(self) -> int:
        return len(self.contacts)

    def by_request(self) -> dict[str, list[Contact]]:
        """The contacts of each request that has any, in order of time."""
        found: dict[str, list[Contact]] = {}
        for contact in self.contacts:
            found.setdefault(contact.request, []).append(contact)
        return found
