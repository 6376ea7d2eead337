"""Which methods are better over many instances, by the tests on ranks that Demšar (2006) recommends."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import combinations

import numpy as np
from scipy import stats

from ttcsched.repair.result import level_gap
from ttcsched.report.page import Section, Table
from ttcsched.report.style import BLUE, GREY, plot, rows_axis, titled
from ttcsched.study.statistics import holm

Quality = tuple[Fraction, ...]
"""A method's mean value in each level. It is empty if a run failed, which is worse than any value."""
Block = Mapping[str, Quality]
"""One instance, with the quality of each method that applies to it."""

_CONFIDENCE = 0.95
_WILCOXON_NOTE = (
    "Two-sided signed-rank tests on the relative difference in value, paired over the instances that both methods "
    "apply to. Holm's correction is for the number of pairs. A failed run counts as a loss of 100%."
)


def rank_sections(blocks: Sequence[Block], methods: Sequence[str]) -> list[Section]:
    """Return the mean ranks with Friedman's test, and Wilcoxon's test for each pair. A test needs two instances."""
    if len(blocks) < 2 or len(methods) < 2:
        return []
    wilcoxon = Section("wilcoxon", "Wilcoxon tests", _WILCOXON_NOTE, table=_wilcoxon_table(blocks, methods))
    return [*_mean_ranks(blocks, methods), wilcoxon]


def _mean_ranks(blocks: Sequence[Block], methods: Sequence[str]) -> list[Section]:
    methods = [method for method in methods if any(method in block for block in blocks)]
    whole = [[block[method] for method in methods] for block in blocks if len(block) == len(methods)]
    if len(whole) < 2 or len(methods) < 2:
        return []
    ranks = np.array([stats.rankdata([sum(other > own for other in block) for own in block]) for block in whole])
    means = ranks.mean(axis=0)
    order = np.argsort(means, kind="stable").tolist()
    studentised = stats.studentized_range.ppf(_CONFIDENCE, len(methods), np.inf)
    critical = float(studentised * math.sqrt(len(methods) * (len(methods) + 1) / (12 * len(whole))))

    note = f"Over the {len(whole)} instances that every method applies to. The best has rank 1, and a failure is last. "
    if len(methods) > 2:
        statistic, p = stats.friedmanchisquare(*ranks.T) if np.ptp(ranks) else (0.0, 1.0)
        note += f"Friedman's test gives a chi-square of {statistic:.2f}, and p = {p:.3g}. "
    note += f"By Nemenyi's test at 5%, two mean ranks differ if they are {critical:.2f} apart."
    table: Table = [["method", "mean rank", "best or tied"]]
    best_counts = (ranks == ranks.min(axis=1, keepdims=True)).sum(axis=0)
    table += [[methods[at], f"{means[at]:.2f}", int(best_counts[at])] for at in order]

    bars = [
        {
            "x": [means[at] - critical / 2, means[at] + critical / 2],
            "y": [row, row],
            "mode": "lines",
            "line": {"color": GREY},
        }
        for row, at in enumerate(order)
    ]
    dots = {"x": means[order].tolist(), "y": list(range(len(order))), "mode": "markers", "marker": {"color": BLUE}}
    chart = plot([*bars, dots], 110 + 28 * len(order), titled("mean rank"), rows_axis([methods[at] for at in order]))
    return [
        Section("ranks", "Mean ranks", note, table=table),
        Section("rank-plot", "Critical differences", "Two methods differ where their bars do not overlap.", chart),
    ]


def _wilcoxon_table(blocks: Sequence[Block], methods: Sequence[str]) -> Table:
    leads = {}
    for one, other in combinations(methods, 2):
        shared = [block for block in blocks if one in block and other in block]
        if shared:
            leads[one, other] = np.array([_lead(block[one], block[other]) for block in shared])
    p_values = [float(stats.wilcoxon(own[own != 0]).pvalue) if own.any() else 1.0 for own in leads.values()]
    table: Table = [["method", "other", "wins", "ties", "losses", "median lead, %", "p", "p, Holm"]]
    for (pair, own), p, corrected in zip(leads.items(), p_values, holm(p_values), strict=True):
        counts = [int((own > 0).sum()), int((own == 0).sum()), int((own < 0).sum())]
        table.append([*pair, *counts, f"{100 * np.median(own):z.2f}", f"{p:.3g}", f"{corrected:.3g}"])
    return table


def _lead(one: Quality, other: Quality) -> float:
    """Return by what share one is ahead of the other, in the first level in which they differ."""
    if not (one and other):
        return bool(one) - bool(other)
    return next((level_gap(theirs, own) for own, theirs in zip(one, other, strict=True) if own != theirs), 0.0)
