"""The default method: split the problem into independent parts, and give them rounds of growing length."""

from collections.abc import Sequence

import networkx as nx
import numpy as np

from ttcsched.encoding.graph import competition_graph
from ttcsched.encoding.size import encoded_size
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.tracking import Tracking
from ttcsched.model.schedule import Contact
from ttcsched.repair.ledger import Ledger
from ttcsched.repair.options import Run
from ttcsched.repair.part import Part
from ttcsched.repair.stages.beliefs import Beliefs
from ttcsched.repair.stages.bound import Refine, Smooth, SmoothAgain, Tighten, Trim
from ttcsched.repair.stages.chains.stage import AnnealChains
from ttcsched.repair.stages.close import Close
from ttcsched.repair.stages.neighbourhoods import Neighbourhoods
from ttcsched.repair.stages.parts.stage import AnnealParts, Balance
from ttcsched.repair.stages.priced import Priced
from ttcsched.repair.stages.recombine import Recombine
from ttcsched.repair.stages.stage import Stage
from ttcsched.repair.stages.stretches.stage import Stretches
from ttcsched.runtime.budget import STEPS_PER_WORK, Budget

ROUND: tuple[Stage, ...] = (
    Smooth(),
    SmoothAgain(),
    Refine(),
    Priced(),
    Tighten(),
    Close(near_share=0.6, small_share=0, most_missing=2, hinted=False),
    Beliefs(),
    Tighten(near_share=0, rough_share=0.6, far_share=0),
    Trim(),
    Recombine(),
    AnnealChains(),
    Balance(),
    Stretches(),
    AnnealParts(),
    Tighten(near_share=0.5, rough_share=1, far_share=0),
    Neighbourhoods(),
    Close(),
)
KEEPING: tuple[Stage, ...] = (
    Smooth(round_share=0.1),
    Refine(),
    AnnealChains(far_share=0.3, near_share=0.3),
    Stretches(),
    AnnealParts(),
    Close(near_share=0.3),
    Neighbourhoods(near_share=1, far_share=1),
)
"""A round beneath earlier levels that compete. A fresh schedule would not match those, so it only changes ours."""
PRICING: tuple[Stage, ...] = (
    Smooth(round_share=0.5),
    SmoothAgain(),
    Refine(round_share=1),
    Tighten(near_share=1, rough_share=1, far_share=1),
)
"""A round that only lowers the bound."""
_GROWTH, _NEAR_GROWTH, _SETTLED = 3, 1.5, 2.0
"""Near the bound, fresh starts do more than longer runs, so rounds grow slowly: just enough for CP-SAT to finish."""
_ELASTIC_SPARE = 9
"""With elastic requests one long cooling beats several, so a round that leaves less than this many like it is last."""
_CLOSED_PER_SECOND = 600
"""The choices that CP-SAT can close, for each second of a round."""
_MOST_PARTS = 24
"""Components smaller than this share of the problem are solved together: each part has its overhead."""


class Rounds:
    def __init__(
        self,
        candidates: Candidates,
        start: Sequence[Contact],
        ledger: Ledger,
        run: Run,
        stages: Sequence[Stage] = ROUND,
    ) -> None:
        self._candidates, self._stages = candidates, stages
        selection, placement = candidates.selection(start), np.empty((0, 3), np.int64)
        tracking = Tracking(candidates.problem, goal=candidates.goal) if candidates.problem.elastic else None
        # Elastic requests can tie any counted ones together. Without stages, nothing is gained by dividing.
        whole = bool(tracking and len(tracking.requests)) or (len(candidates) > 0 and not stages)
        graph, self._parts = nx.Graph() if whole else competition_graph(candidates), list[Part]()
        for requests in _parts(candidates, graph):
            keep = np.isin(candidates.request, requests)
            own = np.searchsorted(np.flatnonzero(keep), selection[keep[selection]])
            self._parts.append(
                Part(candidates if keep.all() else candidates.subset(keep), None, (own, placement), graph, ledger, run)
            )
        if tracking or whole:
            rest, own = (candidates, selection) if whole else (candidates.subset(selection[:0]), selection[:0])
            placement = tracking.placement(start) if tracking else placement
            self._parts.append(Part(rest, tracking, (own, placement), graph, ledger, run))

    def contacts(self) -> list[Contact]:
        found = [contact for part in self._parts for contact in part.contacts()]
        if len(self._parts) < 2 or self._candidates.problem.elastic:
            return found
        # Parts share a pool where there is room for all, so it is coloured for all parts at once.
        return self._candidates.contacts(self._candidates.selection(found))

    def run(self, budget: Budget) -> None:
        run_rounds(self._parts, self._stages, budget)


def run_rounds(parts: list[Part], stages: Sequence[Stage], budget: Budget) -> None:
    """A short first round settles easy problems at once. The last takes all that is left, for the hard ones."""
    length = max((part.round_length for part in parts), default=1.0)
    while budget.left and (parts := [part for part in parts if not part.finished]):
        for part in parts:
            if part.has_had_round and 0 < (closing_s := _closing_s(part)) < budget.left / 2:
                length = max(length, closing_s / part.effort)
        effort = max(length * sum(part.effort for part in parts), 0.05 * length)
        to_spare = _ELASTIC_SPARE if all(part.elastic for part in parts) else _GROWTH
        whole = budget.share(1, at_most=effort) if budget.left > to_spare * effort else budget.share(1)
        claims = _claims(parts)
        for nth, part in enumerate(parts):
            part.round_length = length
            _round(part, stages, whole.share(claims[nth] / sum(claims[nth:])))
        budget.charge(0.01 * STEPS_PER_WORK)
        length *= _NEAR_GROWTH if effort > _SETTLED and all(part.near for part in parts) else _GROWTH
        if effort > 1e3 * budget.amount:
            return


def _closing_s(part: Part) -> float:
    """The round that CP-SAT needs where prices rule nothing out. Waiting for a better schedule would not shrink it."""
    if not part.near or part.finished or "close" in part.run.without or not part.candidates.paced.any():
        return 0
    paced = part.candidates.subset(part.candidates.paced[part.candidates.request])
    return encoded_size(paced, None) / _CLOSED_PER_SECOND


def _claims(parts: list[Part]) -> list[float]:
    """Half of a round goes by size and half by gap, since a small part can hold most of what is left to gain."""
    efforts, gaps = [part.effort for part in parts], [part.account.bound - part.account.value for part in parts]
    return [effort / sum(efforts) + gap / max(sum(gaps), 1) for effort, gap in zip(efforts, gaps, strict=True)]


def _round(part: Part, stages: Sequence[Stage], budget: Budget) -> None:
    part.allowance = budget.amount
    for stage in (stage for stage in stages if stage.name not in part.run.without):
        if budget.left and not part.finished and (share := stage.share(part)):
            with part.account.ledger.stage(stage.name):
                stage.run(part, budget.share(share))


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
