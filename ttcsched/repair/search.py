"""The default method: bound and repair, in rounds that grow longer and share their time by what has lately paid."""

from collections.abc import Sequence

from ttcsched.bound.dual import DualSearch
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.instance import instance_of
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact
from ttcsched.repair.component import Component, components_of
from ttcsched.repair.levels.floors import Floor
from ttcsched.repair.log import Log
from ttcsched.repair.options import Run
from ttcsched.repair.stages.table import entries_for
from ttcsched.runtime.timer import STEPS_PER_WORK, Timer

_GROWTH = 3
"""Each round is this many times as long as the last."""
_REACTION = 0.5
"""The share of a stage's weight that its latest round decides."""
_LEAST_REWARD = 0.005
"""A stage's reward is the share of the gap that it closed, plus this. So when nothing pays, the weights even out."""
_FIRST_EVALUATIONS = 750
"""A first round takes as long as this many evaluations of the chains."""
_SPANS_PER_WORK = 8000
"""It takes one more unit of work for this many spans."""
_SHORTEST_ROUND = 0.05
_SHORTEST_WITH_RECORDERS = 1.0
"""Recorders' prices take a fixed time to settle, however small the problem is."""
_IDLE_RATIO = 1e3
"""Once a round would be this many times the whole limit, no stage is using its time, and the search ends."""


class Rounds:
    """One component's stages, which share its time by the adaptive weights of Ropke and Pisinger (2006)."""

    def __init__(self, component: Component) -> None:
        self.component = component
        self.length = _first_length(component)
        """How long its next round should be."""
        self._entries = entries_for(component)
        self._stages = [entry.build(component) for entry in self._entries]
        self._weights = [entry.weight for entry in self._entries]
        self._is_first = True

    def run(self, timer: Timer) -> None:
        """Run each stage that is ready once. Then move the weights toward those that narrowed the gap most."""
        component = self.component
        component.round_length = timer.amount
        rewards = {}
        for nth, (entry, stage) in enumerate(zip(self._entries, self._stages, strict=True)):
            if not stage.is_ready():
                continue
            gap = component.gap
            share = self._share_of(nth)
            with component.log.stage(entry.name):
                stage.run(timer.share(share))
            if not self._is_first:  # Any stage can improve on a first schedule.
                rewards[nth] = entry.promise * ((gap - component.gap) / max(abs(gap), 1) + _LEAST_REWARD)
            if component.finished or not timer.left:
                break
        self._adapt(rewards)
        self.length *= _GROWTH
        self._is_first = False

    def _share_of(self, nth: int) -> float:
        """Return a stage's share of the time that is left, beside the later stages that are ready."""
        later = [self._weights[at] for at in range(nth + 1, len(self._stages)) if self._stages[at].is_ready()]
        return self._weights[nth] / sum([self._weights[nth], *later])

    def _adapt(self, rewards: dict[int, float]) -> None:
        shared_weight = sum(self._weights[nth] for nth in rewards)
        total_reward = sum(rewards.values())
        for nth, reward in rewards.items():
            self._weights[nth] += _REACTION * (shared_weight * reward / total_reward - self._weights[nth])


class Search:
    """Improves a first schedule and its bound, for the one goal that the candidates have."""

    def __init__(
        self,
        candidates: Candidates,
        start: Sequence[Contact],
        log: Log,
        run: Run,
        floors: Sequence[Floor] = (),
        dual: DualSearch | None = None,
    ) -> None:
        """Beneath ``floors`` there is one component, whose prices can go on from a ``dual`` search."""
        self._candidates = candidates
        instance = instance_of(candidates)
        parts = [(instance, instance.solution_of(start))] if floors else components_of(instance, start)
        self._rounds = [Rounds(Component(part, solution, log, run, floors, dual)) for part, solution in parts]

    @property
    def length(self) -> float:
        """How long the next round should be. It is 0 once nothing is left to do."""
        return sum(rounds.length for rounds in self._unfinished())

    def run(self, timer: Timer) -> None:
        """Run rounds. A short first one settles easy problems at once, and the last takes all that is left."""
        while timer.left and 0 < self.length <= _IDLE_RATIO * timer.amount:
            unfinished = self._unfinished()
            is_last = timer.left <= _GROWTH * self.length
            whole_round = timer.share() if is_last else timer.share(at_most=self.length)
            claims = _claims(unfinished)
            for nth, rounds in enumerate(unfinished):
                rounds.run(whole_round.share(claims[nth] / sum(claims[nth:])))

    def contacts(self) -> list[Contact]:
        found = [contact for rounds in self._rounds for contact in rounds.component.contacts()]
        if len(self._rounds) < 2 or self._candidates.problem.has(Rule.INTERVALS):
            return found
        # Components share a pool where there is room for all, so its antennas are named for all of them at once.
        return self._candidates.contacts(self._candidates.selection(found))

    def _unfinished(self) -> list[Rounds]:
        return [rounds for rounds in self._rounds if not rounds.component.finished]


def _first_length(component: Component) -> float:
    instance = component.instance
    of_chains = _FIRST_EVALUATIONS * component.chains.steps / STEPS_PER_WORK
    of_spans = len(instance.intervals.spans.start) / _SPANS_PER_WORK
    return max(of_chains + of_spans, _SHORTEST_WITH_RECORDERS if instance.problem.recorders else _SHORTEST_ROUND)


def _claims(unfinished: list[Rounds]) -> list[float]:
    """Divide a round half by size and half by gap, since a small component can hold most of what is left to gain."""
    lengths = [rounds.length for rounds in unfinished]
    gaps = [max(rounds.component.bound - rounds.component.value, 0) for rounds in unfinished]
    return [length / sum(lengths) + gap / max(sum(gaps), 1) for length, gap in zip(lengths, gaps, strict=True)]
