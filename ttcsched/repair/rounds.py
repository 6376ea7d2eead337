"""The default method: split the problem into independent parts, and give them rounds of growing length."""

from collections.abc import Sequence

import networkx as nx
import numpy as np

from ttcsched.encoding.graph import competition_graph
from ttcsched.encoding.model import Encoding, encoded_size
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.schedule import Contact
from ttcsched.repair.cp_sat import run_cp_sat
from ttcsched.repair.elastic import ElasticSearch
from ttcsched.repair.ledger import Ledger
from ttcsched.repair.options import Run
from ttcsched.repair.part import Part
from ttcsched.repair.stages.anneal import AnnealChains
from ttcsched.repair.stages.beliefs import Beliefs
from ttcsched.repair.stages.bound import Smooth, Tighten
from ttcsched.repair.stages.close import Close
from ttcsched.repair.stages.neighbourhoods import Neighbourhoods
from ttcsched.repair.stages.priced import Priced
from ttcsched.repair.stages.stage import Stage
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget

ROUND: tuple[Stage, ...] = (
    Smooth(),
    Priced(),
    Tighten(),
    Beliefs(),
    AnnealChains(),
    Tighten(near_share=0.5, far_share=0),
    Neighbourhoods(),
    Close(),
)
_GROWTH, _SETTLED = 3, 2.0
_MOST_PARTS = 24
"""Components smaller than this share of the problem are solved together: each part has its overhead."""
_CHOICES_PER_SECOND = 40


class Rounds:
    """A short first round settles easy problems at once. The last takes all that is left, for the hard ones."""

    def __init__(self, candidates: Candidates, start: Sequence[Contact], ledger: Ledger, run: Run) -> None:
        self._candidates, self._ledger, self._run = candidates, ledger, run
        problem, selection = candidates.problem, candidates.selection(start)
        graph = competition_graph(candidates)
        self._counted = []
        for requests in _parts(candidates, graph):
            keep = np.isin(candidates.request, requests)
            part = candidates if keep.all() else candidates.subset(keep)
            own = np.searchsorted(np.flatnonzero(keep), selection[keep[selection]])
            self._counted.append(Part(part, graph, own, ledger, run))
        self._elastic = ElasticSearch(problem, start, ledger, run) if problem.elastic else None

    def contacts(self) -> list[Contact]:
        return self._counted_contacts() + (self._elastic.contacts() if self._elastic else [])

    def run(self, budget: Budget) -> None:
        length, ledger = 1.0, self._ledger
        steadying = bool(self._run.home and self._elastic)
        while budget.left and (steadying or not ledger.closed):
            searches = [s for s in (*self._counted, self._elastic) if s and (steadying or not s.account.closed)]
            # Once elastic parts lie among the counted contacts, only CP-SAT can move the two together.
            searches = [s for s in searches if s is self._elastic or length == 1 or not self._elastic]
            effort = max(length * sum(search.effort for search in searches), 0.05 * length)
            whole = budget.share(1, at_most=effort) if budget.left > _GROWTH * effort else budget.share(1)
            for nth, search in enumerate(searches):
                share = search.effort / sum(later.effort for later in searches[nth:])
                if isinstance(search, Part):
                    self._counted_round(search, whole.share(share))
                else:
                    search.round(whole.share(share / 2 if self._can_close(whole) else share))
            if self._can_close(whole) and not ledger.closed:
                with ledger.stage("close"):
                    self._close(whole)
            budget.charge(0.01 * STEPS_PER_WORK)
            # Close to the bound, fresh starts do more than longer runs.
            settled = effort > _SETTLED and all(isinstance(s, Part) and s.near for s in searches)
            length *= 1 if settled else _GROWTH
            if effort > 1e3 * budget.amount:
                return

    def _round(self, part: Part, budget: Budget) -> None:
        for stage in ROUND:
            if (
                stage.name not in self._run.without
                and budget.left
                and not part.account.closed
                and (share := stage.share(part))
            ):
                with self._ledger.stage(stage.name):
                    stage.run(part, budget.share(share))

    def _counted_contacts(self) -> list[Contact]:
        """Parts share antennas where there is room for all, so pools are coloured for all parts at once."""
        found = [contact for search in self._counted for contact in search.contacts()]
        return self._candidates.contacts(self._candidates.selection(found)) if len(self._counted) > 1 else found

    def _counted_round(self, search: Part, budget: Budget) -> None:
        if self._elastic is None:
            self._round(search, budget)
            return
        before, selection = self.contacts(), search.selection
        value = self._ledger.value
        self._round(search, budget)
        after = self._counted_contacts()
        self._elastic.refill(after)
        if self._ledger.value < value:
            search.adopt(selection)
            self._elastic.adopt(before)

    def _can_close(self, budget: Budget) -> bool:
        if self._elastic is None or not self._run.value_only or "close" in self._run.without:
            return False
        return encoded_size(self._candidates, self._elastic.unhindered) <= _CHOICES_PER_SECOND * (2 + budget.amount)

    def _close(self, budget: Budget) -> None:
        """CP-SAT on the whole of a problem with elastic requests."""
        assert self._elastic is not None
        tracking: Tracking = self._elastic.unhindered
        encoding = Encoding(self._candidates, tracking, self.contacts())
        outcome = run_cp_sat(encoding, budget, self._run.team.size, self._run.seed(), tuned=False)
        budget.charge(outcome.work * STEPS_PER_WORK)
        if outcome.contacts and sum(contact.duration_s for contact in outcome.contacts) > self._ledger.value:
            for search in self._counted:
                search.adopt(search.candidates.selection(outcome.contacts))
            self._elastic.adopt(outcome.contacts)
        self._ledger.accept_cp_sat(outcome.bound)


def _parts(candidates: Candidates, graph: nx.Graph) -> list[list[int]]:
    """The graph's components, smallest first, so that the time they leave goes to the larger."""
    size = np.diff(candidates.first)
    parts: list[list[int]] = []
    for members in sorted((sorted(c) for c in nx.connected_components(graph)), key=lambda c: size[c].sum()):
        if parts and size[parts[-1]].sum() + size[members].sum() < len(candidates) / _MOST_PARTS:
            parts[-1] += members
        else:
            parts.append(members)
    return parts
