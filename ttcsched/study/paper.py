"""The experiment of Liu, Li and Zhang (2015), with a bound for every instance and a verdict on each claim."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from ttcsched.construct.registry import HEURISTICS
from ttcsched.formats.elements.files import read_entries
from ttcsched.formats.text import file_error
from ttcsched.model.arrays import Array
from ttcsched.model.problem import Problem
from ttcsched.orbits.elements import Elements
from ttcsched.report.page import Section
from ttcsched.runtime import defaults
from ttcsched.runtime.budget import Limit
from ttcsched.study.grid import Execution, Grid, run_grid
from ttcsched.study.statistics import Samples, Table, estimate, write_summary
from ttcsched.suite.orbits import START
from ttcsched.suite.paper import HIGH_SHARE, paper_problem, synthetic_orbits

SIZES, GAPS_H = (25, 50, 75), (8, 10)
_RANKING = ("hybrid", "max-value", "first-set", "fifo")
_FROM_THE_PAPER = tuple(name for name in HEURISTICS if name != "priced")


def study_paper(
    execution: Execution, instances: int, limit: Limit | None, orbits: Path | None = None, also: Sequence[str] = ()
) -> list[Table]:
    """Without a ``limit``, the instances that the default one leaves unproved get a second, longer run."""
    scenarios: dict[str, Problem] = {}
    for size in SIZES:
        chosen = synthetic_orbits(size, seed=0) if orbits is None else _choose(orbits, size)
        start = START if orbits is None else int(np.median([orbit.epoch for orbit in chosen]) // 86_400 + 1) * 86_400
        scenarios |= {_name(size, hours): paper_problem(chosen, start, hours * 3600, seed=0) for hours in GAPS_H}
    grid = Grid(
        scenarios=scenarios,
        methods=[*HEURISTICS, *also],
        seeds=range(instances),
        limit=limit or defaults.STUDY_LIMIT,
        second_limit=None if limit else defaults.PAPER_PROOF_LIMIT,
        draw_priorities=True,
    )
    rows, _ = run_grid(grid, execution)
    note = "A comparison counts if the 95% interval of its paired difference excludes zero."
    return write_summary(
        execution.out,
        "The paper's experiment",
        rows,
        [Section("claims", "The paper's claims", note, table=verdicts(Samples(rows)))],
    )


def _name(size: int, hours: int) -> str:
    return f"paper-{size}-{hours}h"


def _choose(path: Path, size: int) -> list[Elements]:
    """A fixed random sample of the file's objects, with the paper's share of medium and high orbits if it has them."""
    entries = list({entry.name: entry for entry in read_entries(path)}.values())
    if len(entries) < size:
        raise file_error(path, f"has {len(entries)} objects with distinct names, but the study needs {size}")
    parsed = [entries[index].parse() for index in np.random.default_rng(0).permutation(len(entries))]
    if not all(isinstance(orbit, Elements) for orbit in parsed):
        raise file_error(path, "holds ephemerides, but the study needs element sets")
    orbits = [orbit for orbit in parsed if isinstance(orbit, Elements)]
    high = [orbit for orbit in orbits if orbit.orbit != "low"]
    low = [orbit for orbit in orbits if orbit.orbit == "low"]
    high = high[: max(round(size * HIGH_SHARE), size - len(low))]
    return low[: size - len(high)] + high


def _at_both_gaps(loose: Array, tight: Array) -> str:
    return f"{loose.mean():z.1%} at 10 h, {tight.mean():z.1%} at 8 h"


def verdicts(samples: Samples) -> Table:
    """A row for each of the paper's five claims, with its verdict and the evidence at each size."""

    def value(size: int, hours: int, name: str, column: str = "value") -> Array:
        return samples.of(_name(size, hours), name, column)

    def lead(size: int, hours: int, name: str, other: str) -> Array:
        return np.asarray(value(size, hours, name) / value(size, hours, other) - 1)

    def order(size: int, names: Sequence[str], column: str) -> list[str]:
        """The steps of a claimed falling order that the data do not support."""
        steps = [(hours, a, b) for hours in GAPS_H for a, b in pairwise(names)]
        return [
            f"{a} > {b} at {h} h"
            for h, a, b in steps
            if not estimate(value(size, h, a, column) - value(size, h, b, column)).positive
        ]

    def quality(size: int) -> tuple[bool, str]:
        misses = order(size, _RANKING, "value")
        return not misses, f"not shown: {', '.join(misses)}" if misses else "in that order"

    def loss(size: int) -> tuple[bool, str]:
        misses = [
            name for name in _FROM_THE_PAPER if not estimate(value(size, 10, name) - value(size, 8, name)).positive
        ]
        return not misses, f"no loss shown for {', '.join(misses)}" if misses else "every heuristic loses"

    def hybrid_lead(size: int) -> tuple[bool, str]:
        loose, tight = (lead(size, hours, "hybrid", "max-value") for hours in (10, 8))
        near = 0.01 <= loose.mean() <= 0.04 and 0.03 <= tight.mean() <= 0.12
        return near and estimate(tight - loose).positive, _at_both_gaps(loose, tight)

    def closing(size: int) -> tuple[bool, str]:
        loose, tight = (lead(size, hours, "max-value", "first-set") for hours in (10, 8))
        return estimate(loose - tight).positive, f"max-value leads by {_at_both_gaps(loose, tight)}"

    def speed(size: int) -> tuple[bool, str]:
        ms = {name: 1000 * np.mean([value(size, hours, name, "runtime_s") for hours in GAPS_H]) for name in _RANKING}
        adds_up = abs(ms["hybrid"] / (ms["max-value"] + ms["first-set"]) - 1) <= 0.25
        evidence = ", ".join(f"{name} {ms[name]:.0f} ms" for name in reversed(_RANKING))
        return adds_up and not order(size, _RANKING, "runtime_s"), evidence

    claims = {
        "1. Quality: hybrid > max-value > first-set > fifo": quality,
        "2. Every heuristic loses quality from 10 h to 8 h": loss,
        "3. The hybrid's lead over max-value grows from about 2% to about 6% (within a factor of two)": hybrid_lead,
        "4. first-set closes on max-value as the interval tightens": closing,
        "5. Time: fifo < first-set < max-value < hybrid, which costs the sum of its parts (within 25%)": speed,
    }
    table: Table = [["claim", "verdict", *(f"{size} satellites" for size in SIZES)]]
    for claim, test in claims.items():
        outcomes = [test(size) for size in SIZES]
        held = sum(bool(holds) for holds, _ in outcomes)
        verdict = "held" if held == len(SIZES) else "held in part" if held else "did not hold"
        verdict = verdict if len(value(SIZES[0], 8, "fifo")) > 1 else "needs more instances"
        table.append([claim, verdict, *(f"{'yes' if holds else 'no'}: {evidence}" for holds, evidence in outcomes)])
    return table
