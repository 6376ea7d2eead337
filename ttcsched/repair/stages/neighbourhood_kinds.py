"""The kinds of neighbourhood. Each puts the choices of a problem in order, and the first so many are set free."""

from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np

from ttcsched.encoding.competition import competition_graph
from ttcsched.model.arrays import Array
from ttcsched.repair.component import Component

_PERIOD_S, _UNUSED_SHARE = 86_400, 0.02
"""The longest period that is set free, and the share of a span that the relaxation has not used."""
_MOST_RIVALS = 200


class Choices(NamedTuple):
    """Some candidates, and then all spans."""

    request: Array
    satellite: Array
    station: Array
    time: Array
    share: Array
    """How much of each the relaxation takes."""
    taken: Array
    """Whether the incumbent has it."""


def choices_of(component: Component, sample: Array) -> Choices:
    candidates, tracking, (selection, placement) = component.candidates, component.elastic, component.incumbent
    request, time = candidates.request[sample], candidates.start[sample]
    station, share = candidates.chains.station[sample], component.prices.share[sample]
    taken = np.isin(sample, selection)
    if tracking and component.prices.parts:
        spans = tracking.spans
        request = np.concatenate([request, tracking.demands.owner[spans.request]])
        time = np.concatenate([time, (spans.start + spans.end) // 2])
        station = np.concatenate([station, tracking.resources.station[tracking.resource]])
        share = np.concatenate([share, np.where(component.prices.parts.used, 1, _UNUSED_SHARE)])
        taken = np.concatenate([taken, np.bincount(placement[:, 0], minlength=len(spans.start)) > 0])
    return Choices(request, candidates.satellite_of[request], station, time, share, taken)


class Kinds:
    """Each method gives every choice its distance from the one at the ``centre``."""

    def __init__(self, component: Component) -> None:
        self._candidates, self._random = component.candidates, component.run.random
        self.all = (self.rivals, self.period, self.stretch, self.support)

    def rivals(self, choices: Choices, centre: int) -> Array:
        """Whole satellites, beginning with those whose requests compete with the centre's."""
        candidates = self._candidates
        rank = _MOST_RIVALS + self._random.random(len(candidates.satellites))
        own = candidates.requests[candidates.satellite_of[candidates.requests] == choices.satellite[centre]]
        members = _grow(self._graph, int(self._random.choice(own)), self._random) if len(own) else []
        np.minimum.at(rank, candidates.satellite_of[members], np.arange(len(members)))
        rank[choices.satellite[centre]] = -1
        return np.asarray(rank[choices.satellite])

    def period(self, choices: Choices, centre: int) -> Array:
        """The same satellites, for a day or for half the horizon."""
        length_s = min(_PERIOD_S, np.ptp(choices.time) // 2 + 1)
        period = (choices.time - self._candidates.problem.scenario.start) // length_s
        return np.asarray(self.rivals(choices, centre) + 2 * _MOST_RIVALS * np.abs(period - period[centre]))

    def stretch(self, choices: Choices, centre: int) -> Array:
        """A stretch of time, on the centre's station and about half of the others."""
        is_near = self._random.random(choices.station.max() + 1) < 0.5
        is_near[choices.station[centre]] = True
        return np.asarray(
            np.abs(choices.time - choices.time[centre]) + np.ptp(choices.time) * ~is_near[choices.station]
        )

    def support(self, choices: Choices, centre: int) -> Array:
        """The incumbent and what the relaxation takes most of, much as in RINS (Danna, Rothberg and Le Pape, 2005)."""
        drawn = np.log(choices.share + 1e-200) + self._random.gumbel(size=len(choices.share))
        return np.where(choices.taken, -np.inf, -drawn)

    @cached_property
    def _graph(self) -> nx.Graph:
        return competition_graph(self._candidates)


def _grow(graph: nx.Graph, centre: int, random: np.random.Generator) -> list[int]:
    """A connected set of requests around one, drawn toward those that compete with it most."""
    members, pull = {centre: None}, dict[int, float]()
    while len(members) < _MOST_RIVALS:
        for other, edge in graph[next(reversed(members))].items():
            if other not in members:
                pull[other] = pull.get(other, 0) + edge["weight"] ** 0.5
        if not pull:
            break
        weights = np.array(list(pull.values()))
        members[drawn := list(pull)[random.choice(len(pull), p=weights / weights.sum())]] = None
        del pull[drawn]
    return list(members)
