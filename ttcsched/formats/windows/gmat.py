"""Windows from GMAT's azimuth and elevation reports, which list samples. Its other reports are aligned tables."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ttcsched.formats.tables.aligned import aligned_cells
from ttcsched.formats.tables.cells import Style, decimal
from ttcsched.formats.tables.columns import Layout
from ttcsched.formats.tables.grids import Grid
from ttcsched.formats.tables.table import Table, parse_grid
from ttcsched.formats.tables.workbook import Row
from ttcsched.formats.text import file_error
from ttcsched.model.errors import warn

_HEADER = re.compile(r"(?m)^\s*Pass Number +Observer +Time \(([^)\n]+)\) +Azimuth \(deg\) +Elevation \(deg\)")


class _Sample(NamedTuple):
    row: int
    time: str
    elevation_deg: float


def is_report(text: str, layout: Layout) -> bool:
    return bool(_HEADER.search(text[:2000]))


def read_report(text: str, path: Path, layout: Layout, style: Style) -> Table:
    """Read a window for each pass, which runs from its first sample to its last."""
    passes: dict[tuple[str, str, str], list[_Sample]] = {}
    target = ""
    zone = ""
    for row, line in enumerate(text.split("\n"), 1):
        if line.strip().startswith("Target:"):
            target = line.partition(":")[2].strip()
        elif header := _HEADER.match(line):
            zone = header[1]
        elif line.strip("- "):
            try:
                number, observer, time, _, elevation, *_ = aligned_cells(line)
                passes.setdefault((target, observer, number), []).append(_Sample(row, time, decimal(elevation)))
            except ValueError:
                raise file_error(path, "a sample needs its pass, observer, time, azimuth and elevation", row) from None
    rows: list[Row] = []
    for (target, observer, _), samples in passes.items():
        if len(samples) > 1:
            peak_deg = max(sample.elevation_deg for sample in samples)
            rows.append((samples[0].row, [target, observer, samples[0].time, samples[-1].time, peak_deg]))
    left_out = f"; {len(passes) - len(rows)} passes of one sample are left out" if len(rows) < len(passes) else ""
    warn(f"{path}: this report lists samples, so a window ends at its last and peaks at its highest{left_out}")
    names = ["satellite", "station", f"start ({zone})", f"end ({zone})", "peak_elevation_deg"]
    return parse_grid(Grid(iter([(1, names), *rows])), str(path), replace(layout, own={}), style)
