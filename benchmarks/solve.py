"""The default method beside CP-SAT and HiGHS, with the same time and workers, on a folder of scenarios."""

import argparse
import json
import tempfile
from pathlib import Path

from harness import COLUMNS, highs, print_row, solve, summary, ttcsched

from ttcsched.repair.options import STAGES
from ttcsched.runtime.warm_up import warm_up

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


def public_sets(data: Path, into: Path) -> list[Path]:
    ttcsched("import", "afscn", data / "afscn/oversubscribed.json", "--out", into / "afscn")
    for low in sorted(data.glob("afit/reqlf*.dat")):
        high = low.with_name(low.name.replace("reqlf", "requp"))
        ttcsched("import", "afit", low, high, "--out", into / low.stem.replace("reqlf", "afit-"))
    problems, maintenance = data / "satnet/problems.json", data / "satnet/maintenance.csv"
    for week in json.loads(problems.read_text()):
        ttcsched("import", "satnet", problems, "--week", week, "--maintenance", maintenance, "--out", into / week)
    return sorted(into.iterdir(), reverse=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", type=Path, help="a folder of scenario folders")
    parser.add_argument("--data", type=Path, help="also import and run its afit/, afscn/ and satnet/ folders")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="the scenarios to run")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["ttcsched", "plain CP-SAT", "HiGHS"])
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--other-seeds", type=int, default=1, help="for the methods after the first")
    options = parser.parse_args()
    warm_up()
    with tempfile.TemporaryDirectory() as imported:
        scenarios = sorted(path.parent for path in options.instances.glob("*/scenario.toml"))
        scenarios += public_sets(options.data, Path(imported)) if options.data else []
        print_row("scenario", "method", *COLUMNS, header=True)
        for scenario in (each for each in scenarios if not options.only or each.name in options.only):
            for method in options.methods:
                run = highs if "HiGHS" in method else solve
                runs = [
                    run(scenario, options.time_limit, seed, options.workers, *METHODS[method])
                    for seed in range(options.seeds if method == options.methods[0] else options.other_seeds)
                ]
                print_row(scenario.name, method, *summary(runs))


if __name__ == "__main__":
    main()
