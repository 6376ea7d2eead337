"""What can be wrong with data requests, their recordings and their readings."""

from collections.abc import Iterator, Sequence

from ttcsched.model.errors import Fault, some, unknown
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.validation.links import sharing_causes


def data_faults(requests: Sequence[Request], scenario: Scenario, objective: str) -> Iterator[Fault]:
    named = {request.name: request for request in requests}
    for table in ("recordings", "readings"):
        for index, row in enumerate(getattr(scenario, table)):
            if row.request not in named:
                yield Fault(unknown("request", row.request, named), "request", table=table, index=index)
            elif not named[row.request].is_data:
                cause = f"{row.request} has a duration_s, and so is no data request"
                yield Fault(cause, "request", table=table, index=index)
    for index, request in enumerate(requests):
        if request.is_data:
            for field, cause in _causes(request, scenario, objective):
                yield Fault(cause, field, table="requests", index=index)
        for cause in sharing_causes(request, named):
            yield Fault(cause, "shares", table="requests", index=index)


def has_a_recorder(request: Request, scenario: Scenario) -> bool:
    """Return whether a request without a duration is meant to send data. On some days it may have nothing to send."""
    stated = request.storage_gb is not None or request.rate_mbps or request.data_gb_per_day or request.stored_gb
    return bool(stated) or request.name in scenario.recordings_of


def _causes(request: Request, scenario: Scenario, objective: str) -> Iterator[tuple[str, str]]:
    """Yield each field of a data request that is at fault, with the cause."""
    if not has_a_recorder(request, scenario):
        yield (
            "duration_s",
            "is missing; a request needs it, or else data_gb_per_day, storage_gb or rows in the recordings",
        )
        return
    if objective == "hours":
        yield "data_gb_per_day", "needs the objective satisfaction, since hours would count time without data"
    if request.rate_mbps:
        return
    without_rate = [
        antenna.name
        for index, antenna in enumerate(scenario.antennas)
        if not scenario.rate_mbps(index) and scenario.suits(request, index)
    ]
    if without_rate:
        yield "rate_mbps", f"is missing, here and on {some(without_rate)}"
