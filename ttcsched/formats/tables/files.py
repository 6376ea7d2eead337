"""Any file that holds a table, told by its content."""

from pathlib import Path

from ttcsched.formats.tables.cells import Style
from ttcsched.formats.tables.columns import STATIONS, WINDOWS, Layout
from ttcsched.formats.tables.geojson import is_geojson, read_geojson
from ttcsched.formats.tables.grids import is_workbook, text_grid, workbook_grid
from ttcsched.formats.tables.qth import is_qth, read_qth
from ttcsched.formats.tables.records import is_json, read_records
from ttcsched.formats.tables.table import Table, parse_grid
from ttcsched.formats.text import decode, parse_json, read_bytes
from ttcsched.formats.windows import dsn, gmat, stk
from ttcsched.formats.windows.xml_schedules import read_xml_table
from ttcsched.formats.xml_files import is_xml


def read_table(path: Path, layout: Layout, style: Style, several: bool = False) -> Table:
    """Read a table from a file. If that is one of ``several`` files of stations, those may reuse names."""
    data = read_bytes(path)
    if is_workbook(data):
        return parse_grid(workbook_grid(data, path, layout), str(path), layout, style)
    text = decode(data, path, style.encoding)
    if is_json(text) or path.suffix.lower() in (".json", ".geojson"):
        document = parse_json(text, path)
        if layout == STATIONS and (is_geojson(document) or path.suffix.lower() == ".geojson"):
            return read_geojson(document, path, style, several)
        return read_records(document if isinstance(document, list | dict) else [document], path, layout, style)
    if layout == STATIONS and is_qth(text):
        return read_qth(text, path, style)
    if is_xml(text):
        return read_xml_table(text, path, layout, style)
    for source in (stk, gmat, dsn):
        if layout == WINDOWS and source.is_report(text, layout):
            table: Table = source.read_report(text, path, layout, style)
            return table
    return parse_grid(text_grid(text, path, layout, style.known.station_of), str(path), layout, style)
