"""Recomputes a certificate's bound from the problem and the prices alone.

This is plain code in whole numbers. It uses none of the solver's arrays or kernels, so that a reader can check it,
and with it a published gap. Any prices at or above zero give a valid bound: a certificate cannot cheat, it can
only fail to reach the figure that it claims.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from ttcsched.checking.certificate import Certificate, Proof, RequestPrices
from ttcsched.checking.tariff import Tariff
from ttcsched.checking.verify_chains import chain_profit
from ttcsched.checking.verify_grid import grid_bound
from ttcsched.checking.verify_offers import Offers
from ttcsched.checking.verify_packing import packed_profit
from ttcsched.model.problem import Problem
from ttcsched.model.times import iso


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
        try:
            total += (bound := _proved(offers, proof, certificate.units / priorities))
        except ValueError as error:
            return Verdict(None, (str(error),))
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
        for own in proof.request_prices:
            if min(own.second, 0, *own.quotas, *dict(own.stations).values()) < 0 or len(own.quotas) not in (
                0,
                2,
            ):
                yield f"the prices of {own.request!r} must not be negative, and need both quotas or neither"
        for lane in (*proof.lanes, *proof.cells):
            if len(lane.times) != len(lane.prices) or min(lane.prices, default=0) < 0:
                yield "every price needs a time, and none may be negative"
            if bool(lane.antennas) == bool(lane.satellite) or not set(lane.antennas) <= set(
                problem.scenario.antenna_index
            ):
                yield f"prices on {lane.antennas or lane.satellite!r} name neither known antennas nor a satellite"


def _proved(offers: Offers, proof: Proof, units_per_priority: Fraction) -> int:
    """What the lanes are worth, plus each request's best profit. Raises ValueError for a malformed proof."""
    requests = [offers.problem.request(name) for name in proof.requests]
    elastic = [request for request in requests if request.elastic]
    if elastic and not proof.packed:
        return grid_bound(offers, requests, proof)
    tariffs = [Tariff(proof.lanes), Tariff(proof.cells, max(proof.cell_s, 1))]
    total, prices = sum(tariff.total for tariff in tariffs), {each.request: each for each in proof.request_prices}
    for request in (request for request in requests if not request.elastic):
        worth = math.ceil(Fraction(str(request.priority)) / request.tasks * units_per_priority)
        own, gain = prices.get(request.name, RequestPrices("")), None if offers.problem.objective == "hours" else worth
        total += chain_profit(offers, request, gain, proof.scale, tariffs, own)
    return (total + (packed_profit(offers, elastic, proof, tariffs[1]) if elastic else 0)) // proof.scale
