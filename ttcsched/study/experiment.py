"""What a paper prints of an experiment: results by instance, tests on ranks, curves, and times to a target."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from statistics import mean, stdev
from typing import NamedTuple

from ttcsched.model.objective import Level
from ttcsched.report.page import Section, Table
from ttcsched.study.curves import curve_plot, target_sections, time_to
from ttcsched.study.journal import Journal
from ttcsched.study.ranks import Block, Quality, rank_sections
from ttcsched.study.rows import Row, figures_of
from ttcsched.study.runs import Record

DETAILS = ("instances", "ranks", "wilcoxon", "targets")
"""The keys of the sections that are too long for a terminal."""
_MOST_LISTED = 20
_INSTANCES_NOTE = (
    "The best, the mean and the standard deviation over the seeds, and the mean time. The gap is the mean one to the "
    "best bound that is proved, in the least proved level. With several levels, the values are those of the first in "
    "which any runs differ."
)


class Trial(NamedTuple):
    row: Row
    run: Record

    @property
    def values(self) -> Quality:
        """Its value in each level. A run of version 0.1 has only that of the objective."""
        if self.run.value is None:
            return ()
        return tuple(figures_of(self.run.exact_value) or [Fraction(self.run.value)])


class Experiment:
    """The runs of some ``methods``. Where seeds are ``drawn``, each makes an instance of its own."""

    def __init__(
        self,
        rows: Sequence[Row],
        journal: Journal,
        methods: Sequence[str],
        levels: Mapping[str, Sequence[Level]],
        drawn: bool = False,
    ) -> None:
        self._methods = methods
        self._levels = levels
        self._drawn = drawn
        self._trials: dict[str, dict[str, list[Trial]]] = {scenario: {} for scenario in levels}
        """By scenario and by method. A method that does not apply to a scenario is left out there."""
        self._best_known = defaultdict[tuple[str, int | None], float](float)
        for row in rows:
            run = journal.records[row.scenario, row.instance, row.method]
            instance = self._instance(row)
            self._best_known[instance] = max(self._best_known[instance], row.value or 0, row.best_known or 0)
            if row.method in methods and run.applies:
                self._trials[row.scenario].setdefault(row.method, []).append(Trial(row, run))
        self._runs = [trial.run for own in self._trials.values() for trials in own.values() for trial in trials]

    @property
    def failures(self) -> list[Record]:
        return [run for run in self._runs if run.error]

    def mishaps(self) -> list[Section]:
        """Return the runs that failed, and those that had to be stopped."""
        sections = []
        if self.failures:
            table: Table = [["failed on", "method", "seed", "error"]]
            table += [[run.scenario, run.method, run.instance, run.error] for run in self.failures[:_MOST_LISTED]]
            sections.append(Section("failed", "Failed runs", "runs.csv has them all.", table=table))
        stopped = [run for run in self._runs if run.was_stopped]
        if stopped:
            table = [["stopped on", "method", "seed"]]
            table += [[run.scenario, run.method, run.instance] for run in stopped[:_MOST_LISTED]]
            note = (
                f"These ignored their limit, and keep the best that they had reported. They are {len(stopped)} in all."
            )
            sections.append(Section("stopped", "Stopped runs", note, table=table))
        return sections

    def by_instance(self) -> Section:
        table: Table = [["instance", "level", "method", "best", "mean", "deviation", "gap to bound, %", "time, s"]]
        for scenario, own in self._trials.items():
            nth = _deciding_level([trial.values for trials in own.values() for trial in trials])
            level = self._levels[scenario][nth]
            for method, trials in own.items():
                table.append([scenario, level.name, method, *_summary(trials, nth, level)])
        if all(len(each) == 1 for each in self._levels.values()):
            table = [[row[0], *row[2:]] for row in table]
        return Section("instances", "Results by instance", _INSTANCES_NOTE, table=table)

    def ranks(self) -> list[Section]:
        values = defaultdict[tuple[str, int | None], dict[str, list[Quality]]](lambda: defaultdict(list))
        for own in self._trials.values():
            for method, trials in own.items():
                for trial in trials:
                    values[self._instance(trial.row)][method].append(trial.values)
        # A failed run has no values, and so leaves its method none on that instance.
        blocks: list[Block] = [
            {method: tuple(map(mean, zip(*runs, strict=False))) for method, runs in own.items()}
            for own in values.values()
        ]
        return rank_sections(blocks, self._methods)

    def convergence(self, target: float) -> list[Section]:
        """Return the times to a ``target`` gap, and the curves. There are none unless some method searches."""
        if not any(run.curve for run in self._runs):
            return []
        times_s = {
            scenario: {method: [self._time_to(trial, target) for trial in trials] for method, trials in own.items()}
            for scenario, own in self._trials.items()
        }
        sections = target_sections(times_s, target)
        for nth, (scenario, own) in enumerate(self._trials.items()):
            if self._drawn:  # The values of different instances have no common bound.
                own = {method: trials[:1] for method, trials in own.items()}
            trials = [trial for each in own.values() for trial in each]
            if any(trial.run.curve for trial in trials):
                runs = {method: [trial.run for trial in each] for method, each in own.items()}
                note = "The first instance." if self._drawn else "The median over the seeds."
                chart = curve_plot(runs, trials[0].row.bound)
                sections.append(Section(f"curve{nth}", f"Convergence on {scenario}", note, chart, half=True))
        return sections

    def _instance(self, row: Row) -> tuple[str, int | None]:
        return row.scenario, row.instance if self._drawn else None

    def _time_to(self, trial: Trial, target: float) -> float:
        return time_to(trial.run, (1 - target) * self._best_known[self._instance(trial.row)])


def _deciding_level(values: Sequence[Quality]) -> int:
    """Return the first level in which any of these differ, or else the last that they all have."""
    by_level = list(zip(*filter(None, values), strict=False))
    return next((nth for nth, own in enumerate(by_level) if len(set(own)) > 1), max(len(by_level) - 1, 0))


def _summary(trials: Sequence[Trial], nth: int, level: Level) -> list[str]:
    """Return the cells from the best value to the time."""
    if not all(trial.values for trial in trials):
        return ["failed", "", "", "", ""]
    values = [trial.values[nth] for trial in trials]
    digits = 5 if level.measure in ("satisfaction", "spare") else 2
    gaps = [trial.row.widest_gap for trial in trials if trial.row.widest_gap is not None]
    return [
        f"{float(level.sign * max(values)):.{digits}f}",
        f"{float(level.sign * mean(values)):.{digits}f}",
        f"{stdev(map(float, values)):.{digits}f}" if len(values) > 1 else "",
        f"{100 * mean(gaps):z.2f}" if gaps else "",
        f"{mean(trial.run.runtime_s or 0 for trial in trials):.2f}",
    ]
