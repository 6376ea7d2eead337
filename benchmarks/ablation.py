"""What each stage is worth: the gap with it and without it, on one thread, as the median of three seeds."""

from functools import cache
from statistics import median
from typing import NamedTuple

from harness import print_row

import ttcsched
from ttcsched.model.objective import level_values
from ttcsched.repair.result import level_gap

SEEDS = range(3)


class Trial(NamedTuple):
    stage: str
    instance: str
    work: float = 6


TRIALS = (
    Trial("beliefs", "crowded-300"),
    Trial("beliefs", "chains-60"),
    Trial("beliefs", "tiers-300", work=25),
    Trial("rent", "rent-24"),
    Trial("branch", "rent-24", work=25),
    Trial("branch", "crowded-100", work=25),
    Trial("core", "tiers-300", work=25),
    Trial("close", "bills-24"),
    Trial("restarts", "own-12"),
    Trial("stretches", "mixed-120"),
    Trial("parts", "science-30"),
    Trial("routes", "handovers-20"),
    Trial("downlinks", "imaging-40"),
    Trial("chains", "tiers-300", work=25),
    Trial("reheats", "tiers-300", work=25),
    Trial("neighbourhoods", "launch-160"),
)


@cache
def gap(instance: str, work: float, without: tuple[str, ...]) -> float:
    """Return the median gap in the least proved level, in per cent."""
    problem = ttcsched.read_problem(f"suite:{instance}")
    gaps = []
    for seed in SEEDS:
        result = ttcsched.solve(problem, work_limit=work, workers=1, seed=seed, without=without)
        gaps.append(max(map(level_gap, level_values(problem, result.schedule), result.certificate.claims(problem))))
    return 100 * median(gaps)


def main() -> None:
    print_row("stage", "instance", "work", "with it", "without it", header=True)
    for stage, instance, work in TRIALS:
        with_it = gap(instance, work, ())
        without_it = gap(instance, work, (stage,))
        print_row(f"`{stage}`", instance, f"{work:g}", f"{with_it:.2f}", f"{without_it:.2f}")


if __name__ == "__main__":
    main()
