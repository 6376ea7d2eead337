"""The stage ``beliefs`` builds a fresh schedule by reinforced belief propagation (Braunstein and Zecchina, 2006).

A *belief* is the chance that a candidate is chosen. Raising the weight of the gains, and feeding each belief back into
itself, hardens the beliefs into a schedule. A short, cold walk then mends what they have left undecided.
"""

from dataclasses import dataclass

import numpy as np

from ttcsched.construct.heuristics.priced import serve_by_gain
from ttcsched.construct.state import State
from ttcsched.kernels.busy import busy_time
from ttcsched.kernels.candidates import LONG_FROM, Candidates, candidates_from
from ttcsched.kernels.holds import count_clashes
from ttcsched.kernels.instance import Instance, Solution
from ttcsched.kernels.resources import Resources
from ttcsched.model.arrays import Array, spread, take
from ttcsched.model.errors import InputError
from ttcsched.model.rules import Rule
from ttcsched.repair.component import Component
from ttcsched.repair.operators.chains import ChainOperator
from ttcsched.repair.operators.operator import Cooling
from ttcsched.repair.sampling import USUAL_PER_TASK, draw_sample
from ttcsched.repair.stages.anneal import Anneal
from ttcsched.repair.stages.earlier_messages import Caution, EarlierMessages, EarlierParams
from ttcsched.repair.stages.messages import Messages, Network, Pull, new_penalties
from ttcsched.repair.stages.stage import Stage
from ttcsched.runtime.timer import STEPS_PER_WORK, Timer

_NOT_KEPT = Rule.LINKS | Rule.STATIONS_AT_ONCE
"""Messages pass between chains and single antennas alone, so the requests with these rules are held still."""


@dataclass(frozen=True)
class BeliefParams:
    first_sharpness: float = 20.0
    last_sharpness: float = 40.0
    """A typical gain is worth these log-odds at the start and at the end.

    Sharper, the messages swing and do not settle.
    """
    usual_loss: float = 0.5
    """Those suit problems in which an unserved contact is worth this share of a typical one."""
    most_sharpening: float = 2.5
    """Where far smaller gains are at stake, beliefs are up to this many times as sharp, if they have time to settle."""
    long_sharpness: float = 0.35
    """Long chains can bear only this share of the sharpness, since one contact there can decide about many others."""
    tilt: float = 0.25
    """A candidate's log-odds on the antennas of its pool differ at random, by this times the logarithm of their number.

    Without that, every antenna of the pool believes the same, and they all decide too late.
    """
    feedback: float = 15.0
    """A firm belief earns these log-odds over a whole run."""
    feedback_exponent: float = 1.5
    """What it has earned grows with the progress to this power, so most comes late."""
    longest_stride: float = 0.03
    """Setting up and pruning take time too, so no exchange may skip further ahead than this share of the run."""
    unlikely: float = 1e-4
    """Candidates below this belief are pruned, once they are the majority."""
    unlikely_in_a_hurry: float = 1e-2
    """The same, in a run that is short of time."""
    exchanges_per_pruning: int = 10
    pruning_from: float = 0.1
    pruning_until: float = 0.85
    """Pruning is looked at only between these points of progress."""
    settling_evaluations: int = 520
    """A run needs as long as this many evaluations of the chains. A shorter one samples fewer candidates."""
    fewest_per_task: int = 15
    """It samples no fewer than this many for each contact."""
    enough_evaluations: int = 2500
    """A run gains nothing from more than this. Runs differ by chance, so further time goes to further runs."""
    first_noise: float = 0.01
    """Each candidate gets up to these log-odds at random."""
    later_noise: float = 0.5
    """After a run without a gain, the next gets these, so that it settles elsewhere."""
    believed: float = 0.25
    """A candidate with a higher belief than this is placed before all others."""
    earlier: EarlierParams = EarlierParams()
    loyal_share: float = 0.6
    most_loyalty: float = 1.5
    """Once a run has gained, this share of the later ones give the incumbent's contacts up to these log-odds.

    Such a run builds on the best so far. A poor incumbent would only hold it back.
    """
    mending_share: float = 0.15
    """This share of a run goes to the walk."""
    mending: Cooling = Cooling(progress=(0, 1), temperature=(0.02, 0.005), price_weight=(0.3, 0.1))


class Beliefs(Stage):
    def __init__(self, component: Component, params: BeliefParams = BeliefParams()) -> None:
        super().__init__(component)
        self._params = params
        self._noise = params.first_noise
        self._mender = Anneal(component, ChainOperator(cooling=params.mending))
        self._has_gained = False
        """Whether a run of full length has bettered the incumbent."""
        self._caution = Caution(params.earlier, component.run.random)

    @staticmethod
    def supports(instance: Instance) -> bool:
        return len(instance.requests_with(Rule.ENUMERATED, without=_NOT_KEPT)) > 0

    def is_ready(self) -> bool:
        """Wait in a lower tier for a round with time for several runs, since the first few only show whom to hold."""
        component = self.component
        if not component.instance.goal.is_of_a_lower_tier:
            return True
        steps_per_run = self._params.enough_evaluations * component.chains.steps
        return component.round_length * STEPS_PER_WORK >= self._params.earlier.fewest_runs * steps_per_run

    def run(self, timer: Timer) -> None:
        component = self.component
        candidates = component.instance.candidates
        params = self._params
        random = component.run.random
        evaluations = timer.steps_left / component.chains.steps
        is_hurried = evaluations < params.settling_evaluations
        per_task = USUAL_PER_TASK
        if is_hurried:
            affordable = len(candidates) * evaluations / params.settling_evaluations / candidates.chains.most.sum()
            per_task = int(np.clip(affordable, params.fewest_per_task, USUAL_PER_TASK))
        runs = max(int(evaluations / params.enough_evaluations), 1)
        for left in range(runs, 0, -1):
            before = component.value
            is_loyal = self._has_gained and random.random() < params.loyal_share
            loyalty = random.uniform(0, params.most_loyalty) if is_loyal else 0
            self._build_a_schedule(per_task, loyalty, is_hurried, timer.share(1 / left))
            self._has_gained |= component.value > before and runs > 1
            self._noise = params.first_noise if component.value > before else params.later_noise
            if component.finished or not timer.left:
                return

    def _build_a_schedule(self, per_task: int, loyalty: float, is_hurried: bool, timer: Timer) -> None:
        component = self.component
        params = self._params
        held = np.union1d(component.instance.requests_with(_NOT_KEPT), self._caution.held)
        rest, lift = component.floors.for_walks().fixing(held, component.incumbent)
        share = component.prices.guide.share[lift.candidate_origin]
        selection = lift.down(component.incumbent).selection
        origin = draw_sample(rest.candidates, share, selection, component.run.random, per_task)
        sample = rest.candidates.subset(origin)
        selection = np.searchsorted(origin, selection)

        bias = np.zeros(len(sample))
        bias[selection] = loyalty
        earlier = EarlierMessages(sample, selection, params.earlier)
        belief = self._believe(sample, held, bias, earlier, is_hurried, timer.share(1 - params.mending_share))
        try:
            believed = lift.up(Solution(origin[self._decode(sample, belief)]))
        except InputError:  # Joining the locks afresh can run out of work.
            return
        if not is_hurried:  # A hurried run leaves many short by chance.
            self._caution.learn(component.instance.candidates, component.incumbent.selection, believed.selection)
        component.submit(believed)
        self._mender.cool_from(believed, timer)

    def _believe(
        self, pooled: Candidates, held: Array, bias: Array, earlier: EarlierMessages, is_hurried: bool, timer: Timer
    ) -> Array:
        """Exchange messages until the timer runs out, and return each candidate's belief."""
        params = self._params
        run = self.component.run
        candidates, origin = _by_antenna(pooled, held)
        if not len(candidates):
            return np.zeros(len(pooled))
        noise = run.random.random(len(candidates)) * self._noise
        messages = Messages(
            from_request=np.ones(len(candidates)),
            from_resources=np.ones(candidates.row_range.shape),
            from_limits=np.zeros(len(candidates)),
            feedback=noise + bias[origin] + self._tilts(origin) - earlier.discount[candidates.request],
            belief=np.zeros(len(candidates)),
        )
        penalties = new_penalties(pooled)
        network = Network(candidates, penalties, run.team)
        kept = np.arange(len(candidates))
        unlikely = params.unlikely_in_a_hurry if is_hurried else params.unlikely
        if earlier.is_needed and not is_hurried:  # An earlier request may yet need what seems unlikely now.
            unlikely = 0
        first_sharpness = self._sharpness_per_gain(pooled, is_hurried) * params.first_sharpness
        first_sharpness = min(first_sharpness, earlier.most_sharpness * self._caution.boldness)

        timer = timer.share()
        progress = 0.0
        exchanges = 0
        while progress < 1:
            earned = progress**params.feedback_exponent
            progress = min(timer.progress, progress + params.longest_stride) if timer.left else 1
            growth = (params.last_sharpness / params.first_sharpness) ** progress
            feedback = params.feedback * (progress**params.feedback_exponent - earned)
            network.exchange(messages, Pull(first_sharpness * growth, feedback))
            if earlier.is_needed:
                messages.feedback[:] += earlier.adjust(candidates.request[kept], messages.belief, growth)
            timer.charge(network.steps)
            exchanges += 1
            if exchanges % params.exchanges_per_pruning or not params.pruning_from < progress < params.pruning_until:
                continue
            is_likely = (messages.belief > unlikely) | candidates.columns.locked[kept]
            if 0 < is_likely.mean() < 0.5:
                kept = kept[is_likely]
                network = Network(candidates.subset(kept), penalties, run.team)
                messages = take(messages, is_likely)
                messages = messages._replace(from_resources=messages.from_resources[:, : network.uses].copy())
        return np.bincount(origin[kept], messages.belief, len(pooled))

    def _tilts(self, origin: Array) -> Array:
        """Draw log-odds for the copies of each candidate, which leave its odds on the whole pool as they were."""
        copies = np.bincount(origin)[origin]
        tilts = self.component.run.random.normal(0, self._params.tilt * np.log(copies))
        mean_odds = np.bincount(origin, np.exp(tilts))[origin] / copies
        return np.asarray(tilts - np.log(mean_odds))

    def _sharpness_per_gain(self, sample: Candidates, is_hurried: bool) -> float:
        """Return what one unit of gain is worth, as a share of the parameters' sharpness."""
        sharpening = 1 if is_hurried else self._sharpening()
        long_share = float((sample.chains.most >= LONG_FROM)[sample.request].mean())
        return (sharpening * (1 - long_share) + self._params.long_sharpness * long_share) / sample.typical_gain

    def _sharpening(self) -> float:
        """Return how much sharper the beliefs must be to tell apart the contacts that the incumbent leaves unserved."""
        candidates = self.component.instance.candidates
        served = np.bincount(candidates.request[self.component.incumbent.selection], minlength=len(candidates.counts))
        missing = (candidates.chains.most - served)[candidates.requests]
        if not missing.any() or candidates.goal.has_earlier or candidates.paced.any():
            return 1
        loss = np.average(candidates.worth, weights=missing) / candidates.typical_price
        return float(np.clip(np.sqrt(self._params.usual_loss / loss), 1, self._params.most_sharpening))

    def _decode(self, candidates: Candidates, belief: Array) -> Array:
        """Place what is believed, and then let every request have what is left."""
        state = State(candidates)
        gain = candidates.gain
        is_believed = belief > self._params.believed
        serve_by_gain(state, np.where(is_believed, gain * (1 + belief), -np.abs(gain) / 4))
        serve_by_gain(state, gain + belief / 100)  # Beliefs only break ties now.
        return state.selection()


def _by_antenna(pooled: Candidates, held: Array) -> tuple[Candidates, Array]:
    """Return a copy of each candidate for each antenna that the ``held`` requests leave it, and its original."""
    is_held = np.isin(pooled.request, held)
    origin, nth = spread(pooled.resources.capacity[pooled.resource] * ~is_held)
    if len(origin) == len(pooled) and not is_held.any():
        return pooled, origin
    resources = Resources(pooled.problem, pooled=False)
    members = np.zeros((len(pooled.resources.all), pooled.resources.capacity.max()), np.int32)
    for index, pool in enumerate(pooled.resources.all):
        members[index, : len(pool.antennas)] = [resources.holding[antenna,] for antenna in pool.antennas]
    columns = take(pooled.columns, origin)
    columns = columns._replace(resource=members[columns.resource, nth])
    if is_held.any():
        busy = busy_time(pooled.problem, pooled.contacts(np.flatnonzero(is_held)))
        is_clear = columns.locked | (count_clashes(pooled.problem, resources, columns, busy) == 0)
        columns = take(columns, is_clear)
        origin = origin[is_clear]
    copies = candidates_from(pooled.problem, resources, columns, pooled.goal, pooled.limits.of(origin))
    return copies.with_less_room(pooled.limits.used_by(np.flatnonzero(is_held))), origin
