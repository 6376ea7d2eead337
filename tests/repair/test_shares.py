"""Workers that divide the horizon between them."""

import random

import numpy as np
import pytest
from cases import problem, request, seeds

import ttcsched
from ttcsched.kernels.tracking import Tracking
from ttcsched.repair.stages.parts.shares import divide


def crowded(seed):
    """Three satellites with roomy windows, and more split requests than two antennas can serve."""
    rng = random.Random(seed)
    lengths = {"duration_s": 40, "min_duration_s": 25, "min_part_s": 12}
    requests = [request(f"R{n}", satellite="ABC"[n % 3], setup_s=rng.randint(0, 6), **lengths) for n in range(60)]
    starts = [(name, site, 300 * n + rng.randint(0, 90)) for name in "ABC" for site in "ST" for n in range(4)]
    windows = [(name, site, start, start + rng.randint(60, 200)) for name, site, start in starts]
    return problem(requests, windows, turnaround_s=rng.randint(0, 5), end=1200)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_shares_keep_every_part_and_cannot_meet(count):
    made = crowded(count)
    tracking = Tracking(made)
    placement = tracking.placement(ttcsched.construct_schedule(made, "fifo").schedule)
    shares, fixed = divide(tracking.spans, placement, count, np.random.default_rng(count))
    owned = [share.own(share.placement) for share in shares]
    assert all(map(len, owned))
    assert sorted(np.concatenate([fixed, *owned]).tolist()) == sorted(placement.tolist())
    reach = []
    for (spans, _), (span, start, end) in zip(shares, (each.T for each in owned), strict=True):
        assert (spans.start[span] <= start).all() and (end <= spans.end[span]).all()
        open_ = (spans.wanted_s[spans.request] > 0) & (spans.start < spans.end)
        held = zip((spans.start - spans.before_s.max(1))[open_], (spans.end + spans.after_s.max(1))[open_], strict=True)
        reach.append({second for first, last in held for second in range(first, last)})
    assert sum(map(len, reach)) == len(set().union(*reach))


@pytest.mark.parametrize("seed", seeds(1, 12))
def test_divided_walks_join_into_a_better_schedule(seed):
    made, only = crowded(seed), ("stretches", "close", "neighbourhoods")
    result = ttcsched.solve(made, work_limit=0.3, workers=2 + seed % 4, heuristic="fifo", without=only, seed=seed)
    assert ttcsched.check(made, result.schedule) == []
    assert result.value > result.initial.value
