"""Writes the reference of the API and of the commands, from their docstrings and help texts."""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

import ttcsched
from ttcsched.cli import app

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
_GENERATED = "<!-- Written by `make reference`. Edit the docstrings and the help texts, and not this page. -->"


def python_page() -> str:
    members = {name: getattr(ttcsched, name) for name in ttcsched.__all__}
    lines = ["# Reference: Python", _GENERATED, "[Python](../python.md) groups these names by task."]
    lines += ["These arguments mean the same in every function.", _table(("argument", "meaning"), COMMON.items())]
    for title, is_kind in (("Functions", inspect.isfunction), ("Classes", inspect.isclass)):
        lines += [
            f"## {title}",
            *(part for name, each in members.items() if is_kind(each) for part in _entry(name, each)),
        ]
    return "\n\n".join(filter(None, lines)) + "\n"


def commands_page() -> str:
    lines = ["# Reference: commands", _GENERATED, "[Commands](../commands.md) has what they all share."]
    return "\n\n".join([*lines, *_commands("ttcsched", typer.main.get_command(app))]) + "\n"


def _entry(name: str, member: Any) -> Iterator[str]:
    yield f"### {name}"
    if not (inspect.isclass(member) and issubclass(member, BaseException)):
        yield f"```python\n{_signature(name, member)}\n```"
    yield from map(_paragraph, (inspect.getdoc(member) or "").split("\n\n"))
    if inspect.isclass(member):
        fields = {each.name for each in dataclasses.fields(member)} if dataclasses.is_dataclass(member) else set()
        own = {key: each for key, each in vars(member).items() if key[0] != "_" and key not in fields}
        docs = {key: each.__doc__ for key, each in own.items() if not isinstance(each, str | int | tuple)}
        rows = [(key, text.split("\n\n")[0]) for key, text in docs.items() if text and not text.startswith("Alias for")]
        yield _table(("member", "meaning"), rows) if rows else ""


def _signature(name: str, member: Any) -> str:
    signature = str(inspect.signature(member)).replace("'Figure'", "Figure")
    signature = re.sub(r"\b(?:[a-z_]\w*\.)+(?=[A-Za-z])", "", signature).removesuffix(" -> None")
    if len(name + signature) <= 100:
        return name + signature
    return name + re.sub(r"(?:(?<=^\()|(?<=,) )(?=\*,|\w+: )", "\n    ", signature)


def _paragraph(text: str) -> str:
    """One paragraph of a docstring in NumPy's style, as Markdown."""
    heading, *rest = re.split(r"\n-{4,}\n", text)
    if rest and not rest[0].startswith(">>>"):
        entries = re.findall(r"(?m)^(\S.*)\n((?: +.*\n?)+)", rest[0])
        return _table(("argument" if heading == "Parameters" else heading.lower(), "meaning"), entries)
    text = rest[0] if rest else text
    return f"```pycon\n{text}\n```" if text.startswith(">>>") else text.replace("``", "`")


def _commands(name: str, command: Any) -> Iterator[str]:
    if hasattr(command, "commands"):
        for key, each in command.commands.items():
            yield from _commands(f"{name} {key}", each)
        return
    rows, usage = [], [name]
    for each in (each for each in command.params if not getattr(each, "hidden", False)):
        if each.param_type_name == "argument":
            word = (each.metavar or each.name).upper().strip("[]")
            usage.append(word if each.required else f"[{word}]")
        else:
            word = each.opts[0] + ("" if each.is_flag else f" {each.metavar or each.type.name.upper()}")
            usage += [word] * each.required
        has_default = each.default not in (None, False, "", (), "default") and not each.required
        rows.append((word, (each.help or "") + f" By default {each.default}." * has_default))
    yield from (
        f"## {name.removeprefix('ttcsched ')}",
        f"    {' '.join(usage)} [OPTIONS]",
        inspect.cleandoc(command.help),
    )
    yield _table(("argument or option", "meaning"), rows)


def _table(header: tuple[str, str], rows: Any) -> str:
    cells = ((key, " ".join(text.replace("``", "`").replace("|", r"\|").split())) for key, text in rows)
    return "\n".join([f"| {' | '.join(header)} |", "|---|---|", *(f"| `{key}` | {text} |" for key, text in cells)])


PAGES = {"python.md": python_page, "commands.md": commands_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (FOLDER / file).write_text(page())
