"""Where each heuristic loses: its gap on some of the suite's instances, by kind of term, in per cent of the bound."""

import argparse
import warnings

import numpy as np

import ttcsched


def shares(found) -> list[float]:
    chosen = sum(each.chosen or 0 for each in found.decisions)
    regret, idle = (float(sum(each.loss for each in terms)) for terms in (found.regret, found.idle))
    return [
        100 * each / float(found.bound) for each in (chosen, regret - chosen, idle, float(found.bound - found.value))
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="+")
    parser.add_argument("--heuristics", nargs="+", default=["first-set", "max-value", "hybrid", "priced"])
    parser.add_argument("--work-limit", type=float, default=3)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ttcsched.InputWarning)
    print(f"{'instance':16}{'heuristic':14}  chosen  forced    idle     gap  chosen by the first third of the turns")
    for name in arguments.instances:
        problem = ttcsched.read_problem(f"suite:{name}")
        best = ttcsched.solve(problem, work_limit=arguments.work_limit, workers=1, without=["close"])
        for heuristic in arguments.heuristics:
            found = ttcsched.attribute_gap(problem, heuristic=heuristic, prices=best)
            chosen = np.array([each.chosen or 0 for each in found.decisions])
            early = chosen[: len(chosen) // 3].sum() / (chosen.sum() or 1)
            print(f"{name:16}{heuristic:14}" + "".join(f"{each:8.2f}" for each in shares(found)) + f"{early:8.0%}")


if __name__ == "__main__":
    main()
