"""The default method: bound and repair, in rounds that grow longer and share their time by what has lately paid."""

from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np

from ttcsched.encoding.graph import competition_graph
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.schedule import Contact
from ttcsched.repair.component import Component, Solution, solution_of
from ttcsched.repair.log import Log
from ttcsched.repair.moves.chains.moves import ChainMoves
from ttcsched.repair.moves.parts.moves import PartMoves
from ttcsched.repair.moves.stretches.moves import StretchMoves
from ttcsched.repair.options import Run
from ttcsched.repair.stages.anneal import Anneal
from ttcsched.repair.stages.beliefs import Beliefs
from ttcsched.repair.stages.bound import Bound
from ttcsched.repair.stages.close import Close
from ttcsched.repair.stages.neighbourhoods import Neighbourhoods
from ttcsched.repair.stages.stage import Stage
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget

_GROWTH = 3
"""Each round is this much longer than the last."""
_REACTION = 0.6
"""The part of a stage's weight that its latest round decides."""
_FIRST_EVALUATIONS, _SPANS_PER_WORK, _SHORTEST_ROUND = 750, 8000, 0.05
"""A first round takes as long as this many evaluations of the chains, and a unit of work for this many spans."""
_MOST_COMPONENTS = 24
"""Components smaller than this share of the problem are solved together, since each has its overhead."""


def stages_of(component: Component) -> list[Stage]:
    """The stages that suit a component, in the order in which they run."""
    stages: list[Stage] = [Bound(component), *[Beliefs(component)] * (not component.elastic), Close(component)]
    if len(component.candidates):
        stages += [Anneal(component, ChainMoves(component))]
    if component.elastic:
        stages += [Anneal(component, StretchMoves(component)), Anneal(component, PartMoves(component))]
    else:
        stages += [Neighbourhoods(component)]
    return [stage for stage in stages if stage.name not in component.run.without]


class Rounds:
    """One component's stages, which share its time by the adaptive weights of Ropke and Pisinger (2006)."""

    def __init__(self, component: Component) -> None:
        self.component, self.length = component, _first_length(component)
        self._weights = {stage: stage.first_weight for stage in stages_of(component)}

    def run(self, budget: Budget) -> None:
        """Run each stage that is ready once. Then move the weights toward those that narrowed the gap most."""
        component, weights, rewards = self.component, self._weights, dict[Stage, float]()
        for nth, stage in enumerate(weights):
            ready = [each for each in list(weights)[nth:] if each.is_ready(budget.amount)]
            if stage in ready:
                gap = component.bound - component.score
                with component.log.stage(stage.name):
                    stage.run(budget.share(weights[stage] / sum(weights[each] for each in ready)))
                if stage.promise:
                    rewards[stage] = stage.promise * (gap - (component.bound - component.score))
            if component.finished or not budget.left:
                break
        if total := sum(rewards.values()):
            shared = sum(weights[stage] for stage in rewards)
            for stage, reward in rewards.items():
                weights[stage] += _REACTION * (shared * reward / total - weights[stage])
        self.length *= _GROWTH


class Search:
    def __init__(self, candidates: Candidates, start: Sequence[Contact], log: Log, run: Run) -> None:
        self._candidates = candidates
        self._rounds = [Rounds(component) for component in _components(candidates, list(start), log, run)]

    def run(self, budget: Budget) -> None:
        """A short first round settles easy problems at once. The last takes all that is left, for the hard ones."""
        while budget.left and (waiting := [each for each in self._rounds if not each.component.finished]):
            length = sum(each.length for each in waiting)
            if length > 1e3 * budget.amount:  # No stage uses the time.
                return
            whole, claims = (
                budget.share(1, at_most=length if budget.left > _GROWTH * length else np.inf),
                _claims(waiting),
            )
            for nth, rounds in enumerate(waiting):
                rounds.run(whole.share(claims[nth] / sum(claims[nth:])))

    def contacts(self) -> list[Contact]:
        found = [contact for rounds in self._rounds for contact in rounds.component.contacts()]
        if len(self._rounds) < 2 or self._candidates.problem.elastic:
            return found
        # Components share a pool where there is room for all, so it is coloured for all of them at once.
        return self._candidates.contacts(self._candidates.selection(found))


def _first_length(component: Component) -> float:
    spans = len(component.elastic.spans.start) if component.elastic else 0
    return max(_FIRST_EVALUATIONS * component.chains.steps / STEPS_PER_WORK + spans / _SPANS_PER_WORK, _SHORTEST_ROUND)


def _claims(waiting: list[Rounds]) -> list[float]:
    """Half of a round goes by size and half by gap, since a small component can hold most of what is left to gain."""
    lengths, gaps = [each.length for each in waiting], [each.component.bound - each.component.value for each in waiting]
    return [length / sum(lengths) + gap / max(sum(gaps), 1) for length, gap in zip(lengths, gaps, strict=True)]


def _components(candidates: Candidates, start: list[Contact], log: Log, run: Run) -> Iterator[Component]:
    tracking = Tracking(candidates.problem, goal=candidates.goal) if candidates.problem.elastic else None
    if tracking and len(tracking.requests):  # Elastic requests can tie any counted ones together.
        yield Component(candidates, tracking, solution_of(candidates, tracking, start), log, run)
        return
    selection = candidates.selection(start)
    for requests in _groups(candidates):
        keep = np.isin(candidates.request, requests)
        own = Solution(np.searchsorted(np.flatnonzero(keep), selection[keep[selection]]))
        yield Component(candidates.subset(keep), None, own, log, run)
    if tracking:
        yield Component(candidates.subset(selection[:0]), tracking, Solution(selection[:0]), log, run)


def _groups(candidates: Candidates) -> list[list[int]]:
    """The requests of each connected component, smallest first, so that the time they leave goes to the larger."""
    size, groups = np.diff(candidates.first), list[list[int]]()
    connected = map(sorted, nx.connected_components(competition_graph(candidates)))
    for members in sorted(connected, key=lambda each: size[each].sum()):
        if groups and size[groups[-1]].sum() + size[members].sum() < len(candidates) / _MOST_COMPONENTS:
            groups[-1] += members
        else:
            groups.append(members)
    return groups
