"""Times as a planner reads them: in the scenario's zone, and in UTC."""

import re
from datetime import datetime, timedelta

from ttcsched.formats.tables.moments import zone
from ttcsched.model.errors import Fault, InputError
from ttcsched.model.scenario import Scenario
from ttcsched.model.times import utc
from ttcsched.report.style import stamp


class WallClock:
    def __init__(self, scenario: Scenario) -> None:
        try:
            self._zone, self._scenario = zone(scenario.time_zone), scenario
        except ValueError as error:
            raise InputError(Fault(str(error), "time_zone")) from None
        self.is_local = str(self._zone) != "UTC"
        self.name = scenario.time_zone if self.is_local else "UTC"

    def headers(self, word: str) -> list[str]:
        return [f"{word} ({self.name})", *[f"{word} (UTC)"] * self.is_local]

    def cells(self, time: int) -> list[str]:
        """One for each of `headers`."""
        return [self.text(time), *[stamp(time)] * self.is_local]

    def text(self, time: int) -> str:
        return datetime.fromtimestamp(time, self._zone).strftime("%Y-%m-%d %H:%M:%S")

    def in_words(self, sentence: str) -> str:
        """With each of its times on this clock, to the minute."""
        return re.sub(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", lambda time: self.text(utc(time[0]))[5:16], sentence)

    def days(self) -> list[tuple[str, int, int]]:
        """The name, start and end of each local day of the horizon."""
        found, start = [], self._scenario.start
        while start < self._scenario.end:
            day = datetime.fromtimestamp(start, self._zone).replace(hour=0, minute=0, second=0)
            end = min(int((day + timedelta(days=1)).timestamp()), self._scenario.end)
            found.append((f"{day:%a} {day.day} {day:%b}", start, start := end))
        return found
