"""What a walk over chains knows, and what it keeps."""

from typing import NamedTuple

import numpy as np

from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.chains.local import new_local
from ttcsched.kernels.chains.programme import Chains
from ttcsched.kernels.occupancy import (
    Occupancy,
)
from ttcsched.model.arrays import Array
from ttcsched.model.times import FOREVER
from ttcsched.runtime.arguments import Flags, Floats, Floats2, Ints, Ints2, Words
from ttcsched.runtime.chance import new_seed

MOST_RUINED, _REACH_CONTACTS = 16, 3
NOW, BEST = range(2)
AT, OLD, NEW = range(3)


class ChainData(NamedTuple):
    gain: Floats
    cost: Floats
    request: Ints
    rates: Floats2
    reach_s: Ints
    """For each paced request: how far from the picked candidate a move may give it new contacts."""
    picks: Ints
    """Candidates, each as often as it should be tried."""
    sibling: Ints
    """The next request of the same satellite, in a ring."""
    long: Flags
    noise: float
    """In units of gain."""


class Walker(NamedTuple):
    """One thread's search."""

    seed: Words
    chosen: Flags
    """Whether each place on the resources holds a scheduled contact."""
    ruined: Ints
    old_chain: Ints2
    segments: Ints2
    """For each ruined request: where in its chain contacts were taken out, how many, and how many were put in."""
    local: Chains
    values: Floats
    """The present value and the best."""
    best_chain: Ints2
    best_length: Ints


def chain_data(
    candidates: Candidates, cost: Array, share: Array, noise: float, random: np.random.Generator
) -> ChainData:
    appeal = share**0.7 + 0.02 / np.diff(candidates.first)[candidates.request]
    picks = np.repeat(
        np.arange(len(appeal)),
        (appeal * (8 * len(appeal) / appeal.sum()) + random.random(len(appeal))).astype(int),
    )
    sibling = np.arange(len(candidates.first) - 1)
    if candidates.row_range.shape[1] > 1:
        for request, others in candidates.siblings.items():
            sibling[request] = next((other for other in others if other > request), others[0] if others else request)
    return ChainData(
        candidates.gain,
        cost,
        candidates.request.astype(np.int64),
        candidates.goal.rates,
        _reach_s(candidates),
        picks,
        sibling,
        candidates.long,
        noise * candidates.typical_gain,
    )


def _reach_s(candidates: Candidates) -> Array:
    scenario = candidates.problem.scenario
    spacing_s = (scenario.end - scenario.start) // np.maximum(candidates.chains.most, 1)
    return np.where(candidates.paced, _REACH_CONTACTS * spacing_s, FOREVER)


def new_walker(candidates: Candidates, selection: Array, taken: Occupancy, random: np.random.Generator) -> Walker:
    chosen = np.zeros(len(candidates.overlaps.order), bool)
    chosen[candidates.overlaps.place[selection]] = True
    return Walker(
        seed=new_seed(random),
        chosen=chosen,
        ruined=np.zeros(MOST_RUINED, np.int64),
        old_chain=np.zeros((MOST_RUINED, taken.chain.shape[1]), np.int64),
        segments=np.zeros((MOST_RUINED, 3), np.int64),
        local=new_local(candidates.chains),
        values=np.full(2, float(candidates.value(selection))),
        best_chain=taken.chain.copy(),
        best_length=taken.length.copy(),
    )
