"""Random months of rolls and mishaps, after which the account must agree with a ledger that is kept here."""

import json
import random
from collections import Counter
from copy import deepcopy
from fractions import Fraction
from itertools import pairwise

import pytest
from mishaps import during_the_search, killed
from planning import rows_of

import ttcsched
from ttcsched.model.times import DAY_S, iso, utc

START = utc("2025-03-03")
WEEK_S = 7 * DAY_S
SATELLITES = ("A", "B")
PROVIDER_OF = {"North": "Net", "South": "Net", "Home": "Home"}
BUDGET = 700
COMMITTED_S = 2400
LEAST_BILLED_S = 300
HOME_FEE = 25
STORAGE_GB = 30
SPEED = Fraction(400, 8000)
"""In gigabytes a second."""
SCENARIO = """format = 1
start = 2025-03-03
end = 2025-03-05
budget = {budget}
billing_period = "week"
windows = "windows.csv"
recordings = "recordings.csv"
readings = "readings.csv"
providers = [{{ name = "Net", committed_minutes = {minutes}, min_billed_s = {least_s}, bills_failed = {bills_failed} }}]
stations = [
  {{ name = "North", provider = "Net", cost_per_minute = {prices[North]} }},
  {{ name = "South", provider = "Net", cost_per_minute = {prices[South]} }},
  {{ name = "Home", cost_per_minute = {prices[Home]} }},
]
antennas = [
  {{ name = "{north}", station = "North" }},
  {{ name = "S1", station = "South" }},
  {{ name = "H1", station = "Home", cost_to_use = {fee} }},
]

[[requests]]
name = "ttc"
satellite = "?"
duration = "3 min"
every = "day"

[[requests]]
name = "{data}"
satellite = "?"
data_gb_per_day = {rate}
storage_gb = {storage}
rate_mbps = 400
min_part = "2 min"
shares = "ttc"

[[requests]]
name = "upload"
satellite = "A"
duration = "3 min"
contacts = 3
min_gap = "50h"
priority = 9
"""


class Ledger:
    """What a planner would write down, from nothing but the plans, the terms of each day and the news."""

    def __init__(self):
        self.now = 0
        self.plan = []
        self.terms = []
        """The time of each roll, with the terms that it saw."""
        self.flown = []
        self.failed = set()
        self.recordings = []
        self.readings = {}

    def has_rolled(self, now, terms, plan):
        self.flown += [(row, self.terms[-1][1]) for row in self.plan if self.now <= utc(row["start"]) < now]
        self.terms.append((now, deepcopy(terms)))
        self.now = now
        self.plan = plan

    def has_failed(self, row):
        return (row["satellite"], row["start"]) in self.failed

    def bills(self):
        """Return each provider's bill for each week."""
        bills = Counter()
        used_s = Counter()
        has_fee = set()
        for row, terms in self.flown:
            week = (utc(row["start"]) - START) // WEEK_S
            provider = PROVIDER_OF[row["station"]]
            if self.has_failed(row) and not (provider == "Net" and terms["bills_failed"]):
                continue
            billed_s = max(utc(row["end"]) - utc(row["start"]), LEAST_BILLED_S * (provider == "Net"))
            used_s[week, provider] += billed_s
            bills[week, provider] += Fraction(terms["prices"][row["station"]], 60) * billed_s
            if provider == "Home" and week not in has_fee:
                has_fee.add(week)
                bills[week, provider] += HOME_FEE
        for week in range((self.now - START) // WEEK_S):
            prices = [terms for time, terms in self.terms if time < START + (week + 1) * WEEK_S][-1]["prices"]
            unused_s = max(COMMITTED_S - used_s[week, "Net"], 0)
            bills[week, "Net"] += unused_s * Fraction(min(prices["North"], prices["South"]), 60)
        return bills

    def data(self, satellite):
        """Return what a satellite recorded, sent, lost and has on board."""
        own = (row for row, _ in self.flown if row["satellite"] == satellite and not self.has_failed(row))
        sending = [(utc(row["start"]), utc(row["end"])) for row in own if not row["request"].startswith("upload")]
        shots = [shot[1:] for shot in self.recordings if shot[0] == satellite]
        readings = {time: level for (name, time), level in self.readings.items() if name == satellite}
        edges = {
            START,
            *readings,
            *(time for time, _ in self.terms),
            *(t for each in sending + shots for t in each[:2]),
        }
        recorded = sent = lost = level = Fraction(0)
        for start, end in pairwise(sorted(each for each in edges if each <= self.now)):
            terms = [terms for nth, (time, terms) in enumerate(self.terms) if time <= start or nth == 0][-1]
            rate = Fraction(terms["rate"], DAY_S) + sum(Fraction(gb, b - a) for a, b, gb in shots if a <= start < b)
            recorded += rate * (end - start)
            level += rate * (end - start)
            out = min(level, SPEED * (end - start)) if any(a <= start < b for a, b in sending) else 0
            sent += out
            lost += max(level - out - STORAGE_GB, 0)
            level = min(level - out, STORAGE_GB)
            if end in readings:
                recorded += readings[end] - level
                level = readings[end]
        return recorded, sent, lost, level


class Month:
    def __init__(self, seed, cli, folder, monkeypatch):
        self.rng = random.Random(seed)
        self.cli = cli
        self.folder = folder
        self.plan = folder / "plan"
        self.monkeypatch = monkeypatch
        self.ledger = Ledger()
        self.terms = {
            "prices": {"North": 6, "South": 5, "Home": 3},
            "bills_failed": seed % 2 == 1,
            "north": "N1",
            "data": "img",
            "rate": 30,
        }
        self.listed = []
        """The recordings that the table still has."""
        passes = ["satellite,station,start,end"]
        for day in range(45):
            for nth, satellite in enumerate(SATELLITES):
                for hour, station in zip(self.rng.sample([1, 3, 11, 14, 17, 21], 3), PROVIDER_OF, strict=True):
                    start = START + day * DAY_S + hour * 3600 + 200 * nth
                    passes.append(f"{satellite},{station},{iso(start)},{iso(start + self.rng.randint(200, 500))}")
        (folder / "windows.csv").write_text("\n".join(passes))

    def write(self):
        fixed = {"budget": BUDGET, "minutes": COMMITTED_S / 60, "least_s": LEAST_BILLED_S, "fee": HOME_FEE}
        terms = self.terms | fixed | {"storage": STORAGE_GB, "bills_failed": json.dumps(self.terms["bills_failed"])}
        (self.folder / "scenario.toml").write_text(SCENARIO.format(**terms))
        shots = (f"{satellite},{iso(start)},{iso(end)},{gb}\n" for satellite, start, end, gb in self.listed)
        (self.folder / "recordings.csv").write_text("satellite,start,end,data_gb\n" + "".join(shots))
        readings = (f"{satellite},{iso(time)},{gb}\n" for (satellite, time), gb in self.ledger.readings.items())
        (self.folder / "readings.csv").write_text("satellite,time,stored_gb\n" + "".join(readings))

    def edit(self, day):
        """The provider's prices only fall, since a dearer commitment could break a budget by itself."""
        rng = self.rng
        terms = self.terms
        match rng.randrange(12):
            case 0:
                terms["prices"]["Home"] = rng.randint(1, 8)
            case 1:
                terms["prices"]["North"] = max(terms["prices"]["North"] - 1, 1)
            case 2:
                terms["north"] = f"N{day}x"
            case 3:
                terms["data"] = f"img{day}"
            case 4:
                terms["rate"] = rng.randint(10, 50)

    def bring_news(self):
        rng = self.rng
        ledger = self.ledger
        if rng.random() < 0.3:
            self.listed = self.listed[rng.randint(0, len(self.listed)) :]
        if rng.random() < 0.4:
            start = rng.randrange(START, ledger.now - 60)
            shot = rng.choice(SATELLITES), start, start + 60, rng.randint(1, 15)
            if all(abs(start - other[1]) > 60 for other in ledger.recordings):
                ledger.recordings.append(shot)
                self.listed.append(shot)
        if rng.random() < 0.15:
            ledger.readings[rng.choice(SATELLITES), rng.randrange(START + 1, ledger.now)] = rng.randint(0, STORAGE_GB)
        if ledger.flown and rng.random() < 0.4:
            row, _ = rng.choice(ledger.flown[-rng.choice([3, 30]) :])
            ledger.failed.add((row["satellite"], row["start"]))
            for path in (self.plan / "schedule.csv", self.plan / "flown.csv"):
                lines = path.read_text().splitlines()
                is_it = [line.split(",")[1:5:3] == [row["satellite"], row["start"]] for line in lines]
                marked = (
                    line.rpartition(",")[0] + ",failed" if it else line for line, it in zip(lines, is_it, strict=True)
                )
                path.write_text("\n".join(marked) + "\n")

    def arguments(self, now):
        return ["roll", self.folder, self.plan, "--now", iso(now), "--workers", 1, "--work-limit", 0.01]

    def roll(self, now, may_be_killed):
        self.write()
        if may_be_killed and self.ledger.now and self.rng.random() < 0.12:
            killed(self.arguments(now - 60), self.rng.randrange(9))
            if ttcsched.account(self.folder, self.plan).end == now - 60:
                self.ledger.has_rolled(now - 60, self.terms, rows_of(self.plan / "schedule.csv"))
        rivals = []
        if self.rng.random() < 0.15:
            during_the_search(self.monkeypatch, lambda: rivals.append(self.cli(*self.arguments(now + 1))))
        outcome = self.cli(*self.arguments(now))
        assert outcome.code == 0, outcome.err
        assert all("another roll is running" in each.err for each in rivals)
        self.ledger.has_rolled(now, self.terms, rows_of(self.plan / "schedule.csv"))

    def assert_the_account_agrees(self):
        ledger = self.ledger
        found = ttcsched.account(self.folder, self.plan)
        kept = [
            (r["satellite"], r["antenna"], utc(r["start"]), utc(r["end"]), ledger.has_failed(r))
            for r, _ in ledger.flown
        ]
        told = [(row.satellite, row.antenna, row.start, row.end, row.status == "failed") for row in found.rows]
        assert sorted(told) == sorted(kept)
        bills = ledger.bills()
        for provider in ("Net", "Home"):
            expected = sum(cost for (_, name), cost in bills.items() if name == provider)
            assert (found.by_provider[provider].total if expected else 0) == float(expected)
        for week, period in enumerate(found.billing_periods):
            assert period.total == float(bills[week, "Net"] + bills[week, "Home"]) <= BUDGET
        for satellite in SATELLITES:
            data = found.recorders[f"{self.terms['data']} {satellite}"]
            assert data[1:5] == tuple(map(float, ledger.data(satellite)))

    def assert_the_plan_starts_from_the_truth(self):
        horizon = json.loads((self.plan / "result.json").read_text())["horizon"]
        if utc(horizon["start"]) > START:
            found = ttcsched.account(self.folder, self.plan, end=utc(horizon["start"]))
            assert horizon["stored_gb"] == pytest.approx({name: it.on_board_gb for name, it in found.recorders.items()})
        assert self.cli("check", self.folder, self.plan, "--bound").code == 0


@pytest.mark.parametrize(
    ("seed", "days"), [(0, 9), *(pytest.param(seed, 30, marks=pytest.mark.long) for seed in range(1, 5))]
)
def test_the_account_agrees_with_a_ledger_of_our_own(cli, tmp_path, monkeypatch, seed, days):
    month = Month(seed, cli, tmp_path, monkeypatch)
    rng = month.rng
    for day in range(days):
        if day and rng.random() < 0.2:
            continue
        for hour in sorted(rng.sample([6, 7, 8, 19], rng.choice([1, 1, 2]))):
            if day:
                month.edit(day)
                month.bring_news()
            month.roll(START + day * DAY_S + hour * 3600, may_be_killed=days > 9)
        if day % 3 == 0:
            month.assert_the_account_agrees()
            month.assert_the_plan_starts_from_the_truth()
    month.assert_the_account_agrees()
    ledger = month.ledger
    assert len(ledger.flown) > 2 * days
    assert sum(row["request"] == "upload" and not ledger.has_failed(row) for row, _ in ledger.flown) <= 3
    everything = rows_of(month.plan / "flown.csv") + rows_of(month.plan / "schedule.csv")
    past = [(row["satellite"], row["start"]) for row in everything if utc(row["start"]) < ledger.now]
    assert sorted(past) == sorted((row["satellite"], row["start"]) for row, _ in ledger.flown)
