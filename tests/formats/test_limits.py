"""Small inputs that would expand without limit are refused, or read for what they hold."""

import io
import json
import zipfile

import openpyxl
import pytest
from cases import problem, request

from ttcsched import InputError

ROW = "2025-03-12T01:00:00Z", "2025-03-12T01:10:00Z"


def test_a_pattern_does_not_backtrack():
    with pytest.raises(InputError, match="matches no satellite"):
        problem([request(satellite="*?" * 20 + "Z")], [("x" * 60, "S", 0, 10)])


def test_a_square_bracket_is_no_wildcard():
    made = problem([request(satellite="sat [a*")], [("SAT [AB]", "S", 0, 10), ("sat a", "S", 0, 10)])
    assert [each.satellite for each in made.requests] == ["SAT [AB]"]


@pytest.mark.parametrize(
    ("patterns", "fields", "cause"),
    [(1000, {}, "more requests than the limit"), (1, {"every_s": 5}, "more periods in all than the limit")],
)
def test_patterns_multiply_only_so_far(patterns, fields, cause):
    windows = [(f"X{n}", "S", 0, 10) for n in range(600)]
    with pytest.raises(InputError, match=cause):
        problem([request(f"R{n}", satellite="*", **fields) for n in range(patterns)], windows, end=45_000)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"windows": json.dumps([{f"key{n}": 1} for n in range(5000)])}, "more columns than the limit"),
        ({"windows": "satellite,start,end" + ",x" * 5000 + "\nA\n" * 5000}, "more columns than the limit"),
        ({"orbits": "<oem>" + "<segment>" * 9000 + "</segment>" * 9000 + "</oem>"}, "deeper than the limit"),
        ({"more": ".".join("a" * 9000) + " = 1"}, "row 4: has a key of more dotted parts"),
    ],
)
def test_columns_and_nesting_have_limits(read, tables, cause):
    with pytest.raises(InputError, match=cause):
        read(**tables)


def workbook_with(rows):
    book = openpyxl.Workbook()
    saved = io.BytesIO()
    changed = io.BytesIO()
    book.active.append(["satellite", "station", "start", "end"])
    book.active.append(["A", "Hill", *ROW])
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"</sheetData>", rows.encode() + b"</sheetData>"))
    return changed.getvalue()


def test_a_workbooks_empty_cells_cost_nothing(read):
    far = "".join(f'<row r="{n}"><c r="XFD{n}"/></row>' for n in range(3, 5000))
    assert len(read(windows=workbook_with(far + '<row r="1048576"/>')).scenario.windows) == 1
    with pytest.raises(InputError, match="row numbered 2,000,000,000"):
        read(windows=workbook_with('<row r="2000000000"/>'))
