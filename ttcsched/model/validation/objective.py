"""What cannot go with a problem's objective, or with its preference."""

from collections.abc import Iterator, Sequence

import numpy as np

from ttcsched.model.ceilings import MAX_PROFIT, MAX_TIERS
from ttcsched.model.errors import Fault
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.worths import most_profit


def objective_faults(
    requests: Sequence[Request], scenario: Scenario, objective: str, prefer: str | None
) -> Iterator[Fault]:
    if objective not in ("satisfaction", "hours", "profit"):
        yield Fault(f"{objective!r} is not satisfaction, hours or profit", "objective")
    yield from _worth_faults(scenario, objective)
    if objective == "profit":
        yield from _profit_faults(requests, scenario)
    yield from _preference_faults(scenario, prefer)
    tiers = {request.tier for request in requests}
    if len(tiers) > MAX_TIERS:
        cause = f"{len(tiers)} tiers are above the limit of {MAX_TIERS}; within a tier, use priority"
        yield Fault(cause, "tier", table="requests")
    for index, request in enumerate(requests):
        if request.max_silence_s is not None and objective == "hours":
            cause = "lowers a share, which the objective hours does not count; use satisfaction"
            yield Fault(cause, "max_silence_s", table="requests", index=index)
        if request.spare_contacts and objective == "hours":
            cause = "needs the objective satisfaction, since hours would count a spare contact as any other"
            yield Fault(cause, "spare_contacts", table="requests", index=index)
        if request.handover_s and prefer == "elevation":
            cause = "cannot go with prefer elevation: a contact that is handed over has no one pass"
            yield Fault(cause, "handover_s", table="requests", index=index)


def _worth_faults(scenario: Scenario, objective: str) -> Iterator[Fault]:
    worth = scenario.windows.worth
    is_sound = np.isfinite(worth) & (worth >= 0)
    for index in np.flatnonzero(~is_sound).tolist():
        yield Fault(f"must be a number of 0 or more, not {worth[index]}", "worth", table="windows", index=index)
    if objective != "profit" and scenario.windows.has_worths:
        cause = f'needs objective = "profit", since {objective} would ignore it'
        yield Fault(cause, "worth", table="windows", index=int(np.argmax(worth != 1)))


def _profit_faults(requests: Sequence[Request], scenario: Scenario) -> Iterator[Fault]:
    cause = "cannot go with the objective profit, which counts each contact in one window; use satisfaction"
    for index, request in enumerate(requests):
        refused = {
            "min_duration_s": request.min_duration_s is not None,
            "data_gb_per_day": request.is_data,
            "handover_s": request.handover_s is not None,
            "max_silence_s": request.max_silence_s is not None,
            "spare_contacts": request.spare_contacts > 0,
        }
        for field, is_stated in refused.items():
            if is_stated:
                yield Fault(cause, field, table="requests", index=index)
    most = most_profit(requests, scenario)
    if MAX_PROFIT < most < np.inf:  # An infinite worth is a fault of its own.
        cause = f"the profit could reach {most:.1e}, above the limit of {MAX_PROFIT:.0e}; divide the priorities"
        yield Fault(cause, "priority", table="requests")


def _preference_faults(scenario: Scenario, prefer: str | None) -> Iterator[Fault]:
    if prefer not in (None, "cost", "elevation"):
        yield Fault(f"{prefer!r} is not cost or elevation", "prefer")
    if prefer == "cost" and not scenario.has_costs:
        yield Fault("is cost, but no station or antenna has a cost_per_minute or a cost_per_contact", "prefer")
    if prefer == "elevation" and len(scenario.windows) and np.isnan(scenario.windows.peak_elevation_deg).all():
        yield Fault("is elevation, but the windows have no peak_elevation_deg; add it, or give orbits too", "prefer")
