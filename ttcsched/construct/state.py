"""The partial schedule that every heuristic and every search method works on."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ttcsched.checking.check import require_valid_locks, valid_hint
from ttcsched.construct import moves
from ttcsched.construct.common import Common
from ttcsched.construct.downlinks import serve_recorders
from ttcsched.construct.links import Links, Served, linked_groups, served_among, served_by
from ttcsched.construct.locks import join_locks_together, unbridged
from ttcsched.construct.openings import Openings, PartOptions, by_urgency
from ttcsched.construct.options import options_among
from ttcsched.construct.rivals import Rivals
from ttcsched.construct.sequences import sequence
from ttcsched.construct.spending import affordable
from ttcsched.construct.tally import Tally, count_chains, new_tally
from ttcsched.kernels.buckets import Thinning
from ttcsched.kernels.busy import busy_time
from ttcsched.kernels.candidates import Candidates
from ttcsched.kernels.chains.arrays import NEVER, NO_CHAIN
from ttcsched.kernels.chains.fitting import Room, fitting_chain
from ttcsched.kernels.expansion import expand
from ttcsched.kernels.intervals import intervals_of
from ttcsched.kernels.occupancy import Occupancy, mark_free, new_occupancy, replace_chain, selection_of
from ttcsched.kernels.spans import Part
from ttcsched.model.arrays import Array, groups
from ttcsched.model.history import in_horizon, locked_in_horizon, whole_plan, with_locks_of
from ttcsched.model.objective import counted_rows, exact_value, level_values, served
from ttcsched.model.problem import Problem
from ttcsched.model.rules import Rule
from ttcsched.model.schedule import Contact, Schedule
from ttcsched.runtime.timer import STEPS_PER_WORK

if TYPE_CHECKING:
    import networkx as nx

_CALL_STEPS = 4000
"""The work of one call from Python, beside what its kernel does."""
_OPTIONS_STEPS = 12_000
"""The work of listing a request's options."""
_CONTACT_STEPS = 4000
"""The work for each contact of a schedule that is rebuilt or valued in Python."""
_SEQUENCE_STEPS = 600_000
"""The work of serving one request with handovers, with rules between its parts, or with a recorder."""
_NO_SCORE = np.empty(0)
_NOTHING_USED = Counter[int]()
_NO_PARTS = Part.zeros(0)


class _Valued(NamedTuple):
    """A state's schedule and its levels, for as long as the state has these ``contents``."""

    contents: object
    schedule: Schedule
    levels: tuple[float, ...]


class State:
    """A schedule under construction, which stays valid at every step.

    A `Heuristic` is a function that is given a state, and places contacts in it or returns a whole schedule. A search
    method is also given a `SearchRun`, to which it reports states.
    ``State(problem)`` makes an empty one of your own. A step that would break a rule raises ValueError. Only lags,
    bundles, the budget and the limits on `parts` can be broken on the way, and `schedule` and `value` leave out what
    still breaks them.

    A request is its position in ``problem.requests``. A candidate is a position in the columns ``start``, ``end``,
    ``direction`` and ``gain`` of ``candidates``. Locked contacts are placed from the start.

    >>> import ttcsched
    >>> state = ttcsched.State(ttcsched.generate(satellites=5))
    >>> trial = state.copy()
    >>> trial.place(trial.options(0)[0])
    >>> trial.value() > state.value() == 0
    True
    """

    def __init__(
        self, candidates: Candidates | Problem, selection: Array | None = None, parts: Sequence[Contact] = ()
    ) -> None:
        if isinstance(candidates, Problem):
            candidates = expand(require_valid_locks(candidates), thinning=Thinning())
        common = Common(candidates)
        tally = new_tally(common.level_count, len(candidates.counts))
        self._begin(common, new_occupancy(candidates, selection), tally)
        self._keep_clear_of(parts)
        if selection is None:
            self._join_locks()
            self._order.clear()
        self._uncounted.update(np.flatnonzero(self._taken.length).tolist())

    def _begin(self, common: Common, taken: Occupancy, tally: Tally) -> None:
        self.problem: Problem = common.candidates.problem
        self.candidates: Candidates = common.candidates
        self._common = common
        self._chains = common.candidates.chains
        self._ways = common.ways
        self._taken = taken
        self._tally = tally
        self._uncounted: set[int] = set()
        """The requests whose chains have changed since the tally counted them."""
        self._valued: _Valued | None = None
        self._order: dict[int, None] = {}
        self._used_by_parts: Counter[int] = _NOTHING_USED
        """What the parts have taken from the room of each limit."""
        self._cleared = _NO_PARTS
        """The parts of `elastic`, as they were when the candidates last made room for them."""

    @staticmethod
    def from_schedule(problem: Problem, schedule: Schedule) -> "State":
        """Return a state that has the contacts and the locks of a valid schedule. An invalid one raises ValueError."""
        problem = with_locks_of(problem, schedule)
        schedule = in_horizon(problem, valid_hint(problem, schedule))
        candidates = expand(problem, thinning=Thinning(kept=schedule))
        parts = [contact for contact in schedule if problem.request(contact.request).is_interval]
        return State(candidates, candidates.selection(schedule), parts)

    # The schedule so far.

    def copy(self) -> "State":
        """Return a state with the same contacts, which can go its own way."""
        taken = self._taken
        other = State.__new__(State)
        other._begin(self._common, taken.copy(), Tally(self._tally.of_request.copy(), self._tally.total.copy()))
        other._used_by_parts = self._used_by_parts
        other._uncounted = self._uncounted.copy()
        other._order = self._order.copy()
        other._valued = self._valued
        other._parts = self._parts
        other._is_clear = self._is_clear
        if self._has_openings:
            other._keep_clear_of(self._all_parts())
        self._common.steps += _CALL_STEPS + taken.chain.size // 8 + len(taken.room) // 16
        return other

    def __copy__(self) -> "State":
        return self.copy()

    def __deepcopy__(self, memo: object) -> "State":
        return self.copy()

    def schedule(self) -> Schedule:
        """Return the contacts so far, less those that gain least for their money while a budget cannot pay them all."""
        while broken := [each for each in self._links.followers if self._links.is_broken(each)]:
            locks = {each: self._placed_locks(each) for each in broken}
            self._restore(locks, [*set(self._parts) - set(self._rows_of(broken))])
        parts = self._all_parts() if self.problem.has(Rule.INTERVALS) else []
        kept = affordable(self.problem, [*self.candidates.contacts(self.selection()), *parts])
        if kept is None:
            joined = self._joined_together(unbridged(self.problem, range(len(self.problem.requests))))
            kept = sorted({*locked_in_horizon(self.problem), *joined})
        return whole_plan(self.problem, kept)

    def value(self) -> float:
        """Return the objective of the `schedule` so far, as `Result.value` would give it."""
        state = self.copy() if self.problem.has(Rule.LINKS) else self  # A schedule takes out what breaks a link.
        return float(exact_value(self.problem, state.schedule()))

    @property
    def gain(self) -> float:
        """The `value` so far, in constant time.

        With elastic requests, handovers, links or rules of money, the first reading after a change values the whole
        schedule instead. The same holds for `score` and `levels`.
        """
        return self._common.valuation.objective(self.levels)

    @property
    def score(self) -> float:
        """One number by which to compare states. It is the `gain`, unless the problem has several levels.

        Then a contact of one level weighs about a thousand times as much as one of the next.
        """
        return self._common.valuation.score(self.levels)

    @property
    def levels(self) -> tuple[float, ...]:
        """The value of each level, with a bill below zero. Of two states, the one with the larger tuple is better."""
        if not self._common.is_additive:
            return self._whole().levels
        valuation = self._common.valuation
        if self._uncounted:
            count_chains(self._chains, valuation.gains, self._taken, self._tally, np.array(list(self._uncounted)))
            self._uncounted.clear()
        return valuation.values(self._tally)

    @property
    def shortfall(self) -> Array:
        """For each request, the share of its contacts, its time or its data that it lacks."""
        problem = self.problem
        self._common.steps += _CALL_STEPS
        if not self._common.is_additive:
            rows = counted_rows(problem, self._whole().schedule)
            has = np.array([served(problem, request, rows.get(request.name, [])) for request in problem.requests])
        elif problem.has(Rule.SPARES):
            has = self._taken.length - self.candidates.spares(self.selection())[0]
        else:
            has = self._taken.length
        wanted = self._common.wanted
        return np.asarray(np.maximum(wanted - has, 0) / np.maximum(wanted, 1))

    @property
    def work(self) -> float:
        """The units of work that this state and its copies have done. A work limit goes by these."""
        return self._common.steps / STEPS_PER_WORK

    def parts(self) -> list[Contact]:
        """Return the contacts that are no candidates: those of elastic requests, and those that may be handed over."""
        return self._all_parts() if self._has_openings else list(self._parts)

    def _whole(self) -> _Valued:
        """Return the schedule so far with its levels, which are worked out anew only after a change."""
        parts = self.elastic.placement().tobytes() if self._has_openings else None
        contents = (self.selection().tobytes(), self._parts, parts)
        if self._valued is None or self._valued.contents != contents:
            schedule = self.copy().schedule()
            levels = tuple(map(float, level_values(self.problem, schedule)))
            self._valued = _Valued(contents, schedule, levels)
            self._common.steps += _CONTACT_STEPS * (len(schedule) + len(self.problem.requests))
        return self._valued

    def selection(self) -> Array:
        """Return the candidates that are placed."""
        return selection_of(self._taken.chain, self._taken.length)

    def placed(self, request: int) -> Array:
        """Return the request's contacts so far, in order of time."""
        return np.array(self._taken.chain[request, : self._taken.length[request]])

    @property
    def order(self) -> list[int]:
        """The requests that have had a turn or been given contacts, in that order."""
        served = self.elastic.order if self._has_openings else []
        return list(dict.fromkeys([*self._order, *served]))

    @property
    def exact(self) -> bool:
        """Whether every chain found so far is proved to be the best. The search for one has limits."""
        return not self._common.workspace.capped[0]

    # What a heuristic can go by.

    @property
    def prices(self) -> Array:
        """What each candidate's time is worth to others, in the units of its gain. It takes a short descent, once."""
        return self._common.prices

    @property
    def candidate_scores(self) -> Array:
        """What each candidate adds to the `score`, apart from what it does for silences, spare contacts and fees."""
        return self._common.valuation.candidate_scores.copy()

    @cached_property
    def rivals(self) -> Rivals:
        """What options would take from waiting requests: ``conflicts(request, options)``, and likewise ``harm``."""
        return Rivals(self.candidates, self._taken, self.free)

    def conflict_graph(self) -> "nx.Graph":
        """Return the problem's `conflict_graph` by window. Each node has the ``candidates`` that it stands for.

        ``graph.graph["nodes"][candidate]`` leads back, to a node for each antenna that the candidate may take.
        """
        from ttcsched.encoding.graph import graph_over

        return graph_over(self.candidates)

    # Whose turn it is.

    def tiers(self) -> list[int]:
        """Return the requests' tiers, the highest first."""
        return sorted({request.tier for request in self.problem.requests}, reverse=True)

    def requests(self) -> list[int]:
        """Return the counted requests that have candidates: by falling tier and priority, and then as given."""
        return by_urgency(self.problem, self.candidates.requests.tolist())

    def all_requests(self) -> list[int]:
        """Return the `requests`, with the elastic ones and those with handovers among them."""
        intervals = self.problem.requests_with(Rule.INTERVALS)
        return by_urgency(self.problem, sorted({*self.candidates.requests.tolist(), *intervals}))

    def turns(self, tier: int | None = None) -> Iterator[int]:
        """Yield the `requests`, of one tier or of all, for a heuristic to serve one by one.

        A request comes with its bundle, and after its leader. Those with handovers, or with rules between their
        parts, are served here in their turn.
        """
        waiting = sorted({*self.candidates.requests.tolist(), *self._ways.dependent})
        return self._turns(by_urgency(self.problem, waiting), tier)

    def _turns(self, waiting: Sequence[int], tier: int | None = None) -> Iterator[int]:
        requests = self.problem.requests
        in_sequence = set(self._ways.in_sequence)
        for head, group in linked_groups(self.problem, waiting):
            while group and tier in (None, requests[head].tier):
                chains_before = {each: self.placed(each) for each in group if each in self._links.followers}
                parts_before = self._parts
                for request in group:
                    self._order[request] = None
                    if self.candidates.counts[request]:
                        yield request
                    elif request in in_sequence:
                        self._serve_in_sequence(request)
                failed = {requests[each].bundle for each in chains_before if self._links.is_broken(each)}
                if not failed:
                    break
                self._restore(chains_before, parts_before)
                group = [each for each in group if requests[each].bundle not in failed]

    # The moves of a search.

    def decode(self, order: ArrayLike, score: Array | None = None, *, spares: bool = False) -> None:
        """Serve the requests in this order, each with its `best_chain`, in compiled code.

        ``score`` has a value for every candidate. With ``spares``, the requests then take their spare contacts, in the
        same order. Links and the requests that have no candidates are served in Python, which is far slower. A linked
        request brings its bundle and its leader. If the order has elastic requests, it is taken tier by tier, and
        they come last in each.
        """
        order = self._positions(order, len(self._taken.length), "request")
        score = _NO_SCORE if score is None else np.require(score, np.float64, ["C", "W"])
        if score is not _NO_SCORE and score.shape != (len(self.candidates),):
            raise ValueError(f"a score needs one value for each of the {len(self.candidates)} candidates")
        if self._common.has_only_chains:
            self._decode_chains(order, score)
        else:
            self._decode_in_turns(order.tolist(), score)
        if spares and self.problem.has(Rule.SPARES):
            with_spares = self.problem.requests_with(Rule.SPARES, without=Rule.LINKS)
            self._decode_chains(order[np.isin(order, with_spares)], score, with_spares=True)

    def withdraw(self, requests: ArrayLike) -> None:
        """Take out all contacts of these requests. One with locks stays as it is, and so do those that it needs."""
        requests = self._positions(requests, len(self._taken.length), "request")
        requests = requests[~self._common.is_anchored[requests]]
        if self._common.has_intervals:
            self._close_openings()
            leaving = {self.problem.requests[request].name for request in requests}
            self._keep_clear_of([part for part in self._parts if part.request not in leaving])
        moves.withdraw(self._taken, self._tally, requests)
        vars(self).pop("rivals", None)
        self._common.steps += _CALL_STEPS

    def remove(self, candidates: ArrayLike) -> None:
        """Take out one placed candidate, or several at once.

        It raises ValueError, and changes nothing, for a locked one or where the rest would be too far apart.
        """
        leaving = self._positions(candidates, len(self.candidates), "candidate")
        chains = {}
        for request, own in groups(self.candidates.request[leaving]):
            placed = self.placed(request).tolist()
            going = set(leaving[own].tolist())
            asked = self.problem.requests[request]
            if not going.issubset(placed):
                raise ValueError(f"candidates {sorted(going.difference(placed))} are not placed")
            chains[request] = np.array([c for c in placed if c not in going], np.int64)
            is_anchored = self._common.is_anchored[request]
            if (is_anchored or asked.max_gap_s is not None) and not self.fits(request, chains[request]):
                raise ValueError(f"without candidates {sorted(going)}, {asked.name} would lack a lock or break its gap")
            if is_anchored and self._breaks_a_link(request, chains[request]):
                raise ValueError(f"a request with locks needs candidates {sorted(going)} of {asked.name}")
        self._close_openings()
        for request, chain in chains.items():
            self.assign(request, chain, check=False)

    def blockers(self, candidate: int) -> Array:
        """Return the placed candidates in this one's way. Without them it has room, unless it passes a limit alone.

        They hold its antenna or its satellite, use up a limit, or are its request's own and are too near or fill its
        quota. Of those that fill a pool, a limit or a quota, all are listed, although one may be enough. No part is.
        """
        candidate = int(self._positions(candidate, len(self.candidates), "candidate").item())
        found = np.empty(self._taken.chain.size, np.int64)
        count = moves.list_blockers(
            self._chains, self._taken, int(self.candidates.request[candidate]), candidate, found
        )
        self._common.steps += _CALL_STEPS + len(found)
        return np.sort(found[:count])

    @staticmethod
    def _positions(given: ArrayLike, count: int, kind: str) -> Array:
        """Return a user's positions as a flat array, once it is sure that a kernel can take them."""
        positions = np.asarray(list(given) if isinstance(given, set | Iterator) else given).ravel()
        if not len(positions):
            return np.empty(0, np.int64)
        if positions.dtype.kind not in "iu":
            raise ValueError(f"a {kind} is a whole number, not {positions[0]!r}")
        positions = positions.astype(np.int64)
        if positions.view(np.uint64).max() >= count:  # In this view, a negative number is huge.
            raise ValueError(f"a {kind} is a position from 0 to {count - 1}")
        return positions

    def _decode_chains(self, order: Array, score: Array, with_spares: bool = False) -> None:
        common = self._common
        self._close_openings()
        vars(self).pop("rivals", None)
        arrays = self._chains, common.valuation.gains, self._taken, self._tally, common.workspace, self._is_clear
        steps = moves.decode(*arrays, order, score, with_spares)
        if steps == moves.BAD_SCORE:
            raise ValueError("a score must be a number or minus infinity")
        common.steps += _CALL_STEPS + steps
        self._order |= dict.fromkeys(order.tolist())

    def _decode_in_turns(self, order: list[int], score: Array) -> None:
        """Decode an order that may have linked requests, and requests without candidates."""
        problem = self.problem
        part_by_part = set(self._ways.part_by_part)
        senders = set(self._ways.by_ledger)
        compiled = set(problem.requests_with(Rule.ENUMERATED, without=Rule.LINKS))
        stages = [order]
        if not (part_by_part | senders).isdisjoint(order):
            stages = [[each for each in order if problem.requests[each].tier == tier] for tier in self.tiers()]
        for stage in stages:
            in_turn = [each for each in stage if each not in part_by_part and each not in senders]
            for is_compiled, requests in groupby(in_turn, compiled.__contains__):
                if is_compiled:
                    self._decode_chains(np.array(list(requests)), score)
                    continue
                self._close_openings()
                for request in self._turns(list(requests)):
                    own_score = score[self.candidates.of(request)] if len(score) else None
                    self.assign(request, self.best_chain(request, own_score), check=False)
            elastic = [each for each in stage if each in part_by_part]
            if elastic:
                self.elastic.serve(lambda parts: parts.start, order=elastic)
                self._close_openings()
                self._common.steps += _SEQUENCE_STEPS // 10 * len(elastic)
            self._serve_senders([each for each in dict.fromkeys(stage) if each in senders])

    # Enumerated requests.

    def free(self, request: int) -> Array:
        """Return a request's candidates whose antenna and satellite are free, and for which every limit has room."""
        if self._has_openings and not np.array_equal(self.elastic.placement(), self._cleared):
            self._keep_clear_of(self._all_parts())
            self._cleared = self.elastic.placement()
        own = self.candidates.of(request)
        has_room = np.empty(own.stop - own.start, bool)
        mark_free(self._taken, own.start, has_room)
        return np.asarray(own.start + np.flatnonzero(has_room & self._is_clear[own]))

    def quotas_left(self, request: int) -> Array:
        """Return how many more ascending and descending contacts a request may have, in all periods together."""
        quota = self._chains.quota[request]
        placed = self.placed(request)
        most = int(self._chains.most[request])
        period_count = math.ceil(most / max(quota.sum(), 1))
        left = quota * period_count - np.bincount(self.candidates.direction[placed], minlength=2)
        return np.asarray(np.clip(left, 0, most - len(placed)))

    def options(self, request: int, spares: int = 0) -> Array:
        """Return the candidates that can be added without breaking a rule, with up to so many ``spares`` a period."""
        self._common.steps += _OPTIONS_STEPS
        return options_among(self.candidates, request, self.placed(request), self._linkable(request), spares)

    def place(self, candidate: int, *, check: bool = True) -> None:
        """Add one of a request's `options`. Any other candidate raises ValueError, as in `assign`."""
        request = int(self.candidates.request[candidate])
        self.assign(request, np.sort(np.append(self.placed(request), candidate)), check=check)

    def best_chain(self, request: int, score: Array | None = None) -> Array:
        """Return the largest set of contacts that the request could have in place of its own.

        Among the largest, the one with the least time overdue; then the one with the highest total ``score``, which
        has a value for each of ``candidates.of(request)``; and then the one that starts first. It has a spare
        contact only to bridge a gap or a silence. A score of minus infinity forbids a candidate.
        """
        gain = np.ones(self.candidates.counts[request])
        # A whole chain's score must weigh less than one contact, and less than the forfeit of a spare one.
        divisor = (1 + self._chains.most[request]) * (2 if self.candidates.most_spare[request] else 1)
        if score is not None:
            score = _per_candidate(score, len(gain), "score")
            is_allowed = score > NEVER
            finite = score[is_allowed]
            if len(finite) and np.ptp(finite) > 0:
                gain[is_allowed] += (finite - finite.min()) / (np.ptp(finite) * divisor)
            gain[~is_allowed] = NEVER
        pace = self._chains.pace[request]
        watched_s = int(pace.until - pace.due)
        return self.richest_chain(request, gain + watched_s, in_touch_s=1, forfeit=1 + watched_s + 1 / divisor)

    def richest_chain(
        self, request: int, gain: Array, in_touch_s: float | None = None, forfeit: float = np.inf
    ) -> Array:
        """Return the contacts of the highest total ``gain`` that the request could have in place of its own.

        With ``max_silence_s``, each second that is not overdue gains ``in_touch_s``: by default, what it truly does.
        A spare contact has its gain less the ``forfeit``, so by default there is none.
        """
        if in_touch_s is None:
            in_touch_s = self.candidates.goal.in_touch_s[request]
        gain = _per_candidate(gain, self.candidates.counts[request], "gain")
        chain = self._search(request, gain, self._linkable, in_touch_s, forfeit)
        if chain is None or self._breaks_a_link(request, chain):
            return self.placed(request)
        return chain

    def fits(self, request: int, chain: Array) -> bool:
        """Return whether a request's rules, and the room that is left, allow it this chain in place of its own."""
        chain = np.sort(np.array(chain, np.int64))
        if not self._are_own(request, chain):
            return False
        gain = np.full(self.candidates.counts[request], NEVER)
        gain[chain - self._chains.first[request]] = 1
        longest = self._search(request, gain, self.free, in_touch=0, forfeit=0)
        return longest is not None and np.array_equal(longest, chain)

    def assign(self, request: int, chain: Array, *, check: bool = True) -> None:
        """Replace the request's contacts by a chain. One that would break a rule raises ValueError; see `fits`.

        ``check=False`` saves that search, for a chain from `best_chain` or `richest_chain` on this very state.
        """
        chain = np.sort(np.array(chain, np.int64))
        name = self.problem.requests[request].name
        if len(chain) > self._chains.most[request] or not self._are_own(request, chain):
            raise ValueError(f"candidates {chain.tolist()} are no chain of {name}")
        if check and not self.fits(request, chain):
            raise ValueError(f"candidates {chain.tolist()} break a rule of {name}, or clash with another contact")
        before = self.placed(request)
        replace_chain(self._taken, request, chain)
        self._order[request] = None
        self._uncounted.add(request)
        self._common.steps += _CALL_STEPS
        if "rivals" in vars(self):
            self.rivals.refresh(np.setxor1d(before, chain, assume_unique=True))
        if check:
            self._close_openings()

    def _are_own(self, request: int, chain: Array) -> bool:
        own = self.candidates.of(request)
        return bool(((own.start <= chain) & (chain < own.stop)).all())

    def _placed_locks(self, request: int) -> Array:
        placed = self.placed(request)
        return np.asarray(placed[self.candidates.columns.locked[placed]])

    def _search(
        self, request: int, gain: Array, usable: Callable[[int], Array], in_touch: float | None, forfeit: float
    ) -> Array | None:
        """Return the chain that gains most, of the candidates that are ``usable`` without the request's own contacts.

        Return None if no chain has all of its locked contacts.
        """
        work = self._common.workspace
        self._common.steps += 2 * _CALL_STEPS + int(self.candidates.effort[request])
        placed = self.placed(request)
        replace_chain(self._taken, request, placed[:0])
        free = usable(request) - self._chains.first[request]
        work.gain[: len(gain)] = NEVER
        work.gain[free] = gain[free]
        work.rates["in_touch"] = in_touch
        work.rates["forfeit"] = forfeit
        length = fitting_chain(self._chains, Room(self._taken.room, self._taken.limits, 0), request, work)
        replace_chain(self._taken, request, placed)
        return None if length == NO_CHAIN else work.chain[:length].copy()

    # Interval requests.

    @cached_property
    def elastic(self) -> Openings:
        """The elastic requests that have no rule between their parts, around all other contacts. Place those first."""
        goal = self.candidates.goal
        others = [*self.candidates.contacts(self.selection()), *self._rows_of(self._ways.dependent)]
        among = [index for index in self._ways.part_by_part if goal.counts[index]]
        intervals = intervals_of(self.problem, busy_time(self.problem, others), goal, among)
        openings = Openings(intervals)
        openings.restore(intervals.placement(self._parts))
        return openings

    def serve_elastic(self, rank: Callable[[PartOptions], Array], tier: int) -> None:
        """Serve one tier's elastic and data requests. Lower tiers, and spares, can then be placed around them."""
        requests = self.problem.requests
        if any(requests[index].tier == tier for index in self._ways.part_by_part):
            self.elastic.serve(rank, tier)
            self._order |= dict.fromkeys(self.elastic.order)
            others = (requests[index] for index in self.problem.requests_with(Rule.ENUMERATED | Rule.DEPENDENT))
            if any(request.tier < tier or request.spare_contacts for request in others):
                self._close_openings()
        self._serve_senders([at for at in self._ways.by_ledger if requests[at].tier == tier])

    def _serve_senders(self, requests: list[int]) -> None:
        """Serve those of these requests with recorders that have no parts yet."""
        senders = [request for request in requests if not self._rows_of([request])]
        if senders:
            locked = set(self.problem.locked)
            parts = [part for part in self._all_parts() if part not in locked]
            del self.elastic
            self._keep_clear_of(parts + serve_recorders(self.candidates, self.selection(), parts, senders))
            self._order |= dict.fromkeys(senders)
            self._common.steps += _SEQUENCE_STEPS * len(senders)

    @property
    def _has_openings(self) -> bool:
        return self._common.has_intervals and "elastic" in vars(self)

    def _close_openings(self) -> None:
        """Take over the parts of `elastic`, whose openings are out of date once anything else is placed."""
        if not self._has_openings:
            return
        self._order |= dict.fromkeys(self.elastic.order)
        parts = self._all_parts()
        del self.elastic
        self._keep_clear_of(parts)

    def _keep_clear_of(self, parts: Sequence[Contact]) -> None:
        """Make these the interval requests' contacts, and forbid the candidates that are in their way."""
        locked = set(self.problem.locked)
        self._parts: list[Contact] = [part for part in parts if part not in locked]
        self._is_clear: Array = np.ones(len(self.candidates), bool)
        """Copies share these two, so they are replaced and never changed."""
        self._common.steps += _CONTACT_STEPS * len(self._parts)
        used = self.problem.limits_used(self._parts)
        for limit in used.keys() | self._used_by_parts.keys():
            self._taken.limits.room[limit] -= used[limit] - self._used_by_parts[limit]
        self._used_by_parts = used
        if self._parts and len(self.candidates):
            self._is_clear = self.candidates.is_clear_of(busy_time(self.problem, self._parts))

    def _all_parts(self) -> list[Contact]:
        return [*self.elastic.contacts(), *self._rows_of(self._ways.dependent)]

    def _rows_of(self, requests: Sequence[int]) -> list[Contact]:
        """Return what these interval requests have beside their locks."""
        names = {self.problem.requests[request].name for request in requests}
        return [row for row in self._parts if row.request in names]

    def _serve_in_sequence(self, request: int) -> None:
        if self.candidates.goal.counts[request] and not self._rows_of([request]):
            busy = busy_time(self.problem, [*self.candidates.contacts(self.selection()), *self._parts])
            intervals, _ = self._common.dependent_intervals.around(busy, [request])
            self._common.steps += _SEQUENCE_STEPS
            placement = sequence(intervals, request, self._links.start_ranges(request))
            self._keep_clear_of(self._parts + intervals.parts_as_contacts(placement))

    # Links and locks.

    @cached_property
    def _links(self) -> Links:
        return Links(self.problem, self._served)

    def _served(self, request: int) -> Served:
        if self.problem.requests[request].is_interval:
            locks = self._common.locks.get(self.problem.requests[request].name, [])
            return served_by(self.problem, request, [*locks, *self._rows_of([request])])
        return served_among(self.candidates, request, self.placed(request))

    def _linkable(self, request: int) -> Array:
        """Return the `free` candidates that the request's links allow."""
        free = self.free(request)
        if request in self._links.followers:
            return self._links.linkable(self.candidates, request, free, self.free)
        return free

    def _breaks_a_link(self, request: int, chain: Array) -> bool:
        """Return whether contacts that keep their links would cease to, were the request to have this chain instead."""
        if request not in self._links.followers:
            return False
        placed = self.placed(request)
        tied = self._links.tied_to(request)
        sound = [each for each in tied if len(self._served(each).starts) and not self._links.is_broken(each)]
        self.assign(request, chain, check=False)
        breaks = any(map(self._links.is_broken, sound))
        self.assign(request, placed, check=False)
        return breaks

    def _restore(self, chains: Mapping[int, Array], parts: Sequence[Contact]) -> None:
        for request, chain in chains.items():
            self.assign(request, chain[:0], check=False)
        for request, chain in chains.items():
            self.assign(request, chain, check=False)
        if parts is not self._parts:
            self._keep_clear_of(parts)

    def _join_locks(self) -> None:
        """Place the locked contacts, and the fewest others that keep the gaps between them."""
        unjoined = unbridged(self.problem, self.problem.requests_with(Rule.DEPENDENT))
        for request in self.requests():
            if self._chains.has_locks[request] and not unjoined:
                gain = np.where(self.candidates.columns.locked[self.candidates.of(request)], 1.0, -1.0)
                self.assign(request, self.richest_chain(request, gain, in_touch_s=0, forfeit=0), check=False)
                if not len(self.placed(request)):
                    unjoined = [request]
        if unjoined:
            contacts = self._joined_together(unjoined)
            self._taken = new_occupancy(self.candidates, self.candidates.selection(contacts))
            self._used_by_parts = _NOTHING_USED
            self._keep_clear_of([each for each in contacts if self.problem.request(each.request).is_interval])

    def _joined_together(self, unjoined: list[int]) -> list[Contact]:
        """Return contacts that keep the gaps between the locks of these requests, and the links and the budget too."""
        if not unjoined:
            return []
        needed = [each for _, group in linked_groups(self.problem, unjoined) for each in group]
        return join_locks_together(self.candidates, [unjoined[0], *needed])


Heuristic = Callable[[State], Schedule | None]
"""A heuristic places contacts in the state that it is given, or returns a whole schedule of its own."""


def _per_candidate(values: Array, count: int, name: str) -> Array:
    """Return a user's values for one request's candidates, once it is sure that they can be compared."""
    values = np.asarray(values, np.float64)
    if values.shape != (count,):
        raise ValueError(f"a {name} needs one value for each of the request's {count} candidates, not {values.shape}")
    if not (values < np.inf).all():
        raise ValueError(f"a {name} must be a number or minus infinity")
    return values
