import pytest

import ttcsched

LOW = """   1 INDI-A   13   28   15 20 1.5
   1 INDI-B   13   28   15 20 1.5
   2 INDI-A   47   57   10 20 2.5
   2 INDI-B   47   57   10 20 2.5
   3 POGO-A  995  995    0 20 3.5
"""
HIGH = """   1 POGO-A 1430 1460   10 15 4.0
   1 POGO-B 1430 1460   10 15 4.0
   2 POGO-B 1430 1440   10 15 4.0
"""


def files(folder, low=LOW):
    (folder / "low.dat").write_text(low)
    (folder / "high.dat").write_text(HIGH)
    return folder / "low.dat", folder / "high.dat"


def test_a_day_follows_the_rules_of_the_data(cli, tmp_path):
    outcome = cli("import", "afit", *files(tmp_path), "--out", tmp_path / "day")
    assert outcome.code == 0
    assert "low.dat, row 5: request 3 has no length" in outcome.err
    made = ttcsched.read_problem(tmp_path / "day")
    assert [each.name for each in made.requests] == ["L1", "L2", "H1", "H2"]
    assert [each.name for each in made.scenario.antennas] == ["INDI-A", "POGO-A", "POGO-B"]
    # L2 starts 19 minutes after L1 ends, one short of its turnaround. L1's own begins before the day does.
    result = ttcsched.solve(made, work_limit=1)
    assert len(result.schedule) == 3
    assert result.status == "optimal"
    assert ttcsched.solve(made.with_requests(made.requests[:1]), work_limit=1).value == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [("2 INDI-A 1 9 x 20", "needs a request"), ("2 INDI-A 1 9 9 20", "shorter"), ("1 POGO-A 1 9 5 20", "in row 1")],
)
def test_a_bad_line_is_named(tmp_path, line, cause):
    with pytest.raises(ttcsched.InputError, match=f"low.dat, row 2.*{cause}"):
        ttcsched.import_afit(*files(tmp_path, f"1 INDI-A 13 28 15 20 1.5\n{line}\n"))
