"""Time is whole seconds since 1970, UTC."""

from datetime import UTC, datetime, timedelta

from ttcsched.model.errors import InputError

FOREVER = 2**40
"""Later than any time and longer than any gap."""


def utc(moment: datetime | str) -> int:
    """Seconds since 1970 of a datetime or an ISO time. One without a zone is taken as UTC.

    >>> utc("1970-01-02T00:00:00Z")
    86400
    """
    if isinstance(moment, str):
        try:
            moment = datetime.fromisoformat(moment)
        except ValueError:
            raise InputError(f"{moment!r} is not an ISO time such as 2025-03-12T09:19:52Z") from None
    return round((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp())


def as_datetime(time: int) -> datetime:
    """The UTC time as a datetime without a zone, as spreadsheets and plots take it."""
    return datetime(1970, 1, 1) + timedelta(seconds=int(time))


def iso(time: int) -> str:
    """A time as the files spell it."""
    return as_datetime(time).isoformat() + "Z"
