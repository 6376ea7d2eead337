"""Recomputes a certificate's bound from the problem and the prices alone.

This is plain code in whole numbers. It uses none of the solver's arrays or kernels, so that a reader can check it,
and with it a published gap. Any prices at or above zero give a valid bound: a certificate cannot cheat, it can
only fail to reach the figure that it claims.
"""

import math
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

from ttcsched.checking.certificate import Certificate, Proof
from ttcsched.checking.verify_elastic import elastic_profit
from ttcsched.checking.verify_offers import Offers
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.times import iso

Option = tuple[int, int, int, int, bool]
"""A contact's start, end, direction, profit, and whether it is locked."""


@dataclass(frozen=True)
class Verdict:
    """``bound`` is what the prices prove. ``faults`` says where the certificate claims more, or is malformed.

    ``conditions`` says in words which plans the bound holds for.
    """

    bound: Fraction | None
    faults: tuple[str, ...]
    conditions: tuple[str, ...] = ()


def verify(problem: Problem, certificate: Certificate) -> Verdict:
    """Check a result's certificate in exact arithmetic.

    >>> import ttcsched
    >>> problem = ttcsched.generate(satellites=10)
    >>> ttcsched.verify(problem, ttcsched.solve(problem, work_limit=1).certificate).faults
    ()
    """
    if faults := tuple(_form_faults(problem, certificate)):
        return Verdict(None, faults)
    named = {name for proof in certificate.proofs for name in proof.requests}
    others = [Proof((request.name,), 0) for request in problem.requests if request.name not in named]
    offers, total, excess = Offers(problem), 0, []
    priorities = sum((Fraction(str(request.priority)) for request in problem.requests), Fraction(0))
    for proof in (*certificate.proofs, *others):
        requests = [problem.request(name) for name in proof.requests]
        capacity = sum(sum(lane.prices) * max(len(lane.antennas), 1) for lane in proof.lanes) * max(proof.cell_s, 1)
        try:
            if any(request.elastic for request in requests):
                profit = elastic_profit(offers, requests, proof)
            else:
                tariff = _Tariff(proof)
                profit = sum(_best_profit(offers, r, tariff, certificate.units / priorities) for r in requests)
        except ValueError as error:
            return Verdict(None, (str(error),))
        total += (bound := (capacity + profit) // proof.scale)
        if bound > proof.bound:
            excess.append(f"for {proof.requests[0]} and its group the prices prove {bound} units, not {proof.bound}")
    found = Fraction(total, certificate.units)
    found = min(found, Fraction(1)) if problem.objective == "satisfaction" else found
    return Verdict(found, tuple(excess), tuple(_conditions(problem)))


def _conditions(problem: Problem) -> Iterator[str]:
    locked, now = problem.constraints.locked, problem.constraints.now
    yield "keep this scenario's rules and windows"
    if steps := sorted({r.step_s for r in problem.requests if r.sliding and not r.elastic} - {1}):
        yield f"start sliding contacts on their step of {' or '.join(map(str, steps))} s"
    if now is not None:
        yield f"keep the past, and add nothing before {iso(now)}"
    if locked:
        yield f"keep {len(locked)} past or locked contact{'s' * (len(locked) > 1)}"


def _form_faults(problem: Problem, certificate: Certificate) -> Iterator[str]:
    if certificate.units < 1 or (problem.objective == "hours" and certificate.units != 3600):
        yield f"{certificate.units} units do not suit the objective {problem.objective}"
    seen: set[str] = set()
    for proof in certificate.proofs:
        for name in proof.requests:
            if name in seen or name not in problem.request_index:
                yield f"the request {name!r} is unknown, or is in two proofs"
            seen.add(name)
        if proof.scale < 1 or proof.cell_s < 0 or not (proof.requests or proof.bound == 0 == len(proof.lanes)):
            yield "a proof needs requests, a positive scale, and no negative cell"
        for lane in proof.lanes:
            if len(lane.times) != len(lane.prices) or min(lane.prices, default=0) < 0:
                yield "every price needs a time, and none may be negative"
            if bool(lane.antennas) == bool(lane.satellite) or not set(lane.antennas) <= set(
                problem.scenario.antenna_index
            ):
                yield f"prices on {lane.antennas or lane.satellite!r} name neither known antennas nor a satellite"


class _Tariff:
    """The total price of the instants that a hold covers."""

    def __init__(self, proof: Proof) -> None:
        self.scale = proof.scale
        points: dict[tuple[str, str], list[tuple[int, int]]] = {}
        for lane in proof.lanes:
            for key in [("antenna", name) for name in lane.antennas] or [("satellite", lane.satellite)]:
                points.setdefault(key, []).extend(zip(lane.times, lane.prices, strict=True))
        self._times = {key: sorted(time for time, _ in listed) for key, listed in points.items()}
        self._paid = {key: [0, *accumulate(price for _, price in sorted(listed))] for key, listed in points.items()}

    def cost(self, kind: str, name: str, start: int, end: int) -> int:
        times, paid = self._times.get((kind, name), []), self._paid.get((kind, name), [0])
        return paid[bisect_left(times, end)] - paid[bisect_left(times, start)]


def _best_profit(offers: Offers, request: Request, tariff: _Tariff, units_per_priority: Fraction) -> int:
    worth = math.ceil(Fraction(str(request.priority)) / request.tasks * units_per_priority)
    best: dict[tuple[int, int, int, bool], int] = {}
    for antenna, start, end, direction, locked in offers.contacts(request):
        gain = end - start if offers.problem.objective == "hours" else worth
        cost = tariff.cost("antenna", antenna, *offers.hold(request, antenna, start, end))
        profit = gain * tariff.scale - cost - tariff.cost("satellite", request.satellite, start, end)
        best[start, end, direction, locked] = max(profit, best.get((start, end, direction, locked), profit))
    options = sorted((start, end, way, profit, locked) for (start, end, way, locked), profit in best.items())
    return _best_chain(request, options, sum(c.request == request.name for c in offers.problem.constraints.locked))


def _best_chain(request: Request, options: list[Option], locks: int) -> int:
    """The most profit from contacts that keep the quotas, the gaps and the locks. The count of stations is relaxed.

    Layer (a, d) holds, for each option, the best chain that ends with it and has exactly a ascending and d
    descending contacts. A chain that misses a locked contact is made to lose by a bonus on those that it has.
    """
    bonus = 2 * sum(abs(option[3]) for option in options) + 1 if locks else 0
    most_gap_s = math.inf if request.max_gap_s is None else request.max_gap_s
    first_by = math.inf if request.last_contact_end is None else request.last_contact_end + most_gap_s
    by_end = sorted(range(len(options)), key=lambda i: options[i][1])
    ends = [options[i][1] for i in by_end]
    layers: dict[tuple[int, int], list[int | None]] = {(0, 0): []}
    best = 0
    for a in range(min(request.quotas[0], len(options)) + 1):
        for d in range(a == 0, min(request.quotas[1], len(options)) + 1):
            layer: list[int | None] = [None] * len(options)
            for direction, before in ((0, (a - 1, d)), (1, (a, d - 1))):
                earlier, entered = layers.get(before), 0
                window: deque[tuple[int, int]] = deque()
                for i, (start, _, way, profit, locked) in enumerate(options):
                    if way != direction or earlier is None:
                        continue
                    fresh, entered = entered, bisect_right(ends, start - request.min_gap_s) if earlier else 0
                    for at in range(fresh, entered):
                        if (chain := earlier[by_end[at]]) is not None:
                            while window and window[-1][1] <= chain:
                                window.pop()
                            window.append((ends[at], chain))
                    while window and start - window[0][0] > most_gap_s:
                        window.popleft()
                    if window or (before == (0, 0) and start <= first_by):
                        layer[i] = total = profit + bonus * locked + (window[0][1] if window else 0)
                        best = max(best, total)
            layers[a, d] = layer
    if locks and 2 * best < bonus * (2 * locks - 1):
        raise ValueError(f"the locked contacts of {request.name} cannot all be kept")
    return best - bonus * locks
