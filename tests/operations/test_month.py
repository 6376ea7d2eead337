"""A month of daily rolls, as cron would run them, with fresh elements, outages, failed contacts and bookings."""

import csv
import math
import random
import warnings
from dataclasses import replace

import pytest

import ttcsched
from ttcsched.formats.elements.tle import format_tle
from ttcsched.model.times import DAY_S, iso, utc
from ttcsched.orbits.elements import Elements

START = utc("2025-03-12")
DAYS = 30
SCENARIO = """
format = 1
start = 2025-03-12
end = {end}
time_zone = "Europe/Berlin"
orbits = "fleet.tle"
outages = "outages.csv"
bookings = "bookings.csv"
prefer = "cost"
stations = [
  {{ name = "Home", lat = 52, lon = 13, hours = "Mon-Fri 07:00-19:00" }},
  {{ name = "North", lat = 78, lon = 15, cost_per_minute = 5 }},
]
requests = [
  {{ name = "ttc", satellite = "S*", every = "1d", contacts = 2, duration = 300, min_gap = "2h", max_silence = "15h" }},
  {{ name = "dump", satellite = "S1", every = "day", duration = "12 min", min_duration = "4 min", min_part = "4 min" }},
  {{ name = "upload", satellite = "S2", every = "3 days", duration = "5 min", tier = 1 }},
  {{ name = "burn", satellite = "S1", duration = "5 min", earliest = 2025-03-20, latest = 2025-03-22 }},
]
"""


def elements_on(day, rng):
    """The same orbits with that day's epoch, and an error of a few seconds along the track."""
    for nth in (1, 2):
        shape = {"revolutions_per_day": 15.1, "eccentricity": 0.001, "inclination_deg": 97.5, "perigee_deg": 0}
        first = Elements(name=f"S{nth}", number=nth, epoch=START, node_deg=70 * nth, anomaly_deg=0, **shape)
        rates = first.satrec()
        node, perigee, anomaly = (math.degrees(x * 1440 * day) for x in (rates.nodedot, rates.argpdot, rates.mdot))
        angles = {"node_deg": 70 * nth + node, "perigee_deg": perigee, "anomaly_deg": anomaly + rng.uniform(-0.3, 0.3)}
        yield replace(first, epoch=START + day * DAY_S, **{name: angle % 360 for name, angle in angles.items()})


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def write_rows(path, header, rows):
    path.write_text("\n".join([",".join(header), *(",".join(row.get(key, "") for key in header) for row in rows)]))


def span(row):
    return row["satellite"], row["antenna"], utc(row["start"]), utc(row["end"])


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_a_month_of_daily_rolls(cli, tmp_path, seed):
    rng = random.Random(seed)
    plan = tmp_path / "plan"
    log = tmp_path / "flown.csv"
    (tmp_path / "scenario.toml").write_text(SCENARIO.format(end="2025-03-13"))
    rows = []
    outages = []
    bookings = []
    failed = set()
    sizes = []
    history = ""
    made_up = 0
    for day in range(DAYS):
        now = START + day * DAY_S + 6 * 3600
        history += (fresh := "".join(map(format_tle, elements_on(day, rng))))
        (tmp_path / "fleet.tle").write_text(fresh)
        over = [row for row in rows if now - 6 * 3600 <= utc(row["start"]) and utc(row["end"]) < now]
        for row in rng.sample(over, min(len(over), day % 2)):
            row["status"] = "failed"
            failed.add(span(row))
        ahead = [row for row in rows if utc(row["start"]) > now + 7200 and not row["status"]]
        for row in rng.sample(ahead, min(len(ahead), 1)):
            bookings.append(row | {"start": iso(utc(row["start"]) - rng.randint(0, 9))})
        start = now + rng.randint(2, 20) * 3600
        outages.append(
            rng.choice([{"antenna": "North"}, {"satellite": "S2"}]) | {"start": iso(start), "end": iso(start + 7200)}
        )
        write_rows(tmp_path / "outages.csv", ["antenna", "satellite", "start", "end"], outages)
        write_rows(tmp_path / "bookings.csv", ["satellite", "antenna", "start", "end"], bookings)
        if rows:
            write_rows(plan / "schedule.csv", list(rows[0]), rows)

        code, out, err = cli(
            "roll", tmp_path, plan, "--now", iso(now), "--log", log, "--work-limit", 0.02, "--workers", 1
        )
        assert code == 0, err
        made_up += "makes up for the failed" in out
        old = rows
        rows = rows_of(plan / "schedule.csv")
        assert {span(r) for r in rows if utc(r["start"]) < now + 3600} <= set(map(span, old))
        assert {span(b) for b in bookings if utc(b["end"]) > now} <= {span(r) for r in rows if r["status"] == "booked"}
        sizes.append(sum((plan / name).stat().st_size for name in ("schedule.csv", "result.json")))

    assert cli("check", tmp_path, plan, "--bound").code == 0
    assert max(sizes[DAYS // 2 :]) < 1.3 * max(sizes[: DAYS // 2])
    flown = rows_of(log) + rows
    assert len(set(map(span, flown))) == len(flown)
    assert {span(row) for row in flown if row["status"] == "failed"} == failed
    assert set(map(span, bookings)) == {span(row) for row in flown if row["status"]} - (
        failed - set(map(span, bookings))
    )
    assert len(failed) > 5
    assert made_up > 5
    assert len(bookings) > DAYS - 5

    write_rows(tmp_path / "month.csv", list(flown[0]), flown)
    (tmp_path / "fleet.tle").write_text(history)
    (tmp_path / "scenario.toml").write_text(SCENARIO.format(end=iso(end := START + (DAYS + 1) * DAY_S)))
    assert cli("check", tmp_path, tmp_path / "month.csv", "--now", iso(end)).code == 0
    assert_each_lay_in_a_window(tmp_path)


def assert_each_lay_in_a_window(folder):
    """The checker takes the past on trust. Without a present time it judges all, and may only object to the seconds
    by which a pass has shifted or a booking is longer.
    """
    with warnings.catch_warnings(action="ignore"):
        month = ttcsched.read_problem(folder)
    flown = ttcsched.read_schedule(month, folder / "month.csv")
    violations = [v for v in ttcsched.check(month, flown) if v.rule != "total" or flown.booked.isdisjoint(v.contacts)]
    assert {each.rule for each in violations} <= {"window"}
    for contact in (each.contacts[0] for each in violations):
        satellite = month.request(contact.request).satellite
        own = (w for w in month.scenario.windows if (w.satellite, w.station) == (satellite, *contact.antennas))
        assert any(w.start - 20 <= contact.start and contact.end <= w.end + 20 for w in own)
    assert len(flown) > 5 * DAYS
