"""Imports point one way, and the code that checks the solver does not use it."""

import ast

from conftest import ROOT

MAY_IMPORT = {
    "model": set(),
    "orbits": {"model"},
    "bound": {"model"},
    "construct": {"model", "bound"},
    "repair": {"model", "orbits", "bound", "construct"},
    "formats": {"model", "orbits", "bound", "repair"},
    "report": {"model", "bound", "repair", "formats"},
    "study": {"model", "orbits", "construct", "repair", "formats", "report"},
    "cli": {"model", "construct", "repair", "formats", "report", "study"},
}
PLAIN_DATA = {f"model.{name}" for name in ("errors", "history", "problem", "request", "schedule", "times", "windows")}


def imports_of(path):
    nodes = list(ast.walk(ast.parse(path.read_text())))
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    return {name.removeprefix("ttcsched.") for name in names if name.startswith("ttcsched.")}


def test_imports_point_one_way():
    assert {path.parent.name for path in (ROOT / "ttcsched").glob("*/__init__.py")} == set(MAY_IMPORT)
    for layer, allowed in MAY_IMPORT.items():
        for path in (ROOT / "ttcsched" / layer).rglob("*.py"):
            assert {name.split(".")[0] for name in imports_of(path)} <= allowed | {layer}, path


def test_the_checker_and_the_verifier_use_only_plain_data():
    assert imports_of(ROOT / "ttcsched/model/check.py") <= PLAIN_DATA
    for path in (ROOT / "ttcsched/bound").glob("verify*.py"):
        assert {name for name in imports_of(path) if "verify" not in name} <= PLAIN_DATA | {
            "bound.certificate",
            "model.arrays",
        }
