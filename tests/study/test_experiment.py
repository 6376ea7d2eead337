"""What a paper prints: results by instance, tests on ranks, curves and times to a target."""

import csv
import math
import shutil
from fractions import Fraction

import pytest
from conftest import ROOT
from scipy import stats

from ttcsched.report.page import Section
from ttcsched.study.curves import curve_plot, target_sections, time_to
from ttcsched.study.latex import plots_tex, tabular
from ttcsched.study.ranks import rank_sections
from ttcsched.study.runs import Record

VALUES = {"a": [90, 80, 70, 60, 95, 85], "b": [89, 78, 67, 56, 90, 79], "c": [50, 79, 60, 61, 70, 70]}


def blocks_of(values):
    return [{name: (Fraction(own[nth]),) for name, own in values.items()} for nth in range(6)]


def tables(sections):
    return {section.key: section.table for section in sections}


def test_mean_ranks_and_friedmans_test():
    sections = rank_sections(blocks_of(VALUES), list(VALUES))
    assert tables(sections)["ranks"][1:] == [["a", "1.17", 5], ["b", "2.33", 0], ["c", "2.50", 1]]
    assert f"p = {stats.friedmanchisquare(*VALUES.values()).pvalue:.3g}." in sections[0].note
    assert "1.35 apart" in sections[0].note  # Demšar's table has q = 2.343 for three methods, and this is q / √3.


def test_wilcoxons_test_with_holms_correction():
    wilcoxon = tables(rank_sections(blocks_of(VALUES), list(VALUES)))["wilcoxon"]
    assert wilcoxon[1][:5] == ["a", "b", 6, 0, 0]
    assert wilcoxon[1][6:] == [f"{2 / 2**6:.3g}", f"{3 * 2 / 2**6:.3g}"]


def test_methods_that_always_tie_do_not_differ():
    sections = rank_sections(blocks_of(dict.fromkeys("abc", VALUES["a"])), list("abc"))
    assert "p = 1." in sections[0].note
    assert tables(sections)["wilcoxon"][1][6] == "1"


def test_an_earlier_level_decides_a_rank_and_a_failure_is_last():
    block = {"cheap": (Fraction(99, 100), Fraction(-1)), "failed": (), "full": (Fraction(1), Fraction(-900))}
    ranks = tables(rank_sections([block, block], list(block)))["ranks"]
    assert [row[0] for row in ranks[1:]] == ["full", "cheap", "failed"]


def test_the_time_to_a_target_is_that_of_the_first_point_that_reaches_it():
    search = Record("s", 0, "m", 0.9, runtime_s=5, curve=[(0.1, 0.5), (2.0, 0.8), (3.0, 0.9)])
    assert time_to(search, 0.8) == 2
    assert time_to(search, 0.95) == math.inf
    assert time_to(Record("s", 0, "h", 0.9, runtime_s=0.25), 0.8) == 0.25
    times_s = {"s": {"m": [1, 2, math.inf], "h": [math.inf] * 3}}
    assert tables(target_sections(times_s, 0.01))["targets"][1] == ["s", "2.000 (2 of 3)", "never"]


def test_a_curve_is_the_median_over_the_seeds_beside_the_bound():
    runs = [Record("s", 0, "m_1", end, runtime_s=4, curve=[(0.1, 0.1), (1.0, end)]) for end in (0.5, 0.6, 0.9)]
    chart = curve_plot({"m_1": runs}, bound=0.95)
    line, bound = chart["data"]
    assert line["y"][0] == 0.1
    assert line["y"][-1] == 0.6
    assert line["x"][-1] == 4
    assert bound["y"] == [0.95, 0.95]
    assert r"\addlegendentry{m\_1}" in plots_tex([Section("c", "Curve", plot=chart)])


def test_users_text_stays_text_in_latex():
    lines = tabular([["name"], ["[a]\\input{x} 5% <b>"]]).splitlines()
    assert lines[4] == r"{[}a{]}\textbackslash{}input\{x\} 5\% \textless{}b\textgreater{} \\"


@pytest.mark.long
def test_a_bench_of_searches_and_a_program_on_the_suite_and_on_own_scenarios(cli, tmp_path):
    own = shutil.copytree(ROOT / "examples/five", tmp_path / "mine")
    (tmp_path / "stubborn.py").write_text(
        "def m(state, run):\n    state.decode([0])\n    run.report(state)\n    while 1: pass"
    )
    program = "cmd:sh -c 'echo 2 > $0' {solution}"
    methods = ["first-set", "genitor(population=10)", f"{tmp_path}/stubborn.py:m", program]
    arguments = [
        "bench",
        "crowded-30",
        own,
        *(f"--method={each}" for each in methods),
        "--seeds",
        2,
        "--time-limit",
        0.5,
    ]
    outcome = cli(*arguments, "--out", tmp_path / "out")
    assert outcome.code == 0
    assert "stopped on" in outcome.out

    runs = list(csv.DictReader((tmp_path / "out/runs.csv").open()))
    on_own = {run["method"]: run for run in runs if run["scenario"] == "five"}
    assert float(on_own["first-set"]["bound"]) == pytest.approx(11 / 15)
    assert float(on_own["first-set"]["gap"]) == pytest.approx(2 / 11)
    assert on_own["genitor(population=10)"]["status"] == "optimal"
    assert float(on_own[program]["value"]) == pytest.approx(4 / 15)

    curves = list(csv.DictReader((tmp_path / "out/curves.csv").open()))
    assert list(curves[0]) == ["scenario", "method", "seed", "time_s", "value"]
    assert {point["method"] for point in curves} == {*methods[1:], "solve"}
    summary = (tmp_path / "out/summary.md").read_text()
    assert "| five | first-set | 0.60000 | 0.60000 | 0.00000 | 18.18 |" in summary
    for title in ("Results by instance", "Mean ranks", "Wilcoxon tests", "Time to target"):
        assert f"## {title}" in summary
        assert rf"\caption{{{title}." in (tmp_path / "out/tables.tex").read_text()
    assert "Convergence on five" in (tmp_path / "out/plots.tex").read_text()
    assert cli(*arguments, "--out", tmp_path / "out").out == outcome.out
