"""The cooling that every annealer shares."""

import pytest

from ttcsched.repair.stages.annealing import Cooling


@pytest.mark.parametrize("linear, halfway", [(False, 3), (True, 5)])
def test_a_leg_of_a_cooling_follows_the_whole(linear, halfway):
    whole = Cooling(9, 1, 0.6, 0.2, linear)
    assert whole.at(0.5) == pytest.approx((halfway, 0.4))
    assert whole.between(0.5, 1).at(0.5) == pytest.approx(whole.at(0.75))
