"""What the checker returns."""

from dataclasses import dataclass

from ttcsched.model.schedule import Contact


@dataclass(frozen=True)
class Violation:
    """A broken rule, in plain words, with the contacts that break it."""

    rule: str
    message: str
    contacts: tuple[Contact, ...] = ()

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"
