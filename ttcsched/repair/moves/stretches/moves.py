"""The stretch moves as the annealer sees them."""

from functools import partial

import numpy as np

from ttcsched.construct.priced import serve_by_gain
from ttcsched.construct.state import State
from ttcsched.model.arrays import Array
from ttcsched.repair.component import Component
from ttcsched.repair.moves.joint import joint_placement, joint_spans, split_placement
from ttcsched.repair.moves.stretches.data import StretchData, time_index
from ttcsched.repair.moves.stretches.walk import EXPLORING_SHARE, StretchWalk
from ttcsched.repair.stages.anneal import Cooling, Walks

_STEPS_PER_SPAN = 2e3
_FAVOURED_SHARE = 0.003
"""A candidate of which the relaxation takes this much is always tried."""
_OUTSIDER_CHANCE = 0.15
"""The chance of trying any other span. Most are no good, but a few fill a gap."""


class StretchMoves:
    name, weight = "stretches", 1.0
    cooling = Cooling((0, EXPLORING_SHARE, 1), (0.3, 0.025, 0.003), (0.98, 0.8, 0.3))
    """It ends by making the worth true, so that what no request can use goes to one that can."""

    def __init__(self, component: Component) -> None:
        assert component.elastic
        self._component, self._tracking = component, component.elastic

    def start(self) -> Walks | None:
        component, tracking, run, data = self._component, self._tracking, self._component.run, self._data()
        if not len(data.by_time.listed):
            return None
        starts = [joint_placement(component.candidates, tracking, *component.incumbent)] * run.team.size
        # Beneath settled levels, a walk moves too stiffly to get from the incumbent to what the prices suggest.
        if component.candidates.goal.settled and component.candidates.goal.has_earlier:
            starts[-1] = self._by_prices()
        rate, count = tracking.typical_rate, tracking.resource_count
        walks = [StretchWalk(data, count, rate, start, run.random) for start in starts]
        steps = _STEPS_PER_SPAN * len(data.by_time.listed)
        return Walks(walks, tracking.typical_part_s * rate, steps, partial(split_placement, tracking))

    def _by_prices(self) -> Array:
        """A fresh schedule by gain less price."""
        candidates, prices, tracking = self._component.candidates, self._component.prices, self._tracking
        assert prices.parts
        selection = self._component.incumbent.selection
        state = State(candidates, selection[candidates.chains.required[candidates.request[selection]]])
        serve_by_gain(state, candidates.gain - prices.cost)
        elastic, density = state.elastic, prices.parts.density
        elastic.serve(lambda parts: elastic.cost(parts, *density) - elastic.gain(parts))
        return joint_placement(candidates, tracking, state.selection(), tracking.placement(elastic.contacts()))

    def _data(self) -> StretchData:
        component, tracking = self._component, self._tracking
        candidates, prices = component.candidates, component.prices
        assert prices.parts and component.soft
        spans, first_candidate = joint_spans(candidates, tracking), len(tracking.spans.start)
        fixed = np.concatenate([(tracking.spans.resources[:, 2:] >= 0).any(axis=1), candidates.columns.locked])
        listed = np.concatenate([np.arange(first_candidate), first_candidate + component.sample()])
        favoured = np.concatenate([prices.parts.used, prices.share > _FAVOURED_SHARE])
        return StretchData(
            chance=np.where(favoured, 1, _OUTSIDER_CHANCE),
            spans=spans,
            first_candidate=first_candidate,
            fixed=fixed,
            chains=candidates.chains,
            gain=candidates.gain,
            spare=np.minimum(prices.cost, 0.98 * np.maximum(candidates.gain, 0)),
            weight=tracking.weight,
            rate=np.maximum(1 - prices.parts.second / np.maximum(tracking.weight, 1), 0),
            charge=np.pad(tracking.weight[tracking.spans.request] - tracking.spans.rate, (0, len(candidates))),
            in_touch_s=candidates.goal.in_touch_s,
            soft=component.soft,
            by_time=time_index(spans, listed[~fixed[listed]], tracking.antenna_count, int(tracking.typical_part_s) + 1),
        )
