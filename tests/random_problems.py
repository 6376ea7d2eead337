"""Tiny problems, drawn at random with every rule."""

import random
from dataclasses import replace

from cases import problem
from random_rules import (
    OPPOSITE,
    with_billing,
    with_bookings,
    with_data,
    with_filters,
    with_history,
    with_latency,
    with_limits,
    with_money,
    with_operator_words,
    with_relations,
    with_rivals,
)

from ttcsched import (
    Antenna,
    Request,
    Window,
)


def random_problem(
    seed,
    counted=3,
    elastic=0,
    operator=False,
    related=False,
    daily=False,
    coupled=False,
    rivals=False,
    billing=False,
    limited=False,
    urgent=False,
):
    """With ``operator``, also periods, silences, tiers, tariffs and a preference. With ``related``, the rules that
    relate contacts: handovers, gaps between parts, spares, stations at once, lags and bundles. With ``daily``, filters,
    satellites' outages, bookings, notice and failed contacts. With ``coupled``, data, shares and money. With
    ``rivals``, several data requests that share one pass. With ``billing``, billing periods and a provider's terms.
    With ``limited``, a user's own limits, and worths. With ``urgent``, latencies and lists of shared requests.
    """
    rng = random.Random(seed)
    end = 16 if elastic else 45

    def maybe(chance, value, otherwise=None):
        return value if rng.random() < chance else otherwise

    turnaround_s = rng.choice([0, 0, 1, 4])
    names = rng.choice(
        [["S1"], ["S1", "S2"], ["S1", "T1"], ["S1", "S2", "T1"], ["S1", "T1", "U1"]][2 * related : 3 if elastic else 5]
    )
    antennas = [
        Antenna(name=n, station=n[0], turnaround_s=maybe(0.9, turnaround_s, 2), bands=maybe(0.1, ("X",), ()))
        for n in names
    ]
    sites = sorted({name[0] for name in names}) * 4 + names[:1]
    requests = []
    windows = {}
    priorities = maybe(0.1, [1e12, 1e-5, 1 / 3, 1], [1, 2, 3, 7, 2.5])
    for index in range(counted + elastic):
        name = f"R{index}"
        fields = {
            "satellite": maybe(0.25, "R0", name),
            "priority": rng.choice(priorities),
            "setup_s": maybe(0.3, rng.randint(1, 2), 0),
            "teardown_s": maybe(0.2, 1, 0),
            "earliest": maybe(0.2, rng.randint(1, 6)),
            "latest": maybe(0.2, end - rng.randint(1, 6)),
            "antennas": maybe(0.2, tuple(rng.sample(sites, 2)), ()),
            "bands": maybe(0.15, (rng.choice("sx"),), ()),
            "min_peak_elevation_deg": maybe(0.1, 20),
        }
        fields |= _counted_fields(rng, maybe) if index < counted else _elastic_fields(rng, maybe, names)
        requests.append(Request(name=name, **fields))
        for _ in range(rng.randint(1, 3) if elastic else rng.randint(2, 5)):
            start = rng.randint(0, end - 3)
            site = rng.choice(sites)
            own = maybe(0.2, name)
            if own and index >= counted and len(names) > 1:
                site = maybe(0.7, "+".join(names[:2]), site)
            window = Window(
                satellite=fields["satellite"],
                station=site,
                start=start,
                end=start + rng.randint(3, 9),
                direction=rng.choice(["ascending", "descending"]),
                request=own,
                duration_s=maybe(0.5, rng.randint(2, 5)) if own and index < counted else None,
                peak_elevation_deg=rng.choice([10, 30, 50]),
            )
            windows[window.satellite, site, start, window.end] = window
            if index < counted and rng.random() < 0.15:
                twin = replace(
                    window, start=start + rng.randint(0, 2), end=window.end + 1, direction=OPPOSITE[window.direction]
                )
                windows[twin.satellite, site, twin.start, twin.end] = twin
    outages = [
        (rng.choice(sites), at := rng.randint(0, end), at + rng.randint(1, 5)) for _ in range(rng.choice([0, 0, 1, 2]))
    ]
    made = problem(requests, windows.values(), antennas, outages=outages, end=end, objective=maybe(0.15, "hours"))
    made = with_operator_words(rng, maybe, made) if operator else made
    made = with_relations(rng, maybe, made) if related else made
    made = with_money(rng, maybe, with_data(rng, maybe, made)) if coupled else made
    made = with_money(rng, maybe, with_rivals(rng, maybe, made)) if rivals else made
    made = with_latency(rng, maybe, made) if urgent else made
    made = with_billing(rng, maybe, made if coupled else with_money(rng, maybe, made)) if billing else made
    if daily:
        made = with_bookings(rng, maybe, with_filters(rng, maybe, made))
    elif rng.random() < 0.35:
        made = with_history(rng, made)
    return with_limits(rng, maybe, made) if limited else made


def _counted_fields(rng, maybe):
    up, down = rng.choice([(1, 1), (2, 1), (0, 2), (1, 0)])
    quota = rng.choice([{"ascending": up, "descending": down}, {"contacts": up + down}])
    min_gap_s = rng.choice([0, 0, 2, 6])
    return quota | {
        "duration_s": rng.randint(3, 5),
        "orbit": rng.choice(["low", "low", "high"]),
        "placement": maybe(0.2, rng.choice(["whole", "sliding"])),
        "step_s": rng.randint(2, 4),
        "min_gap_s": min_gap_s,
        "max_gap_s": maybe(0.6, min_gap_s + rng.randint(0, 15)),
        "min_stations": maybe(0.3, rng.randint(1, up + down), 0),
        "task_priorities": maybe(0.2, tuple(rng.random() for _ in range(up + down)), ()),
        "last_contact_end": maybe(0.15, rng.randint(0, 4)),
    }


def _elastic_fields(rng, maybe, names):
    duration_s = rng.randint(3, 8)
    fields = {
        "duration_s": duration_s,
        "min_duration_s": rng.randint(2, duration_s),
        "min_part_s": maybe(0.5, rng.randint(2, 3)),
    }
    return fields | (maybe(0.2, {"antennas": ("+".join(names[:2]), names[0])}, {}) if len(names) > 1 else {})
