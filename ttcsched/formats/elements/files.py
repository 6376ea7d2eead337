"""Any file of orbits, told by its content."""

from pathlib import Path

from ttcsched.formats.elements.catalogue import Entry
from ttcsched.formats.elements.oem import is_oem, oem_entries
from ttcsched.formats.elements.omm import omm_entries
from ttcsched.formats.elements.tle import tle_entries
from ttcsched.formats.text import file_error, read_text


def read_entries(path: Path, encoding: str | None = None) -> list[Entry]:
    text = read_text(path, encoding)
    entries = oem_entries(text, path) if is_oem(text) else omm_entries(text, path)
    if not (entries := list(tle_entries(text, path)) if entries is None else entries):
        raise file_error(path, "holds no element set; expected TLE, OMM as JSON, CSV, XML or KVN, or OEM as KVN or XML")
    return entries
