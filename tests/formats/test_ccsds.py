from xml.etree import ElementTree

import pytest
from cases import problem, request

import ttcsched

NAME = '<A & "B">'


@pytest.fixture
def exported(tmp_path):
    asked = [request(NAME, setup_s=20, teardown_s=5, bands=("S",)), request("C")]
    made = problem(asked, [(NAME, "S", 100, 160), ("C", "S", 300, 400)])
    (path,) = ttcsched.export(made, ttcsched.solve(made, work_limit=1).schedule, tmp_path, ["ccsds"])
    return path


def test_a_package_for_each_contact(exported):
    first, second = ElementTree.parse(exported).findall("{*}scheduledPackage")
    assert first.get("user") == NAME
    assert second.get("user") == "C"
    times = [
        first[0].get(key)[9:] for key in ("beginningOfActivity", "beginningOfTrack", "endOfTrack", "endOfActivity")
    ]
    assert times == ["00:01:20Z", "00:01:40Z", "00:02:40Z", "00:02:45Z"]
    assert first[0].get("siteRef") == "S"
    assert first[0].get("apertureRef") == "S1"
    assert first[0][0].get("frequencyBand") == "S-NE"


def test_it_validates_against_the_published_schema(exported, shared):
    import xmlschema

    schema = xmlschema.XMLSchema(shared / "data/ccsds/902x01b1TC1-SmplSchd.xsd", allow="local")
    assert list(schema.iter_errors(exported)) == []
