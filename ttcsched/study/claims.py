"""The five claims of Liu, Li and Zhang (2015), each tested in every setting that our copy of the paper leaves open.

That copy lacks the formula of Max-Value and the tables of the scenarios. So a claim that holds in some settings and
not in others cannot be decided, and none is said to be false.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from ttcsched.construct.registry import HEURISTICS
from ttcsched.model.arrays import Array
from ttcsched.report.page import Table
from ttcsched.study.statistics import Samples, estimate

SIZES = (25, 50, 75)
GAPS_H = (8, 10)
LOADS = (2, 3)
"""The passes that a low satellite asks for in each direction."""
READINGS = {"look-ahead": ("max-value", "hybrid"), "adjacent": ("max-value-adjacent", "hybrid-adjacent")}
"""For each reading of Max-Value, its name and that of its hybrid."""


def scenario_name(size: int, hours: int, load: int) -> str:
    name = f"paper-{size}-{hours}h"
    return name if load == LOADS[0] else f"{name}-{load}+{load}"


@dataclass(frozen=True)
class _Setting:
    """One reading, load and size. Its methods take the paper's names for the heuristics."""

    samples: Samples
    reading: str
    load: int
    size: int

    def of(self, hours: int, heuristic: str, column: str = "value") -> Array:
        ours = dict(zip(("max-value", "hybrid"), READINGS[self.reading], strict=True))
        return self.samples.of(scenario_name(self.size, hours, self.load), ours.get(heuristic, heuristic), column)

    def lead(self, hours: int, heuristic: str, other: str) -> Array:
        """Return by what share one heuristic's value exceeds another's, on each instance."""
        return np.asarray(self.of(hours, heuristic) / self.of(hours, other) - 1)

    def beats(self, heuristic: str, other: str, column: str = "value") -> bool:
        differences = (self.of(hours, heuristic, column) - self.of(hours, other, column) for hours in GAPS_H)
        return all(estimate(each).positive for each in differences)


def _every_heuristic_loses(setting: _Setting) -> bool:
    from_the_paper = (name for name in HEURISTICS if name != "priced")
    return all(estimate(setting.of(10, name) - setting.of(8, name)).positive for name in from_the_paper)


def _the_hybrids_lead_grows(setting: _Setting) -> bool:
    loose, tight = (setting.lead(hours, "hybrid", "max-value") for hours in (10, 8))
    is_near = 0.01 <= loose.mean() <= 0.04 and 0.03 <= tight.mean() <= 0.12
    return bool(is_near) and estimate(tight - loose).positive


def _first_set_closes(setting: _Setting) -> bool:
    loose, tight = (setting.lead(hours, "max-value", "first-set") for hours in (10, 8))
    return estimate(loose - tight).positive


def _times_rise(setting: _Setting) -> bool:
    order = ("fifo", "first-set", "max-value", "hybrid")
    time_s = {name: np.mean([setting.of(hours, name, "runtime_s") for hours in GAPS_H]) for name in order}
    adds_up = abs(time_s["hybrid"] / (time_s["max-value"] + time_s["first-set"]) - 1) <= 0.25
    return bool(adds_up) and all(setting.beats(slower, faster, "runtime_s") for faster, slower in pairwise(order))


_CLAIMS: dict[str, Callable[[_Setting], bool]] = {
    "1a. Quality: hybrid > max-value": lambda setting: setting.beats("hybrid", "max-value"),
    "1b. Quality: max-value > first-set": lambda setting: setting.beats("max-value", "first-set"),
    "1c. Quality: first-set > fifo": lambda setting: setting.beats("first-set", "fifo"),
    "2. Every heuristic loses quality from 10 h to 8 h": _every_heuristic_loses,
    "3. The hybrid's lead grows from about 2% to about 6% (within a factor of two)": _the_hybrids_lead_grows,
    "4. first-set closes on max-value as the interval tightens": _first_set_closes,
    "5. Time: fifo < first-set < max-value < hybrid, the sum of its parts (within 25%)": _times_rise,
}


def verdicts(samples: Samples) -> Table:
    """Return a row for each claim: its verdict, and for each reading and load the sizes at which it holds."""
    columns = _readings_and_loads(samples)
    table: Table = [["claim", "verdict", *(f"{reading}, {load}+{load}" for reading, load in columns)]]
    has_spread = len(samples.of(samples.scenarios[0], "fifo")) > 1
    for claim, holds in _CLAIMS.items():
        sizes = [[size for size in SIZES if holds(_Setting(samples, *column, size))] for column in columns]
        verdict = "holds under all" if all(len(each) == len(SIZES) for each in sizes) else "cannot be decided"
        cells = (", ".join(map(str, each)) or "at no size" for each in sizes)
        table.append([claim, verdict if has_spread else "needs more instances", *cells])
    return table


def sensitivity(samples: Samples) -> Table:
    """Return the leads that claims 1, 3 and 4 are about, in per cent, in each setting."""
    leads = list(product((("hybrid", "max-value"), ("max-value", "first-set")), reversed(GAPS_H)))
    table: Table = [["reading", "load", "satellites", *(f"{a} over {b}, {hours} h" for (a, b), hours in leads)]]
    for (reading, load), size in product(_readings_and_loads(samples), SIZES):
        setting = _Setting(samples, reading, load, size)
        figures = (estimate(setting.lead(hours, *pair)).text(100, 1) for pair, hours in leads)
        table.append([reading, f"{load}+{load}", size, *figures])
    return table


def _readings_and_loads(samples: Samples) -> list[tuple[str, int]]:
    """Return those that were run."""
    readings = [reading for reading, names in READINGS.items() if names[0] in samples.methods]
    loads = [load for load in LOADS if scenario_name(SIZES[0], GAPS_H[0], load) in samples.scenarios]
    return list(product(readings, loads))
