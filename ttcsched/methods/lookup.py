"""Finds a method from what a user gives: a built-in name, ``file.py:function(keyword=1)``, or a function."""

import ast
import hashlib
import importlib
import importlib.util
import inspect
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType

from ttcsched.construct.registry import BY_NAME
from ttcsched.methods.baselines.alns import alns
from ttcsched.methods.baselines.genitor import genitor
from ttcsched.methods.baselines.squeaky_wheel import squeaky_wheel
from ttcsched.methods.baselines.tabu import tabu
from ttcsched.methods.failures import described
from ttcsched.model.errors import InputError, unknown

Function = Callable[..., object]

BASELINES: dict[str, Function] = {"genitor": genitor, "squeaky-wheel": squeaky_wheel, "tabu": tabu, "alns": alns}
BUILT_IN: dict[str, Function] = {**BY_NAME, **BASELINES}
PROGRAM_PREFIX = "cmd:"

_WITH_KEYWORDS = re.compile(r"(?s)(?P<target>.*?\.py:\w+|[\w.:-]+(?!.*\.py:))\s*(?P<keywords>\(.*)")
"""A file's path may have brackets of its own."""


@dataclass(frozen=True)
class Method:
    """A heuristic, which takes a state, or a search method, which takes a state and a run."""

    name: str
    function: Function
    """Its keywords are bound."""
    searches: bool
    is_ours: bool = False
    """Whether it is this package's code, which keeps its limit and leaves the candidates as they are."""
    files: tuple[Path, ...] = ()
    """The user's files from which it was loaded, if it was given by name."""


GivenMethod = str | Function | Method


def find_method(given: GivenMethod, folder: Path | None = None) -> Method:
    """Return the method that a name or a function stands for. A module is also looked for in ``folder``."""
    if isinstance(given, Method):
        return given
    if not isinstance(given, str):
        name = getattr(given.func if isinstance(given, partial) else given, "__name__", type(given).__name__)
        return Method(name, given, _searches(given), is_ours=given in BUILT_IN.values())
    if given.startswith(PROGRAM_PREFIX):
        raise InputError(f"only the command line can name a program, as {given!r} does")
    target, keywords = _parsed(given)
    if target in BUILT_IN:
        function = _bound(given, BUILT_IN[target], keywords)
        # A keyword can have any value, so what then goes wrong is the user's to hear of.
        return Method(given, function, _searches(function), is_ours=not keywords)
    source, _, attribute = target.rpartition(":")
    if not source:
        raise InputError(f"{unknown('heuristic', target, BUILT_IN)} (one of {', '.join(BUILT_IN)}, or module:function)")
    try:
        found = getattr(_module(source, folder or Path.cwd()), attribute)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the heuristic {given!r}: {described(error)}") from error
    if not callable(found):
        raise InputError(f"cannot load the heuristic {given!r}: {attribute} is no function")
    function = _bound(given, found, keywords)
    file = getattr(inspect.getmodule(found), "__file__", None)
    return Method(given, function, _searches(function), files=(Path(file),) if file else ())


def _parsed(given: str) -> tuple[str, dict[str, object]]:
    """Split ``mine.py:restarts(noise=0.3)`` into its target and its keywords. Nothing in it is evaluated."""
    match = _WITH_KEYWORDS.fullmatch(given.strip())
    if match is None:
        return given.strip(), {}
    refusal = InputError(
        f"the arguments of {given!r} must be keywords with literal values, as in (noise=0.3, by='gain')"
    )
    try:
        call = ast.parse(f"f{match['keywords']}", mode="eval").body
        if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)) or call.args:
            raise refusal
        keywords = {each.arg: ast.literal_eval(each.value) for each in call.keywords if each.arg}
    except (SyntaxError, ValueError, TypeError, RecursionError):
        raise refusal from None
    if len(keywords) < len(call.keywords):
        raise refusal
    return match["target"], keywords


def _bound(given: str, function: Function, keywords: dict[str, object]) -> Function:
    if not keywords:
        return function
    parameters = list(inspect.signature(function).parameters.values())
    own = [each.name for each in parameters[1:] if each.name != "run"]
    if not any(each.kind is each.VAR_KEYWORD for each in parameters):
        for name in sorted(keywords.keys() - set(own)):
            raise InputError(f"{given}: {unknown('keyword', name, own)} (it takes {', '.join(own) or 'none'})")
    return partial(function, **keywords)


def _searches(function: Function) -> bool:
    """Return whether a function takes a run: its second argument has no default, or is called ``run``."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # A function that is written in C may not tell.
        return False
    positional = [each for each in parameters if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)]
    return len(positional) > 1 and (positional[1].default is positional[1].empty or positional[1].name == "run")


def _module(source: str, folder: Path) -> ModuleType:
    """Import a module by its name or by its file. Either can import what lies beside it."""
    path = (folder / source).resolve()
    is_file = source.endswith(".py")
    home = str(path.parent if is_file else folder)
    if home not in sys.path:
        sys.path.append(home)
    importlib.invalidate_caches()
    if not is_file:
        return importlib.import_module(source)
    if not path.is_file():
        raise FileNotFoundError(f"there is no file {path}")
    if path.stem.isidentifier():
        spec = importlib.util.find_spec(path.stem)
        if spec and spec.origin and Path(spec.origin).resolve() == path:
            return importlib.import_module(path.stem)
    return _under_another_name(path)


def _under_another_name(path: Path) -> ModuleType:
    """Import a file whose own name stands for another module, such as new/mine.py after old/mine.py."""
    name = f"method_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        assert spec.loader is not None
        sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
