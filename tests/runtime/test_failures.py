"""Other processes, locked files and kills: no result is lost, and no cache is spoilt."""

import errno
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from ttcsched.formats import output, text


@pytest.mark.parametrize("locked", ["schedule.csv", "result.json"])
def test_a_result_whose_file_is_locked_is_printed_and_kept(cli, small, monkeypatch, locked):
    cli("construct", small, "--heuristic", "fifo", "--out", small / "out")
    before = {path.name: path.read_bytes() for path in (small / "out").iterdir()}
    move = os.replace

    def refusing(source, target):
        if str(target).endswith(locked):
            raise PermissionError(errno.EACCES, "Access is denied")
        move(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    outcome = cli("solve", small, "--out", small / "out")
    (spare,) = (small / "out").glob("unsaved-*")
    assert outcome.code == 2
    assert "optimal" in outcome.out
    assert f"kept in {spare}" in outcome.err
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
    assert text.typed("mine\\plan") == "mine\\plan"
    assert text.typed("my plan") == '"my plan"'


NEEDS_REFERENCE_COUNTS = """
from ttcsched.runtime import jit

@jit.helper
def total(a: int) -> int:
    return sum([a, a])

@jit.hot_kernel
def twice(a: int) -> int:
    return total(a)

print(twice(21), "_nrt" in twice.ready.targetoptions)
"""


def start(script, tmp_path, *arguments):
    if not (tmp_path / "script.py").exists():
        (tmp_path / "script.py").write_text(script)
    command = [sys.executable, tmp_path / "script.py", *arguments]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_code_that_fails_under_a_private_option_is_compiled_without(tmp_path):
    out, err = start(NEEDS_REFERENCE_COUNTS, tmp_path).communicate()
    assert out == "42 False\n"
    assert "without Numba's private options" in err


def test_two_first_runs_at_once_share_one_cache(tmp_path):
    script = NEEDS_REFERENCE_COUNTS.replace("sum([a, a])", "a + a")
    both = [start(script, tmp_path) for _ in range(2)]
    assert [each.communicate()[0] for each in both] == ["42 True\n"] * 2
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


@pytest.mark.long
def test_the_solver_works_with_public_options_alone(tmp_path, small):
    script = (
        "import sys; from ttcsched.runtime import compiler, machine_code; machine_code.PRIVATE_OPTIONS['gone'] = True;"
        "compiler.all_cores = lambda: 1; compiler.compile_with_group(compiler.kernels_of(compiler.GROUPS[0])[0]);"
        "from ttcsched.cli import main; main(sys.argv[1:])"
    )
    out, err = start(script, tmp_path, "solve", small).communicate()
    assert "without Numba's private options" in err
    assert "optimal" in out
