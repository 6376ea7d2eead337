"""Windows from GMAT's azimuth and elevation reports, which list samples. Its other reports are aligned tables."""

import re
from dataclasses import replace
from pathlib import Path

from ttcsched.formats.tables.aligned import aligned_cells
from ttcsched.formats.tables.cells import Style, decimal
from ttcsched.formats.tables.columns import Layout
from ttcsched.formats.tables.grids import Grid
from ttcsched.formats.tables.table import Table, parse_grid
from ttcsched.formats.tables.workbook import Row
from ttcsched.formats.text import file_error
from ttcsched.model.errors import warn

_HEADER = re.compile(r"(?m)^\s*Pass Number +Observer +Time \(([^)\n]+)\) +Azimuth \(deg\) +Elevation \(deg\)")


def is_report(text: str, layout: Layout) -> bool:
    return bool(_HEADER.search(text[:2000]))


def read_report(text: str, path: Path, layout: Layout, style: Style) -> Table:
    """A window runs from the first sample of its pass to the last."""
    passes, target, zone = dict[tuple[str, str, str], list[tuple[int, str, float]]](), "", ""
    for row, line in enumerate(text.split("\n"), 1):
        if line.strip().startswith("Target:"):
            target = line.partition(":")[2].strip()
        elif header := _HEADER.match(line):
            zone = header[1]
        elif line.strip("- "):
            try:
                number, observer, time, _, elevation, *_ = aligned_cells(line)
                passes.setdefault((target, observer, number), []).append((row, time, decimal(elevation)))
            except ValueError:
                raise file_error(path, "a sample needs its pass, observer, time, azimuth and elevation", row) from None
    rows: list[Row] = [
        (own[0][0], [target, observer, own[0][1], own[-1][1], max(elevation for *_, elevation in own)])
        for (target, observer, _), own in passes.items()
        if len(own) > 1
    ]
    left_out = f"; {len(passes) - len(rows)} passes of one sample are left out" * (len(rows) < len(passes))
    warn(f"{path}: this report lists samples, so a window ends at its last and peaks at its highest{left_out}")
    names = ["satellite", "station", f"start ({zone})", f"end ({zone})", "peak_elevation_deg"]
    return parse_grid(Grid(iter([(1, names), *rows])), str(path), replace(layout, own={}), style)
