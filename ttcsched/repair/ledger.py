"""The running totals of a solve: value and bound for each independent part, the trace, and each stage's credit."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ttcsched.checking.certificate import Certificate, Proof
from ttcsched.repair.result import Progress, Stage


class Ledger:
    """Values are in whole units."""

    def __init__(self, units: int, gap: float, progress: Callable[[Progress], None] | None) -> None:
        self.units, self.gap, self._progress = units, gap, progress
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
        return self.bound - self.value <= self.gap * self.bound

    @property
    def bound_source(self) -> str:
        if self.certificate().cp_sat_bound is not None:
            return "cp-sat"
        return "lagrangian" if any(account.priced for account in self.accounts) else "demand"

    @property
    def stages(self) -> tuple[Stage, ...]:
        return tuple(self._stages.values())

    def open(self, value: int, proof: Proof) -> "Account":
        self.accounts.append(Account(self, value, proof))
        return self.accounts[-1]

    def certificate(self) -> Certificate:
        proofs = tuple(account.proof for account in self.accounts)
        return Certificate(
            self.units, proofs, self.bound if self.bound < sum(proof.bound for proof in proofs) else None
        )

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
        self.trace.append(Progress(self.elapsed_s, self.value / self.units, self.bound / self.units, self._stage))
        if self._progress:
            self._progress(self.trace[-1])


@dataclass
class Account:
    """One part's value, and the proof of its bound."""

    ledger: Ledger
    value: int
    proof: Proof
    priced: bool = False
    cp_sat_bound: int | None = None

    @property
    def bound(self) -> int:
        return self.proof.bound if self.cp_sat_bound is None else min(self.cp_sat_bound, self.proof.bound)

    @property
    def closed(self) -> bool:
        return self.value >= self.bound or self.ledger.closed

    def record(self, value: int) -> None:
        if value != self.value:
            self.value = value
            self.ledger.note()

    def prove(self, proof: Proof) -> None:
        if proof.bound < self.proof.bound:
            self.proof, self.priced = proof, True
            self.ledger.note()

    def accept_cp_sat(self, bound: int | None) -> None:
        if bound is not None and bound < self.bound:
            self.cp_sat_bound = bound
            self.ledger.note()
