"""Amounts of data and rates, as people write them."""

import pytest

import ttcsched
from ttcsched import InputError


def with_cell(read, header, cell):
    cells = {"data_gb_per_day": 100, "rate_mbps": 300}
    cells.pop("rate_mbps" if "rate" in header.lower() else "data_gb_per_day" if "day" in header else "", None)
    cells[header] = cell
    return read(requests=f"name,satellite,{','.join(cells)}\nR,A,{','.join(map(str, cells.values()))}\n").requests[0]


@pytest.mark.parametrize(
    ("header", "cell", "field", "expected"),
    [
        ("storage", "2 GB", "storage_gb", 2),
        ("storage", "2GiB", "storage_gb", 2.147483648),
        ("storage_gb", "1.5 TB", "storage_gb", 1500),
        ("storage", "80 Gbit", "storage_gb", 10),
        ("storage", "1.2E+03", "storage_gb", 1200),
        ("storage", "2e3 MB", "storage_gb", 2),
        ("RATE_MBPS", "300", "rate_mbps", 300),
        ("storage (MB)", "500", "storage_gb", 0.5),
        ("data rate", "300 Mbps", "rate_mbps", 300),
        ("data rate", "150 MB/s", "rate_mbps", 1200),
        ("data rate (Gbit/s)", "1.2", "rate_mbps", 1200),
        ("data_gb_per_day", "1.4 TB/week", "data_gb_per_day", 200),
        ("data_gb_per_day", "8 Mbps", "data_gb_per_day", 86.4),
    ],
)
def test_a_unit_may_stand_in_the_cell_or_in_the_header(read, header, cell, field, expected):
    assert getattr(with_cell(read, header, cell), field) == expected


@pytest.mark.parametrize(
    ("header", "cell", "words"),
    [
        ("storage", "2 Gb", "could be bits or bytes; write Gbit or GB"),
        ("storage", "2 gb", "could be bits or bytes"),
        ("storage (Gb)", "2", "could be bits or bytes"),
        ("data rate", "100 MBps", "could be bits or bytes; write Mbit/s or MB/s"),
        ("data rate", "100 mb/s", "could be bits or bytes"),
        ("data rate", "100 MB", "is an amount"),
        ("storage", "100 Mbps", "is a rate"),
        ("storage", "2 crates", "is no unit of data"),
    ],
)
def test_an_ambiguous_unit_is_refused(read, header, cell, words):
    with pytest.raises(InputError, match=rf"requests.dat, row \d.*{words}"):
        with_cell(read, header, cell)


def test_data_and_money_survive_being_written(read, tmp_path):
    made = read(
        "budget = 500",
        requests="name,satellite,data rate,storage\nR,A,1 Gbps,1 GiB\n",
        recordings="request,start,end,data (MB)\nR,2025-03-12T00:10:00Z,2025-03-12T00:20:00Z,250\n",
        antennas="name,station,cost_per_minute,cost_to_use,committed_minutes\nH,Hill,2,100,1h\n",
    )
    ttcsched.write_problem(made, tmp_path / "copy")
    back = ttcsched.read_problem(tmp_path / "copy")
    assert back.requests == made.requests
    assert back.scenario.antennas == made.scenario.antennas
    assert back.scenario.budget == 500
    assert back.scenario.recordings[0].data_gb == 0.25
    assert back.scenario.antennas[0].committed_minutes == 60
