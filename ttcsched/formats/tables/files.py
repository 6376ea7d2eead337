"""Any file that holds a table, told by its content."""

from collections.abc import Sequence
from pathlib import Path

from ttcsched.formats.tables.cells import Style
from ttcsched.formats.tables.columns import STATIONS, WINDOWS, Layout
from ttcsched.formats.tables.geojson import is_geojson, read_geojson
from ttcsched.formats.tables.grids import is_workbook, text_grid, workbook_grid
from ttcsched.formats.tables.records import is_json, read_records
from ttcsched.formats.tables.table import Table, parse_grid
from ttcsched.formats.text import decode, parse_json, read_bytes
from ttcsched.formats.windows import stk


def read_table(
    path: Path,
    layout: Layout,
    style: Style,
    sites: Sequence[str] = (),
    satellites: Sequence[str] = (),
    several: bool = False,
) -> Table:
    """Reports name things in their own way, so they need the scenario's names. ``several`` files may reuse names."""
    data = read_bytes(path)
    if is_workbook(data):
        return parse_grid(workbook_grid(data, path, layout), str(path), layout, style)
    text = decode(data, path, style.encoding)
    if is_json(text) or path.suffix.lower() in (".json", ".geojson"):
        document = parse_json(text, path)
        if layout is STATIONS and (is_geojson(document) or path.suffix.lower() == ".geojson"):
            return read_geojson(document, path, style, several)
        return read_records(document if isinstance(document, list | dict) else [document], path, layout, style)
    if layout is WINDOWS and stk.is_report(text):
        return stk.read_report(text, path, style, sites, satellites)
    return parse_grid(text_grid(text, path, layout, sites), str(path), layout, style)
