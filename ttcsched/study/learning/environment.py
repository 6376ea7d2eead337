"""`make_environment`, which needs Gymnasium only once it is called."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from ttcsched.model.errors import Fault, InputError
from ttcsched.model.problem import Problem

if TYPE_CHECKING:
    from ttcsched.study.learning.gym import Scheduling


def make_environment(problem: Problem, *, options: int = 32) -> "Scheduling":
    """A Gymnasium environment in which a policy builds a schedule, contact by contact.

    Requests come in turn, as in the classical heuristics. An observation has a row for each of up to so many
    ``options``, with the columns ``FEATURES``. An action takes one of them, and the last action ends the request's
    turn. ``action_masks()`` and ``info["action_mask"]`` tell which are open; any other action also ends the turn.

    The rewards of an episode sum to the value of its schedule, which is ``info["schedule"]`` at its end. Requests
    without candidates are served as by ``max-value``, and no spare contact is planned. ``state`` is the `State` so far.

    >>> import ttcsched
    >>> environment = ttcsched.make_environment(ttcsched.generate(satellites=5), options=8)
    >>> observation, info = environment.reset()
    >>> len(observation), len(info["action_mask"])
    (8, 9)
    """
    if options < 1:
        raise InputError(Fault(f"must be at least 1, not {options}", "options"))
    if find_spec("gymnasium") is None:
        raise InputError('the environment needs Gymnasium; add it with pip install ".[learn]"')
    from ttcsched.study.learning.gym import Scheduling

    return Scheduling(problem, options)
