"""explain, and replan beside a fresh solve with the same past after a six-hour outage: operations.py SCENARIO."""

import sys
import time
from dataclasses import replace

from harness import print_row

import ttcsched
from ttcsched.operations.changes import changes_between

HOUR_S = 3600

if __name__ == "__main__":
    problem = ttcsched.read_problem(sys.argv[1])
    scenario = problem.scenario
    plan = ttcsched.solve(problem, time_limit_s=10).schedule
    begun = time.perf_counter()
    explanations = ttcsched.explain(problem, plan)
    offers = sum(len(each.offers) for each in explanations)
    print(f"explain: {len(explanations)} requests and {offers} offers in {time.perf_counter() - begun:.1f} s\n")
    print_row("outage", "replan: value", "changes", "dropped", "time, s", "fresh solve: value", "changes", header=True)
    for nth, station in enumerate(scenario.stations):
        now = scenario.start + 3 * nth * HOUR_S
        outage = ttcsched.Outage(antenna=station.name, start=now, end=now + 6 * HOUR_S)
        changed = replace(problem, scenario=replace(scenario, outages=[*scenario.outages, outage]))
        repaired = ttcsched.replan(changed, plan, now, time_limit_s=6)
        result = repaired.result
        fresh = ttcsched.solve(repaired.result.problem, time_limit_s=10)
        ours = f"{result.value:.5f}", len(repaired.changes), len(repaired.changes.dropped), f"{result.runtime_s:.1f}"
        theirs = f"{fresh.value:.5f}", len(changes_between(plan, fresh.schedule))
        print_row(f"{station.name} from {3 * nth:02}:00", *ours, *theirs)
