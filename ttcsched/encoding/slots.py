"""The rules for sliding requests with many candidates: a start time for each task, not a Boolean for each minute."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import Domain, IntervalVar, IntVar, LinearExpr

from ttcsched.encoding.variables import Variables, total, weighted
from ttcsched.kernels.candidates import Candidates
from ttcsched.model.arrays import Array, groups
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact


class Slot(NamedTuple):
    """One task. It takes a candidate from one *run*, which is the candidates of one window on one resource."""

    present: IntVar
    start: IntVar
    end: LinearExpr
    in_run: list[IntVar]
    hinted_run: int | None


class Slots:
    """One request's tasks, in order of time."""

    def __init__(self, v: Variables, candidates: Candidates, index: int, selection: Array) -> None:
        """The ``candidates`` include this request's, which have no Booleans. The hint has the ``selection``."""
        self._v = v
        self._candidates = candidates
        self._index = index
        self._request = candidates.problem.requests[index]
        own = candidates.of(index)
        self._runs = [own.start + members for _, members in groups(candidates.columns.arc[own])]
        self._firsts = np.array([run[0] for run in self._runs])
        """The first candidate of each run, which differs from the others only by its start."""
        hinted = selection[candidates.request[selection] == index].tolist()
        hinted += [None] * (self._request.tasks - len(hinted))
        self.slots = [self._new_slot(c, f"r{index}t{task}") for task, c in enumerate(hinted)]
        self._contact_quotas()
        self._contact_gaps()
        self._distinct_stations()

    def gain(self, gains: Array) -> LinearExpr:
        return total(weighted(slot.in_run, gains[self._firsts]) for slot in self.slots)

    def selection(self, values: list[int]) -> list[int]:
        """Return the candidates that a value for each variable describes."""
        start = self._candidates.start - self._v.origin
        return [
            run[np.searchsorted(start[run], values[slot.start.index])]
            for slot in self.slots
            for run, is_in_run in zip(self._runs, slot.in_run, strict=True)
            if values[is_in_run.index]
        ]

    def key(self) -> list[tuple[str, Contact]]:
        """Return the name of each task's Boolean for each run, with all the time of that run."""
        candidates = self._candidates
        whole = [replace(candidates.contacts(run[:1])[0], end=int(candidates.end[run[-1]])) for run in self._runs]
        return [(flag.name, run) for slot in self.slots for flag, run in zip(slot.in_run, whole, strict=True)]

    def holds(self) -> list[tuple[int, IntervalVar]]:
        """Return an interval for each task on each resource that it could hold."""
        v = self._v
        candidates = self._candidates
        shares_satellite = candidates.siblings[self._index] or v.problem.has(Rule.INTERVALS)
        runs_by_hold = defaultdict(list)
        for nth, c in enumerate(self._firsts):
            hold_s = int(candidates.hold_end[c] - candidates.hold_start[c])
            runs_by_hold[int(candidates.resource[c]), self._request.setup_s, hold_s].append(nth)
            if shares_satellite:
                length_s = int(candidates.end[c] - candidates.start[c])
                runs_by_hold[v.satellite_resource(self._index), 0, length_s].append(nth)
        found = []
        for slot in self.slots:
            for (resource, before_s, length_s), runs in runs_by_hold.items():
                is_held = v.new_bool(slot.hinted_run in runs)
                v.model.add(is_held == total(slot.in_run[nth] for nth in runs))
                interval = v.model.new_optional_fixed_size_interval_var(slot.start - before_s, length_s, is_held, "")
                found.append((resource, interval))
        return found

    def _new_slot(self, hinted: int | None, name: str) -> Slot:
        """Return a task whose start is a whole number of steps into one run (rules 1 and 2)."""
        v = self._v
        candidates = self._candidates
        step_s = self._request.step_s
        first_step, offset_s = np.divmod(candidates.start[self._firsts] - v.origin, step_s)
        steps_of_run = [(candidates.start[run] - v.origin) // step_s for run in self._runs]
        last_step = np.array([steps[-1] for steps in steps_of_run])
        hinted_run = None
        hinted_start = 0
        if hinted is not None:
            hinted_run = next(nth for nth, run in enumerate(self._runs) if hinted in run)
            hinted_start = candidates.start[hinted] - v.origin

        present = v.new_bool(hinted is not None)
        in_run = [v.new_bool(nth == hinted_run, f"{name}w{nth}") for nth in range(len(self._runs))]
        step = v.new(0, last_step.max(), hinted_start // step_s)
        start = v.new(0, (last_step.max() + 1) * step_s, hinted_start, f"{name}start")
        v.model.add(present == total(in_run))
        v.model.add(step >= weighted(in_run, first_step))
        v.model.add(step <= weighted(in_run, last_step))
        v.model.add(start == step_s * step + weighted(in_run, offset_s))
        for is_in_run, steps in zip(in_run, steps_of_run, strict=True):
            if len(steps) <= steps[-1] - steps[0]:  # Outages or prices have left holes.
                allowed = Domain.from_values(steps.tolist())
                v.model.add_linear_expression_in_domain(step, allowed).only_enforce_if(is_in_run)
        end = start + weighted(in_run, (candidates.end - candidates.start)[self._firsts])
        return Slot(present, start, end, in_run, hinted_run)

    def _contact_quotas(self) -> None:
        """Keep each direction within its quota (rule 3)."""
        for direction, runs in groups(self._candidates.direction[self._firsts]):
            self._v.model.add(self._taken(runs) <= self._request.quotas[direction])

    def _contact_gaps(self) -> None:
        """Keep the gaps between the tasks, and before the first (rule 4)."""
        model = self._v.model
        request = self._request
        for earlier, later in pairwise(self.slots):
            model.add_implication(later.present, earlier.present)
            model.add(later.start >= earlier.end + request.min_gap_s).only_enforce_if(later.present)
            if request.max_gap_s is not None:
                model.add(later.start <= earlier.end + request.max_gap_s).only_enforce_if(later.present)
        if request.last_end is not None and request.max_gap_s is not None:
            due = max(request.last_end, request.derived.failed_end) + request.max_gap_s - self._v.origin
            model.add(self.slots[0].start <= due).only_enforce_if(self.slots[0].present)

    def _distinct_stations(self) -> None:
        """Limit how often the tasks repeat a station (rule 8)."""
        if self._request.min_stations < 2:
            return
        v = self._v
        chains = self._candidates.chains
        used = []
        for _, runs in groups(chains.station[self._firsts]):
            is_used = v.new_bool(any(slot.hinted_run in runs for slot in self.slots))
            v.model.add(is_used <= self._taken(runs))
            used.append(is_used)
        v.model.add(self._taken(np.arange(len(self._runs))) - total(used) <= int(chains.repeats[self._index]))

    def _taken(self, runs: Array) -> LinearExpr:
        return total(slot.in_run[nth] for slot in self.slots for nth in runs)


def resource_holds(v: Variables, holds: list[tuple[int, IntervalVar]]) -> None:
    """Keep intervals on each resource clear of each other, and of the candidates there (rules 5 and 6)."""
    capacity = v.candidates.resources.capacity
    by_resource = defaultdict(list)
    for resource, interval in holds:
        by_resource[resource].append(interval)
    for resource, intervals in by_resource.items():
        for start, end, chosen in v.holds_on(resource):
            intervals.append(v.model.new_optional_fixed_size_interval_var(start, end - start, chosen, ""))
        if resource < len(capacity) and capacity[resource] > 1:
            v.model.add_cumulative(intervals, [1] * len(intervals), int(capacity[resource]))
        else:
            v.model.add_no_overlap(intervals)
