"""A MIP solver's solution of the exported model, read back as a schedule."""

import re
from collections.abc import Iterator
from pathlib import Path

from ttcsched.checking.check import check
from ttcsched.encoding.model import encode
from ttcsched.formats.text import file_error, read_text
from ttcsched.model.errors import Fault, raise_faults
from ttcsched.model.problem import Problem
from ttcsched.model.schedule import Schedule


def read_solution(problem: Problem, path: str | Path) -> Schedule:
    """The checked schedule in a solver's solution of this problem's exported model.

    Reads the solution files of HiGHS, SCIP, Gurobi and CPLEX. A variable that is not listed is 0.
    """
    path, encoding = Path(path), encode(problem, booleans=True)
    index = {variable.name: nth for nth, variable in enumerate(encoding.model.proto.variables)}
    values, found = [0] * len(index), False
    for row, name, text in _assignments(read_text(path)):
        if name not in index:
            raise file_error(
                path, f"the model of this scenario has no variable {name}; was it exported from another?", row
            )
        if (
            not re.fullmatch(r"[-+]?[\d.]{1,40}([eE][-+]?\d\d?)?", text)
            or text.count(".") > 1
            or abs(float(text) - round(float(text))) > 1e-3
        ):
            raise file_error(path, f"{name} is {text}, which is not a whole number", row)
        values[index[name]], found = round(float(text)), True
    if not found:
        raise file_error(path, "gives no value to any variable of the exported model")
    schedule = Schedule(encoding.contacts(values))
    raise_faults(
        Fault(f"is not a valid schedule: {violation}", file=str(path)) for violation in check(problem, schedule)
    )
    return schedule


def _assignments(text: str) -> Iterator[tuple[int, str, str]]:
    name = r"([xy]\d+|r\d+p\d+\w+)"
    for row, line in enumerate(text.split("\n"), 1):
        if re.match(r"# (Dual|Basis)|\s*</CPLEXSolution>", line):
            return
        if pair := re.match(rf"\s*(?:\d+\s+)?{name}\s+(\S+)", line) or re.search(
            rf'<variable name="{name}".* value="([^"]*)"', line
        ):
            yield row, pair[1], pair[2]
