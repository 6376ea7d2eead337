"""Adds groups of rules to a random problem."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ttcsched import (
    Booking,
    Constraints,
    InputError,
    Limit,
    Outage,
    Problem,
    Provider,
    Recording,
    Request,
    Schedule,
    Window,
    check,
    construct_schedule,
    replan,
)
from ttcsched.model.carried import Carried, Charge
from ttcsched.model.filters.sun import sun_elevation_deg
from ttcsched.model.history import with_all_legs
from ttcsched.model.windows import Windows

OPPOSITE = {"ascending": "descending", "descending": "ascending"}


def with_operator_words(rng, maybe, made):
    end = made.scenario.end
    requests = []
    objective = rng.choice(["satisfaction", "satisfaction", "hours"])
    for each in made.requests:
        words = {"tier": maybe(0.4, rng.randint(1, 2), 0), "every_s": maybe(0.5, rng.randint(end // 3, end * 2 // 3))}
        if each.elastic and words["every_s"]:
            words |= {"duration_s": min(each.duration_s, 4), "min_duration_s": min(each.min_duration_s, 3)}
        elif not each.elastic and objective == "satisfaction":
            words["max_silence_s"] = maybe(0.5, each.min_gap_s + rng.randint(1, end // 3))
        if not each.elastic and rng.random() < 0.2:
            words |= {"contacts": "all", "ascending": None, "descending": None, "every_s": None}
            words |= {"min_stations": 0, "task_priorities": ()}
        try:
            requests.append(replace(each, **words))
        except InputError:  # The contacts do not fit in the period.
            requests.append(replace(each, **words | {"every_s": None}))
    stations = [replace(each, cost_per_minute=rng.choice([6, 45, 60.5])) for each in made.scenario.stations]
    antennas = [replace(each, cost_per_contact=maybe(0.4, rng.choice([1, 2.25]))) for each in made.scenario.antennas]
    scenario = replace(made.scenario, stations=stations, antennas=antennas)
    return Problem(requests, scenario, objective=objective, prefer=rng.choice([None, None, "cost", "elevation"]))


def with_relations(rng, maybe, made):
    """A rule that a request or the problem refuses is left out, so that every combination which works is drawn."""
    windows = [replace(each, duration_s=None) for each in made.scenario.windows]
    made = replace(made, scenario=replace(made.scenario, windows=windows))
    for index, name in enumerate(made.request_index):
        own = made.request(name)
        lag_s = rng.choice([0, 0, 1, 4])
        others = [each.name for each in made.requests if each.name != name]
        relayed = {
            "handover_s": rng.choice([1, 1, 2]),
            "min_leg_s": rng.choice([3, 3, 4]),
            "duration_s": rng.randint(6, 7),
        }
        rules = [
            maybe(0.3, {"after": rng.choice(others or [""]), "min_lag_s": lag_s, "max_lag_s": maybe(0.6, lag_s + 8)}),
            maybe(0.25, {"bundle": rng.choice("BBC")}),
        ]
        if own.elastic:
            rules += [maybe(0.4, relayed | {"min_duration_s": rng.randint(3, 6), "min_part_s": maybe(0.5, 3)})]
            rules += [maybe(0.3, {"max_part_s": rng.randint(2, 5)}), maybe(0.3, {"min_gap_s": rng.randint(1, 3)})]
            rules += [maybe(0.3, {"max_gap_s": rng.randint(1, 6)}), maybe(0.4, {"max_silence_s": rng.randint(3, 6)})]
            rules += [maybe(0.1, {"last_contact_end": rng.randint(0, 4)})]
        else:
            plain = {"ascending": None, "descending": None, "min_stations": 0, "task_priorities": ()}
            relayed |= plain | {"contacts": rng.randint(1, 2), "placement": None}
            spare = plain | {"contacts": 1, "spare_contacts": rng.randint(1, 2)}
            rules += [maybe(0.3, relayed), maybe(0.4, spare), maybe(0.35, {"stations_at_once": 2, "min_stations": 0})]
        for terms in filter(None, rules):
            with suppress(InputError):
                changed = replace(made.request(name), **terms)
                made = made.with_requests([*made.requests[:index], changed, *made.requests[index + 1 :]])
    return _with_second_views(rng, made)


def _with_second_views(rng, made):
    """Handovers need windows that follow each other with an overlap, and stations at once need them side by side."""
    windows = {(w.satellite, w.station, w.start, w.end): w for w in made.scenario.windows}
    for own in (each for each in made.requests if each.handover_s or each.stations_at_once > 1):
        for window in [w for w in windows.values() if w.satellite == own.satellite and "+" not in w.station][:3]:
            sites = [each.name for each in made.scenario.stations if each.name != window.station[0]]
            if sites:
                is_relay = own.handover_s is not None
                start = max(window.end - rng.randint(1, 3), 0) if is_relay else window.start + rng.randint(0, 1)
                end = window.end + (rng.randint(2, 4) if is_relay else rng.randint(0, 1))
                twin = replace(window, station=rng.choice(sites), start=start, end=end)
                windows[own.satellite, twin.station, start, end] = twin
                if is_relay and window.end - window.start > 5:
                    del windows[window.satellite, window.station, window.start, window.end]
                    windows[own.satellite, window.station, window.end - 5, window.end] = replace(
                        window, start=window.end - 5
                    )
    return replace(made, scenario=replace(made.scenario, windows=windows.values()))


def with_data(rng, maybe, made):
    """Most elastic requests become data requests, of about a gigabyte a second. Some share another's contacts."""
    end = made.scenario.end
    antennas = [replace(a, rate_mbps=rng.choice([4000, 8000, 24_000])) for a in made.scenario.antennas]
    made = replace(
        made, scenario=replace(made.scenario, antennas=antennas), objective=maybe(0.2, made.objective, "satisfaction")
    )
    for index, own in ((index, own) for index, own in enumerate(made.requests) if own.elastic):
        starts = [rng.randint(0, end) for _ in range(rng.randint(0, 2))]
        rows = [
            Recording(request=own.name, start=s, end=s + rng.randint(1, 4), data_gb=rng.choice([3, 12])) for s in starts
        ]
        data = {"duration_s": None, "min_duration_s": None, "every_s": None, "handover_s": None}
        data |= {"min_leg_s": None, "bundle": "", "min_part_s": rng.randint(3, 4), "max_part_s": maybe(0.2, 5)}
        data |= {"data_gb_per_day": maybe(0.5 + 0.5 * (not rows), rng.choice([43_200, 172_800, 50_000]), 0)}
        data |= {"storage_gb": maybe(0.7, rng.randint(2, 6)), "stored_gb": rng.randint(not rows, 2)}
        data |= {"rate_mbps": maybe(0.5, 12_000), "records_while_sending": rng.random() < 0.6}
        host = rng.choice([each for each in made.requests if each is not own])
        sharing = {
            "shares": host.name,
            "satellite": host.satellite,
            "max_silence_s": None,
            "min_peak_elevation_deg": None,
        }
        for terms, more in filter(None, [maybe(0.7, (data, rows)), maybe(0.5, (sharing, []))]):
            with suppress(InputError):
                requests = [*made.requests[:index], replace(made.requests[index], **terms), *made.requests[index + 1 :]]
                windows = {
                    (w.satellite, w.station, w.start, w.end): w for w in _windows_for(requests[index], own, made)
                }
                scenario = replace(
                    made.scenario, recordings=[*made.scenario.recordings, *more], windows=windows.values()
                )
                made = replace(made, requests=requests, scenario=scenario)
    return made


def with_rivals(rng, maybe, made):
    """Every elastic request becomes a data request of one satellite, and sends through the passes of one request."""
    host = rng.choice([each for each in made.requests if not each.handover_s] or made.requests)
    scenario = made.scenario
    antennas = [replace(each, rate_mbps=rng.choice([8000, 8000, 16_000])) for each in scenario.antennas]
    requests = []
    recordings = []
    for own in made.requests:
        if own.elastic:
            start = rng.randint(0, scenario.end)
            recordings += maybe(0.4, [Recording(request=own.name, start=start, end=start + 2, data_gb=5)], [])
            own = Request(
                name=own.name,
                satellite=host.satellite,
                shares="" if own is host else maybe(0.9, host.name, ""),
                stored_gb=rng.choice([1.5, 2, 4]),
                data_gb_per_day=maybe(0.5, rng.choice([21_600, 43_200]), 0),
                storage_gb=maybe(0.5, 4),
                rate_mbps=maybe(0.3, 4000),
                records_while_sending=rng.random() < 0.7,
                min_part_s=rng.randint(5, 7),
                **{name: getattr(own, name) for name in ("tier", "priority", "earliest", "latest", "bands")},
            )
        requests.append(own)
    satellites = {each.name: each.satellite for each in requests}
    windows = (replace(w, satellite=satellites[w.request]) if w.request else w for w in scenario.windows)
    windows = {(w.satellite, w.station, w.start, w.end): w for w in windows}.values()
    scenario = replace(scenario, antennas=antennas, recordings=recordings, windows=windows)
    return Problem(requests, scenario, objective="satisfaction")


def with_latency(rng, maybe, made):
    """Most data may wait only a few seconds. A request that shares one other may share all of its satellite."""
    requests = []
    for own in made.requests:
        if own.is_data:
            own = replace(own, max_latency_s=maybe(0.8, rng.choice([1, 3, 5, 8, 12])))
        if own.shares and rng.random() < 0.6:
            others = (each for each in made.requests if each.name != own.name and not each.handover_s)
            own = replace(own, shares=[each.name for each in others if each.satellite == own.satellite])
        requests.append(own)
    return replace(made, requests=requests)


def _windows_for(changed, own, made):
    """A request that moves to another satellite takes its windows with it."""
    for window in made.scenario.windows:
        yield replace(window, satellite=changed.satellite) if own.name in (window.request, window.satellite) else window


def with_money(rng, maybe, made):
    if rng.random() < 0.3:
        return made
    stations = [
        replace(each, cost_per_minute=rng.choice([0, 60, 90, 100 / 3, 0.13 * 600, 71.23456789]))
        for each in made.scenario.stations
    ]
    antennas = [
        replace(each, cost_to_use=maybe(0.4, rng.choice([2, 6.5, 10 / 3]), 0), cost_per_contact=maybe(0.3, 1))
        for each in made.scenario.antennas
    ]
    for sites in maybe(0.4, [rng.choice([stations, antennas])], []):
        sites[0] = replace(sites[0], committed_minutes=0.1)
    scenario = replace(made.scenario, stations=stations, antennas=antennas, budget=maybe(0.6, rng.randint(9, 22)))
    return replace(made, scenario=scenario, prefer=maybe(0.5 * scenario.has_costs, "cost"))


def with_billing(rng, maybe, made):
    """Several billing periods, a provider's terms, and what was charged before. It follows `with_money`."""
    scenario = made.scenario
    stations = [
        replace(each, provider=maybe(0.8, "Net", "") if at else "Net") for at, each in enumerate(scenario.stations)
    ]
    provider = Provider(
        name="Net",
        committed_minutes=maybe(0.5 * (not scenario.commitments), 0.1, 0),
        min_billed_s=maybe(0.6, rng.randint(3, 7), 0),
        bills_failed=maybe(0.5, True, False),
    )
    first = scenario.antennas[0]
    charges = maybe(0.4, (Charge(scenario.start, first.name, first.station, "Net", 2, Fraction(3), Fraction(1)),), ())
    scenario = replace(
        scenario,
        stations=stations,
        providers=[provider],
        billing_period=maybe(0.85, rng.randint(9, 30)),
        carried=Carried(charges=charges),
    )
    return replace(made, scenario=scenario)


def with_filters(rng, maybe, made):
    """The horizon moves, so that a minute ends in its middle. Hours and the Sun begin or end there."""
    shift_s = 60 - made.scenario.end // 2
    dawn_deg = float(sun_elevation_deg(0, 90, np.array([60]))[0])

    def later(record, **more):
        times = ("start", "end", "earliest", "latest", "last_contact_end")
        moved = {name: time + shift_s for name in times if (time := getattr(record, name, None)) is not None}
        return replace(record, **moved | more)

    def filters():
        hours = maybe(0.15, rng.choice(["Thu 00:01-12:00", "Wed 22:00-00:01"]), "")
        return {"hours": hours, "max_peak_elevation_deg": maybe(0.1, 40), "min_sun_elevation_deg": maybe(0.1, dawn_deg)}

    scenario = made.scenario
    windows = [later(each) for each in made.scenario.windows]
    scenario = replace(scenario, recordings=list(map(later, scenario.recordings)))
    requests = [
        later(r, **{} if r.shares else filters() | {"min_elevation_deg": maybe(0.15, 20)}) for r in made.requests
    ]
    requests = [r if r.is_interval else replace(r, max_duration_s=maybe(0.3, r.duration_s + 1)) for r in requests]
    antennas = [replace(each, **filters(), min_elevation_deg=maybe(0.1, 20)) for each in scenario.antennas]
    stations = [replace(each, latitude_deg=0, longitude_deg=90) for each in scenario.stations]
    outages = [later(each) for each in scenario.outages]
    for _ in range(rng.choice([0, 1, 2])):
        start = shift_s + rng.randint(0, scenario.end)
        site = maybe(0.5, rng.choice([*stations, *antennas]).name, "")
        outages.append(Outage(satellite=rng.choice(requests).satellite, antenna=site, start=start, end=start + 4))
    high = [
        Window(satellite=each.satellite, station=station.name, start=start + 1, end=start + 9)
        for each in {each.satellite: each for each in requests}.values()
        for station in stations
        for start in range(shift_s - rng.randint(0, 9), shift_s + scenario.end, 10)
    ]
    network = {"stations": stations, "antennas": antennas, "outages": outages, "above": {20: Windows.of(high)}}
    return replace(made, requests=requests, scenario=later(scenario, windows=windows, **network))


def with_bookings(rng, maybe, made):
    """They lie about a window, and some are of a satellite that asks for nothing. Then a plan's start may be past."""
    for window in rng.choices(list(made.scenario.windows), k=rng.choice([0, 1, 2, 3])):
        satellite = maybe(0.1, "other", window.satellite)
        request = maybe(0.3, rng.choice([r.name for r in made.requests if r.satellite == satellite] or [""]), "")
        span = {
            "start": window.start + rng.randint(-1, 1),
            "end": max(window.end + rng.randint(-1, 1), window.start + 2),
        }
        booking = Booking(satellite=satellite, antenna=window.station, request=request, **span)
        with suppress(InputError):  # Its antenna is booked already.
            made = replace(made, scenario=replace(made.scenario, bookings=[*made.scenario.bookings, booking]))
    start = construct_schedule(made, "min-conflict")
    if rng.random() < 0.5:
        return start.problem
    now = rng.randint(made.scenario.start, 60)
    plan = start.schedule
    failed = with_all_legs(made, [each for each in plan if each.end <= now and rng.random() < 0.4], plan.contacts)
    return replan(made, replace(plan, failed=failed), now, notice_s=maybe(0.5, 3, 0), work_limit=0).result.problem


def with_history(rng, made):
    """Lock the start of a plan. Fresh orbits then shift, reverse or remove some windows of the past."""
    now = rng.randint(0, made.scenario.end * 2 // 3)
    plan = construct_schedule(made, "min-conflict").schedule
    locked = [c for c in plan if c.start < now or rng.random() < 0.3]
    locked = [c for c in plan if c in locked or any(o.request == c.request and o.start > c.start for o in locked)]
    locked = sorted(with_all_legs(made, locked, plan.contacts))
    windows = {}
    for window in made.scenario.windows:
        fate = rng.choice(["kept", "kept", "shifted", "reversed", "gone"])
        if window.start >= now or any(now <= c.start < window.end for c in locked):
            fate = "kept"
        changes = {"shifted": {"start": window.start + 1}, "reversed": {"direction": OPPOSITE[window.direction]}}
        if fate != "gone":
            window = replace(window, **changes.get(fate, {}))
            windows[window.satellite, window.station, window.start, window.end] = window
    scenario = replace(made.scenario, windows=windows.values())
    fresh = replace(made, scenario=scenario, constraints=Constraints(locked=locked, now=now))
    # A reversed past can use up the quota that a later lock needs. The product refuses such locks.
    clash = any(violation.rule == "quota" for violation in check(fresh, Schedule(locked)))
    return replace(fresh, scenario=made.scenario) if clash else fresh


def with_limits(rng, maybe, made):
    """Limits on counts and on time, of one row and of several, and at times the objective profit."""
    scenario = made.scenario
    rows = []
    for name in range(rng.randint(1, 3)):
        at_most = rng.choice([0, 1, 1, 1, 2, 3, f"{rng.randint(2, 12)} s", f"{rng.randint(2, 12)} s"])
        for _ in range(rng.choice([1, 2, 2, 3])):
            request = rng.choice(made.requests)
            antenna = rng.choice(scenario.antennas)
            start = rng.randint(0, scenario.end - 2)
            cells = rng.choice([{}, {"request": request.name}, {"satellite": request.satellite}])
            cells |= rng.choice([{}, {}, {"station": antenna.station}, {"antenna": antenna.name}])
            cells |= maybe(0.6, {"start": start, "end": start + rng.randint(1, 20)}, {})
            rows.append(Limit(name=f"L{name}", at_most=at_most, **cells))
    made = replace(made, scenario=replace(scenario, limits=maybe(0.85, rows, ())))
    is_plain = not any(each.is_interval or each.max_silence_s or each.spare_contacts for each in made.requests)
    if not (is_plain and rng.random() < 0.7):
        return made
    windows = [replace(each, worth=rng.choice([0, 0.5, 1, 1, 1.25, 3])) for each in scenario.windows]
    requests = [replace(each, priority=min(each.priority, 1000)) for each in made.requests]
    return replace(made, requests=requests, scenario=replace(made.scenario, windows=windows), objective="profit")
