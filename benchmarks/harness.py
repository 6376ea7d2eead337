"""Runs the command in a process of its own, and measures it from outside."""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

from ttcsched import read_problem, read_solution
from ttcsched.model.objective import exact_value, fairness
from ttcsched.study.highs import SOLUTION, run_mip

COMMAND = [sys.executable, "-m", "ttcsched"]


class Run(NamedTuple):
    result: dict | None
    """The content of result.json, or None if the command refused the scenario."""
    wall_s: float
    peak_mb: float


def ttcsched(*arguments: object) -> None:
    subprocess.run([*COMMAND, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)


def solve(scenario: Path, time_limit_s: float, seed: int, workers: int, *options: object) -> Run:
    options = ("--seed", seed, "--workers", workers, *options)
    with tempfile.TemporaryDirectory() as out:
        arguments = map(str, ["solve", scenario, "--out", out, "--time-limit", time_limit_s, *options])
        begun = time.perf_counter()
        process = subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - begun
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, 2):
            raise RuntimeError(f"solve {scenario} {options} crashed")
        result = None if process.returncode else json.loads((Path(out) / "result.json").read_text())
    return Run(result, wall_s, usage.ru_maxrss / 1024)


def highs(scenario: Path, time_limit_s: float, seed: int, workers: int, *options: object) -> Run:
    """HiGHS on the exported model, from the hybrid's schedule or max-value's. The limit covers the export."""
    problem = read_problem(scenario)
    with tempfile.TemporaryDirectory() as name:
        out = Path(name)
        begun = time.perf_counter()
        start = "max-value" if problem.elastic else "hybrid"
        try:
            ttcsched("export", scenario, "--out", out, "--format", "mps", "--heuristic", start, *options)
        except subprocess.CalledProcessError:
            return Run(None, 0, 0)
        run = run_mip("HiGHS", out, max(time_limit_s - (time.perf_counter() - begun), 0), seed, True, workers)
        wall_s = time.perf_counter() - begun
        schedule = read_solution(problem, out / (SOLUTION if (out / SOLUTION).exists() else "start-highs.sol"))
    value = float(exact_value(problem, schedule))
    bound = run.bound or math.nan
    result = {"objective": problem.objective, "value": value, "bound": bound, "gap": max(1 - value / bound, 0)}
    result |= {"status": "optimal" if result["gap"] < 1e-6 else "feasible", "bound_source": "HiGHS"}
    return Run(result | fairness(problem, schedule)._asdict(), wall_s, math.nan)


def print_row(*cells: object, header: bool = False) -> None:
    print("| " + " | ".join(map(str, cells)) + " |" + ("\n|" + "---|" * len(cells) if header else ""), flush=True)


COLUMNS = ("value", "range", "bound", "gap", "proved", "source", "time, s", "peak, MB", "U_rms, U_max")


def summary(runs: list[Run]) -> list[str]:
    """Return the cells of COLUMNS: the medians in the least proved level, or in the last if all are proved."""
    results = [run.result for run in runs if run.result]
    if len(results) < len(runs):
        return ["refused", *[""] * (len(COLUMNS) - 1)]
    hours = results[0]["objective"] != "satisfaction"
    widest = results[0].get("least_proved")
    if widest:
        names = [level["name"] for level in results[0]["levels"]]
        nth = names.index(widest["name"]) if widest["gap"] else -1
        results = [result | result["levels"][nth] for result in results]
        hours = hours or not names[nth].startswith("tier")
    digits = 2 if hours else 5
    values = sorted(result["value"] for result in results)
    middle = {key: median(result[key] for result in results) for key in ("value", "bound", "gap", "u_rms", "u_max")}
    return [
        f"{middle['value']:.{digits}f}",
        f"{values[0]:.{digits}f} to {values[-1]:.{digits}f}" if values[0] < values[-1] else "",
        f"{middle['bound']:.{digits}f}",
        f"{middle['gap']:.2%}",
        f"{sum(result['status'] == 'optimal' for result in results)}/{len(runs)}",
        ", ".join(sorted({result["bound_source"] for result in results})),
        f"{median(run.wall_s for run in runs):.1f}",
        f"{max(run.peak_mb for run in runs):.0f}",
        f"{middle['u_rms']:.3f}, {middle['u_max']:.3f}" if hours else "",
    ]
