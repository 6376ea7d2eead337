"""The measures of each scenario's conflict graph, and how each method's gap goes with them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
from scipy import stats

from ttcsched.encoding.conflicts.measures import Measures, measures
from ttcsched.model.arrays import Array
from ttcsched.model.errors import InputError
from ttcsched.model.problem import Problem
from ttcsched.report.page import Section, Table
from ttcsched.study.rows import Row
from ttcsched.study.statistics import Samples

_FEWEST = 5
"""A correlation needs so many scenarios."""
_COMPARED = ("nodes", "density", "mean_degree", "components", "mean_clique", "largest_clique")


def graph_table(problems: Mapping[str, Problem]) -> Table:
    """Return the table of graphs.csv. A scenario that is too large to have candidates has no row."""
    table: Table = [["scenario", *Measures._fields]]
    for name, problem in problems.items():
        with suppress(InputError):
            table.append([name, *measures(problem)])
    return table


def correlations(graphs: Table, rows: Sequence[Row]) -> list[Section]:
    samples = Samples(rows)
    header = list(graphs[0])
    if len(graphs) <= _FEWEST:
        return []
    table: Table = [["method", *(name.replace("_", " ") for name in _COMPARED)]]
    for method in samples.methods:
        gaps = np.array([samples.of(str(row[0]), method, "widest_gap").mean() for row in graphs[1:]])
        columns = (np.array([row[header.index(name)] for row in graphs[1:]], np.float64) for name in _COMPARED)
        table.append([method, *(_spearman(column, gaps) for column in columns)])
    note = "Spearman's correlation, over the scenarios, of a method's mean gap with each measure in graphs.csv."
    return [Section("graphs", "Gaps and the conflict graph", note, table=table)]


def _spearman(one: Array, other: Array) -> str:
    known = ~(np.isnan(one) | np.isnan(other))
    varies = known.sum() >= _FEWEST and np.ptp(one[known]) and np.ptp(other[known])
    return f"{stats.spearmanr(one[known], other[known]).statistic:z.2f}" if varies else ""
