"""The driver that every annealer shares: a walk for each worker, cooled over a budget."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol, TypeVar

from ttcsched.runtime.budget import Budget
from ttcsched.runtime.team import Team

Found = TypeVar("Found", covariant=True)
MOST_SLICE_STEPS = 4e6
"""The walks report about every 20 ms, so that a limit or Ctrl-C stops them in time."""
_MEETING_STEPS = 4e4


class Cooling(NamedTuple):
    """First and last temperature, in typical gains, and first and last weight that acceptance gives to prices."""

    hot: float
    cold: float
    shaping_first: float
    shaping_last: float
    linear: bool = False
    """Whether the temperature falls in equal steps, and so stays warm for longer than by equal ratios."""

    def at(self, progress: float) -> tuple[float, float]:
        """The temperature and the weight, from 0 at the start to 1 at the end."""
        shaping = self.shaping_first + (self.shaping_last - self.shaping_first) * progress
        if self.linear:
            return self.hot + (self.cold - self.hot) * progress, shaping
        return self.hot * (self.cold / self.hot) ** progress, shaping

    def between(self, first: float, last: float) -> "Cooling":
        (hot, shaping_first), (cold, shaping_last) = self.at(first), self.at(last)
        return Cooling(hot, cold, shaping_first, shaping_last, self.linear)


class Climate(NamedTuple):
    """What holds for one slice of a walk."""

    temperature: float
    shaping: float
    steps: float


class Walk(Protocol[Found]):
    @property
    def best_score(self) -> float: ...

    def advance(self, climate: Climate) -> None: ...

    def best(self) -> Found: ...


def anneal(
    walks: Sequence[Walk[Found]],
    coolings: Sequence[Cooling],
    typical_gain: float,
    slice_steps: float,
    budget: Budget,
    team: Team,
) -> Iterator[Found]:
    """Yield what a walk finds whenever it scores higher than any before. The walks take the coolings in turn."""
    budget, slice_steps = budget.share(1), min(slice_steps, MOST_SLICE_STEPS)
    score = max(walk.best_score for walk in walks)

    def advance(worker: int, progress: float) -> None:
        temperature, shaping = coolings[worker % len(coolings)].at(progress)
        walks[worker].advance(Climate(typical_gain * temperature, shaping, slice_steps))

    while budget.left:
        team.run(advance, budget.progress)
        budget.charge(slice_steps + _MEETING_STEPS)
        if (leader := max(walks, key=lambda walk: walk.best_score)).best_score > score:
            score = leader.best_score
            yield leader.best()
