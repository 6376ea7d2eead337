"""The stage `neighbourhoods`: CP-SAT on a few competing requests, with everything else held where it is.

What it proves is about those requests alone, so no bound is ever taken from here.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.occupancy import mark_free, new_occupancy
from ttcsched.model.arrays import Array, running_total
from ttcsched.repair.part import Part
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget

if TYPE_CHECKING:
    from ttcsched.repair.cp_sat import Outcome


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
) -> tuple[Array, "Outcome"]:
    """The best selection that differs only in the ``free`` requests, which may use the ``allowed`` candidates."""
    from ttcsched.encoding.model import Encoding
    from ttcsched.repair.cp_sat import run_cp_sat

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
    used_before = running_total(used > 0)
    keep[held] = (used_before[span[held, :, 1]] > used_before[span[held, :, 0]]).any(axis=1)
    part, origin = candidates.subset(keep), np.flatnonzero(keep)
    # A hint would pull CP-SAT away from the relaxation, which is the better guide.
    encoding = Encoding(part, form="booleans", fixed=set(part.requests.tolist()) - set(free))
    outcome = run_cp_sat(encoding, budget, 1, seed)
    if outcome.contacts is None:
        return selection, outcome
    return np.union1d(held, origin[part.selection(outcome.contacts)]), outcome


@dataclass(frozen=True)
class Neighbourhoods:
    """Large neighbourhood search, around the requests that have less than the prices promised them."""

    name: str = "neighbourhoods"
    near_share: float = 0.6
    far_share: float = 0.0
    """Far from the bound the other searches do more, so it has all the time only where they are left out."""
    per_task: int = 10
    """Candidates sampled for each task. All are then Booleans, so the linear relaxation sees every conflict."""
    least_s: float = 0.2
    each_share: float = 0.15
    most_s: float = 6.0
    """One neighbourhood gets this share of a round. A large one gains far more than many small ones, if it ends."""
    first_size: float = 25
    growth: float = 1.25
    shrinkage: float = 0.88
    """A neighbourhood has more requests after CP-SAT finishes one early, and fewer after it does not."""

    def share(self, part: Part) -> float:
        if part.elastic:
            return 0
        return self.near_share if part.near else 1 if "anneal" in part.run.without else self.far_share

    def run(self, part: Part, budget: Budget) -> None:
        allowed = part.cuts(part.account.value + 1).keep if budget.left >= self.least_s else None
        while allowed is not None and budget.left and not part.account.closed:
            core, origin = part.core(self.per_task)
            selection, size = np.searchsorted(origin, part.selection), len(core.first) - 1
            promised = np.bincount(part.candidates.request, part.guide.share * part.candidates.gain, size)
            regret = promised - np.bincount(core.request[selection], core.gain[selection], size)
            part.offer(origin[self._improve(part, core, selection, allowed[origin], regret, budget)])

    def _improve(
        self, part: Part, core: Candidates, selection: Array, allowed: Array, regret: Array, budget: Budget
    ) -> Array:
        """One neighbourhood for each worker."""
        run, size = part.run, part.neighbourhood_size or self.first_size
        each = budget.share(1, at_most=float(np.clip(self.each_share * part.allowance, self.least_s, self.most_s)))
        odds = np.maximum(regret[core.requests], 0) + 1e-9
        centres = run.random.choice(core.requests, run.team.size, p=odds / odds.sum()).tolist()
        jobs = [(grow(part.graph, centre, round(size), run.random), run.seed()) for centre in centres]
        results = run.team.run(lambda w: reoptimise(core, selection, jobs[w][0], allowed, each, jobs[w][1]))
        budget.charge(max(outcome.work for _, outcome in results) * STEPS_PER_WORK + 50 * len(part.candidates))
        if not all(outcome.proved for _, outcome in results):
            size *= self.shrinkage if budget.left else 1
        elif each.progress < 0.5:
            size *= self.growth
        part.neighbourhood_size = float(np.clip(size, 3, len(core.requests) + 3))
        return max([*(found for found, _ in results), selection], key=core.value)
