"""The log of one search: the value and the bound of all its components together, the trace, and each stage's credit."""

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
    """Values and bounds are in the whole units of the ``gains``. What it tells others is in the level's own terms."""

    def __init__(
        self,
        gains: Gains,
        gap: float = 0,
        progress: Callable[[Progress], None] | None = None,
        earlier: int = 0,
        begun: float | None = None,
    ) -> None:
        """The search may stop at this ``gap``. ``earlier`` is what the earlier levels come to, at their floors."""
        self.gap = gap
        self.trace: list[Progress] = []
        self._progress = progress
        self._earlier = earlier
        self._begun = now_s() if begun is None else begun
        self._units = gains.units
        self._earlier_weights = gains.weights[:-1]
        self.step = 1
        """The units between one possible value of the level and the next."""
        if gains.exact:
            self.step = max(gains.units // gains.value_grids[len(self._earlier_weights)], 1)
        self._components: list[Bounded] = []
        self._reports: dict[str, StageReport] = {}
        self._stage = "construct"

    @property
    def value(self) -> int:
        return sum(component.value for component in self._components)

    @property
    def bound(self) -> int:
        return sum(component.bound for component in self._components)

    @property
    def closed(self) -> bool:
        """Whether the gap is as small as was asked, or too small to hold the level's next possible value."""
        gap = self.bound - self.value
        if gap <= self.gap * abs(self.bound - self._earlier):
            return True
        is_on_a_step = not self._earlier_weights or (self.value - self._earlier) % self.step == 0
        return is_on_a_step and gap < self.step

    @property
    def slack(self) -> float:
        """The search is `closed` once each component's bound is less than this above its value."""
        return max(self.step / len(self._components), 1)

    @property
    def stages(self) -> tuple[StageReport, ...]:
        return tuple(self._reports.values())

    def add(self, component: Bounded) -> None:
        self._components.append(component)

    def certificate(self) -> Certificate:
        proofs = tuple(component.proof for component in self._components)
        is_below_proofs = self.bound < sum(proof.least for proof in proofs)
        return Certificate(self._units, proofs, self.bound if is_below_proofs else None, self._earlier_weights)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Credit this stage with the time, the value and the bound of what runs within."""
        self._stage = name
        begun = now_s()
        value = self.value
        bound = self.bound
        yield
        report = StageReport(
            name, now_s() - begun, (self.value - value) / self._units, (bound - self.bound) / self._units
        )
        add_report(self._reports, report)

    def note(self) -> None:
        """Add the present value and bound to the trace."""
        value = (self.value - self._earlier) / self._units
        bound = (self.bound - self._earlier) / self._units
        self.trace.append(Progress(now_s() - self._begun, value, bound, self._stage))
        if self._progress:
            self._progress(self.trace[-1])


def add_report(reports: dict[str, StageReport], report: StageReport) -> None:
    """Add a report to the totals of its stage."""
    so_far = reports.get(report.name, StageReport(report.name, 0, 0, 0))
    reports[report.name] = StageReport(
        name=report.name,
        runtime_s=so_far.runtime_s + report.runtime_s,
        value_added=so_far.value_added + report.value_added,
        bound_lowered=so_far.bound_lowered + report.bound_lowered,
    )
