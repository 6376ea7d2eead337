"""Recomputes a certificate's bound from the problem and the prices alone.

This is plain code in whole numbers. It uses none of the solver's arrays or kernels, so that a reader can check it,
and with it a published gap. Any prices at or above zero give a valid bound: a certificate cannot cheat, it can
only fail to reach the figure that it claims.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from ttcsched.checking.certificate import Certificate, Proof, RequestPrices, Tree, overall
from ttcsched.checking.price_list import PriceList
from ttcsched.checking.verify_availability import Availability
from ttcsched.checking.verify_chains import chain_profit
from ttcsched.checking.verify_charges import SideCharges
from ttcsched.checking.verify_grid import grid_bound
from ttcsched.checking.verify_packing import packed_profits
from ttcsched.checking.verify_routes import route_profit
from ttcsched.checking.verify_side_rows import Row
from ttcsched.checking.verify_tree import leaves
from ttcsched.model.errors import counted
from ttcsched.model.gains import Gains
from ttcsched.model.objective import levels
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.times import iso


@dataclass(frozen=True)
class Verdict:
    """What `verify` finds. The certificate holds if there are no ``faults``.

    ``bound`` is what the prices prove. ``faults`` says where the certificate claims more, or is malformed.
    ``conditions`` says in words which plans the bound holds for. ``levels`` has the bound of each level.
    """

    bound: Fraction | None
    faults: tuple[str, ...]
    conditions: tuple[str, ...] = ()
    levels: tuple[Fraction, ...] = ()


def verify(problem: Problem, certificate: Certificate) -> Verdict:
    """Check a result's certificate in exact arithmetic.

    >>> import ttcsched
    >>> problem = ttcsched.generate(satellites=10)
    >>> ttcsched.verify(problem, ttcsched.solve(problem, work_limit=1).certificate).faults
    ()
    """
    faults = tuple(_level_faults(problem, certificate))
    if faults:
        return Verdict(None, faults)
    available = Availability(problem)
    bounds = []
    overclaims: list[str] = []
    for level in certificate.levels or (certificate,):
        faults = tuple(_form_faults(problem, level))
        if faults:
            return Verdict(None, faults)
        try:
            total = _total(available, level, overclaims)
        except ValueError as error:
            return Verdict(None, (str(error),))
        bounds.append(level.bound_from(problem, total, certificate.floors))
    conditions = list(_conditions(problem))
    if len(bounds) > 1:
        conditions.append("do as well as this one in every earlier level")
    return Verdict(overall(problem, bounds), tuple(overclaims), tuple(conditions), tuple(bounds))


def _total(available: Availability, certificate: Certificate, overclaims: list[str]) -> int:
    """Return what one level's proofs prove together. Add a line to ``overclaims`` for each that claims more."""
    problem = available.problem
    gains = Gains(problem, (*certificate.weights, certificate.units))
    total = 0
    for proof in with_all_requests(problem, certificate, gains):
        requests = [problem.request(name) for name in proof.requests]
        if _is_of_version_one(requests, proof, gains):
            bound = grid_bound(available, requests, proof)
        else:
            bound = relaxed(available, proof, gains).bound
        if bound > proof.bound:
            group = f"for {proof.requests[0]} and its group"
            overclaims.append(f"{group} the prices prove {bound} units, not {proof.bound}")
        if proof.tree:
            bound = min(bound, _tree_bound(available, proof.requests, proof.tree, gains, overclaims))
        total += bound
    return total


def _tree_bound(
    available: Availability, requests: tuple[str, ...], tree: Tree, gains: Gains, overclaims: list[str]
) -> int:
    """Return the highest bound of any leaf. Each leaf is a proof for all these requests."""
    bounds = []
    for nth, (leaf, path) in enumerate(leaves(available, tree), 1):
        fault = next(_price_faults(available.problem, leaf), None)
        if fault:
            raise ValueError(fault)
        bound = relaxed(available, replace(leaf, requests=requests), gains, path).bound
        if bound > leaf.bound:
            overclaims.append(f"in leaf {nth} for {requests[0]} the prices prove {bound} units, not {leaf.bound}")
        bounds.append(bound)
    return max(bounds)


def with_all_requests(problem: Problem, certificate: Certificate, gains: Gains) -> list[Proof]:
    """Return a certificate's proofs, and one without prices for each other request that can gain anything."""
    named = {name for proof in certificate.proofs for name in proof.requests}
    proofs = list(certificate.proofs)
    for index, request in enumerate(problem.requests):
        if request.name not in named and gains.counts(index):
            proofs.append(Proof((request.name,), 0))
    return proofs


def _level_faults(problem: Problem, certificate: Certificate) -> Iterator[str]:
    count = len(levels(problem))
    own = certificate.levels or (certificate,)
    if len(own) != count or len(certificate.floors) != count - 1 or (certificate.levels and certificate.proofs):
        yield f"the scenario has {count} levels, but the certificate is for {len(own)}"
    for nth, level in enumerate(own):
        if len(level.weights) != nth or min(level.weights, default=0) < 0:
            yield "a level needs a weight of 0 or more for each earlier one"


def _conditions(problem: Problem) -> Iterator[str]:
    locked = set(problem.locked) - problem.booked
    now = problem.constraints.frozen_until
    yield "keep this scenario's rules and windows"
    steps = sorted({r.step_s for r in problem.requests if r.sliding and not r.elastic} - {1})
    if steps:
        yield f"start sliding contacts on their step of {' or '.join(map(str, steps))} s"
    if now is not None:
        yield f"keep the past, and add nothing before {iso(now)}"
    if problem.scenario.budget is not None:
        yield "keep within the budget"
    if problem.booked:
        yield f"keep {counted(len(problem.booked), 'booking')}, each on the same antenna and for the same request"
    if locked:
        yield f"keep {counted(len(locked), 'past or locked contact')}"


def _form_faults(problem: Problem, certificate: Certificate) -> Iterator[str]:
    if certificate.units < 1:
        yield f"{certificate.units} units do not suit the objective {problem.objective}"
    seen: set[str] = set()
    for proof in certificate.proofs:
        for name in proof.requests:
            if name in seen or name not in problem.request_index:
                yield f"the request {name!r} is unknown, or is in two proofs"
            seen.add(name)
        if not proof.requests and (proof.bound or proof.lanes or proof.tree):
            yield "a proof needs requests"
        yield from _price_faults(problem, proof)


def _price_faults(problem: Problem, proof: Proof) -> Iterator[str]:
    if proof.scale < 1 or proof.cell_s < 0:
        yield "a proof needs a positive scale, and no negative cell"
    for own in proof.request_prices:
        least = min(own.second, own.alone or 0, *own.quotas, *dict(own.stations).values())
        if least < 0 or len(own.quotas) not in (0, 2):
            yield f"the prices of {own.request!r} must not be negative, and need both quotas or neither"
    for resource in (*proof.lanes, *proof.cells):
        if len(resource.times) != len(resource.prices) or min(resource.prices, default=0) < 0:
            yield "every price needs a time, and none may be negative"
        has_known_antennas = set(resource.antennas) <= problem.scenario.antenna_index.keys()
        if bool(resource.antennas) == bool(resource.satellite) or not has_known_antennas:
            yield f"prices on {resource.antennas or resource.satellite!r} name neither known antennas nor a satellite"


class Relaxed(NamedTuple):
    """One proof's relaxation, piece by piece, in units times its scale."""

    proof: Proof
    price_lists: list[PriceList]
    side: SideCharges
    requests: dict[str, int]
    """Each request's best profit. For a request whose parts are packed, only the most that it could owe for them."""
    antennas: dict[str, int]
    """The profit of each antenna's best sequence of parts."""

    @property
    def bound(self) -> int:
        """The most that a valid schedule pays, plus the best profits, in whole units."""
        paid = self.side.allowance + sum(each.total for each in self.price_lists)
        return (paid + sum(self.requests.values()) + sum(self.antennas.values())) // self.proof.scale


def relaxed(available: Availability, proof: Proof, gains: Gains, path: Sequence[Row] = ()) -> Relaxed:
    """Evaluate a proof's own prices, or with a ``path`` those of a leaf. Raise ValueError if they are malformed."""
    requests = [available.problem.request(name) for name in proof.requests]
    if not proof.packed and any(request.is_interval for request in requests):
        proof = Proof(proof.requests, proof.bound, cell_s=1, grid_s=1, packed=True)
    price_lists = [PriceList(proof.lanes), PriceList(proof.cells, max(proof.cell_s, 1))]
    side = SideCharges(available, proof, gains, path)
    prices = {each.request: each for each in proof.request_prices}
    profits: dict[str, int] = {}
    antennas: dict[str, int] = {}
    packed = [request for request in requests if is_packed(request, proof)]
    if packed:
        profits, antennas = packed_profits(available, packed, proof, price_lists[1], side, gains)
    for request in requests:
        if request.name in profits:
            continue
        if not request.is_interval:
            own = prices.get(request.name, RequestPrices(""))
            profits[request.name] = chain_profit(available, request, gains, proof.scale, price_lists, own, side)
        elif proof.cell_s < 1:
            raise ValueError(f"{request.name} takes routes, which need cells")
        else:
            profits[request.name] = route_profit(available, request, proof, price_lists[1], side, gains)
            profits[request.name] += available.locked_gain(gains, request) * proof.scale
    return Relaxed(proof, price_lists, side, profits, antennas)


def is_packed(request: Request, proof: Proof) -> bool:
    return request.elastic or (request.is_interval and not proof.routed)


def _is_of_version_one(requests: list[Request], proof: Proof, gains: Gains) -> bool:
    """Return whether it is an elastic proof of version 0.1, which is not packed, for requests that those knew."""
    is_known = not any(request.every_s or request.handover_s or request.has_recorder for request in requests)
    by_hours = gains.weights == (3600,) and gains.level.measure == "hours"
    return is_known and by_hours and not proof.packed and any(request.elastic for request in requests)
