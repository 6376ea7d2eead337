"""History: the locked contacts that began before ``now``. This is its one definition."""

from collections import Counter

from ttcsched.model.periods import periods
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.model.schedule import Contact
from ttcsched.model.windows import DIRECTIONS, Direction


def history(problem: Problem) -> dict[Contact, tuple[Direction, ...]]:
    """Each past contact, with the directions whose quota it may count against.

    That is the direction of the window which it overlaps most. Today's windows cannot undo the past, so it counts
    against either quota if no window overlaps it, if two of different direction tie, or if earlier contacts have
    used that quota up.
    """
    now, used = problem.constraints.now, Counter[tuple[str, int, Direction | None]]()
    found: dict[Contact, tuple[Direction, ...]] = {}
    for contact in sorted(c for c in set(problem.constraints.locked) if now is not None and c.start < now):
        request = problem.request(contact.request)
        quotas = dict(zip(DIRECTIONS, request.quotas, strict=True))
        direction = _clear_direction(problem, request, contact) if request.directional else None
        quota = request.name, periods(request, problem.scenario).of(contact.start), direction
        if direction and used[quota] < quotas[direction]:
            used[quota] += 1
            found[contact] = (direction,)
        else:
            found[contact] = DIRECTIONS
    return found


def _clear_direction(problem: Problem, request: Request, contact: Contact) -> Direction | None:
    scenario = problem.scenario
    antennas = tuple(sorted(scenario.antenna_index[name] for name in contact.antennas))
    own = scenario.windows.open_to(request.satellite, request.name)
    own = own[(scenario.windows.start[own] < contact.end) & (scenario.windows.end[own] > contact.start)]
    shared = [
        (min(window.end, contact.end) - max(window.start, contact.start), window.direction)
        for window in (scenario.windows[index] for index in own)
        if antennas in (scenario.resolve(window.station) or [])
    ]
    most_s = max((length_s for length_s, _ in shared), default=0)
    directions = {direction for length_s, direction in shared if length_s == most_s}
    return directions.pop() if len(directions) == 1 else None
