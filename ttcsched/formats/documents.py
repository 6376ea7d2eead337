"""TOML and JSON documents to Pydantic models, with faults in the project's words."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from ttcsched.formats.text import file_error, read_text
from ttcsched.model.ceilings import MAX_NESTING, MAX_SCENARIO_BYTES
from ttcsched.model.errors import Fault, InputError, unknown

FORMAT = 1
"""The version of every file format: scenario, study, result and certificate."""
_DEEP_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}""")
"""The time that tomllib takes grows with the square of a key's parts."""


class Document(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


Model = TypeVar("Model", bound=BaseModel)


def read_toml(path: Path, model: type[Model]) -> tuple[Model, str]:
    """Return the document, and its text."""
    text = read_text(path, limit=MAX_SCENARIO_BYTES)
    deep = _DEEP_KEY.search(text)
    if deep:
        row = text.count("\n", 0, deep.start()) + 1
        raise file_error(path, f"has a key of more dotted parts than the limit of {MAX_NESTING}", row)
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        raise file_error(path, f"is not valid TOML: {error}", int(line[1]) if line else None) from None
    return validate(data, model, path, text), text


def validate(data: Any, model: type[Model], path: Path, text: str = "") -> Model:
    version = data.get("format") if isinstance(data, dict) else None
    if isinstance(version, int) and version != FORMAT:
        cause = f"must be {FORMAT}"
        if version > FORMAT:
            cause = f"format {version} is newer than this ttcsched, which reads {FORMAT}; upgrade it"
        raise file_error(path, cause, line_of("format", text), "format")
    try:
        return model.model_validate(data)
    except ValidationError as error:
        faults = {}
        for each in error.errors():
            key = str(each["loc"][0]) if each["loc"] else ""
            cause = each["msg"].removeprefix("Value error, ")
            if each["type"] == "extra_forbidden":
                cause = unknown("key", str(each["loc"][-1]), model.model_fields)
            elif each["type"] == "missing":
                cause = "is missing" if len(each["loc"]) == 1 else f"{each['loc'][-1]} is missing"
            faults[key] = Fault(cause, key, str(path), line_of(key, text))
        raise InputError(*faults.values()) from None


def line_of(key: str, text: str) -> int | None:
    found = re.search(rf"(?m)^[ \t]*\[*{re.escape(key)}[ \t]*[=\].]", text)
    return text.count("\n", 0, found.start()) + 1 if found else None
