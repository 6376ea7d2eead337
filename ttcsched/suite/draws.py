"""Random numbers that are the same on every platform and in every release."""

import random
from collections.abc import Sequence
from typing import TypeVar

Item = TypeVar("Item")


class Draws:
    """Everything comes from ``random()``, the one method whose sequence Python promises to keep."""

    def __init__(self, seed: str) -> None:
        self._next = random.Random(seed).random

    def uniform(self, least: float, most: float) -> float:
        return least + (most - least) * self._next()

    def whole(self, least: int, most: int) -> int:
        """Both ends are possible."""
        return least + int((most - least + 1) * self._next())

    def choice(self, items: Sequence[Item]) -> Item:
        return items[self.whole(0, len(items) - 1)]

    def chance(self, share: float) -> bool:
        return self._next() < share

    def around(self, middle: float, reach: float) -> float:
        """Within ``reach`` of the middle, and most often near it."""
        return middle + reach * (self._next() - self._next())
