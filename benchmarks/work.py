"""How many seconds a unit of work takes, in `solve` on one thread. Reading and the first schedule do not count."""

import argparse
import time

from harness import print_row

import ttcsched
from ttcsched.runtime.compiler import compile_all
from ttcsched.suite.instances import select


def seconds(problem: ttcsched.Problem, work: float) -> tuple[float, bool]:
    """Return how long a solve takes, and whether it ends before its limit."""
    begun = time.perf_counter()
    result = ttcsched.solve(problem, work_limit=work, workers=1)
    return time.perf_counter() - begun, result.status == "optimal"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", help="instances of the suite")
    parser.add_argument("--scenarios", nargs="+", default=[], help="folders of other scenarios")
    parser.add_argument("--work-limit", type=float, default=3)
    options = parser.parse_args()
    compile_all()
    print_row("scenario", "seconds for a unit", header=True)
    for name in [*(f"suite:{instance.name}" for instance in select(options.patterns)), *options.scenarios]:
        problem = ttcsched.read_problem(name)
        without_search_s, _ = seconds(problem, 0)
        with_search_s, is_proved = seconds(problem, options.work_limit)
        per_unit_s = max(with_search_s - without_search_s, 0) / options.work_limit
        remark = " (ended early)" if is_proved else ""
        print_row(name, f"{per_unit_s:.2f}{remark}")


if __name__ == "__main__":
    main()
