"""The linear form of the model as a mixed-integer program in MPS and LP, with start solutions.

OR-Tools' own writers round every number to six digits, which would move times and change the objective.
"""

from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

from ttcsched.encoding.model import Encoding

_SENSES = {"<=": "L", ">=": "G", "=": "E"}
_SMALLEST = 1e-8
"""Solvers drop smaller numbers from a row, so such a gain stays in the objective."""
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
    """Its objective is the schedule's value. Its first columns are the encoding's variables."""

    def __init__(self, encoding: Encoding) -> None:
        proto, implied = encoding.model.proto, set(encoding.variables.implied)
        self.columns = [
            Column(variable.name, min(variable.domain), max(variable.domain), index not in implied, start)
            for index, (variable, start) in enumerate(zip(proto.variables, encoding.variables.hints, strict=True))
        ]
        self.rows: list[Row] = []
        for row in (constraint.linear for constraint in proto.constraints):
            self._add_row(dict(zip(row.vars, row.coeffs, strict=True)), *row.domain)
        # CP-SAT minimises the opposite.
        objective = proto.objective
        gains = {index: -weight for index, weight in zip(objective.vars, objective.coeffs, strict=True)}
        # A last column sums the gains. Its range tells a solver our bound, or else all that is asked, at once.
        locked, unit = -round(objective.offset), 1 / encoding.units
        slight = {index: gains.pop(index) * unit for index in list(gains) if abs(gains[index]) * unit < _SMALLEST}
        start = locked + sum(gain * self.columns[index].start for index, gain in gains.items())
        least = min(locked, 0) + sum(gain * self.columns[index].most for index, gain in gains.items() if gain < 0)
        most = locked - objective.domain[0] if len(objective.domain) else encoding.all_asked
        terms = {index: -gain * unit for index, gain in gains.items()}
        self.rows.append(Row(terms | {len(self.columns): 1}, "=", locked * unit))
        self.gains = slight | {len(self.columns): 1}
        self.columns.append(Column("total", least * unit, most * unit, False, start * unit))

    @property
    def magnitude(self) -> float:
        """How far from 0 the objective can be."""
        return max(abs(self.columns[-1].least), abs(self.columns[-1].most))

    def mps(self) -> str:
        entries = [
            [f"value {self.gains[index]!r}"] if index in self.gains else [] for index in range(len(self.columns))
        ]
        for number, row in enumerate(self.rows):
            for index, weight in row.terms.items():
                entries[index].append(f"c{number} {weight}")
        lines = ["NAME ttcsched", "OBJSENSE", "    MAX", "ROWS", " N value"]
        lines += [*(f" {_SENSES[row.sense]} c{number}" for number, row in enumerate(self.rows)), "COLUMNS"]
        for whole, run in groupby(zip(self.columns, entries, strict=True), lambda pair: pair[0].whole):
            body = [
                f" {column.name} {' '.join(own[at : at + 2]) or 'value 0'}"
                for column, own in run
                for at in range(0, len(own) or 1, 2)
            ]
            lines += [" m 'MARKER' 'INTORG'", *body, " m 'MARKER' 'INTEND'"] if whole else body
        lines += [
            "RHS",
            *(f" rhs c{number} {row.limit}" for number, row in enumerate(self.rows) if row.limit),
            "BOUNDS",
        ]
        lines += [f" LO bnd {column.name} {column.least}" for column in self.columns if column.least]
        lines += [f" UP bnd {column.name} {column.most}" for column in self.columns]
        return "\n".join([*lines, "ENDATA", ""])

    def lp(self) -> str:
        # Every column is in the objective, so that solvers number them as the start solutions do.
        lines = ["Maximize", " value: " + self._sum({i: self.gains.get(i, 0) for i in range(len(self.columns))})]
        lines += ["Subject To", *(f" c{n}: {self._sum(r.terms)} {r.sense} {r.limit}" for n, r in enumerate(self.rows))]
        lines += ["Bounds", *(f" {column.least} <= {column.name} <= {column.most}" for column in self.columns)]
        return "\n".join(
            [*lines, "General", *(f" {column.name}" for column in self.columns if column.whole), "End", ""]
        )

    def starts(self) -> dict[str, str]:
        """The start solution, in the file that each solver loads."""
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
        return "\n  ".join(" ".join(words[at : at + 6]) for at in range(0, len(words), 6))

    def _add_row(self, terms: dict[int, int], lo: int, hi: int) -> None:
        if terms:
            sides = [("=", lo)] if lo == hi else [(">=", lo), ("<=", hi)]
            self.rows += [Row(terms, sense, limit) for sense, limit in sides if abs(limit) < 2**61]
