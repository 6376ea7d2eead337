"""Another solver's solution of what was exported, read back as a schedule."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np

from ttcsched.checking.check import check
from ttcsched.construct.independent_sets import from_independent_set
from ttcsched.encoding.graph import conflict_graph
from ttcsched.formats.instance_file import is_a_list_of_numbers, numbers_in, require_statable, schedule_of
from ttcsched.formats.text import file_error, read_text
from ttcsched.kernels.buckets import Thinning
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.intervals import intervals_of
from ttcsched.kernels.spans import placement_from
from ttcsched.model.errors import Fault, InputError, raise_faults
from ttcsched.model.history import whole_plan
from ttcsched.model.problem import Problem
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, Schedule

_CANDIDATE = re.compile(r"x(?P<number>\d+)")
_PART = re.compile(r"(?P<place>r(?P<demand>\d+)p\d+)s(?P<span>\d+)")


def read_solution(problem: Problem, path: str | Path) -> Schedule:
    """Read a solver's solution of this problem's exported model from ``path``, and return its checked schedule.

    Reads the solution files of HiGHS, SCIP, Gurobi and CPLEX, in which a variable that is not listed is 0. Also reads
    a list of candidates' numbers, which is a solution of instance.json.

    >>> import ttcsched
    >>> problem = ttcsched.generate(satellites=5)
    >>> result = ttcsched.construct_schedule(problem, "hybrid")
    >>> _ = ttcsched.export(problem, result.schedule, "out", ["mps"])
    >>> len(ttcsched.read_solution(problem, "out/start-highs.sol")) == len(result.schedule)
    True
    """
    path = Path(path)
    text = read_text(path)
    if is_a_list_of_numbers(text) and not any(_assignments(text)):
        require_statable(problem)
        candidates = expand(problem, thinning=Thinning())
        return schedule_of(candidates, numbers_in(text, path, 0, len(candidates), "candidate"), path)
    schedule = whole_plan(problem, _contacts(problem, _values(text, path), path))
    violations = check(problem, schedule)
    raise_faults(Fault(f"is not a valid schedule: {violation}", file=str(path)) for violation in violations)
    return schedule


class _Value(NamedTuple):
    row: int
    number: int


def _contacts(problem: Problem, values: dict[str, _Value], path: Path) -> list[Contact]:
    """Return the contacts that these values of the model's variables describe."""
    candidates = expand(problem)
    intervals = intervals_of(problem, among=problem.requests_with(Rule.INTERVALS))
    demand_of_span = dict(enumerate(intervals.spans.demand.tolist()))

    def time(name: str) -> int:
        return problem.scenario.start + (values[name].number if name in values else 0)

    selection = []
    placement = []
    for name, (row, is_set) in values.items():
        candidate = _CANDIDATE.fullmatch(name)
        if candidate:
            if int(candidate["number"]) >= len(candidates):
                raise _foreign(name, path, row)
            if is_set:
                selection.append(int(candidate["number"]))
        elif part := _PART.fullmatch(name):
            if demand_of_span.get(int(part["span"])) != int(part["demand"]):
                raise _foreign(name, path, row)
            start = time(f"{part['place']}start")
            end = time(f"{part['place']}end")
            if is_set and end <= start:
                raise file_error(path, f"{name} is set, but that part does not end after it starts", row)
            if is_set:
                placement.append((int(part["span"]), start, end))
    return candidates.contacts(np.array(selection, np.int64)) + intervals.contacts(placement_from(placement))


def _foreign(name: str, path: Path, row: int) -> InputError:
    return file_error(path, f"the model of this scenario has no variable {name}; was it exported from another?", row)


def read_independent_set(problem: Problem, path: Path, cliques: bool = False) -> Schedule:
    """Return a valid schedule from a list of vertices of conflicts.dimacs, or of conflicts.cliques."""
    text = read_text(path)
    graph = conflict_graph(problem, cliques=cliques)
    flags = text.split()
    if len(flags) == len(graph) > 1 and set(flags) <= {"0", "1"}:  # KaMIS writes a flag for each vertex.
        vertices = [vertex for vertex, flag in enumerate(flags, 1) if flag == "1"]
    else:
        vertices = numbers_in(text, path, 1, len(graph), "vertex").tolist()
    try:
        return from_independent_set(problem, nx.relabel_nodes(graph, lambda node: node + 1), vertices)
    except InputError as error:
        raise file_error(path, str(error)) from None


def _values(content: str, path: Path) -> dict[str, _Value]:
    """Return the row and the value of each variable that says something of the schedule."""
    values = {}
    for row, name, text in _assignments(content):
        is_number = re.fullmatch(r"[-+]?(\d{1,20}\.?|\d{0,20}\.\d{1,40})([eE](-\d{1,3}|\+?0*\d))?", text)
        if not is_number or abs(float(text) - round(float(text))) > 1e-3:
            raise file_error(path, f"{name} is {text}, which is not a whole number", row)
        values[name] = _Value(row, round(float(text)))
    if not values:
        raise file_error(path, "gives no value to any variable of the exported model")
    return values


def _assignments(text: str) -> Iterator[tuple[int, str, str]]:
    name = r"(x\d{1,12}|r\d{1,12}p\d{1,12}(?:s\d{1,12}|start|end))"
    for row, line in enumerate(text.split("\n"), 1):
        if re.match(r"# (Dual|Basis)|\s*</CPLEXSolution>", line):
            return
        in_columns = re.match(rf"\s*(?:\d+\s+)?{name}\s+(\S+)", line)
        pair = in_columns or re.search(rf'<variable name="{name}".* value="([^"]*)"', line)
        if pair:
            yield row, pair[1], pair[2]
