"""What a certificate's prices say that antenna time is worth, and money."""

from typing import NamedTuple

import numpy as np

from ttcsched.checking.certificate import Certificate
from ttcsched.model.arrays import Array
from ttcsched.model.gains import money_grid
from ttcsched.model.objective import levels
from ttcsched.model.problem import Problem

_MOST_NAMED = 5
_HOUR_S = 3600


class Dearest(NamedTuple):
    """In the units of this ``measure``: antennas with what all their time is worth, and single hours with theirs."""

    measure: str
    antennas: list[tuple[str, float]]
    hours: list[tuple[str, int, float]]


def priced_proofs(certificate: Certificate) -> Certificate | None:
    """Return the certificate of the first level in which antenna time has a price."""
    for level in certificate.levels or (certificate,):
        if any(resource.times for proof in level.proofs for resource in (*proof.lanes, *proof.worth)):
            return level
    return None


def worth_of_time(problem: Problem, certificate: Certificate, edges: Array) -> tuple[str, Array]:
    """Return the measure of the first level with prices, and in it each antenna's worth between each two edges."""
    prices = np.zeros((len(problem.scenario.antennas), len(edges) - 1))
    certificate = priced_proofs(certificate) or certificate
    for proof in certificate.proofs:
        # The lanes of a packed proof are instants, and its worth covers its cells.
        priced = [(resource, 0 if proof.packed else proof.cell_s) for resource in proof.lanes if resource.times]
        priced += [(each, each.times[1] - each.times[0]) for each in proof.worth if each.times[1:]]
        for resource, cell_s in priced:
            worth = np.array(resource.prices, np.float64) * max(cell_s, 1) / proof.scale / certificate.units
            # A cell's worth is spread over its length, so that periods and cells need not line up.
            ends = np.array(resource.times)[:, None] + [0, max(cell_s, 0.5)]
            total = np.cumsum(np.column_stack([np.zeros(len(worth)), worth]).ravel())
            for name in resource.antennas:
                prices[problem.scenario.antenna_index[name]] += np.diff(np.interp(edges, ends.ravel(), total))
    return levels(problem)[len(certificate.weights)].measure, prices


def dearest(problem: Problem, certificate: Certificate) -> Dearest:
    scenario = problem.scenario
    names = list(problem.scenario.antenna_index)
    edges = np.arange(scenario.start // _HOUR_S * _HOUR_S, scenario.end + _HOUR_S, _HOUR_S)
    measure, prices = worth_of_time(problem, certificate, edges)
    antennas = [(names[at], float(prices[at].sum())) for at in np.argsort(-prices.sum(axis=1))[:_MOST_NAMED]]
    rows, columns = np.unravel_index(np.argsort(-prices, axis=None)[:_MOST_NAMED], prices.shape)
    hours = [(names[row], int(edges[at]), float(prices[row, at])) for row, at in zip(rows, columns, strict=True)]
    return Dearest(measure, [each for each in antennas if each[1] > 0], [each for each in hours if each[2] > 0])


def worth_of_money(problem: Problem, certificate: Certificate) -> tuple[str, float] | None:
    """Return the first level in which the budget has a price, and what one unit of the currency is worth there."""
    for level, own in zip(levels(problem), certificate.levels or (certificate,), strict=False):
        prices = (
            each.price / proof.scale for proof in own.proofs for each in proof.side_prices if each.rule == "budget"
        )
        price = sum(prices)
        if price and level.weight:
            return level.name, price * money_grid(problem.scenario) / own.units
    return None
