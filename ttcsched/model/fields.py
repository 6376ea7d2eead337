"""Checks of single fields that several kinds of record share."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any

from ttcsched.model.errors import Fault
from ttcsched.model.filters.hours import open_minutes
from ttcsched.model.times import zone

_LEAST_DEG = {"min_elevation_deg": -10, "max_peak_elevation_deg": 0, "min_sun_elevation_deg": -90}


def freeze(record: Any, *names: str) -> None:
    """Turn a frozen record's list fields into tuples. A lone string is a list of one."""
    for name in names:
        value = getattr(record, name)
        object.__setattr__(record, name, (value,) if isinstance(value, str) else tuple(value))


def whole_number_faults(record: Any, name: str, least: int = 0, most: int = 2**36) -> Iterator[Fault]:
    """Yield what is wrong with a field that must be None or a whole number in a range."""
    value = getattr(record, name)
    if value is None:
        return
    if not isinstance(value, Integral):
        yield Fault(f"must be a whole number, not {value!r} (times come from ttcsched.utc)", name)
    elif int(value) < least:
        yield Fault(f"must be at least {least}, not {value}", name)
    elif int(value) > most:
        yield Fault(f"{value} is above the limit of {most}", name)


def span_faults(span: Any) -> Iterator[Fault]:
    """Yield what is wrong with a record's ``start`` and ``end``."""
    faults = [*whole_number_faults(span, "start"), *whole_number_faults(span, "end")]
    yield from faults
    if not faults and span.end <= span.start:
        yield Fault("is not after start", "end")


def filter_faults(record: Any) -> Iterator[Fault]:
    """Yield what is wrong with the filters on the passes of a request, an antenna or a station."""
    for name, least in _LEAST_DEG.items():
        if not least <= (getattr(record, name) or 0) <= 90:
            yield Fault(f"must lie between {least} and 90, not {getattr(record, name)}", name)
    try:
        if record.hours:
            open_minutes(str(record.hours))
    except ValueError as error:
        yield Fault(str(error), "hours")


def zone_faults(record: Any) -> Iterator[Fault]:
    """Yield what is wrong with a record's ``time_zone``, which may be empty."""
    try:
        zone(record.time_zone or "UTC")
    except ValueError as error:
        yield Fault(str(error), "time_zone")


def amount_faults(record: Any, *names: str, least: float = 0, is_positive: bool = False) -> Iterator[Fault]:
    """Yield what is wrong with fields of money, data or a rate. Each may be None, or 0 unless ``is_positive``."""
    for name in names:
        value = getattr(record, name)
        if value is None:
            continue
        if not 0 <= value <= 1e9 or (is_positive and value == 0):
            allowed = "be above 0 and at most" if is_positive else "lie between 0 and"
            yield Fault(f"must {allowed} 1e9, not {value}", name)
        elif 0 < value < least:
            yield Fault(f"{value} is below the least amount that can be counted, {least:g}", name)
