"""How long the command takes to answer --help, to compile, and to solve a small scenario once compiled."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from harness import COMMAND, print_row


def seconds(command: list[object], repeats: int = 5, **environment: str) -> str:
    times = []
    for _ in range(repeats):
        begun = time.perf_counter()
        subprocess.run(list(map(str, command)), check=True, capture_output=True, env=os.environ | environment)
        times.append(time.perf_counter() - begun)
    return f"{median(times):.2f}"


if __name__ == "__main__":
    solve = [*COMMAND, "solve", Path(__file__).parents[1] / "examples/small"]
    print_row("what", "time, s", header=True)
    print_row("`--help`", seconds([*COMMAND, "--help"]))
    print_row(
        "Python importing CP-SAT, for comparison", seconds([sys.executable, "-c", "import ortools.sat.python.cp_model"])
    )
    with tempfile.TemporaryDirectory() as cache:
        print_row("`solve examples/small`, first run", seconds(solve, 1, NUMBA_CACHE_DIR=cache))
        print_row("`solve examples/small`, later runs", seconds(solve, NUMBA_CACHE_DIR=cache))
