"""The linear form of the model as a mixed-integer program in MPS and LP, with start solutions.

OR-Tools' own writers round every number to six digits, which would move times and change the objective.
"""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

from ttcsched.encoding.model import Encoding

_SENSES = {"<=": "L", ">=": "G", "=": "E"}
_SMALLEST = 1e-8
"""Solvers drop smaller numbers from a row, so such a gain stays in the objective."""
_UNBOUNDED = 2**61
"""CP-SAT states an open side of a row by a limit beyond this."""
_CPLEX_START = """<?xml version="1.0" standalone="yes"?>
<CPLEXSolutions version="1.2">
<CPLEXSolution version="1.2">
<header solutionName="start" MIPStartEffortLevel="0"/>
<variables>
{}</variables>
</CPLEXSolution>
</CPLEXSolutions>
"""


class Column(NamedTuple):
    name: str
    least: float
    most: float
    whole: bool
    start: float


class Row(NamedTuple):
    terms: Mapping[int, float]
    sense: str
    limit: float


class Mip:
    """A MIP whose objective is the schedule's value. Its first columns are the encoding's variables."""

    def __init__(self, encoding: Encoding) -> None:
        proto = encoding.model.proto
        implied = set(encoding.variables.implied)
        self.columns = [
            Column(variable.name, min(variable.domain), max(variable.domain), index not in implied, start)
            for index, (variable, start) in enumerate(zip(proto.variables, encoding.variables.hints, strict=True))
        ]
        self.rows: list[Row] = []
        for row in (constraint.linear for constraint in proto.constraints):
            self._add_row(dict(zip(row.vars, row.coeffs, strict=True)), *row.domain)
        self.gains = self._add_total(encoding)
        """The objective's coefficient of each column that has one."""

    def _add_total(self, encoding: Encoding) -> dict[int, float]:
        """Add a last column that sums the gains, and return the objective.

        That column's range tells a solver our bound at once, or else all that is asked.
        """
        objective = encoding.model.proto.objective  # CP-SAT minimises the opposite.
        unit = 1 / encoding.units
        constant = -round(objective.offset)
        every_gain = {index: -weight for index, weight in zip(objective.vars, objective.coeffs, strict=True)}
        slight = {index: gain * unit for index, gain in every_gain.items() if abs(gain) * unit < _SMALLEST}
        gains = {index: gain for index, gain in every_gain.items() if index not in slight}

        start = constant + sum(gain * self.columns[index].start for index, gain in gains.items())
        least = min(constant, 0) + sum(gain * self.columns[index].most for index, gain in gains.items() if gain < 0)
        most = constant - objective.domain[0] if len(objective.domain) else encoding.all_asked
        last = len(self.columns)
        terms = {index: -gain * unit for index, gain in gains.items()}
        self.rows.append(Row(terms | {last: 1}, "=", constant * unit))
        self.columns.append(Column("total", least * unit, most * unit, False, start * unit))
        return slight | {last: 1}

    @property
    def magnitude(self) -> float:
        """How far from 0 the objective can be."""
        return max(abs(self.columns[-1].least), abs(self.columns[-1].most))

    def mps(self) -> str:
        lines = ["NAME ttcsched", "OBJSENSE", "    MAX", "ROWS", " N value"]
        lines += [f" {_SENSES[row.sense]} c{number}" for number, row in enumerate(self.rows)]
        lines += ["COLUMNS", *self._mps_columns(), "RHS"]
        lines += [f" rhs c{number} {row.limit}" for number, row in enumerate(self.rows) if row.limit]
        lines += ["BOUNDS"]
        lines += [f" LO bnd {column.name} {column.least}" for column in self.columns if column.least]
        lines += [f" UP bnd {column.name} {column.most}" for column in self.columns]
        return "\n".join([*lines, "ENDATA", ""])

    def _mps_columns(self) -> Iterator[str]:
        """Yield the columns' entries, two to a line, with markers around each run of whole columns."""
        entries: list[list[str]] = [[] for _ in self.columns]
        for index, gain in self.gains.items():
            entries[index].append(f"value {gain!r}")
        for number, row in enumerate(self.rows):
            for index, weight in row.terms.items():
                entries[index].append(f"c{number} {weight}")
        for is_whole, run in groupby(zip(self.columns, entries, strict=True), lambda pair: pair[0].whole):
            if is_whole:
                yield " m 'MARKER' 'INTORG'"
            for column, own in run:
                yield from (f" {column.name} {line}" for line in _in_lines(own or ["value 0"], 2))
            if is_whole:
                yield " m 'MARKER' 'INTEND'"

    def lp(self) -> str:
        # Every column is in the objective, so that solvers number them as the start solutions do.
        objective = {index: self.gains.get(index, 0) for index in range(len(self.columns))}
        lines = ["Maximize", f" value: {self._sum(objective)}", "Subject To"]
        lines += [f" c{number}: {self._sum(row.terms)} {row.sense} {row.limit}" for number, row in enumerate(self.rows)]
        lines += ["Bounds", *(f" {column.least} <= {column.name} <= {column.most}" for column in self.columns)]
        lines += ["General", *(f" {column.name}" for column in self.columns if column.whole)]
        return "\n".join([*lines, "End", ""])

    def starts(self) -> dict[str, str]:
        """Return the start solution, in the file that each solver loads."""
        value = sum(gain * self.columns[index].start for index, gain in self.gains.items())
        pairs = "".join(f"{column.name} {column.start}\n" for column in self.columns)
        elements = "".join(
            f'<variable name="{column.name}" index="{index}" value="{column.start}"/>\n'
            for index, column in enumerate(self.columns)
        )
        highs = ["Model status", "Unknown", "", "# Primal solution values", "Feasible", f"Objective {value!r}"]
        return {
            "start-highs.sol": "\n".join([*highs, f"# Columns {len(self.columns)}", pairs]),
            "start-scip.sol": f"objective value: {value!r}\n{pairs}",
            "start-gurobi.mst": pairs,
            "start-cplex.mst": _CPLEX_START.format(elements),
        }

    def _sum(self, terms: Mapping[int, float]) -> str:
        words = [f"{'-' if weight < 0 else '+'} {abs(weight)!r} {self.columns[i].name}" for i, weight in terms.items()]
        return "\n  ".join(_in_lines(words, 6))

    def _add_row(self, terms: dict[int, int], lo: int, hi: int) -> None:
        if terms:
            sides = [("=", lo)] if lo == hi else [(">=", lo), ("<=", hi)]
            self.rows += [Row(terms, sense, limit) for sense, limit in sides if abs(limit) < _UNBOUNDED]


def _in_lines(words: list[str], per_line: int) -> list[str]:
    return [" ".join(words[at : at + per_line]) for at in range(0, len(words), per_line)]
