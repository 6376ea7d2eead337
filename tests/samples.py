"""File content that the tests of several readers use, and ways to damage it."""

import warnings

from hypothesis import strategies as st

from ttcsched import InputError, utc
from ttcsched.orbits.elements import Elements

DAY = utc("2025-03-12")
ANGLES = {"inclination_deg": 97.0, "node_deg": 10.0, "perigee_deg": 0.0, "anomaly_deg": 0.0}
LOW = Elements(name="LOW", number=70001, epoch=DAY, revolutions_per_day=15.1, eccentricity=0.001, **ANGLES)
TABLES = {
    "stations": "name,lat,lon\nHill,48,11\n",
    "requests": "name,satellite,duration\nR,A,60\n",
    "windows": "satellite,station,start,end\nA,Hill,2025-03-12T01:00:00Z,2025-03-12T01:10:00Z\n",
}
STK_BLOCK = """
{pair}
-----------------
                  Access        Start Time (UTCG)           Stop Time (UTCG)        Duration (sec)
                  ------    ------------------------    ------------------------    --------------
                       1    {start}    {stop}           510.000

Global Statistics
-----------------
Min Duration           1    {start}    {stop}           510.000
Total Duration                                                                             510.000
"""
JUNK = st.one_of(
    st.binary(max_size=6),
    st.text(max_size=6).map(lambda text: text.encode(errors="ignore")),
    st.sampled_from(
        [
            b'"',
            b",",
            b"\n",
            b"9" * 25,
            b"-",
            b"1e999",
            b"nan",
            b"[[",
            b"{",
            b"=",
            b"\xff\xfe",
            b"PK\x03\x04",
            b"+",
            b":",
        ]
    ),
)
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), JUNK), min_size=1, max_size=3)


def damaged(data, edits):
    for where, length, junk in edits:
        at = int(where * len(data))
        data = data[:at] + junk + data[at + length :]
    return data


def outcome_of(read):
    with warnings.catch_warnings(action="ignore"):
        try:
            return read()
        except InputError as error:
            return error
