"""Imports point one way, and the code that checks the solver does not use it."""

import ast
import re
import subprocess
import sys

import networkx as nx
from conftest import ROOT

import ttcsched
from ttcsched.repair.options import STAGES

PACKAGE = ROOT / "ttcsched"
LAYERS = [
    "model",
    "checking",
    "runtime",
    "kernels",
    "encoding",
    "orbits",
    "bound",
    "construct",
    "methods",
    "repair",
    "operations",
    "gaps",
    "suite",
    "formats",
    "report",
    "history",
    "study",
    "cli",
]


def imports_of(path):
    nodes = list(ast.walk(ast.parse(path.read_text())))
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    return {name.removeprefix("ttcsched.") for name in names if name.startswith("ttcsched.")}


def packages_used(layer):
    return {name.split(".")[0] for path in (PACKAGE / layer).rglob("*.py") for name in imports_of(path)}


def test_imports_point_one_way():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    for depth, layer in enumerate(LAYERS):
        assert packages_used(layer) <= set(LAYERS[: depth + 1]), layer


def test_no_modules_import_each_other_in_a_circle():
    graph = nx.DiGraph()
    for path in PACKAGE.rglob("*.py"):
        module = ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
        graph.add_edges_from((module, used) for used in imports_of(path))
    circles = [modules for modules in nx.strongly_connected_components(graph) if len(modules) > 1]
    # The stage `rent` runs the whole search on each choice of rented antennas, so this circle is a true recursion.
    assert circles == [{"repair.search", "repair.stages.rent", "repair.stages.table"}]


def test_the_model_and_the_checker_load_no_solver():
    modules = [
        f"ttcsched.{path.parent.name}.{path.stem}" for name in LAYERS[:2] for path in (PACKAGE / name).glob("[a-z]*.py")
    ]
    script = f"import sys, {', '.join(modules)}; print({{'numba', 'ortools', 'concurrent.futures'}} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "set()\n"
    )


def test_no_package_shadows_a_public_name():
    assert not set(LAYERS) & set(ttcsched.__all__)


def test_the_method_page_lists_the_stages_of_a_round():
    listed = re.findall(r"(?m)^\| `(\w+)` \|", (ROOT / "docs/method.md").read_text().partition("## Repair")[2])
    assert listed == ["bound", *STAGES]


def test_the_tests_folders_mirror_the_source():
    tests = ROOT / "tests"
    folders = {path.parent.relative_to(tests) for path in tests.rglob("test_*.py")}
    assert [folder for folder in folders if not (PACKAGE / folder).is_dir()] == []


def test_the_engine_makes_no_shallow_copies():
    """A copy shares its original's arrays and cached values. A changed instance is built anew."""
    pattern = re.compile(r"(?m)^(from copy import|import copy$)")
    engine = [path for layer in ("kernels", "bound", "repair") for path in (PACKAGE / layer).rglob("*.py")]
    assert [path.name for path in engine if pattern.search(path.read_text())] == []
