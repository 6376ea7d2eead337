import os
import re
import shutil
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import openpyxl
import pytest
from hypothesis import settings
from samples import TABLES

from ttcsched import generate, read_problem
from ttcsched.cli import main
from ttcsched.runtime.compiler import compile_all
from ttcsched.runtime.marks import KERNELS

pytest.register_assert_rewrite("planning")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=70)
settings.load_profile("seeded")
ROOT = Path(__file__).parents[1]


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(scope="session", autouse=True)
def compiled():
    compile_all()


@pytest.fixture(autouse=True)
def kernels_keep_to_their_annotations():
    """A call with other types would compile in the middle of a user's time limit."""
    yield
    assert [kernel.name for kernel in KERNELS if len(getattr(kernel.ready, "signatures", ())) > 1] == []


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "instances").is_dir():
        pytest.skip("the benchmark instances and public data are not at ../shared")
    return folder


@pytest.fixture(scope="session")
def crowded():
    made = generate(satellites=110)
    return replace(made, requests=[each for each in made.requests if each.orbit == "low"])


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-background-networking"]
        )


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def planner(cli, tmp_path):
    from planning import Planner

    return Planner(cli, tmp_path)


@pytest.fixture
def small(tmp_path):
    return Path(shutil.copytree(ROOT / "examples" / "small", tmp_path / "small"))


@pytest.fixture
def read(tmp_path):
    """Reads a scenario with these tables: text, bytes, a workbook, or (file name, text)."""

    def run(more="", **tables):
        lines = ["format = 1", "start = 2025-03-12", "end = 2025-03-13", more]
        for name, content in (
            {k: v for k, v in TABLES.items() if k != "windows" or "orbits" not in tables} | tables
        ).items():
            file, content = content if isinstance(content, tuple) else (f"{name}.dat", content)
            if isinstance(content, openpyxl.Workbook):
                content.save(tmp_path / file)
            else:
                (tmp_path / file).write_bytes(content if isinstance(content, bytes) else content.encode())
            lines.append(f'{name} = "{file}"')
        (tmp_path / "scenario.toml").write_text("\n".join(lines))
        return read_problem(tmp_path)

    return run


@pytest.fixture
def typed(tmp_path):
    """Reads a scenario that is typed out, beside these files. Its horizon is 12 March 2025, unless it states one."""

    def run(text, files=()):
        horizon = "" if re.search(r"(?m)^\s*start = ", text) else "start = 2025-03-12\nend = 2025-03-13\n"
        for name, content in {"scenario.toml": f"format = 1\n{horizon}{text}", **dict(files)}.items():
            (tmp_path / name).write_text(content, encoding="utf-8")
        return read_problem(tmp_path)

    return run


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "shared" in item.fixturenames:
            item.add_marker(pytest.mark.long)


class Docstrings:
    """A plugin, since this file's own fixtures do not reach the package."""

    @pytest.fixture(autouse=True)
    def examples_write_into_a_folder_of_their_own(self, request):
        if isinstance(request.node, pytest.DoctestItem):
            request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))


def pytest_configure(config):
    config.pluginmanager.register(Docstrings())
