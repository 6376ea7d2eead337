"""The families of problems. Each function makes one for a number of satellites, and its docstring is its description.

The network, and for some the horizon, grows with the satellites, so that demand stays above capacity. The suite's
instances come from here and must never change: to change a family, add another.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ttcsched.model.problem import Objective
from ttcsched.model.records import Limit, Outage
from ttcsched.model.request import Request
from ttcsched.model.scenario import Scenario
from ttcsched.model.times import DAY_S
from ttcsched.model.windows import Windows
from ttcsched.orbits.elements import Elements
from ttcsched.suite import orbits
from ttcsched.suite.draws import Draws
from ttcsched.suite.networks import HOUR_S, Sketch, regional, with_tariffs, worldwide

_FOUR: dict[str, Any] = {"contacts": 4, "duration_s": 300, "min_gap_s": HOUR_S}
_DAILY: dict[str, Any] = {
    "contacts": 3,
    "every_s": DAY_S,
    "duration_s": 240,
    "min_gap_s": HOUR_S,
    "max_silence_s": 10 * HOUR_S,
}


def crowded(count: int, draws: Draws) -> Sketch:
    """Two ascending and two descending passes each, on a regional network."""
    sky = orbits.sun_synchronous(count, draws)
    network = regional(max(count // 20, 3), draws, 300)
    rules = {"ascending": 2, "descending": 2, "duration_s": 360, "min_gap_s": HOUR_S, "max_gap_s": 10 * HOUR_S}
    return Sketch(sky, network, [_request("ttc", each, priority=draws.whole(1, 10), **rules) for each in sky])


def diverse(count: int, draws: Draws) -> Sketch:
    """Four contacts each, at four different stations."""
    sky = orbits.sun_synchronous(count, draws)
    network = worldwide(max(count // 22, 4), draws, 300)
    return Sketch(
        sky, network, [_request("ttc", each, priority=draws.whole(1, 10), **_FOUR, min_stations=4) for each in sky]
    )


def chains(count: int, draws: Draws) -> Sketch:
    """Each satellite asks for a contact about every orbit, never more than 3 h apart, for up to a week."""
    sky = orbits.sun_synchronous(count, draws)
    days = _days(count // 8)
    rules = {"contacts": 14 * days, "duration_s": 240, "min_gap_s": 2400, "max_gap_s": 3 * HOUR_S}
    requests = [_request("ttc", each, priority=draws.whole(1, 10), **rules) for each in sky]
    return Sketch(sky, worldwide(max(count // 5, 2), draws, 180), requests, days)


def tasks(count: int, draws: Draws) -> Sketch:
    """Eight single tasks for each satellite, each sliding in steps of 30 s within six hours."""
    sky = orbits.sun_synchronous(count, draws)
    requests = []
    for each in sky:
        for nth in range(8):
            earliest = orbits.START + 60 * draws.whole(0, 18 * 60)
            span = {"earliest": earliest, "latest": earliest + 6 * HOUR_S, "placement": "sliding", "step_s": 30}
            requests.append(
                _request(f"task{nth + 1}", each, priority=draws.whole(1, 10), duration_s=draws.whole(120, 420), **span)
            )
    return Sketch(sky, worldwide(max(count // 35, 1), draws, 60), requests)


def downlink(count: int, draws: Draws) -> Sketch:
    """Each satellite asks for one to two and a half hours of downlink a day, in parts of at least 3 minutes."""
    sky = orbits.sun_synchronous(count, draws)
    network = worldwide(max(count // 16, 2), draws, 120)
    return Sketch(sky, network, [_downlink(each, draws.whole(60, 150)) for each in sky], _days(count // 70))


def mixed(count: int, draws: Draws) -> Sketch:
    """Four contacts each, and downlink for three satellites in five, on the same antennas."""
    sky = orbits.sun_synchronous(count, draws)
    network = worldwide(max(count // 15, 2), draws, 120)
    requests = [_request("ttc", each, **_FOUR, max_gap_s=10 * HOUR_S) for each in sky]
    downlinks = [_downlink(each, draws.whole(40, 120)) for each in sky if draws.chance(0.6)]
    return Sketch(sky, network, requests + downlinks, objective="hours" if downlinks else "satisfaction")


def bands(count: int, draws: Draws) -> Sketch:
    """Three or four contacts each, with frequency bands, setup times and outages."""
    sky = orbits.sun_synchronous(count, draws)
    network = worldwide(max(count // 30, 4), draws, 120, pool=2)
    fitted = [("S",), ("X", "Ka"), ("S", "X"), ("X",), ("S", "X", "Ka")]
    antennas = [replace(each, bands=fitted[nth % len(fitted)]) for nth, each in enumerate(network.antennas)]
    outages = []
    for antenna in (each for each in antennas if draws.chance(0.5)):
        start = orbits.START + 900 * draws.whole(0, 80)
        outages.append(Outage(antenna=antenna.name, start=start, end=start + 900 * draws.whole(4, 16)))
    requests = [
        _request(
            "ttc",
            each,
            **_FOUR | {"contacts": draws.whole(3, 4)},
            priority=draws.whole(1, 10),
            bands=draws.choice([("S",), ("S",), ("X",), ("X",), ("Ka",), ("S", "X")]),
            setup_s=draws.choice([0, 60, 120]),
            teardown_s=draws.choice([0, 30]),
        )
        for each in sky
    ]
    return Sketch(sky, network._replace(antennas=antennas, outages=outages), requests)


def tiers(count: int, draws: Draws) -> Sketch:
    """The crowded family's demand is divided into three tiers that compete."""
    sketch = crowded(count, draws)
    return sketch._replace(
        requests=[replace(each, tier=(2, 1, 0, 1, 0, 0)[nth % 6]) for nth, each in enumerate(sketch.requests)]
    )


def bills(count: int, draws: Draws) -> Sketch:
    """Three contacts a day and at most 10 h of silence, at the lowest bill. Every antenna is rented."""
    sky = orbits.sun_synchronous(count, draws)
    network = with_tariffs(worldwide(min(max(count // 2, 3), 10 + count // 25), draws, 180), draws)
    return Sketch(sky, network, [_request("ttc", each, **_DAILY) for each in sky], _days(count // 4), prefer="cost")


def own(count: int, draws: Draws) -> Sketch:
    """The family bills gets downlink in a lower tier, and one antenna in five is free."""
    sky = orbits.sun_synchronous(count, draws)
    antennas = 5 * max(count // 12, 1)
    network = with_tariffs(worldwide(antennas, draws, 180), draws, free=range(4, antennas, 5))
    requests = [_request("ttc", each, **_DAILY, tier=1) for each in sky]
    requests += [_downlink(each, draws.whole(30, 90)) for each in sky]
    return Sketch(sky, network, requests, _days(count * 3 // 5), "satisfaction", "cost")


def navigation(count: int, draws: Draws) -> Sketch:
    """Two long sliding contacts a day in medium and eccentric orbits, and at most 16 h of silence."""
    sky = orbits.navigation(count, draws)
    network = worldwide(max(count // 9, 2), draws, 900, polar=False)
    rules = {"contacts": 2, "every_s": DAY_S, "min_gap_s": 4 * HOUR_S, "max_silence_s": 16 * HOUR_S, "step_s": 600}
    requests = [_request("ttc", each, orbit=each.orbit, duration_s=600 * draws.whole(5, 9), **rules) for each in sky]
    return Sketch(sky, network, requests, _days(count // 7))


def science(count: int, draws: Draws) -> Sketch:
    """Four to ten hours a day from eccentric orbits, in parts of at least 2 h with long setups."""
    sky = orbits.eccentric(count, draws)
    antennas = max(count * 3 // 10, 1)
    requests = []
    for each in sky:
        wanted_s = 900 * draws.whole(16, 40)
        amounts = {"duration_s": wanted_s, "min_duration_s": wanted_s * 3 // 4, "min_part_s": 2 * HOUR_S}
        requests.append(_request("data", each, **amounts, every_s=DAY_S, setup_s=2700, teardown_s=900))
    network = worldwide(antennas, draws, 0, pool=-(-antennas // 3), polar=False)
    return Sketch(sky, network, requests, _days(count // 4))


def handovers(count: int, draws: Draws) -> Sketch:
    """Satellites in eccentric orbits ask for an unbroken 6 to 15 h a day, with handovers as on ESTRACK."""
    sky = orbits.eccentric(count, draws)
    network = worldwide(max(count * 2 // 5, 3), draws, 1800, polar=False)
    rules = {"every_s": DAY_S, "min_gap_s": 2 * HOUR_S, "step_s": 300, "handover_s": 300, "min_leg_s": HOUR_S}
    lengths = [{"duration_s": 3 * HOUR_S * draws.whole(2, 5), "priority": draws.whole(1, 10)} for _ in sky]
    requests = [_request("science", each, orbit="high", **own, **rules) for each, own in zip(sky, lengths, strict=True)]
    return Sketch(sky, network, requests, _days(count // 2))


def tracks(count: int, draws: Draws) -> Sketch:
    """Satellites in medium orbits ask for a track of 2 to 5 h about every day, with 4 to 20 h between tracks."""
    sky = orbits.navigation(count, draws)
    days = _days(count // 3)
    rules = {"min_part_s": 2 * HOUR_S, "max_part_s": 5 * HOUR_S, "min_gap_s": 4 * HOUR_S, "max_silence_s": 20 * HOUR_S}
    totals_s = [1800 * draws.whole(7, 12) * days for _ in sky]
    requests = [
        _request("track", each, duration_s=total_s, min_duration_s=total_s // 2, priority=draws.whole(1, 10), **rules)
        for each, total_s in zip(sky, totals_s, strict=True)
    ]
    return Sketch(sky, worldwide(max(count // 6, 2), draws, 900, polar=False), requests, days)


def spares(count: int, draws: Draws) -> Sketch:
    """Three contacts a day each and up to eight spare ones, spread evenly, as on an academic network."""
    sky = orbits.sun_synchronous(count, draws)
    network = worldwide(max(count // 10, 2), draws, 60, polar=False)
    rules = {"contacts": 3, "every_s": DAY_S, "duration_s": 300, "min_gap_s": 1800, "spare_contacts": 8}
    requests = [_request("ttc", each, priority=draws.whole(1, 10), **rules) for each in sky]
    return Sketch(sky, network, requests, min(_days(count // 25), 3))


def launch(count: int, draws: Draws) -> Sketch:
    """Routine contacts, some on two stations at once, and uploads that count only with a pass that confirms them."""
    sky = orbits.sun_synchronous(count, draws)
    requests = []
    for each in sky:
        is_critical = draws.chance(0.15)
        terms = {"contacts": 3, "duration_s": 240, "min_gap_s": HOUR_S}
        requests.append(_request("ttc", each, **terms, priority=draws.whole(1, 10), stations_at_once=1 + is_critical))
        if draws.chance(0.5):
            pair = {"duration_s": 300, "priority": draws.whole(3, 10), "bundle": f"load {each.name}"}
            lags = {"after": f"upload {each.name}", "min_lag_s": 1800, "max_lag_s": 4 * HOUR_S}
            requests += [_request("upload", each, **pair), _request("confirm", each, **pair, **lags)]
    return Sketch(sky, regional(max(count // 16, 3), draws, 120), requests)


def imaging(count: int, draws: Draws) -> Sketch:
    """Recorders that fill within hours, and a budget. A third of the satellites also send on their control passes."""
    sky = orbits.sun_synchronous(count, draws)
    days = min(_days(count // 10), 3)
    requests = []
    network = with_tariffs(worldwide(max(count // 5, 2), draws, 120), draws)
    antennas = [replace(each, rate_mbps=draws.choice([400, 800, 1200])) for each in network.antennas]
    for each in sky:
        data = {"data_gb_per_day": 216 * draws.whole(1, 3), "storage_gb": draws.choice([100, 250]), "min_part_s": 180}
        shares = ""
        if draws.chance(1 / 3):
            shares = f"ttc {each.name}"
            requests.append(_request("ttc", each, contacts=2, every_s=DAY_S, duration_s=240, min_gap_s=HOUR_S))
        terms = {"priority": draws.whole(1, 10), "rate_mbps": draws.choice([600, 1200]), "shares": shares}
        requests.append(_request("data", each, **data, **terms))
    return Sketch(sky, network._replace(antennas=antennas), requests, days, budget=600 * count * days)


def rent(count: int, draws: Draws) -> Sketch:
    """Each antenna of the family bills gets a fee, and the solver chooses which to rent."""
    sky = orbits.sun_synchronous(count, draws)
    network = with_tariffs(worldwide(min(3 + count, 20 + count // 4), draws, 180), draws)
    antennas = [replace(each, cost_to_use=250 * draws.whole(2, 8)) for each in network.antennas]
    requests = [_request("ttc", each, **_DAILY) for each in sky]
    return Sketch(sky, network._replace(antennas=antennas), requests, min(_days(count // 4), 3), prefer="cost")


def shells(count: int, draws: Draws) -> Sketch:
    """Three contacts each for a constellation in shells, of up to thousands of satellites."""
    sky = orbits.shells(count, draws)
    antennas = max(count // 70, 2)
    rules = _FOUR | {"contacts": 3, "duration_s": 240, "max_gap_s": 12 * HOUR_S}
    network = worldwide(antennas, draws, 120, pool=1 + antennas // 50, polar=False)
    return Sketch(sky, network, [_request("ttc", each, priority=draws.whole(1, 10), **rules) for each in sky])


def passes(count: int, draws: Draws) -> Sketch:
    """Whole passes of one shell for the most hours, with long turnarounds. It is a weighted independent set."""
    sky = orbits.one_shell(count, draws)
    network = regional(max(count // 21, 2), draws, 1200, most_stations=count)
    requests = [_request("all", each, contacts="all", duration_s=1, min_gap_s=150) for each in sky]
    return Sketch(sky, network, requests, min(_days(count // 18), 3), "hours")


def limits(count: int, draws: Draws) -> Sketch:
    """Four contacts each. Passes that are close in a station's sky interfere, and an antenna has ten hours of duty."""
    sky = orbits.sun_synchronous(count, draws)
    network = regional(max(count // 20, 2), draws, 120, 1 + count // 50)
    requests = [_request("ttc", each, priority=draws.whole(1, 10), **_FOUR) for each in sky]
    duties = [Limit(name=f"duty {each.name}", at_most="10 h", antenna=each.name) for each in network.antennas]

    def with_limits(scenario: Scenario) -> Scenario:
        return replace(scenario, limits=(*duties, *_interfering(scenario.windows)))

    return Sketch(sky, network, requests, finish=with_limits)


def _interfering(windows: Windows) -> Iterator[Limit]:
    """Yield a limit of one for each two passes over a station that peak at about the same time and height."""
    middle = (windows.start + windows.end) // 2
    peak_tenths = np.rint(10 * windows.peak_elevation_deg)
    for one in range(len(windows)):
        is_close = (np.abs(middle - middle[one]) <= 240) & (np.abs(peak_tenths - peak_tenths[one]) <= 100)
        is_close &= (windows.site == windows.site[one]) & (windows.satellite > windows.satellite[one])
        for other in np.flatnonzero(is_close).tolist():
            for each in (windows[one], windows[other]):
                span: dict[str, Any] = {"start": each.start, "end": each.end}
                yield Limit(
                    name=f"pair {one}-{other}", at_most=1, satellite=each.satellite, station=each.station, **span
                )


def profit(count: int, draws: Draws) -> Sketch:
    """Six single tasks for each satellite, each within eight hours, for the most profit. High passes are worth more."""
    sky = orbits.sun_synchronous(count, draws)
    requests = []
    for each in sky:
        for nth in range(6):
            earliest = orbits.START + HOUR_S * draws.whole(0, 16)
            span = {"earliest": earliest, "latest": earliest + 8 * HOUR_S}
            requests.append(_request(f"task{nth + 1}", each, priority=draws.whole(1, 10), duration_s=300, **span))

    def with_worths(scenario: Scenario) -> Scenario:
        tenths = 5 + np.rint(10 * scenario.windows.peak_elevation_deg) // 60
        return replace(scenario, windows=replace(scenario.windows, worth=tenths / 10))

    return Sketch(sky, regional(max(count // 33, 1), draws, 120), requests, objective="profit", finish=with_worths)


def varied(count: int, draws: Draws) -> Sketch:
    """Load, horizon, chains, elastic and sliding shares, pools, bands and rule 8, all drawn anew for each seed."""
    load = draws.choice([0.6, 1.0, 1.5, 2.5])
    days = draws.choice([1, 1, 2, 4])
    asked = draws.choice([1, 2, 4, 8, 16, 30])
    elastic = draws.choice([0, 0, 0.1, 0.5, 1])
    sliding = draws.choice([0, 0, 0.3, 1])
    pool = draws.choice([1, 1, 2, 3])
    banded = draws.chance(0.5)
    spread = draws.chance(0.5)
    turnaround_s = draws.choice([60, 120, 300])
    sky = orbits.sun_synchronous(count, draws)
    each_satellite = max(6 * days // asked, 1)
    held_s = count * each_satellite * asked * (550 - 250 * sliding * (1 - elastic) + turnaround_s)
    network = worldwide(max(round(held_s / (0.6 * load * days * DAY_S)), 2), draws, turnaround_s, pool)
    fitted = [("S", "X"), ("S",), ("X",)]
    antennas = [replace(each, bands=fitted[nth % 3] * banded) for nth, each in enumerate(network.antennas)]
    requests = []
    spacing_s = days * DAY_S // asked
    for orbit, nth in ((orbit, nth) for orbit in sky for nth in range(each_satellite)):
        terms: dict[str, Any] = {"setup_s": draws.choice([0, 0, 30]), "bands": (draws.choice("SX"),) * banded}
        if draws.chance(elastic):
            wanted_s = int(550 * asked * draws.uniform(0.6, 1.4))
            least = draws.choice([0.1, 0.33, 0.8])
            terms |= {"duration_s": wanted_s, "min_duration_s": max(int(wanted_s * least), 120)}
            terms |= {"min_part_s": draws.choice([120, 180, 300])}
        else:
            terms |= {"contacts": asked, "duration_s": 300, "priority": 1 if elastic else draws.whole(1, 10)}
            terms |= {"placement": "sliding" if draws.chance(sliding) else "whole"}
            if asked > 1:
                terms |= {"min_gap_s": min(spacing_s // 4, 2 * HOUR_S), "max_gap_s": max(2 * spacing_s, 3 * HOUR_S)}
                terms |= {"min_stations": min(asked, 3, len(network.stations)) * spread}
        requests.append(_request(f"r{nth + 1}", orbit, **terms))
    objective: Objective = "hours" if any(each.elastic for each in requests) else "satisfaction"
    return Sketch(sky, network._replace(antennas=antennas), requests, days, objective)


def _request(kind: str, orbit: Elements, /, **terms: Any) -> Request:
    return Request(name=f"{kind} {orbit.name}", satellite=orbit.name, **terms)


def _downlink(orbit: Elements, minutes: int) -> Request:
    return _request("data", orbit, duration_s=60 * minutes, min_duration_s=15 * minutes, min_part_s=180, every_s=DAY_S)


def _days(days: int) -> int:
    return min(max(days, 1), 7)
