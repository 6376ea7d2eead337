"""Whether time and memory follow the size of a problem: growth.py FAMILY SATELLITES..."""

import sys
import tempfile
from pathlib import Path

from harness import print_row, solve

import ttcsched

GAP = 0.05
LIMIT_S = 120

if __name__ == "__main__":
    print_row("satellites", "windows", "gap", f"time to a gap of {GAP:.0%}, s", "peak, MB", header=True)
    for size in map(int, sys.argv[2:]):
        with tempfile.TemporaryDirectory() as folder:
            problem = ttcsched.generate(size, family=sys.argv[1])
            ttcsched.write_problem(problem, folder)
            result, wall_s, peak_mb = solve(Path(folder), LIMIT_S, 0, 2, "--gap", GAP)
        gap = result.get("least_proved", result)["gap"]
        print_row(f"{size:,}", f"{len(problem.scenario.windows):,}", f"{gap:.2%}", f"{wall_s:.1f}", f"{peak_mb:.0f}")
