"""What a contact is worth under the objective ``profit``, by the window in which it lies."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from ttcsched.model.periods import periods
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario


class Valued(NamedTuple):
    """A window, as far as its worth goes."""

    start: int
    end: int
    antennas: frozenset[str]
    worth: float


class Worths:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._known: dict[tuple[str, str], list[Valued]] = {}

    def of(self, request: Request, antennas: Sequence[str], start: int, end: int) -> float:
        """Return the highest worth of the windows that hold a contact.

        A booking may lie in none. It then has the highest of those that it overlaps, or else 1.
        """
        near = [
            each
            for each in self.windows_of(request)
            if each.start < end and start < each.end and not each.antennas.isdisjoint(antennas)
        ]
        holding = [each for each in near if each.start <= start and end <= each.end]
        return max((each.worth for each in holding or near), default=1)

    def windows_of(self, request: Request) -> list[Valued]:
        """Return the windows that are open to a request, in order of start."""
        windows = self._scenario.windows
        key = request.satellite, request.name if windows.requests else ""
        if key not in self._known:
            own = windows.open_to(*key)
            antennas = [self._antennas[site] for site in windows.site[own].tolist()]
            columns = windows.start[own].tolist(), windows.end[own].tolist(), antennas, windows.worth[own].tolist()
            self._known[key] = sorted(map(Valued, *columns), key=lambda each: each.start)
        return self._known[key]

    def varies_within_a_window(self, request: Request) -> bool:
        """Return whether a sliding contact's worth can depend on its start, since windows of unlike worth overlap."""
        running: list[Valued] = []
        for window in self.windows_of(request):
            running = [each for each in running if each.end > window.start]
            if any(each.worth != window.worth and each.antennas & window.antennas for each in running):
                return True
            running.append(window)
        return False

    @cached_property
    def _antennas(self) -> list[frozenset[str]]:
        """The antennas of each site that has windows. An array, which only an elastic request can use, has none."""
        scenario = self._scenario
        offers = (scenario.resolve(site) or [] for site in scenario.windows.sites)
        return [frozenset(scenario.antennas[each[0]].name for each in own if len(each) == 1) for own in offers]


def most_profit(requests: Sequence[Request], scenario: Scenario) -> float:
    """Return a profit that no schedule passes."""
    priorities = sum(each.priority * each.tasks * periods(each, scenario).number for each in requests)
    return float(priorities * scenario.windows.worth.max(initial=1))
