"""The quadruple P = (Req, Sce, C, O)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from ttcsched.model.errors import raise_faults
from ttcsched.model.references import reference_faults
from ttcsched.model.request import Request, whole_number_faults
from ttcsched.model.scenario import Scenario
from ttcsched.model.schedule import Contact

Objective = Literal["satisfaction", "hours"]


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """C: what holds beyond the rules that every problem has.

    Every ``locked`` contact is in the schedule, and no other contact holds an antenna before ``now``. A locked
    contact that starts before ``now`` is history: today's windows and outages do not judge it. A ``now`` with a
    fraction of a second is rounded up.
    """

    locked: tuple[Contact, ...] = ()
    now: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "locked", tuple(dict.fromkeys(self.locked)))
        if isinstance(self.now, float) and math.isfinite(self.now):
            object.__setattr__(self, "now", math.ceil(self.now))
        raise_faults(whole_number_faults(self, "now"))


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """Requests, a scenario, constraints and an objective, checked against one another.

    The objective is ``hours`` if any request is elastic, and otherwise ``satisfaction`` unless stated.
    """

    requests: tuple[Request, ...]
    scenario: Scenario
    constraints: Constraints
    objective: Objective

    def __init__(
        self,
        requests: Iterable[Request],
        scenario: Scenario,
        constraints: Constraints | None = None,
        objective: Objective | None = None,
    ) -> None:
        requests = tuple(requests)
        vars(self).update(
            requests=requests,
            scenario=scenario,
            constraints=constraints or Constraints(),
            objective=objective or ("hours" if any(r.elastic for r in requests) else "satisfaction"),
        )
        raise_faults(reference_faults(requests, scenario, self.constraints.locked, self.objective))

    @cached_property
    def request_index(self) -> dict[str, int]:
        return {request.name: index for index, request in enumerate(self.requests)}

    @cached_property
    def counted(self) -> list[int]:
        """Positions of the requests that ask for a number of contacts."""
        return [index for index, request in enumerate(self.requests) if not request.elastic]

    @cached_property
    def elastic(self) -> list[int]:
        """Positions of the requests that ask for tracking time."""
        return [index for index, request in enumerate(self.requests) if request.elastic]

    def with_requests(self, requests: Iterable[Request]) -> "Problem":
        return Problem(requests, self.scenario, self.constraints, self.objective)

    def request(self, name: str) -> Request:
        return self.requests[self.request_index[name]]
