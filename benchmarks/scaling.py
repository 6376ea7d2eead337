"""How time and memory grow with a scenario's first N requests, from orbits: scaling.py SCENARIO_FOLDER N..."""

import shutil
import sys
import tempfile
from pathlib import Path

from harness import print_row, solve

from ttcsched.runtime.warm_up import warm_up

SECONDS_PER_REQUEST = 0.05
GAP = 0.05

if __name__ == "__main__":
    source = Path(sys.argv[1])
    header, *requests = (source / "requests.csv").read_text().splitlines()
    warm_up()
    print_row("satellites", "value", "bound", f"time to a gap of {GAP:.0%}, s", "peak, MB", header=True)
    for size in map(int, sys.argv[2:]):
        with tempfile.TemporaryDirectory() as folder:
            for path in source.iterdir():
                shutil.copyfile(path, Path(folder) / path.name)
            (Path(folder) / "requests.csv").write_text("\n".join([header, *requests[:size]]))
            result, wall_s, peak_mb = solve(Path(folder), size * SECONDS_PER_REQUEST, 0, 2, "--gap", GAP)
        reached = f"{wall_s:.1f}" if result["gap"] <= GAP else f"not in {wall_s:.0f}"
        print_row(f"{size:,}", f"{result['value']:.5f}", f"{result['bound']:.5f}", reached, f"{peak_mb:.0f}")
