"""Writes the gaps of one run of the suite into the tables of the README and of docs/benchmarks.md.

ttcsched bench paper medium large --method solve --time-limit 60 --out out/all
python manual/results.py out/all
"""

import csv
import re
import sys
from pathlib import Path

from ttcsched.suite.instances import select

ROOT = Path(__file__).parents[1]
_README_ROW = re.compile(r"(?m)^(?P<head>\| `(?P<family>\w+)` \|[^|]*\|[^|]*; [^|]*\| )\S+; \S+")
_BENCHMARK_ROW = re.compile(r"(?m)^(?P<head>\| `(?P<family>\w+)`[^|]*\| \d+ \| )\S+(?P<middle> \| \d+ \| )\S+")

Gaps = dict[str, float | None]
"""Each instance's gap in per cent, or None if it was proved optimal."""


def read_gaps(folder: Path) -> Gaps:
    gaps: Gaps = {}
    with (folder / "runs.csv").open(newline="") as runs:
        for run in csv.DictReader(runs):
            gaps[run["scenario"]] = None if run["status"] == "optimal" else 100 * float(run["widest_gap"])
    return gaps


def cells(gaps: Gaps, family: str, form: str) -> list[str]:
    """Return the gaps of a family's medium and large instances as text."""
    own = [gaps[instance.name] for instance in select([f"{family}/medium", f"{family}/large"])]
    return ["proved" if gap is None else form.format(gap) for gap in own]


def main(folder: Path) -> None:
    gaps = read_gaps(folder)

    def in_readme(row: re.Match[str]) -> str:
        return row["head"] + "; ".join(cells(gaps, row["family"], "{:.1f}%"))

    def in_benchmarks(row: re.Match[str]) -> str:
        medium, large = cells(gaps, row["family"], "{:.2f}")
        return row["head"] + medium + row["middle"] + large

    readme = ROOT / "README.md"
    readme.write_text(_README_ROW.sub(in_readme, readme.read_text()))
    benchmarks = ROOT / "docs/benchmarks.md"
    benchmarks.write_text(_BENCHMARK_ROW.sub(in_benchmarks, benchmarks.read_text()))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
