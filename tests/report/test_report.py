"""The report, in a real browser with no network."""

from dataclasses import replace

import pytest
from browsing import opened
from cases import problem, request

import ttcsched
from ttcsched.report import gap_page, html_report, timeline

HOSTILE = "</script><img src=x>"
RANGE = "document.querySelector('#antennas .plot').layout.xaxis.range"


@pytest.fixture(scope="module")
def comparison():
    names = [HOSTILE, "喀什", "<b>plain</b>"]
    antennas = [ttcsched.Antenna(name=name, station=f"at {name}") for name in names[:2]]
    windows = [(name, HOSTILE, 100 + 50 * n, 500) for n, name in enumerate(names)]
    made = problem([request(name, contacts=2) for name in names], windows, antennas, outages=[("喀什", 0, 300)])
    return ttcsched.compare(replace(made, scenario=replace(made.scenario, name=HOSTILE)), work_limit=1)


@pytest.mark.long
def test_search_zoom_and_hostile_names(browser, comparison, tmp_path):
    ttcsched.write_report(comparison, tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        assert page.inner_text("h1") == HOSTILE
        assert page.locator("img").count() == 0
        assert page.locator("h2").all_inner_texts() == ["The plan", "The solver"]
        assert page.locator("dd").all_inner_texts()[:6] == ["1", "0 of 3", "17 min", "0.16667", "0.16667", "0.00%"]
        assert page.locator("#antennas .ytick").all_text_contents() == [HOSTILE, "喀什"]
        assert "<b>plain</b> · 0%" in page.locator("#satellites .ytick").all_text_contents()

        page.locator("#antennas .plot").scroll_into_view_if_needed()
        area = page.locator("#antennas .nsewdrag").bounding_box()
        x = area["x"] + area["width"] * 0.3
        y = area["y"] + area["height"] / 4
        before = page.evaluate(RANGE)
        page.mouse.move(x, y)
        assert f"request {HOSTILE}" in page.locator("#antennas .hovertext").text_content()
        page.mouse.down()
        page.mouse.move(x + 200, y, steps=5)
        page.mouse.up()
        page.wait_for_function(f"{RANGE}[0] > '{before[0]}' && {RANGE}[1] < '{before[1]}'")

        assert page.locator("#unserved tbody tr").count() == 3
        page.fill("#unserved input", "喀")
        assert page.locator("#unserved tbody td:first-child").all_inner_texts() == ["喀什"]


@pytest.mark.long
def test_a_replan_day_by_day_on_a_phone(browser, tmp_path):
    day = 86_400
    antennas = [ttcsched.Antenna(name=name, station="S", cost_per_contact=5) for name in ("S1", "S2")]
    windows = [(name, "S", n * day + 3600, n * day + 4200) for name in "AB" for n in range(2)]
    made = problem([request("A", contacts=2, priority=2), request("B", contacts=3)], windows, antennas, end=2 * day)
    made = replace(made, scenario=replace(made.scenario, time_zone="Asia/Shanghai"))
    old = ttcsched.solve(made, work_limit=1).schedule
    broken = replace(made.scenario, outages=[ttcsched.Outage(antenna="S2", start=day, end=2 * day)])
    new = ttcsched.replan(replace(made, scenario=broken), old, now=7200, work_limit=1)
    ttcsched.write_report(new, tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html", width=420) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 420
        assert "now is 1970-01-01 10:00" in page.inner_text("header")
        assert "too few suitable passes; passes taken" in page.inner_text("#unserved tbody")
        assert "1 dropped" in page.inner_text("#changes")
        assert "15.00" in page.inner_text("#bill")
        assert page.locator("#silences tbody tr").count() == 2
        assert page.locator("#contacts tbody td").all_text_contents()[:2] == ["1970-01-02 09:00:00", "A"]
        page.click("nav button >> nth=2")
        assert page.inner_text("#contacts output") == "2 of 3"
        page.fill("#contacts input", "b")
        assert page.inner_text("#contacts output") == "1 of 3"
        page.click("#antennas .key button:text-is('A')")
        assert page.inner_text("#antennas output") == "2 contacts"


@pytest.mark.long
def test_a_large_plan_gets_a_summary(browser, comparison, tmp_path, monkeypatch):
    for module in (timeline, html_report):
        monkeypatch.setattr(module, "MOST_BARS", 0)
    ttcsched.write_report(comparison.best, tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        assert page.evaluate("document.querySelector('#antennas .plot').data[0].type") == "heatmap"


@pytest.mark.long
def test_the_names_of_the_worst_choices_are_not_cut_off(browser, tmp_path):
    found = ttcsched.attribute_gap(ttcsched.read_problem("suite:crowded-100"), heuristic="fifo", work_limit=0.5)
    (tmp_path / "gap.html").write_text(gap_page.gap_html(found))
    with opened(browser, tmp_path / "gap.html", width=1000) as page:
        page.locator("#turns").scroll_into_view_if_needed()
        area = page.locator("#turns .nsewdrag").bounding_box()
        names = [each.bounding_box() for each in page.locator("#turns .textpoint text").all()]
    assert len(names) == 5
    assert all(area["x"] <= name["x"] <= area["x"] + area["width"] - name["width"] for name in names)


def test_report_rebuilds_what_compare_wrote(cli, small):
    cli("compare", small, "--out", small / "out")
    assert cli("report", small, small / "out", "--out", small / "again.html").code == 0
    assert (small / "again.html").read_text() == (small / "out/report.html").read_text()


def test_plots_are_figures(comparison):
    result = comparison.best
    plots = (ttcsched.plot_timeline, ttcsched.plot_progress, ttcsched.plot_use, ttcsched.plot_prices)
    figures = [
        *(plot(result) for plot in plots),
        ttcsched.plot_timeline(result, "satellite"),
        ttcsched.plot_heuristics(comparison),
    ]
    assert [figure.data[0].type for figure in figures] == ["bar", "scatter", "bar", "heatmap", "bar", "bar"]
    assert len(figures[-1].data[0].x) == 9
