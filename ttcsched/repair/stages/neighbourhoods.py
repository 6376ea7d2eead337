"""The stage `neighbourhoods`: CP-SAT on a few competing requests, with everything else held where it is.

What it proves is about those requests alone, so no bound is ever taken from here.
"""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from ttcsched.encoding.model import Encoding
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.occupancy import mark_free, new_occupancy
from ttcsched.model.arrays import Array
from ttcsched.repair.cp_sat import Outcome, run_cp_sat
from ttcsched.repair.part import Part
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget


def grow(graph: nx.Graph, seed: int, size: int, random: np.random.Generator) -> list[int]:
    """A connected set of requests around one, drawn toward those that compete with it most."""
    members, pull = [seed], dict[int, float]()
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


def reoptimise(
    candidates: Candidates, selection: Array, free: list[int], allowed: Array, budget: Budget, seed: int
) -> tuple[Array, Outcome]:
    """The best selection that differs only in the ``free`` requests, which may use the ``allowed`` candidates."""
    is_free = np.isin(candidates.request, free)
    held = selection[~is_free[selection]]
    has_room = np.empty(len(candidates), bool)
    mark_free(candidates.span, new_occupancy(candidates, held).full, 0, has_room)
    keep = is_free & has_room & allowed
    keep[selection[is_free[selection]]] = True
    # A held contact matters only on a pool's row that a kept candidate could also use.
    size, span = len(candidates.rows.time) + 1, candidates.span
    used = np.cumsum(
        np.bincount(span[keep, :, 0].ravel(), minlength=size) - np.bincount(span[keep, :, 1].ravel(), minlength=size)
    )
    used_before = np.concatenate([[0], np.cumsum(used > 0)])
    keep[held] = (used_before[span[held, :, 1]] > used_before[span[held, :, 0]]).any(axis=1)
    part, origin = candidates.subset(keep), np.flatnonzero(keep)
    hint = part.contacts(np.flatnonzero(np.isin(origin, selection)))
    outcome = run_cp_sat(Encoding(part, None, hint, set(part.requests.tolist()) - set(free)), budget, 1, seed)
    if outcome.contacts is None:
        return selection, outcome
    return np.union1d(held, origin[part.selection(outcome.contacts)]), outcome


@dataclass(frozen=True)
class Neighbourhoods:
    """Large neighbourhood search, around the requests that have less than the prices promised them."""

    name: str = "neighbourhoods"
    near_share: float = 0.6
    """Far from the bound, the prices rule out too few candidates for CP-SAT to do well."""
    least_s: float = 0.2
    each_s: float = 1.0
    """Many small models do more than one large one."""
    first_size: float = 12
    growth: float = 1.15
    shrinkage: float = 0.8
    """A neighbourhood has more requests after CP-SAT finishes one, and fewer after it does not."""

    def share(self, part: Part) -> float:
        return self.near_share if part.near else 0

    def run(self, part: Part, budget: Budget) -> None:
        if budget.left < self.least_s:
            return
        core, origin = part.core()
        allowed = part.could_improve()[origin]
        promised = np.bincount(core.request, part.guide.share[origin] * core.gain, len(core.first) - 1)
        while budget.left and not part.account.closed:
            selection = np.searchsorted(origin, part.selection)
            regret = promised - np.bincount(core.request[selection], core.gain[selection], len(promised))
            part.offer(origin[self._improve(part, core, selection, allowed, regret, budget)])

    def _improve(
        self, part: Part, core: Candidates, selection: Array, allowed: Array, regret: Array, budget: Budget
    ) -> Array:
        """One neighbourhood for each worker."""
        run, each, size = part.run, budget.share(1, at_most=self.each_s), part.neighbourhood_size or self.first_size
        odds = np.maximum(regret[core.requests], 0) + 1e-9
        centres = run.random.choice(core.requests, run.team.size, p=odds / odds.sum()).tolist()
        jobs = [(grow(part.graph, centre, round(size), run.random), run.seed()) for centre in centres]
        results = run.team.run(lambda w: reoptimise(core, selection, jobs[w][0], allowed, each, jobs[w][1]))
        budget.charge(max(outcome.work for _, outcome in results) * STEPS_PER_WORK + 50 * len(core))
        for _, outcome in results:
            size = float(np.clip(size * (self.growth if outcome.proved else self.shrinkage), 3, len(core.requests) + 3))
        part.neighbourhood_size = size
        return max([*(found for found, _ in results), selection], key=core.value)
