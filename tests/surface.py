"""Lists what programs can rely on: the public names, what they accept and return, and the commands' flags.

At a release, run this file and add its output to released/surface.txt.
"""

import dataclasses
import inspect
import re
from pathlib import Path

import typer

import ttcsched
from ttcsched.cli import app


def surface():
    lines = set(_commands(typer.main.get_command(app), "ttcsched"))
    for name, value in ({name: getattr(ttcsched, name) for name in ttcsched.__all__} | _returned()).items():
        lines.add(name)
        if inspect.isfunction(value) or (inspect.isclass(value) and name in ttcsched.__all__ and name != "State"):
            lines |= set(_parameters(name, value))
        if inspect.isclass(value):
            lines |= set(_members(name, value))
    return lines


def _returned():
    """The classes that have no public name, but that public functions return or accept."""
    problem = ttcsched.generate(satellites=25)
    comparison = ttcsched.compare(problem, work_limit=0.2, workers=1)
    result, poor = comparison.best, ttcsched.construct_schedule(problem, "fifo").schedule
    plan = ttcsched.replan(problem, result.schedule, problem.scenario.start, work_limit=0.1, workers=1)
    explanation = next(each for each in ttcsched.explain(problem, poor) if each.offers)
    crowded = ttcsched.solve(ttcsched.read_problem(Path(__file__).parent / "released/counted"), work_limit=1)
    found = {
        "compare()": comparison,
        "compare().heuristics[]": comparison.heuristics[0],
        "Result.certificate": result.certificate,
        "Result.certificate.proofs[]": result.certificate.proofs[0],
        "Result.certificate.proofs[].lanes[]": next(lane for p in crowded.certificate.proofs for lane in p.lanes),
        "Result.stages[]": crowded.stages[0],
        "Result.fairness": result.fairness,
        "Result.initial": result.initial,
        "Result.trace[]": result.trace[0],
        "replan()": plan,
        "replan().changes": plan.changes,
        "explain()[]": explanation,
        "explain()[].causes[]": explanation.causes[0],
        "explain()[].offers[]": explanation.offers[0],
        "verify()": ttcsched.verify(problem, result.certificate),
        "encode()": ttcsched.encode(problem),
        "Scenario.windows": problem.scenario.windows,
        "InputError.faults[]": ttcsched.InputError("").faults[0],
    }
    return {name: type(value) for name, value in found.items()}


def _parameters(name, function):
    if inspect.isclass(function) and issubclass(function, Warning):
        return
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name == "self":
            continue
        yield f"{name}({each.name})"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{name}({each.name}) at position {position}"
        if each.default is each.empty and each.kind is not each.VAR_POSITIONAL:
            yield f"{name}({each.name}) is required"
        elif isinstance(each.default, int | float | str | tuple | None):
            yield f"{name}({each.name}={each.default!r})"


def _members(name, kind):
    if hasattr(kind, "_fields"):  # Callers unpack these, so not even a new field is allowed.
        yield f"{name} unpacks to {', '.join(kind._fields)}"
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(kind) if field.name[0] != "_")
    ours = [each for each in reversed(kind.__mro__) if each.__module__.startswith("ttcsched")]
    for member, value in {member: value for each in ours for member, value in vars(each).items()}.items():
        if re.fullmatch(r"[a-z]\w*|__(len|iter|getitem)__", member):
            yield f"{name}.{member}"
            yield from _parameters(f"{name}.{member}", value) if inspect.isfunction(value) else ()


def _commands(command, path):
    yield path
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        for spelling in [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts:
            yield f"{path} {spelling}"
            yield from [f"{path} {spelling} is required"] if each.required else []
            yield from [f"{path} {spelling} defaults to {each.default!r}"] if each.default else []
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{path} {name}")


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
