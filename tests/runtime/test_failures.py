"""Other processes, locked files and kills: no result is lost, and no cache is spoilt."""

import errno
import os
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

from ttcsched.formats import output, text
from ttcsched.runtime import dispatchers, jit, machine_code


@pytest.mark.parametrize("locked", ["schedule.csv", "result.json"])
def test_a_result_whose_file_is_locked_is_printed_and_kept(cli, small, monkeypatch, locked):
    cli("construct", small, "--heuristic", "fifo", "--out", small / "out")
    before, move = {path.name: path.read_bytes() for path in (small / "out").iterdir()}, os.replace

    def refusing(source, target):
        if str(target).endswith(locked):
            raise PermissionError(errno.EACCES, "Access is denied")
        move(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    outcome = cli("solve", small, "--out", small / "out")
    (spare,) = (small / "out").glob("unsaved-*")
    assert (outcome.code, "optimal" in outcome.out, f"kept in {spare}" in outcome.err) == (2, True, True)
    assert cli("check", small, spare, "--bound").code == 0
    assert {path.name: path.read_bytes() for path in (small / "out").iterdir() if path != spare} == before


def test_the_drafts_of_a_killed_run_are_cleared_and_those_of_a_live_one_are_not(tmp_path):
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as ended:
        pass
    for process in (ended.pid, os.getppid()):
        (tmp_path / f".result.json.{process}.part").touch()
    output.write_files(tmp_path, {"a": "text"})
    assert {path.name for path in tmp_path.iterdir()} == {"a", f".result.json.{os.getppid()}.part"}


def test_a_path_is_quoted_for_the_systems_shell(monkeypatch):
    monkeypatch.setattr(text, "sys", SimpleNamespace(platform="win32"))
    assert (text.typed("mine\\plan"), text.typed("my plan")) == ("mine\\plan", '"my plan"')


def test_looking_at_a_cache_deletes_nothing_and_an_incomplete_one_is_not_sealed(tmp_path):
    copy = shutil.copytree(machine_code.cache_folder() / jit.KERNELS[0].name, tmp_path / "cache")
    (copy / "compiled.json").unlink()
    files = sorted(copy.rglob("*.nb[ic]"))
    assert (machine_code.is_whole(copy), sorted(copy.rglob("*.nb[ic]"))) == (False, files)
    aside = files[0].rename(tmp_path / "aside")
    machine_code.seal(copy)
    assert not machine_code.is_whole(copy)
    aside.rename(files[0])
    machine_code.seal(copy)
    assert machine_code.is_whole(copy)


def test_a_second_starter_waits_for_the_first(tmp_path, monkeypatch):
    first, events = machine_code.exclusive(tmp_path), []

    def let_go(_):
        events.append("waited")
        first.__exit__(None, None, None)

    first.__enter__()
    monkeypatch.setattr(machine_code, "time", SimpleNamespace(sleep=let_go))
    with machine_code.exclusive(tmp_path):
        events.append("entered")
    assert events == ["waited", "entered"]


def test_a_busy_cache_file_is_left_to_numbas_own_guard():
    def busy(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    store = type("Store", (), {"_load_overload": busy, "load_overload": lambda *_: "guarded"})()
    dispatchers.load_directly(SimpleNamespace(targetctx=jit.KERNELS[0].ready.targetctx, _cache=store))
    assert ("load_overload" in vars(store), store.load_overload("signature", "context")) == (True, "guarded")


NEEDS_REFERENCE_COUNTS = """
from ttcsched.runtime import compiler, jit
compiler.cache_folder = lambda: None

@jit.helper
def total(a: int) -> int:
    return sum([a, a])

@jit.hot_kernel
def twice(a: int) -> int:
    return total(a)

print(twice(21), "_nrt" in twice.ready.targetoptions)
"""


def test_code_that_fails_under_a_private_option_is_compiled_without():
    done = subprocess.run([sys.executable, "-c", NEEDS_REFERENCE_COUNTS], capture_output=True, text=True, check=True)
    assert (done.stdout, "without Numba's private options" in done.stderr) == ("42 False\n", True)


@pytest.mark.long
def test_the_whole_solver_works_with_public_options_alone(tmp_path, small):
    script = (
        "import sys; from ttcsched.runtime import compiler, dispatchers as d; d.PRIVATE['gone'] = 1; d.is_known = bool;"
        "compiler.all_cores = lambda: 1; compiler.compile_all(); from ttcsched.cli import main; main(sys.argv[1:])"
    )
    command = [sys.executable, "-c", script, "solve", small]
    done = subprocess.run(
        command, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, capture_output=True, text=True, check=False
    )
    assert ("without Numba's private options" in done.stderr, "optimal" in done.stdout) == (True, True)
