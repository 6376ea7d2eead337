"""Each heuristic's value and time on these scenarios. Times leave out reading, and include expanding and checking."""

import sys
import time
from statistics import median

from harness import print_row

import ttcsched
from ttcsched.construct.registry import HEURISTICS


def measure(problem: ttcsched.Problem, name: str) -> str:
    times = []
    for _ in range(3):
        begun = time.perf_counter()
        value = ttcsched.construct_schedule(problem, name).value
        times.append(time.perf_counter() - begun)
    return f"{value:.5f} in {median(times):.2f} s"


if __name__ == "__main__":
    problems = [ttcsched.read_problem(path) for path in sys.argv[1:]]
    print_row("heuristic", *(problem.scenario.name for problem in problems), header=True)
    for heuristic in HEURISTICS:
        print_row(heuristic, *(measure(problem, heuristic) for problem in problems))
