"""The stage `priced`: a fresh schedule by gain less price."""

from contextlib import suppress
from dataclasses import dataclass

from ttcsched.construct.priced import serve_by_price
from ttcsched.construct.state import State
from ttcsched.model.errors import InputError
from ttcsched.repair.part import Part
from ttcsched.runtime.budget import Budget


@dataclass(frozen=True)
class Priced:
    name: str = "priced"
    steps_per_request: float = 5e4
    """What it costs. It cannot be cut short."""

    def share(self, part: Part) -> float:
        return 0 if part.elastic else 1

    def run(self, part: Part, budget: Budget) -> None:
        with suppress(InputError):  # Joining the locks afresh can run out of work.
            state = State(part.candidates)
            serve_by_price(state, part.guide.cost)
            part.offer(state.selection())
        budget.charge(self.steps_per_request * len(part.candidates.requests))
