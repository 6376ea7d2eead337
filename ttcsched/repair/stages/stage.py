"""What a stage of the search is."""

from typing import Protocol

from ttcsched.repair.part import Part
from ttcsched.runtime.budget import Budget


class Stage(Protocol):
    """A frozen object whose fields are its tunable numbers. What it learns in a run is kept in the `Part`."""

    @property
    def name(self) -> str:
        """As in result.json and ``--without``."""

    def share(self, part: Part) -> float:
        """Its part of what the earlier stages have left of a round; 0 if it has nothing to do."""

    def run(self, part: Part, budget: Budget) -> None:
        """Offer the part better schedules, or prove it a lower bound. It must charge its work to the budget."""
