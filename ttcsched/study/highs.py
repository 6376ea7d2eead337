"""HiGHS on an exported model, in a process of its own: highspy and OR-Tools crash when they are loaded together."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

SOLUTION = "found.sol"


class MipRun(NamedTuple):
    curve: list[tuple[float, float]]
    """The time and value of each better solution."""
    bound: float | None
    runtime_s: float


def run_mip(solver: str, folder: Path, time_limit_s: float, seed: int, start: bool, threads: int = 1) -> MipRun:
    """Solve the folder's model.mps with HiGHS or SCIP. Any best solution is left there as `SOLUTION`."""
    arguments = json.dumps([str(folder), time_limit_s, seed, start, threads])
    done = subprocess.run(
        [sys.executable, "-m", f"ttcsched.study.{solver.lower()}", arguments],
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise RuntimeError(f"{solver} failed: {(done.stderr.strip().splitlines() or ['its process died'])[-1]}")
    curve, bound, runtime_s = json.loads(done.stdout.splitlines()[-1])
    return MipRun([(time_s, value) for time_s, value in curve], bound, runtime_s)


def _solve(folder: str, time_limit_s: float, seed: int, start: bool, threads: int) -> MipRun:
    highs: Any = __import__("highspy").Highs()
    options = {"output_flag": False, "time_limit": float(time_limit_s), "random_seed": seed % 2**31, "mip_rel_gap": 0.0}
    for name, value in (options | {"threads": threads}).items():
        highs.setOptionValue(name, value)
    highs.readModel(f"{folder}/model.mps")
    if start:
        highs.readSolution(f"{folder}/start-highs.sol", 0)
    curve: list[tuple[float, float]] = []
    highs.cbMipImprovingSolution.subscribe(
        lambda event: curve.append((event.data_out.running_time, event.data_out.objective_function_value))
    )
    highs.run()
    info = highs.getInfo()
    if highs.getSolution().value_valid:
        highs.writeSolution(f"{folder}/{SOLUTION}", 0)
        curve.append((highs.getRunTime(), info.objective_function_value))
    return MipRun(curve, info.mip_dual_bound if abs(info.mip_dual_bound) < 1e20 else None, highs.getRunTime())


if __name__ == "__main__":
    print(json.dumps(_solve(*json.loads(sys.argv[1]))))
