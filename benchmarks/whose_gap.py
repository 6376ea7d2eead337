"""Whose is the gap? Compares a short run's schedule and prices with what the suite's records prove.

What the best known schedule gains over the run's is the schedule's share of the gap. What the record's tree, or CP-SAT,
proves below the run's prices is the bound's. All figures are for the run's least proved level, as shares of its bound.
"""

import argparse

from harness import print_row

import ttcsched
from ttcsched.model.objective import level_values
from ttcsched.repair.result import level_gap
from ttcsched.suite.instances import select
from ttcsched.suite.records import best_named, priced_bounds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="+", help="instances of the suite")
    parser.add_argument("--time-limit", type=float, default=10)
    options = parser.parse_args()
    print_row("instance", "gap", "the schedule's", "the bound's", "left open", header=True)
    for instance in select(options.patterns):
        problem = ttcsched.read_problem(f"suite:{instance.name}")
        best = best_named(instance.name)
        result = ttcsched.solve(problem, time_limit_s=options.time_limit, workers=1, without=["branch", "close"])
        values = level_values(problem, result.schedule)
        bounds = priced_bounds(problem, result.certificate, best.values)
        # A later level's values compare only where the earlier ones are the record's.
        comparable = [level for level in range(len(values)) if values[:level] == best.values[:level]]
        level = max(comparable, key=lambda each: level_gap(values[each], bounds[each]))
        if values[level] == bounds[level]:
            continue
        known = max(values[level], best.values[level])
        proved = known if best.cp_sat_optimal else min(bounds[level], best.bounds[level])
        size = max(abs(values[level]), abs(bounds[level]))
        shares = bounds[level] - values[level], known - values[level], bounds[level] - proved, proved - known
        print_row(instance.name, *(f"{float(share / size):.2%}" for share in shares))


if __name__ == "__main__":
    main()
