"""The log of one search: the value and bound of all components together, the trace, and each stage's credit."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from ttcsched.checking.certificate import Certificate, Proof
from ttcsched.model.gains import Gains
from ttcsched.repair.result import Progress, StageReport
from ttcsched.runtime.stopwatch import now_s


class Bounded(Protocol):
    """A component, as the log sees it. Its ``bound`` is below that of its ``proof`` where CP-SAT has proved more."""

    value: int
    proof: Proof

    @property
    def bound(self) -> int: ...


class Log:
    """Values are in whole units. ``earlier`` is what the floors of the earlier levels come to in them."""

    def __init__(
        self,
        gains: Gains,
        gap: float = 0,
        progress: Callable[[Progress], None] | None = None,
        earlier: int = 0,
        begun: float | None = None,
    ) -> None:
        self.gap, self._units, self._progress, self._earlier = gap, gains.units, progress, earlier
        self._weights, self._components = gains.weights[:-1], list[Bounded]()
        self.step = max(gains.units // gains.grids[len(self._weights)], 1) if gains.exact else 1
        """The units between one value of the level and the next."""
        self.trace, self._stages = list[Progress](), dict[str, StageReport]()
        self._begun, self._stage = now_s() if begun is None else begun, "construct"

    @property
    def value(self) -> int:
        return sum(component.value for component in self._components)

    @property
    def bound(self) -> int:
        return sum(component.bound for component in self._components)

    @property
    def closed(self) -> bool:
        gap, kept = self.bound - self.value, not self._weights or (self.value - self._earlier) % self.step == 0
        return gap <= self.gap * abs(self.bound - self._earlier) or (kept and gap < self.step)

    @property
    def stages(self) -> tuple[StageReport, ...]:
        return tuple(self._stages.values())

    def add(self, component: Bounded) -> None:
        self._components.append(component)

    def certificate(self) -> Certificate:
        proofs = tuple(component.proof for component in self._components)
        lower = self.bound if self.bound < sum(proof.bound for proof in proofs) else None
        return Certificate(self._units, proofs, lower, self._weights)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._stage, begun, value, bound = name, now_s(), self.value, self.bound
        yield
        _, runtime_s, added, lowered = self._stages.get(name, StageReport(name, 0, 0, 0))
        added += (self.value - value) / self._units
        self._stages[name] = StageReport(
            name, runtime_s + now_s() - begun, added, lowered + (bound - self.bound) / self._units
        )

    def note(self) -> None:
        value, bound = ((each - self._earlier) / self._units for each in (self.value, self.bound))
        self.trace.append(Progress(now_s() - self._begun, value, bound, self._stage))
        if self._progress:
            self._progress(self.trace[-1])
