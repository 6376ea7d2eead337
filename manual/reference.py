"""Writes the reference of the API and of the commands, from their docstrings and help texts."""

import ast
import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import typer

import ttcsched
from ttcsched.cli import app
from ttcsched.cli.options import HEURISTIC_HELP

FOLDER = Path(__file__).parents[1] / "docs/reference"
COMMON = {
    "problem": "A `Problem`, as `read_problem` or `generate` returns it.",
    "schedule": "A `Schedule`, such as that of a `Result`.",
    "result": "A `Result`, as `solve` or `construct_schedule` returns it.",
    "time_limit_s": "The seconds that the call may take.",
    "work_limit": "Counted work in place of time. With the same seed and workers, it gives the same result every time.",
    "workers": "The number of threads; by default one for each core.",
    "seed": "The seed of all random choices.",
    "progress": "A function that is told how the call is getting on.",
}
"""The arguments that mean the same in every function, and so are described once."""
RETURNED = {
    "checking.certificate": "Certificate",
    "checking.verify": "Verdict",
    "encoding.model": "Encoding",
    "gaps.attribution": "Attribution Decision Idle LimitPrice Regret",
    "methods.run": "Point",
    "model.errors": "Fault",
    "model.objective": "Fairness",
    "operations.changes": "Changes",
    "operations.explain": "Cause Explanation",
    "operations.offers": "Offer",
    "operations.replan": "Replan",
    "repair.compare": "Comparison Entry",
    "repair.data_service": "DataService",
    "repair.result": "Initial Progress StageReport Standing",
    "repair.service": "Service Silence",
}
"""The classes that users get back and never build, by module."""
MEMBERS = {
    "Encoding": "served choices solver decode",
    "Offer": "apply",
    "Problem": "from_arrays request with_requests",
    "Request": "tasks elastic sliding",
    "Result": "gap levels least_proved service silences data bill fairness",
    "Schedule": "by_request",
    "State": "turns requests options place best_chain assign placed serve_elastic prices rivals conflict_graph"
    " copy value schedule from_schedule all_requests decode withdraw remove blockers gain score levels shortfall"
    " candidate_scores selection parts",
    "SearchRun": "is_over progress report elapsed_s schedule",
}
"""The methods and properties that are meant for users. The solvers' own are left out."""
_WIDTH = 100
_UNDERLINE = r"\n-{4,}\n"
_GENERATED = "<!-- Written by `make reference`. Edit the docstrings and the help texts, and not this page. -->"


def python_page() -> str:
    members = {name: getattr(ttcsched, name) for name in ttcsched.__all__}
    lines = ["# Reference: Python", _GENERATED, "[Python](../python.md) groups these names by task."]
    lines += ["These arguments mean the same in every function.", _table(("argument", "meaning"), COMMON.items())]
    returned = {name: resolve_name(f"ttcsched.{home}:{name}") for home in RETURNED for name in RETURNED[home].split()}
    sections = {
        "Functions": {name: each for name, each in members.items() if inspect.isfunction(each)},
        "Classes": {name: each for name, each in members.items() if inspect.isclass(each)},
        "What the functions return": dict(sorted(returned.items())),
    }
    for title, section in sections.items():
        lines += [f"## {title}", *(part for name, each in section.items() for part in _entry(name, each))]
    return "\n\n".join(filter(None, lines)) + "\n"


def commands_page() -> str:
    lines = ["# Reference: commands", _GENERATED, "[Commands](../commands.md) has what they all share."]
    lines += ["## Methods", f"A method is {HEURISTIC_HELP}"]
    return "\n\n".join([*lines, *_commands("ttcsched", typer.main.get_command(app))]) + "\n"


def _entry(name: str, member: Any) -> Iterator[str]:
    yield f"### {name}"
    if name != "Encoding" and not (inspect.isclass(member) and issubclass(member, BaseException)):
        yield f"```python\n{_signature(name, member)}\n```"
    yield from _paragraphs(member)
    if inspect.isclass(member):
        fields = list(_described_fields(member))
        if fields:
            yield _table(("field", "meaning"), fields)
        for key in MEMBERS.get(name, "").split():
            yield from _member(member, key)


def _described_fields(kind: type) -> Iterator[tuple[str, str]]:
    """Return the fields that have a docstring beneath them, which only the source knows."""
    for field, below in pairwise(ast.parse(inspect.getsource(kind)).body[0].body):
        if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr):
            yield field.target.id, below.value.value


def _member(kind: type, name: str) -> list[str]:
    """Return the paragraphs on one method or property. The first begins with its name."""
    member = getattr(kind, name)
    if inspect.isroutine(member) and not isinstance(member, cached_property):
        parameters = inspect.signature(member).parameters.values()
        arguments = [str(each.replace(annotation=each.empty)) for each in parameters if each.name != "self"]
        name += f"({', '.join(arguments)})"
    first, *others = _paragraphs(member)
    return [f"**`{name}`**: {first}", *others]


def _paragraphs(member: Any) -> list[str]:
    return [_paragraph(text) for text in (inspect.getdoc(member) or "").split("\n\n")]


def _signature(name: str, member: Any) -> str:
    signature = str(inspect.signature(member))
    signature = re.sub(r"-> '(\w+)'", r"-> \1", signature).replace("<factory>", "{}")
    signature = re.sub(r"\b(?:[a-z_]\w*\.)+(?=[A-Za-z])", "", signature).removesuffix(" -> None")
    signature = signature.replace("Callable[[State], Schedule | None]", "Heuristic")
    signature = signature.replace("ndarray[tuple[Any, ...], dtype[Any]]", "ndarray")
    if len(name + signature) <= _WIDTH:
        return name + signature
    return name + re.sub(r"(?:(?<=^\()|(?<=,) )(?=\*,|\w+: )", "\n    ", signature)


def _paragraph(text: str) -> str:
    """Return one paragraph of a docstring in NumPy's style, as Markdown."""
    heading = ""
    body = text
    if re.search(_UNDERLINE, text):
        heading, body = re.split(_UNDERLINE, text)
    if body.startswith(">>>"):
        return f"```pycon\n{body}\n```"
    if heading:
        entries = re.findall(r"(?m)^(\S.*)\n((?: +.*\n?)+)", body)
        return _table(("argument" if heading == "Parameters" else heading.lower(), "meaning"), entries)
    return body.replace("``", "`")


def _commands(name: str, command: Any) -> Iterator[str]:
    if hasattr(command, "commands"):
        for key, each in command.commands.items():
            yield from _commands(f"{name} {key}", each)
        return
    parameters = [each for each in command.params if not getattr(each, "hidden", False)]
    usage = [name]
    for parameter in parameters:
        if parameter.required:
            usage.append(_as_typed(parameter))
        elif parameter.param_type_name == "argument":
            usage.append(f"[{_as_typed(parameter)}]")
    yield f"## {name.removeprefix('ttcsched ')}"
    yield f"    {' '.join(usage)} [OPTIONS]"
    yield inspect.cleandoc(command.help)
    yield _table(("argument or option", "meaning"), [(_as_typed(each), _help(each)) for each in parameters])


def _as_typed(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return (parameter.metavar or parameter.name).upper().replace("[", "").replace("]", "")
    if parameter.is_flag:
        return parameter.opts[0]
    return f"{parameter.opts[0]} {parameter.metavar or parameter.type.name.upper()}"


def _help(parameter: Any) -> str:
    text = (parameter.help or "").replace(HEURISTIC_HELP, "[any method](#methods).")
    if not parameter.required and parameter.default not in (None, False, "", (), "default"):
        text += f" By default {parameter.default}."
    return re.sub(r"^\[any", "[Any", text)


def _table(header: tuple[str, str], rows: Any) -> str:
    cells = ((key, " ".join(text.replace("``", "`").replace("|", r"\|").split())) for key, text in rows)
    return "\n".join([f"| {' | '.join(header)} |", "|---|---|", *(f"| `{key}` | {text} |" for key, text in cells)])


PAGES = {"python.md": python_page, "commands.md": commands_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (FOLDER / file).write_text(page())
