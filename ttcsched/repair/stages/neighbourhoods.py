"""The stage `neighbourhoods`: large neighbourhood search (Shaw, 1998), with CP-SAT as the repair.

It frees a few competing requests and holds everything else where it is. What CP-SAT proves is about those requests
alone, so no bound is ever taken from here.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np

from ttcsched.encoding.graph import competition_graph
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.occupancy import mark_free, new_occupancy
from ttcsched.model.arrays import Array, running_total
from ttcsched.repair.component import Component, Solution
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget

if TYPE_CHECKING:
    from ttcsched.repair.cp_sat import Outcome

PER_TASK = 10
"""Candidates sampled for each task. All are then Booleans, so the linear relaxation sees every conflict."""
_SHORTEST, _PER_RUN = 0.2, 5
"""A run is shared among this many neighbourhoods, as long as each has this much of the budget."""
_FIRST_SIZE, _GROWTH = 25, 1.2
"""A neighbourhood has more requests after CP-SAT finishes one early, and fewer after it does not finish."""


class Neighbourhoods:
    name, first_weight, promise = "neighbourhoods", 1.0, 1.0

    def __init__(self, component: Component) -> None:
        self._component, self._size = component, float(_FIRST_SIZE)

    def is_ready(self, allowance: float) -> bool:
        """Annealing does more, except beneath earlier levels that compete, whose weights make its walks stiff."""
        goal, without = self._component.candidates.goal, self._component.run.without
        return allowance >= _SHORTEST and ((goal.has_earlier and not goal.settled) or "anneal" in without)

    def run(self, budget: Budget) -> None:
        component, each = self._component, max(budget.left / _PER_RUN, _SHORTEST)
        allowed = component.cuts(component.value + 1).keep
        while budget.left and not component.finished:
            self._improve(allowed, budget.share(1, at_most=each))

    @cached_property
    def _graph(self) -> nx.Graph:
        return competition_graph(self._component.candidates)

    def _improve(self, allowed: Array, budget: Budget) -> None:
        """One neighbourhood for each worker, around a request that has less than the relaxation gives it."""
        component, candidates, run = self._component, self._component.candidates, self._component.run
        sample = candidates.subset(origin := component.sample(PER_TASK))
        selection, count = np.searchsorted(origin, component.incumbent.selection), len(sample.first) - 1
        promised = np.bincount(candidates.request, component.prices.share * candidates.gain, count)
        regret = promised - np.bincount(sample.request[selection], sample.gain[selection], count)
        odds = np.maximum(regret[sample.requests], 0) + 1e-9
        centres = run.random.choice(sample.requests, run.team.size, p=odds / odds.sum()).tolist()
        jobs = [(_grow(self._graph, centre, round(self._size), run.random), run.seed()) for centre in centres]
        results = run.team.run(
            lambda w: _reoptimise(sample, selection, jobs[w][0], allowed[origin], budget, jobs[w][1])
        )
        budget.charge(max(outcome.work for _, outcome in results) * STEPS_PER_WORK + 50 * len(candidates))
        if not all(outcome.proved for _, outcome in results):
            self._size = max(self._size / _GROWTH**0.5, 3) if budget.amount >= _SHORTEST else self._size
        elif budget.progress < 0.5:
            self._size = min(self._size * _GROWTH, len(sample.requests) + 3)
        component.submit(Solution(origin[max((found for found, _ in results), key=sample.value)]))


def _grow(graph: nx.Graph, centre: int, size: int, random: np.random.Generator) -> list[int]:
    """A connected set of requests around one, drawn toward those that compete with it most."""
    members, pull = [centre], dict[int, float]()
    while len(members) < size:
        for other, edge in graph[members[-1]].items():
            if other not in members:
                pull[other] = pull.get(other, 0) + edge["weight"] ** 0.5
        if not pull:
            break
        weights = np.array(list(pull.values()))
        members.append(list(pull)[random.choice(len(pull), p=weights / weights.sum())])
        del pull[members[-1]]
    return members


def _reoptimise(
    candidates: Candidates, selection: Array, free: list[int], allowed: Array, budget: Budget, seed: int
) -> tuple[Array, "Outcome"]:
    """The best selection that differs only in the ``free`` requests, which may use the ``allowed`` candidates."""
    from ttcsched.encoding.model import Encoding
    from ttcsched.repair.cp_sat import run_cp_sat

    is_free = np.isin(candidates.request, free)
    held, has_room = selection[~is_free[selection]], np.empty(len(candidates), bool)
    mark_free(candidates.row_range, new_occupancy(candidates, held).full, 0, has_room)
    keep = is_free & has_room & allowed
    keep[selection[is_free[selection]]] = True
    # A held contact matters only on a pool's row that a kept candidate could also use.
    size, (lo, hi) = len(candidates.rows.time) + 1, candidates.row_range.transpose(2, 0, 1)
    used = np.cumsum(np.bincount(lo[keep].ravel(), minlength=size) - np.bincount(hi[keep].ravel(), minlength=size))
    used_before = running_total(used > 0)
    keep[held] = (used_before[hi[held]] > used_before[lo[held]]).any(axis=1)
    kept, origin = candidates.subset(keep), np.flatnonzero(keep)
    # A hint would pull CP-SAT away from the relaxation, which is the better guide.
    encoding = Encoding(kept, form="booleans", fixed=set(kept.requests.tolist()) - set(free))
    outcome = run_cp_sat(encoding, budget, 1, seed)
    if outcome.contacts is None:
        return selection, outcome
    return np.union1d(held, origin[kept.selection(outcome.contacts)]), outcome
