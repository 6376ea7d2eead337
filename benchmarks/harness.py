"""Runs the command in a process of its own, and measures it from outside."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

COMMAND = [sys.executable, "-m", "ttcsched"]


class Run(NamedTuple):
    result: dict | None
    """The content of result.json, or None if the command refused the scenario."""
    wall_s: float
    peak_mb: float


def ttcsched(*arguments: object) -> None:
    subprocess.run([*COMMAND, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)


def solve(scenario: Path, time_limit_s: float, *options: object) -> Run:
    with tempfile.TemporaryDirectory() as out:
        arguments = map(str, ["solve", scenario, "--out", out, "--time-limit", time_limit_s, *options])
        begun = time.perf_counter()
        process = subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        wall_s, process.returncode = time.perf_counter() - begun, os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, 2):
            raise RuntimeError(f"solve {scenario} {options} crashed")
        result = None if process.returncode else json.loads((Path(out) / "result.json").read_text())
    return Run(result, wall_s, usage.ru_maxrss / 1024)


def print_row(*cells: object, header: bool = False) -> None:
    print("| " + " | ".join(map(str, cells)) + " |" + ("\n|" + "---|" * len(cells) if header else ""), flush=True)


COLUMNS = ("value", "range", "bound", "gap", "proved", "time, s", "peak, MB", "U_rms, U_max")


def summary(runs: list[Run]) -> list[str]:
    """The cells of COLUMNS: medians over the runs."""
    results = [run.result for run in runs if run.result]
    if len(results) < len(runs):
        return ["refused", *[""] * (len(COLUMNS) - 1)]
    hours = results[0]["objective"] == "hours"
    digits, values = 1 if hours else 5, sorted(result["value"] for result in results)
    middle = {key: median(result[key] for result in results) for key in ("value", "bound", "gap", "u_rms", "u_max")}
    return [
        f"{middle['value']:.{digits}f}",
        f"{values[0]:.{digits}f} to {values[-1]:.{digits}f}" if values[0] < values[-1] else "",
        f"{middle['bound']:.{digits}f}",
        f"{middle['gap']:.2%}",
        f"{sum(result['status'] == 'optimal' for result in results)}/{len(runs)}",
        f"{median(run.wall_s for run in runs):.1f}",
        f"{max(run.peak_mb for run in runs):.0f}",
        f"{middle['u_rms']:.2f}, {middle['u_max']:.2f}" if hours else "",
    ]
