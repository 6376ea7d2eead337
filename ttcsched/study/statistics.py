"""Means with confidence intervals, and paired tests."""

import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import stats

from ttcsched.model.arrays import Array
from ttcsched.report.page import Table
from ttcsched.report.style import PALETTE, Plot, label, plot, titled
from ttcsched.study.rows import Row

_TIE = 1e-12


class Estimate(NamedTuple):
    """A mean, the half-width of its 95% Student interval, and the two-sided p-value against a mean of zero."""

    mean: float
    margin: float
    p: float

    @property
    def positive(self) -> bool:
        return self.mean - self.margin > 0

    def text(self, scale: float = 1, digits: int = 2) -> str:
        margin = "" if math.isnan(self.margin) else f" ± {self.margin * scale:.{digits}f}"
        return "" if math.isnan(self.mean) else f"{self.mean * scale:z.{digits}f}{margin}"


def estimate(sample: Array) -> Estimate:
    sample = sample[~np.isnan(sample)]
    if len(sample) < 2:
        return Estimate(float(sample[0]) if len(sample) else math.nan, math.nan, math.nan)
    mean = float(sample.mean())
    error = float(sample.std(ddof=1)) / math.sqrt(len(sample))
    if error <= _TIE:  # Without any spread there is no t-test. The sign test needs none.
        return Estimate(mean, 0.0, 1.0 if abs(mean) <= _TIE else max(0.5 ** (len(sample) - 1), sys.float_info.min))
    p = max(2 * stats.t.sf(abs(mean) / error, len(sample) - 1), sys.float_info.min)
    return Estimate(mean, float(stats.t.ppf(0.975, len(sample) - 1) * error), float(p))


def holm(p_values: Sequence[float]) -> list[float]:
    """Return these p-values with Holm's correction for how many they are."""
    order = np.argsort(p_values, kind="stable")
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return [min(each, 1.0) for each in corrected.tolist()]


class Samples:
    """A study's rows by scenario and method, in order of instance, so that any two samples are paired.

    Where the rows are ``repeats`` of one instance, they say nothing of other instances, so there are no tests.
    """

    def __init__(self, rows: Iterable[Row], repeats: bool = False) -> None:
        self.repeats = repeats
        self.rows: dict[tuple[str, str], list[Row]] = {}
        for row in rows:
            self.rows.setdefault((row.scenario, row.method), []).append(row)
        self.scenarios = list(dict.fromkeys(scenario for scenario, _ in self.rows))
        self.methods = list(dict.fromkeys(method for _, method in self.rows))

    def of(self, scenario: str, method: str, column: str = "value") -> Array:
        """Return one column of some runs, with NaN where a run failed."""
        return np.array([getattr(row, column) for row in self.rows[scenario, method]], np.float64)

    def estimate(self, sample: Array) -> Estimate:
        """Estimate a mean. Of repeats, only the spread between a solver's seeds is worth an interval."""
        found = estimate(sample)
        return found._replace(margin=found.margin or math.nan, p=math.nan) if self.repeats else found

    def gap_table(self) -> Table:
        table: Table = [["mean gap, %", *self.scenarios]]
        for method in self.methods:
            gaps = (self.estimate(self.of(scenario, method, "widest_gap")) for scenario in self.scenarios)
            table.append([method, *(gap.text(100) or "failed" for gap in gaps)])
        return table

    def means(self) -> Table:
        columns = ("value", "gap", "runtime_s")
        header = ["scenario", "method", "runs", "failed", "optimal"]
        table: Table = [header + [name for column in columns for name in (column, f"{column}_ci95")]]
        for (scenario, method), rows in self.rows.items():
            statuses = [row.status for row in rows]
            cells: list[object] = [scenario, method, len(rows), statuses.count("failed"), statuses.count("optimal")]
            for column in columns:
                found = self.estimate(self.of(scenario, method, column))
                cells += [_cell(found.mean), _cell(found.margin)]
            table.append(cells)
        return table

    def paired_tests(self) -> Table:
        """Return paired t-tests on value, with Holm's correction for the number of pairs in a scenario."""
        header = ["scenario", "method", "other", "difference", "difference_ci95", "wins", "losses", "p", "p_holm"]
        return [header, *(row for scenario in self.scenarios for row in self._tests_in(scenario))]

    def _tests_in(self, scenario: str) -> Iterator[list[object]]:
        pairs = combinations(self.methods, 2)
        differences = {(one, other): self.of(scenario, one) - self.of(scenario, other) for one, other in pairs}
        tests = {pair: self.estimate(difference) for pair, difference in differences.items()}
        tested = [pair for pair in tests if not math.isnan(tests[pair].p)]
        corrected = dict(zip(tested, holm([tests[pair].p for pair in tested]), strict=True))
        for pair, test in tests.items():
            compared = np.array([test.mean]) if self.repeats else differences[pair]
            wins = int((compared > _TIE).sum())
            losses = int((compared < -_TIE).sum())
            difference = _cell(test.mean), _cell(test.margin)
            yield [scenario, *pair, *difference, wins, losses, _cell(test.p), corrected.get(pair)]

    def gap_plot(self, scenario: str) -> Plot:
        boxes = [
            {
                "type": "box",
                "name": label(method),
                "x": [100 * row.widest_gap for row in self.rows[scenario, method] if row.widest_gap is not None],
                "marker": {"color": PALETTE[nth % len(PALETTE)], "size": 3},
            }
            for nth, method in enumerate(self.methods)
        ]
        return plot(
            boxes,
            110 + 28 * len(boxes),
            titled("gap to the bound, %", rangemode="tozero"),
            {"autorange": "reversed", "type": "category"},
        )


def _cell(number: float) -> float | None:
    return None if math.isnan(number) else number
