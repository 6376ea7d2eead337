"""What the walk on the timeline must keep with every operator: valid schedules, and a score that is true."""

import pytest
from searching import priced_component

import ttcsched
from ttcsched.kernels.timeline import new_timeline, placement_of
from ttcsched.repair.operators.downlinks import DownlinkOperator
from ttcsched.repair.operators.operator import Epoch
from ttcsched.repair.operators.parts import PartOperator
from ttcsched.repair.operators.routes.operator import RouteOperator
from ttcsched.repair.stages.anneal import Anneal

OPERATORS = {
    "science-4": PartOperator(),
    "handovers-4": RouteOperator(),
    "tracks-12": RouteOperator(),
    "imaging-10": DownlinkOperator(),
}


def started(name):
    made = ttcsched.read_problem(f"suite:{name}")
    component = priced_component(made, ttcsched.construct_schedule(made, "fifo").schedule)
    subproblem = Anneal(component, OPERATORS[name]).subproblem(component.incumbent)
    walks = OPERATORS[name].start(subproblem)
    return component, subproblem.lift, walks.each[0], walks.typical_gain


@pytest.mark.parametrize("name", OPERATORS)
def test_a_walks_best_is_valid_and_its_score_is_true(name):
    component, lift, walk, typical_gain = started(name)
    made = component.instance.problem
    first_score = walk.best_score
    first_value = component.value
    for temperature in (0.1, 0.03, 0.01, 0.001):
        walk.advance(Epoch(temperature * typical_gain, 0.3, 1e6, 1.0))
        component.submit(lift.up(walk.best()))
        assert ttcsched.check(made, ttcsched.Schedule(component.contacts())) == []
        assert walk.best_score - first_score == pytest.approx(component.value - first_value, abs=len(made.requests))
    assert component.value > first_value


@pytest.mark.parametrize("name", OPERATORS)
def test_the_timeline_of_a_hot_walk_is_that_of_its_parts(name):
    """Most moves are undone, so this fails if the journal misses a change."""
    component, lift, walk, typical_gain = started(name)
    timeline = walk.walker.timeline
    first = placement_of(timeline.parts, timeline.part_count).tolist()
    for _ in range(5):
        walk.advance(Epoch(0.3 * typical_gain, 0.5, 3e5))
        placement = placement_of(timeline.parts, timeline.part_count)
        assert placement.tolist() != first
        rebuilt = new_timeline(timeline.spans, timeline.needs, len(timeline.hold_count), placement, timeline.old)
        assert timeline.total_s.tolist() == rebuilt.total_s.tolist()
        assert timeline.hold_count.tolist() == rebuilt.hold_count.tolist()
        for resource, count in enumerate(rebuilt.hold_count):
            assert timeline.holds[resource, :count].tolist() == rebuilt.holds[resource, :count].tolist()
        if not isinstance(OPERATORS[name], DownlinkOperator):  # That one may pass through schedules above the budget.
            contacts = component.instance.contacts(lift.up(walk.present()))
            assert ttcsched.check(component.instance.problem, ttcsched.Schedule(contacts)) == []
