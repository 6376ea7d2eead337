"""The stage `beliefs`: belief propagation with reinforcement, which lets every candidate settle at once.

Raising the weight of gain, and feeding each belief back into itself, hardens the beliefs into a schedule.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ttcsched.construct.priced import serve_by_gain
from ttcsched.construct.state import State
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.chains.programme import LONG_FROM
from ttcsched.kernels.resources import Resources
from ttcsched.model.arrays import Array, spread, take
from ttcsched.model.errors import InputError
from ttcsched.repair.part import CORE_PER_TASK, Part
from ttcsched.repair.stages.messages import Messages, Network, Pull
from ttcsched.runtime.budget import Budget


@dataclass(frozen=True)
class Beliefs:
    name: str = "beliefs"
    far_share: float = 0.7
    near_share: float = 0.2
    """Near the bound, a fresh schedule seldom beats the one that there is."""
    first_sharpness: float = 20.0
    last_sharpness: float = 40.0
    """The log-odds that a typical gain is worth. Sharper than this, the messages swing and do not settle."""
    usual_loss: float = 0.5
    most_sharpening: float = 2.5
    """Those suit problems in which a contact that goes unserved is worth this share of a typical one. Where only far
    smaller gains are at stake, it takes sharper beliefs to tell them apart.
    """
    sharpening_exchanges: tuple[float, float] = (200, 400)
    """Sharper beliefs settle later, so there is no sharpening at a pace of fewer exchanges than the first."""
    long_sharpness: float = 0.35
    """The share of it that long chains can bear, since one contact there can decide about many others."""
    feedback: float = 22.0
    """The log-odds that a firm belief earns over the whole run, most of them late."""
    toll_step: float = 0.5
    """How fast the odds move against a quota or a return to a station that the beliefs pass."""
    longest_stride: float = 0.03
    """Start-up and pruning take time too, so no exchange may skip further ahead than this share of the run."""
    unlikely: float = 1e-4
    """Candidates below this belief are pruned once they are the majority, which makes later exchanges quick."""
    enough_evaluations: float = 2500
    """A run that takes as long as this many evaluations of the chains gains nothing from more. Runs differ by chance,
    so further time goes to further runs.
    """
    settling_evaluations: float = 520
    per_task: tuple[int, int] = (15, CORE_PER_TASK)
    """A shorter run would not settle on all candidates, so it samples fewer for each task, within this range."""
    first_noise: float = 0.01
    later_noise: float = 0.5
    """Random log-odds for each candidate. The first only breaks ties. After a run without a gain, the next needs more
    to settle on another schedule.
    """

    def share(self, part: Part) -> float:
        return 0 if part.elastic else self.near_share if part.near else self.far_share

    def run(self, part: Part, budget: Budget) -> None:
        evaluations = part.evaluations(budget.left)
        runs, per_task = max(int(evaluations / self.enough_evaluations), 1), self._per_task(part, evaluations)
        for nth in range(runs):
            core, origin = part.core(per_task)
            belief = self._believe(core, part, budget.share(1 / (runs - nth)))
            with part.trial(self.name), suppress(InputError):  # Joining the locks afresh can run out of work.
                part.attempts.append(origin[_decode(core, belief)])
                part.offer(part.attempts[-1])
            if part.finished or not budget.left:
                return

    def _per_task(self, part: Part, evaluations: float) -> int:
        candidates, share = part.candidates, evaluations / self.settling_evaluations
        tasks = candidates.chains.most[candidates.requests].sum()
        return int(np.clip(share * len(candidates) / tasks if share < 1 else np.inf, *self.per_task))

    def _sharpening(self, part: Part) -> float:
        candidates = part.candidates
        served = np.bincount(candidates.request[part.selection], minlength=len(candidates.chains.most))
        missing = (candidates.chains.most - served)[candidates.requests]
        if not missing.any() or not part.is_plain:
            return 1
        loss = np.average(candidates.worth, weights=missing) / candidates.typical_price
        return float(np.clip(np.sqrt(self.usual_loss / loss), 1, self.most_sharpening))

    def _believe(self, pooled: Candidates, part: Part, budget: Budget) -> Array:
        (candidates, origin), sharpening, run = _by_antenna(pooled), self._sharpening(part), part.run
        noise = self.later_noise if part.failures[self.name] else self.first_noise
        size, lanes = len(candidates), candidates.span.shape[1]
        messages = Messages(np.ones(size), np.ones((size, lanes)), run.random.random(size) * noise, np.zeros(size))
        tolls = np.zeros((len(pooled.problem.requests), pooled.chains.period.max() + 1, 3))
        network, kept = Network(candidates, tolls, run.team), np.arange(size)
        long_share = float((pooled.chains.most >= LONG_FROM)[pooled.request].mean())
        budget, progress, rounds = budget.share(1), 0.0, 0
        while progress < 1:
            before, progress = progress, min(budget.progress, progress + self.longest_stride) if budget.left else 1
            sharpness = self.first_sharpness * (self.last_sharpness / self.first_sharpness) ** progress
            affordable = np.interp(rounds / max(progress, 1e-9), self.sharpening_exchanges, (0, 1))
            sharpness *= sharpening**affordable * (1 - long_share) + self.long_sharpness * long_share
            feedback = self.feedback * (progress**1.5 - before**1.5)
            network.exchange(messages, Pull(sharpness / pooled.typical_price, feedback, self.toll_step))
            budget.charge(network.steps)
            rounds += 1
            if rounds % 10 == 0 and 0.1 < progress < 0.85:
                likely = (messages.belief > self.unlikely) | candidates.columns.locked[kept]
                if likely.any() and likely.mean() < 0.5:
                    kept, messages = kept[likely], take(messages, likely)
                    network = Network(candidates.subset(kept), tolls, run.team)
                    messages = messages._replace(lanes=messages.lanes[:, : network.lanes].copy())
        return np.bincount(origin[kept], messages.belief, len(pooled))


def _by_antenna(pooled: Candidates) -> tuple[Candidates, Array]:
    """A copy of each candidate for each antenna of its pool, and which candidate each copy stands for."""
    origin, nth = spread(pooled.resources.capacity[pooled.resource])
    if len(origin) == len(pooled):
        return pooled, origin
    resources = Resources(pooled.problem, pooled=False)
    members = np.zeros((len(pooled.resources.all), nth.max() + 1), np.int32)
    for index, pool in enumerate(pooled.resources.all):
        members[index, : len(pool.antennas)] = [resources.holding[antenna,] for antenna in pool.antennas]
    columns = take(pooled.columns, origin)
    columns = columns._replace(resource=members[columns.resource, nth])
    return Candidates(pooled.problem, resources, columns, pooled.goal), origin


def _decode(candidates: Candidates, belief: Array) -> Array:
    """Place what is believed, and then let every request have what is left."""
    state = State(candidates)
    serve_by_gain(state, np.where(belief > 0.25, candidates.gain * (1 + belief), -0.25 * np.abs(candidates.gain)))
    serve_by_gain(state, candidates.gain + belief / 100)
    return state.selection()
