"""What the report shows of data: what was sent and lost, how long it waited, and each recorder over time."""

from collections.abc import Sequence

from ttcsched.repair.data_service import all_data, courses
from ttcsched.repair.result import Result
from ttcsched.report.clock import WallClock
from ttcsched.report.page import Section
from ttcsched.report.style import BLUE, GREY, RED, Plot, data_text, length_text, plot, titled

_MOST_DRAWN = 200


def figures(result: Result) -> list[tuple[str, str]]:
    if not result.data:
        return []
    data = all_data(result.data.values())
    found = [("Data sent", f"{data_text(data.sent_gb)} of {data_text(data.total_gb)}")]
    found.append(("Data lost", data_text(data.lost_gb)))
    if _has_latency(result):
        found.append(("Of that, late", data_text(data.late_gb)))
    found.append(("Mean wait", length_text(data.mean_wait_s)))
    return found


def _has_latency(result: Result) -> bool:
    return any(request.max_latency_s for request in result.problem.requests)


def sections(result: Result) -> list[Section]:
    ranked = sorted(result.data, key=lambda name: -result.data[name].lost_gb)
    has_latency = _has_latency(result)
    header = ["Request", "Data", "Sent", "Lost", "Left on board", "Mean wait", "Longest wait"]
    if has_latency:
        header += ["Wait allowed", "Late"]
    rows: list[Sequence[object]] = [header]
    for name in ranked:
        data = result.data[name]
        row = [name, *map(data_text, (data.total_gb, data.sent_gb, data.lost_gb, data.left_gb))]
        row += [length_text(wait_s) if data.sent_gb else "" for wait_s in (data.mean_wait_s, data.longest_wait_s)]
        latency_s = result.problem.request(name).max_latency_s
        if latency_s:
            row += [length_text(latency_s), data_text(data.late_gb)]
        rows.append(row + [""] * (len(header) - len(row)))
    note = (
        "Those that lose most come first. Data is lost when a recorder is full, when it cannot record while it sends, "
        "or when the data has waited as long as it may."
    )
    drawn = recorders(result, ranked[:_MOST_DRAWN])
    return [
        Section("volumes", "Data", note, table=rows),
        Section("recorders", "Recorders", "Pick a request from the list.", drawn),
    ]


def recorders(result: Result, names: Sequence[str]) -> Plot:
    """Draw what each request's recorder holds, and when it loses data. The page shows one at a time."""
    clock = WallClock(result.problem.scenario)
    found = courses(result.problem, result.schedule)
    traces = list[Plot]()
    for nth, name in enumerate(names):
        time, level, _, lost, _ = found[name]
        storage_gb = result.problem.request(name).storage_gb
        x = [clock.text(each) for each in time]
        y = level.round(2).tolist()
        # Each stretch in which data is lost is a line of its own, so None stands between them.
        losing = [at for at in range(len(x) - 1) if lost[at + 1] > lost[at]]
        losing_x = [each for at in losing for each in (x[at], x[at + 1], None)]
        losing_y = [each for at in losing for each in (y[at], y[at + 1], None)]
        lines: list[Plot] = [
            {"name": "on board", "x": x, "y": y, "line": {"color": BLUE, "width": 1.5}},
            {"name": "losing data", "x": losing_x, "y": losing_y, "line": {"color": RED, "width": 4}},
            {"name": "its size", "x": [x[0], x[-1]], "y": [storage_gb] * 2, "line": {"color": GREY, "dash": "dot"}},
        ]
        shown = {"type": "scatter", "mode": "lines", "visible": nth == 0, "meta": nth}
        traces += [shown | line for line in lines]
    return plot(traces, 340, clock.axis(), titled("GB", rangemode="tozero"), showlegend=True, meta={"choices": names})
