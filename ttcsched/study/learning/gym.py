"""Construction as a Gymnasium environment."""

import copy
from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np

from ttcsched.checking.check import require_valid
from ttcsched.construct.state import State
from ttcsched.model.arrays import Array
from ttcsched.model.objective import exact_value
from ttcsched.model.problem import Problem

_MOST = 10.0


class Scheduling(gymnasium.Env[Array, Any]):
    """See `make_environment`."""

    FEATURES = ("open", "gain", "price", "start", "length", "tasks left", "progress")
    """Gains and prices are in typical gains. A start is a share of the horizon, a length of the longest candidate's,
    and the last two are shares of the request's tasks and of all requests.
    """

    def __init__(self, problem: Problem, options: int) -> None:
        self._empty = State(problem)
        self.state = self._empty
        candidates = self._empty.candidates
        scenario = problem.scenario
        length_s = candidates.end - candidates.start
        typical = max(float(np.abs(candidates.gain).sum()) / max(len(candidates), 1), 1)
        start = (candidates.start - scenario.start) / (scenario.end - scenario.start)
        columns = (
            np.ones(len(candidates)),
            candidates.gain / typical,
            self._empty.prices / typical,
            start,
            length_s / length_s.max(initial=1),
        )
        self._features = np.clip(np.column_stack(columns), 0, _MOST)
        self.observation_space = gymnasium.spaces.Box(0, _MOST, (options, len(self.FEATURES)), np.float32)
        self.action_space = gymnasium.spaces.Discrete(options + 1)
        self._size = options
        self._shown = np.empty(0, np.int64)
        self._turns: Iterator[int] = iter(())
        self._request: int | None = None
        self._paid = 0.0
        self._progress = 0.0
        self._actions: list[int] | None = None
        """The actions of the episode so far, or None before the first reset."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Let a copy or a pickle play the episode again, since the turns are a generator, which neither can hold."""
        return _replayed, (self._empty.problem, self._size, self._actions)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Scheduling":
        """Return a copy that shares the problem and its prices, which never change."""
        other = object.__new__(Scheduling)
        vars(other).update(vars(self))
        other.action_space = copy.deepcopy(self.action_space, memo)
        other._replay(self._actions)
        return other

    def _replay(self, actions: list[int] | None) -> None:
        if actions is not None:
            self.reset()
            for action in actions:
                self.step(action)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        """Start from the same empty schedule, whatever the seed."""
        super().reset(seed=seed)
        self.state = self._empty.copy()
        self._paid = 0.0
        self._progress = 0.0
        self._turns = self._all_turns()
        self._actions = []
        return self._observe(next(self._turns, None)), self._mask_info()

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        state = self.state
        request = self._request
        reward = 0.0
        if self._actions is not None:
            self._actions.append(int(action))
        if request is not None and 0 <= action < len(self._shown):
            before = state.candidates.value(state.placed(request))
            state.place(self._shown[action], check=False)
            reward = (state.candidates.value(state.placed(request)) - before) * self._unit(request)
        else:
            request = next(self._turns, None)
        observation = self._observe(request)
        info = dict[str, Any]()
        if self._request is None:  # The last reward settles what locks, parts and withdrawn bundles add or take.
            info["schedule"] = require_valid(state.problem, state.schedule())
            reward = float(exact_value(state.problem, info["schedule"])) - self._paid
        self._paid += reward
        return observation, reward, self._request is None, False, info | self._mask_info()

    def action_masks(self) -> Array:
        return np.append(np.arange(self._size) < len(self._shown), True)

    def _mask_info(self) -> dict[str, Any]:
        """Return the mask as int8, since Gymnasium's spaces take no other."""
        return {"action_mask": self.action_masks().astype(np.int8)}

    def _all_turns(self) -> Iterator[int]:
        state = self.state
        for tier in state.tiers():
            for request in state.turns(tier):
                self._progress = min(self._progress + 1 / len(state.candidates.requests), 1)
                yield request
            state.serve_elastic(lambda parts: state.elastic.demand(parts) / 2 - (parts.end - parts.start), tier)

    def _unit(self, request: int) -> float:
        """Return what a unit of a request's gain adds to the objective over all requests."""
        gains = self.state.candidates.goal.gains
        tier = self.state.problem.requests[request].tier
        return next(
            float(level.weight) / weight
            for level, weight in zip(gains.levels, gains.weights, strict=False)
            if level.tier == tier
        )

    def _observe(self, request: int | None) -> Array:
        """Go on to the first request that has an option. Of too many, those shown are spread evenly over time."""
        options = self._shown[:0]
        while request is not None:
            options = self.state.options(request)
            if len(options):
                break
            request = next(self._turns, None)
        self._request = request
        observation = np.zeros((self._size, len(self.FEATURES)), np.float32)
        self._shown = options[np.linspace(0, len(options) - 1, min(len(options), self._size)).astype(int)]
        if request is not None:
            left = self.state.quotas_left(request).sum() / self.state.candidates.chains.most[request]
            observation[: len(self._shown), :-2] = self._features[self._shown]
            observation[: len(self._shown), -2:] = left, self._progress
        return observation


def _replayed(problem: Problem, options: int, actions: list[int] | None) -> Scheduling:
    environment = Scheduling(problem, options)
    environment._replay(actions)
    return environment
