"""Which seeds a property test runs."""

import math
import os

import pytest

_SHARE = float(os.environ.get("SEED_SHARE", "1"))
_FEWEST = 35
"""Tests choose their variants by the seed's remainders, up to 5 and 7, so this many draw each pair of those."""


def seeds(quick, long, first=0):
    """The first few are for make test. The rest are for make test-long, which runs the share that SEED_SHARE says."""
    count = min(long, max(_FEWEST, math.ceil(long * _SHARE)))
    return [pytest.param(first + n, marks=[pytest.mark.long] * (n >= quick)) for n in range(count)]
