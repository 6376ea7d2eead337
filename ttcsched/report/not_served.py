"""The table of the requests that fall short, with the causes that `explain` gives."""

from collections.abc import Sequence

from ttcsched.model.errors import some
from ttcsched.model.history import with_locks_of
from ttcsched.model.objective import counted_rows, share
from ttcsched.model.periods import periods
from ttcsched.model.problem import Problem
from ttcsched.model.request import Request
from ttcsched.operations.explain import causes_of
from ttcsched.operations.plan import Plan
from ttcsched.operations.summary import WORDS
from ttcsched.repair.result import Result
from ttcsched.repair.service import Service
from ttcsched.report.clock import WallClock
from ttcsched.report.page import Section
from ttcsched.report.style import data_text, length_text, lost_text, served_text
from ttcsched.runtime.stopwatch import now_s

_URGENT = 40
_URGENT_PATIENCE = 3
"""For so many of the most urgent requests, the time for causes is so many times as long."""


def short_requests(result: Result) -> list[Request]:
    contacts = counted_rows(result.problem, result.schedule)
    problem = result.problem
    short = [request for request in problem.requests if share(problem, request, contacts.get(request.name, [])) < 1]
    return sorted(short, key=lambda request: (-request.tier, -request.priority))


def not_served(result: Result, short: Sequence[Request], causes_s: float) -> Section:
    """Return the table of these requests. Causes are worked out for about ``causes_s``, the most urgent first."""
    if not short:
        return Section("unserved", "Not served", "Nothing: every request gets all that it asks.")
    problem = result.problem
    clock = WallClock(result.problem.scenario)
    causes = _causes(result, short, causes_s)
    has_tiers = len({request.tier for request in problem.requests}) > 1
    rows: list[Sequence[object]] = [("Request", "Satellite", "Missing", "Why", "Got", "Priority")]
    for request in short:
        service = result.service[request.name]
        asked = _asked_by_period(problem, request, service)
        served = list(map(min, asked, service.served))  # Without spare contacts.
        missing = _missing(problem, clock, request, asked, served)
        sending = result.data.get(request.name)
        if sending:
            missing = [f"{lost_text(sending.lost_gb, sending.late_gb)}, {data_text(sending.left_gb)} left on board"]
        if service.overdue_s:
            missing.append(f"silent {length_text(service.overdue_s)} too long")
        why = causes.get(request.name, "ask ttcsched explain")
        priority = f"tier {request.tier}, {request.priority:g}" if has_tiers else f"{request.priority:g}"
        got = _got(request, sum(served), sum(asked))
        rows.append((request.name, request.mission or request.satellite, "; ".join(missing), why, got, priority))
    note = "The most urgent first. The explain command says what would help."
    return Section("unserved", "Not served", note, table=rows)


def _causes(result: Result, short: Sequence[Request], causes_s: float) -> dict[str, str]:
    plan = Plan(with_locks_of(result.problem, result.schedule), result.schedule)
    begun_s = now_s()
    found = {}
    for nth, request in enumerate(short):
        if now_s() - begun_s > causes_s * (_URGENT_PATIENCE if nth < _URGENT else 1):
            break
        kinds = {cause.kind for cause in causes_of(plan, request)}
        found[request.name] = "; ".join(words for kind, words in WORDS.items() if kind in kinds)
    return found


def _asked_by_period(problem: Problem, request: Request, service: Service) -> list[int]:
    if request.is_data:
        return [service.asked]
    own = periods(request, problem.scenario)
    return [own.asked(period) for period in range(own.number)]


def _missing(problem: Problem, clock: WallClock, request: Request, asked: list[int], served: list[int]) -> list[str]:
    """Say how much a request lacks, and in which periods. The list is empty if it lacks nothing."""
    starts = periods(request, problem.scenario).edges
    lacking = [clock.without_year(starts[period]) for period, got in enumerate(served) if got < asked[period]]
    if not lacking:
        return []
    text = served_text(sum(asked) - sum(served), request)
    if len(asked) > 1:
        text += f", in the {'period' if len(lacking) == 1 else 'periods'} from {some(lacking, 3)} ({clock.name})"
    return [text]


def _got(request: Request, served: int, asked: int) -> str:
    """Say what a request gets of what it asks, finely enough that the two differ if they do."""
    if not request.elastic:
        return f"{served:,} of {served_text(asked, request)}"
    if served != asked and served_text(served, request) == served_text(asked, request):
        return f"{served:,} of {asked:,} {'MB' if request.is_data else 's'}"
    return f"{served_text(served, request)} of {served_text(asked, request)}"
