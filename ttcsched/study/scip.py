"""SCIP on an exported model, in a process of its own, as HiGHS is."""

import json
import sys
from typing import Any

from ttcsched.study.highs import SOLUTION, MipRun


def _solve(folder: str, time_limit_s: float, seed: int, start: bool, threads: int) -> MipRun:
    """It has one thread, whatever is asked."""
    scip: Any = __import__("pyscipopt")
    model = scip.Model()
    model.hideOutput()
    model.readProblem(f"{folder}/model.mps")
    model.setParams({"limits/time": float(time_limit_s), "randomization/randomseedshift": seed % 2**31})
    if start:
        model.addSol(model.readSolFile(f"{folder}/start-scip.sol"))
    model.optimize()
    curve = sorted((model.getSolTime(each), model.getSolObjVal(each)) for each in model.getSols())
    if curve:
        model.writeBestSol(f"{folder}/{SOLUTION}", write_zeros=True)  # Or an empty schedule would name no variable.
    better = [(time_s, value) for nth, (time_s, value) in enumerate(curve) if all(value > v for _, v in curve[:nth])]
    return MipRun(better, bound if abs(bound := model.getDualbound()) < 1e19 else None, model.getSolvingTime())


if __name__ == "__main__":
    print(json.dumps(_solve(*json.loads(sys.argv[1]))))
