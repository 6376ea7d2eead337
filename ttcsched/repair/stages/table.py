"""The table of stages, which is the one place where the kind of a problem decides what runs and with which parameters.

A round runs the stages from the top down. Where a name has several entries, the first that supports the component is
used.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ttcsched.kernels.money import money_of
from ttcsched.model.rules import Rule
from ttcsched.repair.component import Component
from ttcsched.repair.operators.chains import ChainOperator, ReheatOperator
from ttcsched.repair.operators.downlinks import DownlinkOperator
from ttcsched.repair.operators.operator import Cooling, Operator
from ttcsched.repair.operators.parts import FairPartOperator, PartOperator
from ttcsched.repair.operators.routes.operator import RouteOperator
from ttcsched.repair.operators.stretches.operator import RestartOperator, StretchOperator
from ttcsched.repair.options import GROUPS
from ttcsched.repair.stages.anneal import Anneal
from ttcsched.repair.stages.beliefs import Beliefs
from ttcsched.repair.stages.bound import Bound
from ttcsched.repair.stages.branch import Branch
from ttcsched.repair.stages.close import CloseCandidates, CloseIntervals
from ttcsched.repair.stages.core import CandidateCore, IntervalCore
from ttcsched.repair.stages.neighbourhoods import NeighbourhoodParams, Neighbourhoods
from ttcsched.repair.stages.rent import Rent
from ttcsched.repair.stages.stage import Stage

Condition = Callable[[Component], bool]

_FEW_SPANS = 3000
"""With fewer spans than this, the fixed time that the prices of money and data take is a large share of a round."""
_MANY_SPANS = 50_000
"""With more than this, a minute allows only some dozens of moves for each span."""
_MANY_CANDIDATES = 200_000
"""With more candidates than this, the chain operator can only polish."""
_MOST_CORE_CANDIDATES = 100_000
"""With more than this, even looking for a core would take too long."""
_MOST_HELD_PARTS = 200
"""Each neighbourhood's model follows every recorder, which takes too long with more parts than this."""


class Entry(NamedTuple):
    name: str
    """As in result.json and ``--without``."""
    build: Callable[[Component], Stage]
    conditions: tuple[Condition, ...]
    """It supports a component for which all of these hold."""
    weight: float
    """Its claim on the first round, beside the other stages."""
    promise: float
    """How much its gain in one round says about the next."""


def entries_for(component: Component) -> list[Entry]:
    """Return the entries that a component's rounds use, in order."""
    found: dict[str, Entry] = {}
    for entry in TABLE:
        is_wanted = entry.name not in found and not component.run.leaves_out(entry.name)
        if is_wanted and all(holds(component) for holds in entry.conditions):
            found[entry.name] = entry
    return list(found.values())


def _annealing(name: str, operator: Operator, *conditions: Condition, weight: float, promise: float) -> Entry:
    def has_requests(component: Component) -> bool:
        return operator.supports(component.instance)

    return Entry(name, partial(Anneal, operator=operator), (has_requests, *conditions), weight, promise)


def _neighbourhoods(params: NeighbourhoodParams, *conditions: Condition, weight: float) -> Entry:
    return Entry("neighbourhoods", partial(Neighbourhoods, params=params), conditions, weight, promise=weight)


def _has_spans(component: Component) -> bool:
    return component.instance.intervals.has_spans


def _has_no_spans(component: Component) -> bool:
    return not _has_spans(component)


def _has_many_spans(component: Component) -> bool:
    return len(component.instance.intervals.spans.start) > _MANY_SPANS


def _has_floors(component: Component) -> bool:
    return bool(component.floors.each)


def _is_a_lower_tier(component: Component) -> bool:
    return component.instance.goal.is_of_a_lower_tier


def _has_fees(component: Component) -> bool:
    return bool(money_of(component.instance.problem).has_fee.any())


def _is_fair(component: Component) -> bool:
    return component.run.fair


def _can_be_proved(component: Component) -> bool:
    return component.value_only


def _has_slow_prices(component: Component) -> bool:
    instance = component.instance
    return instance.problem.has(Rule.RECORDER | Rule.BUDGET) and len(instance.intervals.spans.start) < _FEW_SPANS


def _suits_beliefs(component: Component) -> bool:
    """Messages know nothing of parts, money or the worth of spare contacts."""
    instance = component.instance
    knows_all = not (instance.problem.has(Rule.MONEY | Rule.RECORDER) or instance.goal.spare.any())
    return knows_all and _has_no_spans(component) and Beliefs.supports(instance)


def _can_branch(component: Component) -> bool:
    """A search that rewards old contacts has no use for a certificate."""
    return component.run.value_only and Branch.supports(component.instance)


def _can_have_a_core(component: Component) -> bool:
    """A core needs each request's gain to be told by its own contacts alone."""
    instance = component.instance
    is_separable = not (instance.problem.has(Rule.DEPENDENT | Rule.TOTALS) or instance.candidates.most_spare.any())
    return is_separable and len(instance.candidates) <= _MOST_CORE_CANDIDATES


def _needs_restarts(component: Component) -> bool:
    """Beneath an earlier level, walks from the incumbent cannot get far."""
    return component.instance.goal.has_earlier and component.run.value_only


def _only_polishes(component: Component) -> bool:
    return _has_spans(component) or len(component.instance.candidates) > _MANY_CANDIDATES


def _has_light_models(component: Component) -> bool:
    return not component.instance.problem.has(Rule.RECORDER) or len(component.incumbent.placement) <= _MOST_HELD_PARTS


def _needs_cp_sat(component: Component) -> bool:
    """No operator keeps links, the route operator can miss a route, and most know totals only by their prices."""
    problem = component.instance.problem
    if problem.has(Rule.LINKS | Rule.PART_GAPS) or problem.requests_with(Rule.DEPENDENT, without=Rule.RECORDER):
        return True
    if problem.has(Rule.LIMITS) and _has_spans(component):
        return _has_light_models(component)
    return problem.has(Rule.RECORDER | Rule.BUDGET | Rule.COMMITMENTS) and _has_light_models(component)


def _has_no_soft_terms(component: Component) -> bool:
    """The annealer is better at fairness, and at keeping old parts."""
    return component.run.value_only or _has_no_spans(component)


def _neighbourhoods_lead(component: Component) -> bool:
    """They lead where they are needed, where they must spend a tolerance exactly, and without the annealer."""
    stands_in = component.floors.has_tolerance or all(map(component.run.leaves_out, GROUPS["anneal"]))
    return _needs_cp_sat(component) or (stands_in and _has_no_soft_terms(component))


_HOT_CHAINS = ChainOperator(
    cooling=Cooling(progress=(0, 0.85, 1), temperature=(0.3, 0.05, 0.01), price_weight=(0.95, 0.75, 0.3))
)
"""Beliefs cannot keep a floor, so beneath floors the chain operator has more to rearrange, and leans on the prices."""
_COLD_DOWNLINKS = DownlinkOperator(
    cooling=Cooling(progress=(0, 0.9, 1), temperature=(0.01, 0.003, 0.001), price_weight=(0, 0, 0))
)
"""With a few moves for each span, a hot walk would undo the matching and have no time to rebuild it."""
_FOR_SPANS = NeighbourhoodParams(first_size=100)
_FOR_CANDIDATES = NeighbourhoodParams(first_size=600)
_HELPING = (_has_floors, _has_light_models, _has_no_soft_terms)

TABLE = (
    # Prices converge sooner than schedules do, so what they gain in one round promises little for the next.
    Entry("bound", Bound, (_has_slow_prices,), weight=3.0, promise=0.3),
    Entry("bound", Bound, (), weight=0.7, promise=0.3),
    # In a lower tier, the first runs gain nothing while they find out which of the higher requests to hold.
    Entry("beliefs", Beliefs, (_suits_beliefs, _is_a_lower_tier), weight=4.0, promise=4.0),
    Entry("beliefs", Beliefs, (_suits_beliefs,), weight=1.0, promise=1.0),
    Entry("rent", Rent, (_has_fees,), weight=6.0, promise=5.0),
    Entry("branch", Branch, (_can_be_proved, _can_branch, _has_fees), weight=6.0, promise=5.0),
    Entry("branch", Branch, (_can_be_proved, _can_branch), weight=3.0, promise=3.0),
    # A proof comes all at once, so these get most of the time once no stage gains anything.
    Entry("core", IntervalCore, (_can_be_proved, _can_have_a_core, _has_spans), weight=5.0, promise=3.0),
    Entry("core", CandidateCore, (_can_be_proved, _can_have_a_core), weight=5.0, promise=3.0),
    Entry("close", CloseIntervals, (_can_be_proved, _has_spans), weight=5.0, promise=3.0),
    Entry("close", CloseCandidates, (_can_be_proved,), weight=5.0, promise=3.0),
    _annealing("restarts", RestartOperator(), _needs_restarts, weight=1.0, promise=1.0),
    _annealing("stretches", StretchOperator(), _needs_restarts, weight=0.25, promise=1.0),
    _annealing("stretches", StretchOperator(), weight=1.0, promise=1.0),
    # The missions' weights take long to settle, so under fairness the part operator gets most of the time.
    _annealing("parts", FairPartOperator(), _is_fair, weight=4.0, promise=4.0),
    _annealing("parts", PartOperator(), _needs_restarts, weight=0.25, promise=1.0),
    _annealing("parts", PartOperator(), weight=1.0, promise=1.0),
    _annealing("routes", RouteOperator(), weight=2.0, promise=2.0),
    _annealing("downlinks", _COLD_DOWNLINKS, _has_many_spans, weight=3.0, promise=3.0),
    _annealing("downlinks", DownlinkOperator(), weight=3.0, promise=3.0),
    _annealing("chains", _HOT_CHAINS, _has_floors, _only_polishes, weight=0.15, promise=0.15),
    _annealing("chains", _HOT_CHAINS, _has_floors, weight=0.6, promise=0.6),
    _annealing("chains", ChainOperator(), _only_polishes, weight=0.15, promise=0.15),
    _annealing("chains", ChainOperator(), weight=0.6, promise=0.6),
    _annealing("reheats", ReheatOperator(), _has_floors, _has_no_spans, weight=0.6, promise=0.6),
    _neighbourhoods(_FOR_SPANS, _neighbourhoods_lead, _has_spans, weight=1.0),
    _neighbourhoods(_FOR_CANDIDATES, _neighbourhoods_lead, weight=1.0),
    # Beneath floors they also help the annealer, once rounds are long.
    _neighbourhoods(_FOR_SPANS._replace(shortest_round=10), *_HELPING, _has_spans, weight=0.1),
    _neighbourhoods(_FOR_CANDIDATES._replace(shortest_round=10), *_HELPING, weight=0.1),
)
