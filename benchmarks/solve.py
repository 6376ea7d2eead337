"""The default method beside CP-SAT and HiGHS, with the same time and workers. Each run is a whole command."""

import argparse
from pathlib import Path

from harness import COLUMNS, highs, print_row, solve, summary

from ttcsched.repair.options import STAGES
from ttcsched.runtime.compiler import compile_all
from ttcsched.suite.instances import PREFIX, select

METHODS = {
    "ttcsched": [],
    "plain CP-SAT": ["--method", "cp-sat-unhinted"],
    "hinted CP-SAT": ["--method", "cp-sat"],
    "tightened CP-SAT": ["--method", "cp-sat-tightened"],
    "tightened CP-SAT from priced": ["--method", "cp-sat-tightened", "--heuristic", "priced"],
    "HiGHS": [],
    "tightened HiGHS": ["--tighten"],
    "CP-SAT stages alone": ["--without", "beliefs", "--without", "anneal"],
    "fair": ["--fair"],
    **{f"without {stage}": ["--without", stage] for stage in STAGES},
}


def scenarios(given: str) -> list[Path]:
    return [Path(given)] if Path(given).exists() else [Path(PREFIX + each.name) for each in select([given])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="+", metavar="SCENARIO", help="a path, or a pattern of the suite")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["ttcsched", "plain CP-SAT", "HiGHS"])
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--other-seeds", type=int, default=1, help="for the methods after the first")
    options = parser.parse_args()
    compile_all()
    print_row("scenario", "method", *COLUMNS, header=True)
    for scenario in (each for given in options.scenarios for each in scenarios(given)):
        for method in options.methods:
            run = highs if "HiGHS" in method else solve
            runs = [
                run(scenario, options.time_limit, seed, options.workers, *METHODS[method])
                for seed in range(options.seeds if method == options.methods[0] else options.other_seeds)
            ]
            print_row(scenario.name.removeprefix(PREFIX), method, *summary(runs))


if __name__ == "__main__":
    main()
