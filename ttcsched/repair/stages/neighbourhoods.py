"""CP-SAT on part of a problem: a few competing requests, with everything else held where it is.

What it proves is about that part alone, so no bound is ever taken from here.
"""

import networkx as nx
import numpy as np

from ttcsched.encoding.model import Encoding
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.occupancy import mark_free, new_occupancy
from ttcsched.model.arrays import Array
from ttcsched.repair.cp_sat import Outcome, run_cp_sat
from ttcsched.repair.options import Run
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget

_EACH_S = 1.0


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


class Neighbourhoods:
    """Large neighbourhood search. A neighbourhood grows while CP-SAT finishes it, and shrinks when it does not."""

    def __init__(self, graph: nx.Graph, run: Run) -> None:
        self._graph, self._run, self._size = graph, run, 12.0

    def improve(self, candidates: Candidates, selection: Array, allowed: Array, regret: Array, budget: Budget) -> Array:
        """One neighbourhood for each worker, around requests drawn by their ``regret``."""
        random, each = self._run.random, budget.share(1, at_most=_EACH_S)
        odds = np.maximum(regret[candidates.requests], 0) + 1e-9
        centres = random.choice(candidates.requests, self._run.team.size, p=odds / odds.sum()).tolist()
        jobs = [(grow(self._graph, centre, round(self._size), random), self._run.seed()) for centre in centres]
        results = self._run.team.run(lambda w: reoptimise(candidates, selection, jobs[w][0], allowed, each, jobs[w][1]))
        budget.charge(max(outcome.work for _, outcome in results) * STEPS_PER_WORK + 50 * len(candidates))
        for _, outcome in results:
            self._size = float(np.clip(self._size * (1.15 if outcome.proved else 0.8), 3, len(candidates.requests) + 3))
        return max([*(found for found, _ in results), selection], key=candidates.value)
