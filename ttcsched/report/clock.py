"""Times as a planner reads them: in the scenario's zone."""

import re
from datetime import datetime, timedelta

from ttcsched.model.scenario import Scenario
from ttcsched.model.times import utc, zone
from ttcsched.report.page import Day
from ttcsched.report.style import Plot, titled


class WallClock:
    """Every table and plot of a page takes its times from here, so that all are in one zone."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._zone = zone(scenario.time_zone)
        self.is_local = str(self._zone) != "UTC"
        self.name = scenario.time_zone if self.is_local else "UTC"

    def header(self, word: str) -> str:
        return f"{word} ({self.name})"

    def axis(self) -> Plot:
        """Return the axis of the horizon. Plots take times as text, since a browser shows numbers in its own zone."""
        return titled(self.name, type="date", range=[self.text(self._scenario.start), self.text(self._scenario.end)])

    def text(self, time: float) -> str:
        return self._format(time, "%Y-%m-%d %H:%M:%S")

    def to_the_minute(self, time: float) -> str:
        return self._format(time, "%Y-%m-%d %H:%M")

    def without_year(self, time: float) -> str:
        return self._format(time, "%m-%d %H:%M")

    def without_month(self, time: float) -> str:
        return self._format(time, "%d %H:%M")

    def time_of_day(self, time: float) -> str:
        return self._format(time, "%H:%M:%S")

    def in_words(self, sentence: str) -> str:
        """Return a sentence with each of its times on this clock."""
        return re.sub(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", lambda time: self.without_year(utc(time[0])), sentence)

    def days(self) -> list[Day]:
        """Return the local days of the horizon."""
        found = []
        start = self._scenario.start
        while start < self._scenario.end:
            day = datetime.fromtimestamp(start, self._zone).replace(hour=0, minute=0, second=0)
            end = min(int((day + timedelta(days=1)).timestamp()), self._scenario.end)
            found.append(Day(f"{day:%a} {day.day} {day:%b}", start, end, self.text(start), self.text(end)))
            start = end
        return found

    def _format(self, time: float, pattern: str) -> str:
        return datetime.fromtimestamp(round(time), self._zone).strftime(pattern)
