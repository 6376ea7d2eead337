"""Whose is the gap? Cuts pieces out of a solved scenario, with the other contacts as outages, and solves each exactly.

What the optimum of a piece gains over our schedule is the schedule's share, and what the prices prove above that
optimum is the bound's. All figures are shares of the piece's bound.
"""

import argparse
import random
from dataclasses import replace
from pathlib import Path

from harness import print_row

import ttcsched
from ttcsched import Outage, Problem, Schedule
from ttcsched.model.accounts.holds import holds_of
from ttcsched.model.objective import exact_value


def piece(problem: Problem, plan: Schedule, size: int, rng: random.Random) -> tuple[Problem, Schedule]:
    """Return the requests with a contact nearest to one moment at one station, and a share of the unserved."""
    centre = rng.choice(plan.contacts)
    antennas = problem.scenario.antennas
    station = {antenna.name: antenna.station for antenna in antennas}
    home = station[centre.antennas[0]]
    far_s = 0 if problem.elastic and len(problem.requests) < 10 * size else problem.scenario.end
    near = sorted(plan, key=lambda c: abs(c.start - centre.start) + far_s * (station[c.antennas[0]] != home))
    names = set(list(dict.fromkeys(contact.request for contact in near))[:size])
    served = {contact.request for contact in plan}
    names |= {r.name for r in problem.requests if r.name not in served and rng.random() < size / len(served)}
    outages = [*problem.scenario.outages]
    for contact in (contact for contact in plan if contact.request not in names):
        for antenna, start, end in holds_of(problem, contact):
            outages.append(Outage(antenna=antennas[antenna].name, start=start, end=end))
    windows = problem.scenario.windows
    if windows.requests:
        windows = [window for window in windows if window.request is None or window.request in names]
    scenario = replace(problem.scenario, outages=outages, windows=windows)
    own = Problem([r for r in problem.requests if r.name in names], scenario, objective=problem.objective)
    return own, Schedule(contact for contact in plan if contact.request in names)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=Path)
    parser.add_argument("plan", type=Path, help="a schedule that solve wrote")
    parser.add_argument("sizes", type=int, nargs="+", help="served requests in each piece")
    parser.add_argument("--time-limit", type=float, default=20, help="for each piece")
    options = parser.parse_args()
    problem = ttcsched.read_problem(options.scenario)
    plan = ttcsched.read_schedule(problem, options.plan)
    print_row("requests", "gap", "the schedule's", "the bound's", "left open", header=True)
    for seed, size in enumerate(options.sizes):
        own, start = piece(problem, plan, size, random.Random(seed))
        found = ttcsched.solve(own, hint=start, time_limit_s=options.time_limit / 2, without=["close"])
        exact = found
        if found.status != "optimal":
            method = "cp-sat" if own.elastic else "cp-sat-tightened"
            exact = ttcsched.solve(own, hint=found.schedule, time_limit_s=options.time_limit / 2, method=method)
        value = float(exact_value(own, start))
        proved = min(exact.bound, found.bound)
        shares = found.bound - value, exact.value - value, found.bound - proved, proved - exact.value
        print_row(len(own.requests), *(f"{share / found.bound:.2%}" for share in shares))


if __name__ == "__main__":
    main()
