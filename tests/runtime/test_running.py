"""Caches, memory, time limits and users' errors: what can go wrong around a run."""

import concurrent.futures.process
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
from conftest import ROOT

import ttcsched
from ttcsched.cli import clock
from ttcsched.kernels import starts
from ttcsched.runtime import compiler, memory
from ttcsched.runtime.timer import RunLimit
from ttcsched.study.executors import run_locally
from ttcsched.study.runs import Job


def run(*arguments, **environment):
    command = [sys.executable, "-m", "ttcsched", *map(str, arguments)]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=False)


def test_machine_code_is_kept_outside_the_package_even_without_a_home(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file" / "unwritable"))
    monkeypatch.setattr(compiler.tempfile, "gettempdir", lambda: str(tmp_path))
    folder = compiler.cache_folder.__wrapped__()
    assert folder.is_relative_to(tmp_path)
    assert os.access(folder, os.W_OK)


def test_a_change_to_a_file_without_kernels_gives_another_cache(tmp_path, monkeypatch):
    constants = tmp_path / "constants.py"
    constants.write_text("STEP_S = 1")
    monkeypatch.setattr(compiler, "PACKAGE", tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    before = compiler.cache_folder.__wrapped__()
    os.utime(constants, (0, 0))
    assert compiler.cache_folder.__wrapped__() != before


def test_another_processor_has_another_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    ours = compiler.cache_folder.__wrapped__()
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    assert compiler.cache_folder.__wrapped__() != ours


@pytest.mark.long
@pytest.mark.parametrize("scenario", ["examples/small", "tests/released/elastic"])
def test_numbas_switch_turns_all_compiling_off(scenario):
    done = run("solve", ROOT / scenario, "--time-limit", 1.5, "--workers", 1, NUMBA_DISABLE_JIT="1")
    assert done.returncode == 0
    assert "bound" in done.stdout
    assert "encountered" not in done.stderr


def test_too_little_memory_is_one_line(cli, small, monkeypatch):
    monkeypatch.setattr(starts, "BYTES_PER_CANDIDATE", 1e9)
    monkeypatch.setattr(memory, "free_bytes", lambda: 1e9)
    code, _, err = cli("solve", small)
    assert code == 2
    assert err.count("\n") == 1
    assert "error: not enough memory" in err
    assert "1.0 GB are free" in err


def test_a_late_command_says_why(cli, small, monkeypatch):
    monkeypatch.setattr(clock, "_GRACE_S", 0)
    assert "time limit of 0 s was exceeded" in (err := cli("solve", small, "--time-limit", 0).err)
    assert "No search ran" in err
    assert "exceeded" not in cli("solve", small, "--time-limit", 600).err


def test_an_error_in_a_heuristic_shows_the_users_line(cli, small):
    (small / "faulty.py").write_text("def f(state):\n    for r in state.requests():\n        state.options(r + 99)\n")
    code, _, err = cli("construct", small, "--heuristic", f"{small}/faulty.py:f")
    assert code == 2
    assert "faulty.py, line 3, in f: state.options(r + 99)" in err


@pytest.mark.parametrize("workers", [1, 2])
def test_an_error_in_a_callback_reaches_its_author(workers):
    def progress(point):
        if point.stage == "cp-sat":
            raise ValueError("mine")

    with pytest.raises(ValueError, match="mine") as error:
        ttcsched.solve(
            ttcsched.generate(9), method="cp-sat", hint=ttcsched.Schedule(), workers=workers, progress=progress
        )
    assert error.traceback[-1].name == "progress"


def test_a_study_keeps_to_the_processes_that_windows_allows(monkeypatch, tmp_path):
    monkeypatch.setattr(concurrent.futures.process, "sys", SimpleNamespace(platform="win32", stderr=sys.stderr))
    sizes = []

    def start(pool, *_):
        sizes.append(pool._max_workers)
        raise KeyboardInterrupt

    monkeypatch.setattr(concurrent.futures.ProcessPoolExecutor, "submit", start)
    with pytest.raises(KeyboardInterrupt):
        list(run_locally([Job("s", seed, "fifo", b"", False, RunLimit(1), tmp_path) for seed in range(99)], 64))
    assert sizes == [61]
