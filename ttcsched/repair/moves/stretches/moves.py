"""The stretch moves as the annealer sees them."""

from functools import partial

import numpy as np

from ttcsched.kernels.tracking import Tracking
from ttcsched.model.arrays import Array
from ttcsched.repair.component import Component
from ttcsched.repair.moves.joint import joint_placement, joint_spans, split_placement
from ttcsched.repair.moves.stretches.data import StretchData, time_index
from ttcsched.repair.moves.stretches.walk import StretchWalk
from ttcsched.repair.stages.anneal import Cooling, Moves, Walks

_STEPS_PER_SPAN = 2e3
_FAVOURED_SHARE = 0.003
"""A candidate of which the relaxation takes this much is always tried."""
_OUTSIDER_CHANCE = 0.15
"""The chance of trying any other span. Most are no good, but a few fill a gap."""


class StretchMoves(Moves):
    name, weight = "stretches", 1.0
    cooling = Cooling((0, 0.88, 1), (0.3, 0.025, 0.003), (0.98, 0.8, 0.3))
    """It ends by making the worth true, so that what no request can use goes to one that can."""

    def start(self, component: Component) -> Walks | None:
        assert component.elastic
        start = joint_placement(component.candidates, component.elastic, *component.incumbent)
        return stretch_walks(component, [start] * component.run.team.size)


def stretch_walks(
    component: Component, starts: list[Array], is_open: Array | None = None, kind: type[StretchWalk] = StretchWalk
) -> Walks | None:
    """A walk from each joint placement. They change nothing in a joint span that is not open."""
    tracking = component.elastic
    assert tracking
    data = _data(component, tracking, is_open)
    if not len(data.by_time.listed):
        return None
    rate, count = tracking.typical_rate, tracking.resource_count
    walks = [kind(data, count, rate, start, component.run.random) for start in starts]
    steps = _STEPS_PER_SPAN * len(data.by_time.listed)
    return Walks(walks, tracking.typical_part_s * rate, steps, partial(split_placement, tracking))


def left_short(component: Component, tracking: Tracking) -> Array:
    """Whether each elastic request is of an earlier level, and has less than it asks."""
    span, start, end = component.incumbent.placement.T
    total_s = np.bincount(tracking.spans.request[span], end - start, len(tracking.weight))
    is_earlier = ~tracking.goal.own[tracking.demands.owner] & (not component.run.previous)
    return np.asarray(is_earlier & (total_s < tracking.spans.wanted_s))


def _data(component: Component, tracking: Tracking, is_open: Array | None) -> StretchData:
    candidates, prices = component.candidates, component.prices
    assert prices.parts and component.soft
    spans, first_candidate = joint_spans(candidates, tracking), len(tracking.spans.start)
    # What an earlier level's own search could not serve would only be in the way. What it served in part is fragile.
    is_short, request = left_short(component, tracking), tracking.spans.request
    is_unserved = is_short[request] & ~np.isin(request, request[component.incumbent.placement[:, 0]])
    fixed = np.concatenate([tracking.is_array | is_unserved, candidates.columns.locked])
    fixed = fixed if is_open is None else fixed | ~is_open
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
        rate=np.maximum(1 - prices.parts.second / np.maximum(tracking.weight, 1), is_short),
        charge=np.pad(tracking.weight[request] - tracking.spans.rate, (0, len(candidates))),
        in_touch_s=candidates.goal.in_touch_s,
        soft=component.soft,
        by_time=time_index(spans, listed[~fixed[listed]], tracking.antenna_count, int(tracking.typical_part_s) + 1),
    )
