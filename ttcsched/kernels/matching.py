"""Plans downlinks by a sweep through time, which matches antennas to satellites every few seconds.

North is taking data from a slow satellite, when a fast one rises. A second of the fast one gains four times as much,
so North changes over. South is idle and sees the slow one too, so it takes that on. The next matching has both changes.

An edge weighs what a second gains, less the price of the data that it uses up. Data is cheap in a full recorder, which
would lose it anyway. A part that is under way weighs in full, and a new one less by the time that it wastes. So a part
runs on until its pass ends or its data runs out, unless a change clearly pays.
"""

from typing import Annotated, NamedTuple

import numpy as np

from ttcsched.kernels.assignment import NO_EDGE, Graph, assign, clear_edges, new_graph, set_edge
from ttcsched.kernels.ledger import ADD, REMOVE, Ledger, book, settle, try_part
from ttcsched.kernels.spans import ANTENNA, SATELLITE
from ttcsched.kernels.timeline import Timeline, add_part, next_opening, part_starting, retime_part
from ttcsched.model.arrays import Array
from ttcsched.runtime.arguments import Floats, Ints, Record
from ttcsched.runtime.jit import helper, inlined, kernel

_TICKS_PER_SPAN = 30
"""There are so many matchings in the time of a typical span."""
_LONGEST_TYPICAL_S = 900
"""No span counts as longer than this, since data runs out sooner than the pass of a high satellite."""
_NO_SPAN = -1
_CRUMB_S = 1e-6
"""Data for less than this long is an error of rounding."""
_DATA_PRICE = 0.8
"""Data in an empty recorder costs this share of what it gains. In a full one, it costs nothing."""
_WASTE = 0.15
"""A new part is taken to waste this share of a typical span, besides its setup and its turnaround."""


class Gauge(Record):
    """How full a recorder is, as of ``now``. It knows nothing of rivals on the link, or of data that becomes late."""

    now: int
    level: float
    inflow: int
    downlink: int


class Latest(Record):
    """The latest part of an antenna or a satellite."""

    span: int
    start: int
    end: int


class Option(Record):
    """What an edge stands for: a part in a span from this time on."""

    span: int
    start: int
    is_under_way: bool


class Sweep(NamedTuple):
    tick_s: int
    waste_s: float
    ledger: Ledger
    timeline: Timeline
    other_gain: Floats
    """What a second in each span gains besides its data. Money makes that negative."""
    by_time: Ints
    """The spans in which a second can gain anything, in the order in which they come into view."""
    in_view: Ints
    rests_until: Ints
    """A span is not looked at again before this time."""
    gauges: Annotated[Array, Gauge.dtype, 1]
    latest: Annotated[Array, Latest.dtype, 1]
    options: Annotated[Array, Option.dtype, 1]
    graph: Graph


def match(ledger: Ledger, timeline: Timeline) -> None:
    """Add parts to a timeline that has none, and to its ledger."""
    spans = timeline.spans
    terms = ledger.terms
    stores = ledger.stores
    is_prepaid = ledger.unused_s[terms["commitment"]] > 0
    money_price = (ledger.account.price + ledger.account.money_gain) * ~is_prepaid
    other_gain = spans.rate - money_price * terms["cost_per_s"]
    useful = np.flatnonzero(terms["speed"] + other_gain > 0)
    antenna = spans.first_antenna[useful]
    typical_s = float(np.median(spans.length_s))
    resource_count = len(timeline.hold_count)
    sweep = Sweep(
        tick_s=max(int(min(typical_s, _LONGEST_TYPICAL_S) / _TICKS_PER_SPAN), 1),
        waste_s=_WASTE * min(typical_s, _LONGEST_TYPICAL_S),
        ledger=ledger,
        timeline=timeline,
        other_gain=other_gain,
        by_time=useful[np.argsort(spans.start[useful] - antenna["before_s"] - antenna["after_s"], kind="stable")],
        in_view=np.zeros(len(useful), np.int64),
        rests_until=np.zeros(len(spans.start), np.int64),
        gauges=Gauge.table(now=stores.start, level=stores.each["stored"], inflow=stores.each["first_inflow"]),
        latest=Latest.table(span=np.full(resource_count, _NO_SPAN)),
        options=Option.zeros(len(useful)),
        graph=new_graph(resource_count, len(useful)),
    )
    _sweep(sweep)


@kernel
def _sweep(sweep: Sweep) -> None:
    seen = 0
    count = 0
    now = sweep.ledger.stores.start
    while count or seen < len(sweep.by_time):
        if not count:
            now = max(now, _comes_into_view(sweep, sweep.by_time[seen]))
        while seen < len(sweep.by_time) and _comes_into_view(sweep, sweep.by_time[seen]) < now + sweep.tick_s:
            sweep.in_view[count] = sweep.by_time[seen]
            count += 1
            seen += 1
        edge_count = _list_edges(sweep, count, now)
        assign(sweep.graph, edge_count)
        _end_unmatched_parts(sweep, count, now)
        _start_matched_parts(sweep, edge_count, now)
        clear_edges(sweep.graph, edge_count)
        now += sweep.tick_s
        count = _drop_past_spans(sweep, count, now)


@inlined
def _comes_into_view(sweep: Sweep, span: int) -> int:
    """Return when its antenna would have to end a part, to be ready as the span begins."""
    return int(sweep.timeline.spans.start[span] - _changeover_s(sweep, span, span))


@helper
def _drop_past_spans(sweep: Sweep, count: int, now: int) -> int:
    """Keep in view only the spans that are not over, and return their number."""
    kept = 0
    for nth in range(count):
        if now < sweep.timeline.spans.end[sweep.in_view[nth]]:
            sweep.in_view[kept] = sweep.in_view[nth]
            kept += 1
    return kept


@helper
def _list_edges(sweep: Sweep, count: int, now: int) -> int:
    """Give the graph an edge for each span in view in which a part could gain anything. Return their number."""
    spans = sweep.timeline.spans
    next_tick = now + sweep.tick_s
    edge_count = 0
    for nth in range(count):
        span = sweep.in_view[nth]
        antenna = spans.claims[span, ANTENNA].resource
        satellite = spans.claims[span, SATELLITE].resource
        on_antenna = sweep.latest[antenna]
        antenna_free = _can_end_at(sweep, on_antenna, now)
        satellite_free = _can_end_at(sweep, sweep.latest[satellite], now)
        if max(antenna_free, satellite_free, sweep.rests_until[span]) >= next_tick:
            continue
        option = sweep.options[edge_count]
        option.span = span
        option.is_under_way = on_antenna.span == span and on_antenna.end >= next_tick
        weight = _second_gain(sweep, span, now)
        if not option.is_under_way:
            if on_antenna.span != _NO_SPAN:
                antenna_free += _changeover_s(sweep, on_antenna.span, span)
            option.start = max(spans.start[span], antenna_free, satellite_free, now)
            weight *= _useful_share(sweep, span, option.start, option.start - max(antenna_free, now))
        if weight > 0:
            set_edge(sweep.graph, edge_count, antenna, satellite, weight)
            edge_count += 1
    return edge_count


@helper
def _end_unmatched_parts(sweep: Sweep, count: int, now: int) -> None:
    """End each part that the matching does not go on with, as late as the new parts allow."""
    spans = sweep.timeline.spans
    nodes = sweep.graph.nodes
    for nth in range(count):
        span = sweep.in_view[nth]
        antenna = spans.claims[span, ANTENNA].resource
        latest = sweep.latest[antenna]
        if latest.span != span or latest.end <= now:
            continue
        of_antenna = nodes[antenna].matched
        of_satellite = nodes[spans.claims[span, SATELLITE].resource].matched
        if of_antenna != NO_EDGE and sweep.options[of_antenna].is_under_way:
            continue
        end = latest.end if _second_gain(sweep, span, now) > 0 else now
        if of_antenna != NO_EDGE:
            option = sweep.options[of_antenna]
            end = min(end, option.start - _changeover_s(sweep, span, option.span))
        if of_satellite != NO_EDGE:
            end = min(end, sweep.options[of_satellite].start)
        end = max(end, _can_end_at(sweep, latest, now))
        if end < latest.end:
            _cut(sweep, span, latest.start, latest.end, end)


@helper
def _cut(sweep: Sweep, span: int, start: int, old_end: int, end: int) -> None:
    timeline = sweep.timeline
    demand = timeline.spans.demand[span]
    book(sweep.ledger, span, start, old_end, REMOVE)
    book(sweep.ledger, span, start, end, ADD)
    settle(sweep.ledger, sweep.ledger.terms[span].link)
    retime_part(timeline, timeline.parts[demand, part_starting(timeline, demand, start)], start, end)
    _note(sweep, span, start, end)


@helper
def _start_matched_parts(sweep: Sweep, edge_count: int, now: int) -> None:
    """Add each new part of the matching, if it pays. If not, its span rests for as long as it has been in view."""
    timeline = sweep.timeline
    for nth in range(edge_count):
        option = sweep.options[nth]
        if option.is_under_way or sweep.graph.nodes[sweep.graph.edges[nth].antenna].matched != nth:
            continue
        lo, hi = next_opening(timeline, option.span, option.start, _least_s(sweep, option.span))
        start, end = try_part(sweep.ledger, timeline, option.span, lo, hi, False, 0.0)
        if end > start:
            add_part(timeline, option.span, start, end)
            _note(sweep, option.span, start, end)
        else:
            sweep.rests_until[option.span] = 2 * (now + sweep.tick_s) - _comes_into_view(sweep, option.span)


@helper
def _note(sweep: Sweep, span: int, start: int, end: int) -> None:
    for nth in (SATELLITE, ANTENNA):
        latest = sweep.latest[sweep.timeline.spans.claims[span, nth].resource]
        latest.span = span
        latest.start = start
        latest.end = end


@inlined
def _can_end_at(sweep: Sweep, part: Latest, now: int) -> int:
    """Return when a part ends, or the first time from ``now`` on at which it could."""
    if part.end <= now:
        return part.end
    return min(max(now, part.start + _least_s(sweep, part.span)), part.end)


@helper
def _second_gain(sweep: Sweep, span: int, now: int) -> float:
    """Return what a second in a span gains now, less the price of its data and of any that is not recorded for it."""
    stores = sweep.ledger.stores
    terms = sweep.ledger.terms[span]
    store = stores.each[terms.recorder]
    if store.is_elastic:
        return float(terms.speed + sweep.other_gain[span])
    gauge = _gauge(sweep, terms.recorder, now)
    fullness = gauge.level / max(store.storage, 1e-300)
    gain = terms.speed * (1 - _DATA_PRICE * (1 - fullness))
    if not store.records_while_sending:
        gain -= stores.inflows[gauge.inflow].amount * store.gain * (1 - fullness)
    return float(gain + sweep.other_gain[span])


@helper
def _useful_share(sweep: Sweep, span: int, start: int, waiting_s: int) -> float:
    """Return the share of its antenna's time in which a new part would send."""
    stores = sweep.ledger.stores
    terms = sweep.ledger.terms[span]
    store = stores.each[terms.recorder]
    least_s = _least_s(sweep, span)
    sending_s = float(min(sweep.timeline.spans.end[span] - start, terms.longest_s))
    if sending_s < least_s:
        return 0.0
    if not store.is_elastic:
        gauge = sweep.gauges[terms.recorder]
        data = gauge.level + stores.inflows[gauge.inflow].amount * sending_s * store.records_while_sending
        sending_s = min(sending_s, data / terms.scaled_speed - _CRUMB_S)
    held_s = waiting_s + max(sending_s, least_s) + _changeover_s(sweep, span, span) + sweep.waste_s
    return float(max(sending_s, 0.0) / held_s)


@inlined
def _gauge(sweep: Sweep, recorder: int, now: int) -> Gauge:
    """Bring a recorder's gauge up to this time, and return it."""
    stores = sweep.ledger.stores
    logbook = sweep.ledger.logbook
    store = stores.each[recorder]
    gauge: Gauge = sweep.gauges[recorder]
    while gauge.now < now:
        inflow = stores.inflows[gauge.inflow]
        until = min(now, inflow.until)
        rate = inflow.amount
        downlinks = logbook.downlinks[recorder]
        while gauge.downlink < logbook.length[recorder] and downlinks[gauge.downlink].end <= gauge.now:
            gauge.downlink += 1
        if gauge.downlink < logbook.length[recorder]:
            downlink = downlinks[gauge.downlink]
            if downlink.start > gauge.now:
                until = min(until, downlink.start)
            else:
                until = min(until, downlink.end)
                rate = rate * store.records_while_sending - downlink.speed
        gauge.level = min(max(gauge.level + rate * (until - gauge.now), 0.0), store.storage)
        gauge.now = until
        if until == inflow.until:
            gauge.inflow += 1
    return gauge


@inlined
def _least_s(sweep: Sweep, span: int) -> int:
    return int(sweep.timeline.needs[sweep.timeline.spans.demand[span]].least_part_s)


@inlined
def _changeover_s(sweep: Sweep, span: int, next_span: int) -> int:
    """Return the time that an antenna needs between a part in one span and a part in the next."""
    claims = sweep.timeline.spans.claims
    return int(claims[span, ANTENNA].after_s + claims[next_span, ANTENNA].before_s)
