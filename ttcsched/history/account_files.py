"""An account as JSON, as a summary, as a page and as a workbook. All four take their tables from here."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from ttcsched.formats.output import require_readable
from ttcsched.formats.sheets import TIME, workbook_of
from ttcsched.history.accounts import Account, DataAccount
from ttcsched.model.errors import counted
from ttcsched.model.times import iso, zone
from ttcsched.report.page import Chapter, Section, page
from ttcsched.report.style import data_text, length_text, lost_text

Table = list[Sequence[object]]
_AMOUNT = "#,##0.00"


def account_data(account: Account) -> dict[str, Any]:
    periods = [
        each._asdict()
        | {"start": iso(each.start), "end": iso(each.end), "commitments": [c._asdict() for c in each.commitments]}
        for each in account.billing_periods
    ]
    return {
        "from": iso(account.start),
        "to": iso(account.end),
        "contacts": account.contacts,
        "failed": account.failed,
        "bill": {
            "total": account.total,
            "by_provider": {name: each.total for name, each in account.by_provider.items()},
        },
        "data": account.data._asdict(),
        "data_with_latency": account.data_with_latency._asdict(),
        "providers": {name: each._asdict() for name, each in account.by_provider.items()},
        "billing_periods": periods,
        "recorders": {name: each._asdict() for name, each in account.recorders.items()},
    }


def summary_lines(account: Account) -> Iterator[str]:
    span = f"from {iso(account.start)} to {iso(account.end)}"
    yield f"{span}: {counted(account.contacts, 'contact')} flown, {account.failed:,} failed"
    if account.recorders:
        yield f"data: {_data_summary(account.data)}"
    if any(account.data_with_latency):
        yield f"of that, with a latency: {_data_summary(account.data_with_latency)}"
    if account.total:
        yield f"bill {account.total:,.2f}"


def _data_summary(data: DataAccount) -> str:
    return (
        f"{data_text(data.on_board_at_first_gb)} on board at first, {data_text(data.recorded_gb)} recorded; "
        f"{data_text(data.sent_gb)} sent, {lost_text(data.lost_gb, data.late_gb + data.missed_gb)}, "
        f"{data_text(data.on_board_gb)} on board; the mean wait was {length_text(data.mean_wait_s)}"
    )


def tables(account: Account) -> dict[str, Table]:
    """Return the tables that have rows, by title. Times are on the scenario's clock, and numbers are still numbers."""
    own_zone = zone(account.time_zone)

    def local(time: int) -> datetime:
        return datetime.fromtimestamp(time, own_zone).replace(tzinfo=None)

    since, until = (f"{word} ({account.time_zone})" for word in ("From", "Until"))
    providers: Table = [("Provider", "Bill", "Tariffs", "Fees", "Unused commitment", "Billed minutes")]
    providers += [(name, *each) for name, each in account.by_provider.items()]
    periods: Table = [(since, until, "Bill", "Budget", "State")]
    commitments: Table = [(since, "Committed at", "Provider", "Committed minutes", "Used minutes")]
    for each in account.billing_periods:
        if each.total or each.budget is not None:
            periods.append(
                (local(each.start), local(each.end), each.total, each.budget, "closed" if each.is_closed else "open")
            )
        commitments += [(local(each.start), *commitment) for commitment in each.commitments]
    amounts = ("At first", "Recorded", "Sent", "Lost", "On board", "Corrected by readings", "Past the deadline", "Late")
    data: Table = [("Request", *(f"{name}, GB" for name in amounts), "Mean wait", "Oldest on board")]
    for name, recorder in account.recorders.items():
        waits = (length_text(wait_s) if wait_s else "" for wait_s in (recorder.mean_wait_s, recorder.oldest_wait_s))
        data.append((name, *recorder[: len(amounts)], *waits))
    contacts: Table = [(since, until, "Request", "Satellite", "Station", "Antenna", "Provider", "Status", "Cost")]
    contacts += [(local(each.start), local(each.end), *each[:5], each.status, each.cost) for each in account.rows]
    found = {"Providers": providers, "Billing periods": periods, "Commitments": commitments, "Data": data}
    return {title: table for title, table in found.items() if len(table) > 1} | {"Contacts": contacts}


def as_text(table: Table) -> Table:
    return [[_text(cell) for cell in row] for row in table]


def account_html(account: Account) -> str:
    figures = [("Contacts flown", f"{account.contacts:,}"), ("Failed", f"{account.failed:,}")]
    if account.total:
        figures.append(("Bill", f"{account.total:,.2f}"))
    if account.recorders:
        amounts_gb = {
            "Data sent": account.data.sent_gb,
            "Data lost": account.data.lost_gb,
            "On board": account.data.on_board_gb,
        }
        figures += [(name, data_text(amount_gb)) for name, amount_gb in amounts_gb.items()]
        figures.append(("Mean wait", length_text(account.data.mean_wait_s)))
    notes = {
        "Providers": "A fee is billed with its antenna's first contact in a period, and unused minutes at its end.",
        "Billing periods": "Each from its own start, even if the account begins later.",
        "Data": "What was on board at first, plus what was recorded, is what was sent, lost or is on board.",
        "Contacts": "Under the names and at the prices of their time.",
    }
    sections = [
        Section(title.split()[0].lower(), title, notes.get(title, ""), table=as_text(table))
        for title, table in tables(account).items()
    ]
    start, end = (datetime.fromtimestamp(time, zone(account.time_zone)) for time in (account.start, account.end))
    subtitle = f"The account from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} ({account.time_zone})"
    return page(account.name, subtitle, [Chapter("", figures, sections)])


def account_workbook(account: Account) -> bytes:
    sheets = {}
    formats: dict[str, str] = {}
    for title, (header, *rows) in tables(account).items():
        require_readable({cell for row in rows for cell in row if isinstance(cell, str)}, "xlsx")
        sheets[title] = {str(name): [row[nth] for row in rows] for nth, name in enumerate(header)}
        formats |= {name: TIME if name.startswith(("From", "Until")) else _AMOUNT for name in sheets[title]}
    return workbook_of(sheets, formats)


def _text(cell: object) -> str:
    if isinstance(cell, int | float):
        return f"{cell:z,.2f}"
    return "" if cell is None else str(cell)
