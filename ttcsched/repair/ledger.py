"""The running totals of a solve: value and bound for each independent part, the trace, and each stage's credit."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ttcsched.checking.certificate import Certificate, Proof
from ttcsched.model.gains import Gains
from ttcsched.repair.result import Progress, Stage


class Ledger:
    """Values are in whole units. ``earlier`` is what the floors of the earlier levels come to in them."""

    def __init__(
        self, gains: Gains, gap: float = 0, progress: Callable[[Progress], None] | None = None, earlier: int = 0
    ) -> None:
        self.units, self.gap, self._progress, self.earlier = gains.units, gap, progress, earlier
        self._weights, self.is_alone = gains.weights[:-1], len(gains.weights) == 1
        self.step = max(self.units // gains.grids[len(self._weights)], 1) if gains.exact else 1
        """The units between one value of the level and the next."""
        self._begun = time.perf_counter()
        self.accounts: list[Account] = []
        self.trace: list[Progress] = []
        self._stages: dict[str, Stage] = {}
        self._stage = "construct"

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self._begun

    @property
    def value(self) -> int:
        return sum(account.value for account in self.accounts)

    @property
    def bound(self) -> int:
        return sum(account.bound for account in self.accounts)

    @property
    def closed(self) -> bool:
        gap, kept = self.bound - self.value, self.is_alone or (self.value - self.earlier) % self.step == 0
        return gap <= self.gap * abs(self.bound - self.earlier) or (kept and gap < self.step)

    @property
    def stages(self) -> tuple[Stage, ...]:
        return tuple(self._stages.values())

    def open(self, value: int, proof: Proof) -> "Account":
        self.accounts.append(Account(self, value, proof))
        return self.accounts[-1]

    def certificate(self) -> Certificate:
        proofs = tuple(account.proof for account in self.accounts)
        lower = self.bound if self.bound < sum(proof.bound for proof in proofs) else None
        return Certificate(self.units, proofs, lower, self._weights)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._stage, begun, value, bound = name, self.elapsed_s, self.value, self.bound
        yield
        _, runtime_s, added, lowered = self._stages.get(name, Stage(name, 0, 0, 0))
        added, lowered = (
            added + (self.value - value) / self.units,
            lowered + max(bound - self.bound, 0) / self.units,
        )
        self._stages[name] = Stage(name, runtime_s + self.elapsed_s - begun, added, lowered)

    def note(self) -> None:
        value, bound = ((each - self.earlier) / self.units for each in (self.value, self.bound))
        self.trace.append(Progress(self.elapsed_s, value, bound, self._stage))
        if self._progress:
            self._progress(self.trace[-1])


@dataclass
class Account:
    """One part's value, and the proof of its bound."""

    ledger: Ledger
    value: int
    proof: Proof
    cp_sat_bound: int | None = None

    @property
    def bound(self) -> int:
        return self.proof.bound if self.cp_sat_bound is None else min(self.cp_sat_bound, self.proof.bound)

    @property
    def cp_sat_leads(self) -> bool:
        """Whether CP-SAT has proved a lower bound than the prices."""
        return self.bound < self.proof.bound

    @property
    def closed(self) -> bool:
        return self.value >= self.bound or self.ledger.closed

    def record(self, value: int) -> None:
        if value != self.value:
            self.value = value
            self.ledger.note()

    def prove(self, proof: Proof) -> None:
        if proof.bound < self.proof.bound:
            self.proof = proof
            self.ledger.note()

    def accept_cp_sat(self, bound: int | None) -> None:
        if bound is not None and bound < self.bound:
            self.cp_sat_bound = bound
            self.ledger.note()
