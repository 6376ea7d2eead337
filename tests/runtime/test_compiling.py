"""A first run waits only for what it needs, and gives the same answers as any later one."""

import os
import shutil
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from cases import problem, request
from conftest import ROOT
from random_problems import random_problem
from seeding import seeds

import ttcsched
from ttcsched.runtime import compiler, jit, stopwatch
from ttcsched.runtime.arguments import Record
from ttcsched.runtime.timer import Timer


def run(*arguments, **environment):
    command = [sys.executable, "-m", "ttcsched", *map(str, arguments)]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=False)


@pytest.mark.long
def test_the_small_example_is_solved_without_compiling_anything(tmp_path):
    done = run("solve", ROOT / "examples/small", NUMBA_CACHE_DIR=str(tmp_path))
    assert "optimal" in done.stdout
    assert "compiling" not in done.stderr
    assert list(tmp_path.rglob("*.nbc")) == []


@pytest.mark.long
def test_a_small_elastic_problem_compiles_no_annealer(tmp_path):
    asked = [request(name, duration_s=400, min_duration_s=30, min_part_s=30) for name in "AB"]
    ttcsched.write_problem(problem(asked, [("A", "S", 0, 100), ("B", "S", 90, 200)], turnaround_s=17), tmp_path / "in")
    done = run("solve", tmp_path / "in", "--heuristic", "fifo", NUMBA_CACHE_DIR=str(tmp_path))
    compiled = [path.relative_to(tmp_path).parts[2] for path in tmp_path.rglob("*.nbc")]
    assert "optimal" in done.stdout
    assert [name for name in compiled if ".operators." in name] == []


@pytest.mark.parametrize("seed", seeds(0, 60, first=300))
def test_interpreted_kernels_give_the_same_bits(seed, monkeypatch):
    made = random_problem(seed, *[(3, 0), (2, 1)][seed % 2], operator=seed % 3 == 2)

    def solved():
        result = ttcsched.solve(made, heuristic="priced", work_limit=0.03, workers=1, without=["close"], seed=seed)
        return result.schedule, result.certificate

    compiled = solved()
    for kernel in (each for each in jit.KERNELS if each.may_interpret):
        monkeypatch.setattr(kernel, "ready", kernel.function)
    assert solved() == compiled


def test_a_record_refuses_a_field_that_numpy_would_hide():
    with pytest.raises(TypeError, match="the field size"):

        class Sized(Record):
            size: int


def test_a_limit_does_not_run_while_a_kernel_is_compiled():
    timer = Timer(0.05)
    with stopwatch.WITHOUT_MACHINE_CODE.running():
        before = timer.used
        time.sleep(0.1)
        assert timer.used == pytest.approx(before, abs=0.04)


def test_a_heuristics_own_clock_never_runs_backward(monkeypatch):
    """An interpreted kernel can call one that must first be looked for, and that time is left out only once."""
    monkeypatch.setattr(jit, "KERNELS", [])
    monkeypatch.setattr(jit, "_INTERPRETED", stopwatch.Stopwatch())
    monkeypatch.setattr(compiler, "load", lambda _: time.sleep(0.02))
    outer = jit.kernel(jit.kernel(lambda: None))
    before = stopwatch.own_s()
    outer()
    assert stopwatch.own_s() >= before


@pytest.mark.long
def test_a_damaged_cache_heals_itself(tmp_path):
    ours = compiler.cache_folder()
    copy = shutil.copytree(ours, tmp_path / "ttcsched" / ours.name)
    damaged = [copy / f"ttcsched.{name}" for name in ("orbits.passes.scan", "bound.packing._pack")]
    next(damaged[0].rglob("*.nbi")).write_bytes(b"")
    code = next(damaged[1].rglob("*.nbc"))
    code.write_bytes(code.read_bytes()[::-1])
    done = run("solve", ROOT / "examples/fleet", "--work-limit", 2, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.returncode == 0
    assert "compiling" in done.stderr
    assert (
        "compiling"
        not in run("solve", ROOT / "examples/fleet", "--work-limit", 2, NUMBA_CACHE_DIR=str(tmp_path)).stderr
    )


def test_the_second_process_ends_with_the_first_ones_failure(monkeypatch):
    started = []
    start = subprocess.Popen

    def sleeper(*_, **options):
        started.append(start([sys.executable, "-S", "-c", "import time; time.sleep(99)"], **options))
        return started[-1]

    def interrupt(_):
        raise KeyboardInterrupt

    for name, stand_in in (("_is_cached", lambda _: False), ("_compile", interrupt), ("all_cores", lambda: 2)):
        monkeypatch.setattr(compiler, name, stand_in)
    monkeypatch.setattr(subprocess, "Popen", sleeper)
    with pytest.raises(KeyboardInterrupt):
        compiler._compile_in_two_processes([SimpleNamespace(name=name, ready=None) for name in ("one", "two")])
    assert started[0].poll() is not None


def test_every_module_of_a_group_has_kernels():
    modules = [module for group in compiler.GROUPS for module in group]
    assert [module for module in modules if not compiler.kernels_of([module])] == []
