"""The CP-SAT model as a mixed-integer program in MPS and LP, with start solutions."""

from itertools import combinations
from typing import Any, NamedTuple

from ttcsched.encoding.model import Encoding
from ttcsched.model.errors import InputError

MAX_DISJUNCTIONS = 2_000_000
Terms = dict[int, int]
_CONSTANT = -1
_CPLEX_START = """<?xml version="1.0" standalone="yes"?>
<CPLEXSolutions version="1.2">
<CPLEXSolution version="1.2">
<header solutionName="start" MIPStartEffortLevel="0"/>
<variables>
{}</variables>
</CPLEXSolution>
</CPLEXSolutions>
"""


class Row(NamedTuple):
    terms: Terms
    sense: str
    limit: int


class Mip:
    """Every variable is an integer, and the objective is the schedule's value.

    The linear rows are CP-SAT's own. Each pair of intervals that must not overlap gets a Boolean for their order.
    """

    def __init__(self, encoding: Encoding) -> None:
        proto = encoding.model.proto
        self.names = [variable.name for variable in proto.variables]
        self.ranges = [(min(variable.domain), max(variable.domain)) for variable in proto.variables]
        self.start = list(proto.solution_hint.values)
        objective = proto.objective
        sign = objective.scaling_factor / encoding.units
        self.gains = {
            index: coefficient * sign for index, coefficient in zip(objective.vars, objective.coeffs, strict=True)
        }
        if objective.offset:
            self.gains[self._new("locked", 1, 1, 1)] = objective.offset * sign
        self.rows: list[Row] = []
        for constraint in proto.constraints:
            if constraint.has_linear():
                self._linear(
                    dict(zip(constraint.linear.vars, constraint.linear.coeffs, strict=True)),
                    *constraint.linear.domain,
                )
            elif constraint.has_no_overlap():
                self._no_overlap([proto.constraints[index] for index in constraint.no_overlap.intervals])

    def mps(self) -> str:
        columns: list[list[str]] = [[f" {name} value {self.gains.get(i, 0)!r}"] for i, name in enumerate(self.names)]
        for number, row in enumerate(self.rows):
            for index, coefficient in row.terms.items():
                columns[index].append(f" {self.names[index]} c{number} {coefficient}")
        lines = ["NAME ttcsched", "OBJSENSE", "    MAX", "ROWS", " N value"]
        lines += [
            f" {dict(zip(('<=', '>=', '='), 'LGE', strict=True))[row.sense]} c{n}" for n, row in enumerate(self.rows)
        ]
        lines += [
            "COLUMNS",
            " first 'MARKER' 'INTORG'",
            *("\n".join(column) for column in columns),
            " last 'MARKER' 'INTEND'",
        ]
        lines += [
            "RHS",
            *(f" limit c{number} {row.limit}" for number, row in enumerate(self.rows) if row.limit),
            "BOUNDS",
        ]
        lines += [
            f" LO range {name} {lo}\n UP range {name} {hi}"
            for name, (lo, hi) in zip(self.names, self.ranges, strict=True)
        ]
        return "\n".join([*lines, "ENDATA", ""])

    def lp(self) -> str:
        lines = [
            "Maximize",
            " value: " + self._sum({index: self.gains.get(index, 0) for index in range(len(self.names))}),
        ]
        lines += [
            "Subject To",
            *(f" c{n}: {self._sum(row.terms)} {row.sense} {row.limit}" for n, row in enumerate(self.rows)),
        ]
        lines += [
            "Bounds",
            *(f" {lo} <= {name} <= {hi}" for name, (lo, hi) in zip(self.names, self.ranges, strict=True)),
        ]
        return "\n".join([*lines, "General", *(f" {name}" for name in self.names), "End", ""])

    def starts(self) -> dict[str, str]:
        """The start solution, in the file that each solver loads."""
        value = sum(gain * self.start[index] for index, gain in self.gains.items())
        pairs = "".join(f"{name} {each}\n" for name, each in zip(self.names, self.start, strict=True))
        elements = "".join(
            f'<variable name="{n}" index="{i}" value="{self.start[i]}"/>\n' for i, n in enumerate(self.names)
        )
        highs = ["Model status", "Unknown", "", "# Primal solution values", "Feasible", f"Objective {value!r}"]
        return {
            "start-highs.sol": "\n".join([*highs, f"# Columns {len(self.names)}", pairs]),
            "start-scip.sol": f"objective value: {value!r}\n{pairs}",
            "start-gurobi.mst": pairs,
            "start-cplex.mst": _CPLEX_START.format(elements),
        }

    def _sum(self, terms: dict[int, Any]) -> str:
        words = [f"{'-' if weight < 0 else '+'} {abs(weight)!r} {self.names[index]}" for index, weight in terms.items()]
        return "\n  ".join(" ".join(words[at : at + 6]) for at in range(0, len(words), 6))

    def _new(self, name: str, lo: int, hi: int, start: int) -> int:
        self.names.append(name)
        self.ranges.append((lo, hi))
        self.start.append(start)
        return len(self.names) - 1

    def _linear(self, terms: Terms, lo: int, hi: int) -> None:
        if terms:
            sides = [("=", lo)] if lo == hi else [(">=", lo), ("<=", hi)]
            self.rows += [Row(terms, sense, limit) for sense, limit in sides if abs(limit) < 2**61]

    def _no_overlap(self, constraints: list[Any]) -> None:
        intervals = [(_terms(c.interval.start), _terms(c.interval.end), c.enforcement_literal[0]) for c in constraints]
        if len(self.rows) + len(intervals) ** 2 // 2 > 5 * MAX_DISJUNCTIONS or len(self.names) > MAX_DISJUNCTIONS:
            raise InputError(
                f"the MIP would order more than the limit of {MAX_DISJUNCTIONS:,} pairs; shorten the horizon"
            )
        for (a_start, a_end, a_on), (b_start, b_end, b_on) in combinations(intervals, 2):
            a_late, b_late = _minus(a_end, b_start), _minus(b_end, a_start)
            a_most, b_most = self._most(a_late), self._most(b_late)
            if min(a_most, b_most) > 0:
                hinted = (
                    sum(weight * (1 if index == _CONSTANT else self.start[index]) for index, weight in a_late.items())
                    <= 0
                )
                a_first = self._new(f"o{len(self.names)}", 0, 1, int(hinted))
                for late, most, order, free in ((a_late, a_most, 1, 3), (b_late, b_most, -1, 2)):
                    limit = free * most - late.pop(_CONSTANT)
                    self.rows.append(Row(late | {a_first: order * most, a_on: most, b_on: most}, "<=", limit))

    def _most(self, terms: Terms) -> int:
        return sum(
            weight * (1 if index == _CONSTANT else self.ranges[index][weight > 0]) for index, weight in terms.items()
        )


def _terms(expression: Any) -> Terms:
    return dict(zip(expression.vars, expression.coeffs, strict=True)) | {_CONSTANT: expression.offset}


def _minus(a: Terms, b: Terms) -> Terms:
    return {index: a.get(index, 0) - b.get(index, 0) for index in (*a, *b)}
