"""Moves that know nothing of some rules, made around the contacts of the requests that have those."""

from ttcsched.model.problem import Problem
from ttcsched.repair.component import Component
from ttcsched.repair.stages.anneal import Moves, Walks


def beyond_timelines(problem: Problem) -> list[int]:
    """The requests with a rule that the moves of parts and of stretches cannot keep."""
    listed = (
        at for at, request in enumerate(problem.requests) if request.spare_contacts or request.stations_at_once > 1
    )
    return sorted({*listed, *problem.linked, *problem.sequenced})


class Around(Moves):
    def __init__(self, moves: Moves, held: list[int]) -> None:
        self._moves, self._held = moves, held
        self.name, self.weight, self.cooling, self.promise = moves.name, moves.weight, moves.cooling, moves.promise

    def start(self, component: Component) -> Walks | None:
        rest, whole = component.around(self._held)
        if not (rest.elastic and len(rest.elastic.requests) and (walks := self._moves.start(rest))):
            return None
        return walks._replace(solution=lambda found: whole(walks.solution(found)))
