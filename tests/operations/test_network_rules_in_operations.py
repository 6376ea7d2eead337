"""`explain`, `replan`, the conflict graph and the report, with the rules that relate contacts."""

from dataclasses import replace
from itertools import combinations

import pytest
from brute_force import best_schedule
from cases import contact, problem, request
from conftest import ROOT
from random_problems import random_problem
from seeding import seeds

import ttcsched
from ttcsched import Outage, Schedule
from ttcsched.model.objective import level_values, served
from ttcsched.report.relations import relations
from ttcsched.report.timeline import timeline
from ttcsched.study import study_file

PAIR = [request(bundle="load"), request("B", satellite="A", after="A", min_lag_s=20, max_lag_s=60, bundle="load")]
RELAY = request(duration_s=100, handover_s=10, step_s=20)
LEGS = [contact("A", "S1", 0, 65), contact("A", "T1", 55, 100)]
VIEWS = [("A", "S", 0, 70), ("A", "T", 50, 140), ("A", "S", 300, 400)]


def drawn(seed):
    return random_problem(
        seed, *[(3, 0), (2, 1), (1, 2)][seed % 3], operator=seed % 2 == 1, related=True, limited=seed % 5 < 2
    )


def with_outage(made, site, start, end):
    outages = [*made.scenario.outages, Outage(antenna=site, start=start, end=end)]
    return replace(made, scenario=replace(made.scenario, outages=outages))


def test_explain_names_the_lag_and_offers_the_least_change_of_it():
    made = problem([replace(each, bundle="") for each in PAIR], [("A", "S", 0, 10), ("A", "S", 100, 110)])
    (found,) = ttcsched.explain(made, Schedule([contact("A", "S1", 0, 10)]))
    assert found.causes == (("link", 1, "it must start 20 to 60 s after A, whose contacts leave it too few passes"),)
    assert [offer.description for offer in found.offers] == ["raise max_lag_s from 60 s to 90 s"]


def test_explain_names_the_bundle_and_the_member_that_has_no_room():
    made = problem([request(bundle="load"), request("B", bundle="load")], [("A", "S", 0, 10)])
    first, second = ttcsched.explain(made, Schedule())
    assert first.causes == (
        ("link", 1, "its bundle load is served in full or not at all, and no room was found for all of B"),
    )
    assert [offer.terms for offer in first.offers] == [{"bundle": ""}]
    assert second.causes[0].kind == "geometry"


def test_explain_finds_who_holds_a_leg():
    made = problem([RELAY, request("B")], [*VIEWS[:2], ("B", "T", 80, 90)])
    (found,) = ttcsched.explain(made, Schedule([blocker := contact("B", "T1", 80, 90)]))
    assert [cause[:2] for cause in found.causes] == [("competition", 1)]
    assert found.blockers == (blocker,)


@pytest.mark.parametrize("seed", seeds(4, 150))
def test_causes_add_up_and_offers_hold(seed, tmp_path):
    made = drawn(seed)
    result = ttcsched.construct_schedule(made, "fifo")
    for each in ttcsched.explain(made, result.schedule):
        assert sum(cause.missing for cause in each.causes) == each.asked - each.served
        assert min((cause.missing for cause in (*each.causes, *each.overdue)), default=1) > 0
        for offer in each.offers:
            changed, plan = offer.apply(made, result.schedule)
            assert ttcsched.check(changed, plan) == []
            assert (
                served(made, made.request(each.request), plan.by_request()[each.request]) == each.served + offer.gained
            )
    ttcsched.write_report(result, tmp_path / "report.html")
    assert "Timeline by antenna" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("seed", seeds(1, 80, first=500))
def test_replanning_leaves_a_best_plan_alone_and_recovers_all_the_value(seed):
    made = replace(drawn(seed), constraints=None)
    old = ttcsched.solve(made, work_limit=2, workers=1).schedule
    steady = ttcsched.replan(made, old, 4, work_limit=1, workers=1)
    # The past is not judged by links or least totals, so a better plan can appear.
    assert not len(steady.changes) or level_values(made, steady.result.schedule) > level_values(made, old)
    plan = ttcsched.replan(with_outage(made, "S", 9, 20), old, 4, work_limit=2, workers=1, tolerance=0).result
    best = level_values(plan.problem, best_schedule(plan.problem))
    assert level_values(plan.problem, plan.schedule) == pytest.approx(best, abs=1e-8)


def test_a_contact_under_way_keeps_its_later_legs_unless_an_outage_hits_one():
    made = problem([RELAY], VIEWS)
    assert set(ttcsched.replan(made, Schedule(LEGS), 20, work_limit=0.3).result.problem.constraints.locked) == set(LEGS)
    plan = ttcsched.replan(with_outage(made, "T", 80, 90), Schedule(LEGS), 20, work_limit=0.3).result
    assert list(plan.schedule) == [contact("A", "S1", 300, 400)]


def test_a_bundle_that_was_begun_and_cannot_be_finished_is_told():
    made = problem(PAIR, [("A", "S", 0, 10), ("A", "T", 40, 50)])
    rows = [contact("A", "S1", 0, 10), contact("B", "T1", 40, 50)]
    assert len(ttcsched.replan(made, Schedule(rows), 20, work_limit=0.3).changes) == 0
    with pytest.warns(
        ttcsched.InputWarning, match="past or locked contacts stand without their links: .*bundle load.*B in full"
    ):
        assert (
            list(ttcsched.replan(with_outage(made, "T", 30, 60), Schedule(rows), 20, work_limit=0.3).result.schedule)
            == rows[:1]
        )


def test_legs_shift_together_with_their_windows_and_are_locked_together():
    made = problem([RELAY], [("A", "S", 3, 73), ("A", "T", 53, 143)])
    plan = ttcsched.replan(made, Schedule(LEGS, locked=LEGS[1:]), 0, work_limit=0.3)
    assert len(plan.changes) == 0
    assert plan.result.schedule.locked == {contact("A", "S1", 3, 68), contact("A", "T1", 58, 103)}


def test_a_contact_that_began_before_the_horizon_counts_for_nothing_with_all_its_legs():
    made = problem([RELAY], VIEWS)
    plan = ttcsched.replan(replace(made, scenario=replace(made.scenario, start=30)), Schedule(LEGS), 30, work_limit=0.3)
    assert list(plan.result.schedule) == [*LEGS, contact("A", "S1", 300, 400)]
    assert plan.result.value == 1


@pytest.mark.parametrize("seed", seeds(2, 60))
def test_two_contacts_of_a_valid_schedule_are_never_joined_in_the_graph(seed):
    made = random_problem(seed, related=True)
    graph = ttcsched.conflict_graph(made, [each.name for each in made.requests if not each.is_interval])
    contacts = {
        node: contact(data["request"], data["antenna"], ttcsched.utc(data["start"]), ttcsched.utc(data["end"]))
        for node, data in graph.nodes(data=True)
    }
    best = set(ttcsched.solve(made, work_limit=1, workers=1).schedule)
    for a, b in combinations(graph, 2):
        rules = {each.rule for each in ttcsched.check(made, Schedule([contacts[a], contacts[b]]))}
        if graph.has_edge(a, b):
            assert rules & {"antenna", "satellite", "min-gap", "after", "quota"}
            assert contacts[a] == contacts[b] or not {contacts[a], contacts[b]} <= best
        else:
            assert not rules & {"antenna", "satellite"}


def test_a_lag_after_a_single_contact_is_an_edge():
    graph = ttcsched.conflict_graph(problem(PAIR, [("A", "S", 0, 10), ("A", "S", 50, 60)]))
    edges = {
        frozenset(graph.nodes[n]["request"] + graph.nodes[n]["start"][-3:-1] for n in pair): why
        for *pair, why in graph.edges(data="reason")
    }
    assert edges[frozenset(["A50", "B00"])] == "lag"
    assert frozenset(["A00", "B50"]) not in edges


def test_the_report_draws_handovers_and_links():
    made = problem(
        [RELAY, request("B", after="A", spare_contacts=1)], [*VIEWS, ("B", "S", 160, 170), ("B", "S", 220, 230)]
    )
    plan = Schedule([*LEGS, contact("B", "S1", 160, 170), contact("B", "S1", 220, 230)])
    assert list(relations(made, plan).notes.values()) == [
        "leg 1 of 2",
        "leg 2 of 2",
        "1 min after A",
        "2 min after A; spare",
    ]
    lines = {trace["name"]: trace["y"] for trace in timeline(made, plan)["data"] if trace["type"] == "scatter"}
    assert lines == {"handover": [0, 1, None], "after": [1, 0, None, 1, 0, None]}


def test_a_study_keeps_and_copies_linked_requests_together():
    made = problem([*PAIR, request("C")], [("A", "S", 0, 10)])
    doubled = study_file._with_load(made, 2).requests
    assert [(each.name, each.after, each.bundle) for each in doubled[3:5]] == [
        ("A#2", "", "load#2"),
        ("B#2", "A#2", "load#2"),
    ]
    assert {len(study_file._with_load(made, load).bundles.get("load", "AB")) for load in (0.3, 0.6, 1.3)} == {2}


def test_a_work_limit_allows_for_the_work_on_long_silences_that_cp_sat_does_not_count():
    made = ttcsched.read_problem(ROOT / "examples/galileo")
    watched, free = (replace(made, requests=[replace(made.requests[0], max_silence_s=s)]) for s in (72_000, None))
    assert ttcsched.encode(watched).pace == 50 * ttcsched.encode(free).pace


@pytest.mark.long
@pytest.mark.parametrize("name", ["estrack", "galileo", "academic"])
def test_an_example_is_solved_checked_explained_and_replanned(cli, tmp_path, name):
    scenario = ROOT / "examples" / name
    plan = tmp_path / "schedule.csv"
    solved = cli("solve", scenario, "--work-limit", 2, "--out", tmp_path)
    assert solved.code == 0
    assert "warning" not in solved.err
    assert "bound verified" in cli("check", scenario, plan, "--bound").out
    now = ("--now", "2025-03-12T09:00:00Z")
    assert cli("check", scenario, plan, *now).code == cli("explain", scenario, plan, *now).code == 0
    assert cli("replan", scenario, plan, *now, "--work-limit", 2, "--out", tmp_path / "new").code == 0
    assert cli("check", scenario, tmp_path / "new/schedule.csv", "--bound").code == 0
