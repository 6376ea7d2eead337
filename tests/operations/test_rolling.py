"""Rolling a plan forward, and what a plan carries from one run to the next."""

import json
import random
from dataclasses import replace
from xml.etree import ElementTree

import icalendar
import pytest
from cases import contact, problem, request
from seeding import seeds

import ttcsched
from ttcsched import Antenna, Constraints, InputWarning, Schedule

DAY = 100
QUICK = {"work_limit": 0.05, "workers": 1}


def on_days(made, first, days):
    return replace(made, scenario=replace(made.scenario, start=first * DAY, end=(first + days) * DAY))


def daily(seed, days):
    """Daily demand of every kind. No pass spans midnight, so no horizon cuts one."""
    rng = random.Random(seed)
    requests = []
    windows = []
    for name in "ABCD"[: rng.randint(2, 4)]:
        fields = {"every_s": DAY, "setup_s": rng.choice([0, 2]), "tier": rng.choice([0, 0, 1])}
        if rng.random() < 0.3:
            fields |= {"duration_s": 14, "min_duration_s": 6, "min_part_s": rng.choice([None, 3])}
        else:
            fields |= rng.choice(
                [{"contacts": 2}, {"contacts": 3, "min_stations": 2}, {"ascending": 1, "descending": 1}]
            )
            fields |= {"min_gap_s": rng.choice([0, 25]), "max_gap_s": rng.choice([None, None, 90])}
            fields |= {
                "max_silence_s": rng.choice([None, 45]),
                "placement": rng.choice(["whole", "sliding"]),
                "step_s": 2,
            }
        requests.append(request(name, **fields))
        for day in range(days):
            for start in rng.sample(range(0, DAY - 10, 10), 5):
                at = day * DAY + start + rng.randint(0, 2)
                windows.append((name, rng.choice("ST"), at, at + 8, rng.choice(["ascending", "descending"])))
    antennas = [Antenna(name=f"{s}1", station=s, turnaround_s=6, cost_per_minute=c) for s, c in (("S", 6), ("T", 9))]
    return problem(
        requests, windows, antennas, end=days * DAY, objective="satisfaction", prefer=rng.choice([None, "cost"])
    )


def follows_a_lapse(made, violation):
    """Whether the greatest gap had run out before the day of the later contact, so that its chain began anew."""
    if violation.rule != "max-gap":
        return False
    earlier, later = violation.contacts
    return earlier.end + made.request(later.request).max_gap_s < later.start // DAY * DAY


@pytest.mark.parametrize("seed", seeds(4, 60))
def test_what_was_flown_keeps_the_rules_of_the_whole_horizon(seed):
    whole = daily(seed, days=6)
    ahead = 1 + seed % 3
    plan = ttcsched.solve(on_days(whole, 0, ahead), **QUICK).schedule
    flown = []
    for day in range(1, 5):
        flown += [each for each in plan if (day - 1) * DAY <= each.start < day * DAY]
        today = on_days(whole, day, min(ahead, 6 - day))
        result = ttcsched.replan(today, plan, day * DAY, tolerance=0, **QUICK).result
        plan = result.schedule
        assert [each for each in plan if each.start < day * DAY] == sorted(flown)
        assert ttcsched.verify(result.problem, result.certificate).faults == ()
        assert [each for each in ttcsched.check(whole, plan) if not follows_a_lapse(whole, each)] == []
        # The same day, told of its past in the scenario's own words, is worth the same and has a valid bound.
        ends = {each.request: each.end for each in flown}
        told = today.with_requests(
            r if r.elastic else replace(r, last_contact_end=ends.get(r.name)) for r in today.requests
        )
        fresh = ttcsched.solve(told, hint=Schedule(each for each in plan if each.start >= day * DAY), work_limit=0)
        assert fresh.initial.value == result.value
        assert all(
            each.served + sum(c.missing for c in each.causes) == each.asked
            for each in ttcsched.explain(result.problem, plan)
        )


def three_a_day(**fields):
    windows = [("A", "S", day * DAY + at, day * DAY + at + 5) for day in range(5) for at in (5, 30, 60, 90)]
    antennas = [Antenna(name="S1", station="S", cost_per_contact=10)]
    return problem([request(contacts=3, every_s=DAY, **fields)], windows, antennas, end=5 * DAY)


@pytest.mark.parametrize("skipped", [1, 2])
def test_yesterday_counts_in_no_period_and_in_no_bill(skipped):
    first = ttcsched.solve(on_days(three_a_day(), 0, 3), **QUICK).schedule
    replanned = ttcsched.replan(on_days(three_a_day(), skipped, 3), first, skipped * DAY, **QUICK)
    result = replanned.result
    assert result.service["A"].served == (3, 3, 3)
    assert result.value == 1
    assert result.status == "optimal"
    assert result.bill == {"S": 90}
    assert len(result.schedule) == 9 + 3 * skipped
    assert len(replanned.changes) == 3 * skipped


def test_yesterday_still_tells_the_gap_and_silence_rules():
    past = Schedule([contact("A", "S1", 90, 95)])
    result = ttcsched.replan(on_days(three_a_day(min_gap_s=20), 1, 1), past, DAY, **QUICK).result
    assert [each.start for each in result.schedule] == [90, 130, 160, 190]
    assert result.silences["A"] == (95, 130)
    early = Schedule([contact("A", "S1", 5, 10)])
    result = ttcsched.replan(on_days(three_a_day(max_silence_s=60), 1, 1), early, DAY, **QUICK).result
    assert result.service["A"].overdue_s == 105 - 70


@pytest.mark.parametrize("span", [{"earliest": 0}, {"latest": 300}])
def test_a_single_task_that_is_asked_again_is_named(span):
    made = on_days(problem([request(**span)], [("A", "S", 5, 10), ("A", "S", 105, 110)]), 1, 1)
    with pytest.warns(InputWarning, match="is asked again; lower the request: A"):
        ttcsched.replan(made, Schedule([contact("A", "S1", 5, 10)]), DAY, **QUICK)


def test_a_contact_that_runs_into_the_horizon_holds_its_antenna():
    made = on_days(problem([request(), request("B")], [("B", "S", 101, 110), ("B", "S", 150, 160)]), 1, 1)
    plan = ttcsched.replan(made, Schedule([contact("A", "S1", 95, 105)]), DAY, **QUICK).result.schedule
    assert list(plan) == [contact("A", "S1", 95, 105), contact("B", "S1", 150, 160)]


def test_a_request_that_is_gone_takes_its_past_with_it_and_changes_nothing():
    with pytest.warns(InputWarning, match="no longer has: gone on S1"):
        replanned = ttcsched.replan(
            on_days(three_a_day(), 1, 1), Schedule([contact("gone", "S1", 5, 10)]), DAY, **QUICK
        )
    assert replanned.changes.dropped == ()
    assert replanned.result.schedule.cancelled == ()


def test_the_commands_read_a_rolled_plan(cli, tmp_path):
    for day in range(3):
        ttcsched.write_problem(on_days(three_a_day(), day, 2), tmp_path / f"day{day}")
    cli("solve", tmp_path / "day0", "--out", tmp_path / "plan0")
    for day in (1, 2):
        scenario = tmp_path / f"day{day}"
        out = tmp_path / f"plan{day}"
        now = ttcsched.model.times.iso(day * DAY)
        assert (
            "6 contacts (and " in cli("replan", scenario, tmp_path / f"plan{day - 1}", "--now", now, "--out", out).out
        )
    assert cli("check", scenario, out / "schedule.csv", "--bound").code == 0
    assert cli("explain", scenario, out / "schedule.csv").out == "Every request is served in full.\n"
    assert cli("report", scenario, out).code == cli("solve", scenario, "--hint", out / "schedule.csv").code == 0


@pytest.mark.parametrize(("outage", "kept"), [((12, 30), True), ((0, 4), True), ((9, 30), False)])
def test_only_an_outage_in_the_rest_of_a_running_contact_ends_it(outage, kept):
    made = problem([request()], [("A", "S", 0, 10)], turnaround_s=5, outages=[("S", *outage)])
    assert len(ttcsched.replan(made, Schedule([contact("A", "S1", 0, 10)]), 8, **QUICK).result.schedule) == kept


RIVALS = problem([request(), request("B", priority=5)], [("A", "S", 500, 510), ("B", "S", 502, 512)])
BOOKED = contact("A", "S1", 500, 510)


def test_a_lock_lasts_through_replans_and_hints():
    with pytest.warns(InputWarning, match=r"so unserved: B \(by A on S1"):
        first = ttcsched.replan(RIVALS, Schedule([BOOKED]), 0, locked=[BOOKED], **QUICK).result
    assert first.without_windows == ()
    assert ttcsched.replan(RIVALS, first.schedule, 100, **QUICK).result.schedule.locked == {BOOKED}
    hinted = ttcsched.solve(RIVALS, hint=first.schedule, **QUICK)
    assert list(hinted.schedule) == [BOOKED]
    assert hinted.problem.constraints == Constraints(locked=[BOOKED])


@pytest.mark.parametrize("ending", ["csv", "xlsx", "xml"])
def test_locks_survive_each_file(tmp_path, ending):
    ttcsched.write_schedule(RIVALS, Schedule([BOOKED], locked=[BOOKED]), tmp_path / f"plan.{ending}")
    back = ttcsched.read_schedule(RIVALS, tmp_path / f"plan.{ending}")
    assert list(back) == [BOOKED]
    assert back.locked == {BOOKED}


def test_the_locked_column_decides_and_without_it_the_result_does(cli, tmp_path):
    ttcsched.write_problem(RIVALS, tmp_path)
    ttcsched.write_schedule(RIVALS, Schedule([BOOKED]), tmp_path / "given.csv")
    cli("replan", tmp_path, tmp_path / "given.csv", "--now", "1970-01-01", "--lock", "A", "--out", tmp_path / "p")
    file = tmp_path / "p/schedule.csv"
    marked = file.read_text()
    for text, dropped in [
        (marked, False),
        (marked.replace(",yes", ",no"), True),
        (marked.replace(",yes", "").replace(",locked", ""), False),
    ]:
        file.write_text(text)
        assert ("dropped A" in cli("replan", tmp_path, file, "--now", "1970-01-01").out) == dropped
        assert ("satisfaction 0.83333" in cli("solve", tmp_path, "--hint", file).out) == dropped


def test_a_dropped_contact_is_cancelled_and_the_version_rises(cli, tmp_path):
    windows = [("A", "S", 100, 110), ("A", "S", 500, 510)]
    versions = []
    for nth, outages in enumerate([(), [("S", 400, 600)], [("S", 400, 600)], ()]):
        scenario = tmp_path / "scenario"
        out = tmp_path / f"plan{nth}"
        ttcsched.write_problem(problem([request(contacts=2)], windows, outages=outages), scenario)
        before = ["replan", scenario, tmp_path / f"plan{nth - 1}", "--now", "1970-01-01"]
        cli(*(before if nth else ["solve", scenario]), "--out", out)
        cli("export", scenario, "--schedule", out, "--format", "ccsds", "--format", "ics", "--out", out)
        events = icalendar.Calendar.from_ical((out / "schedule.ics").read_bytes()).walk("VEVENT")
        last = max(events, key=lambda event: event["dtstart"].dt)
        version = ElementTree.parse(out / "schedule.xml").getroot()[0].get("version")
        versions.append((version, len(events), last["sequence"], last.get("status"), str(last["uid"])))
    assert [each[:4] for each in versions] == [
        ("1", 2, 0, None),
        ("2", 2, 1, "CANCELLED"),
        ("2", 2, 1, "CANCELLED"),
        ("3", 2, 2, None),
    ]
    assert len({each[4] for each in versions}) == 1
    assert "cancelled" not in json.loads((out / "result.json").read_text())
