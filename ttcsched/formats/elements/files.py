"""Any file of orbits, told by its content."""

from pathlib import Path

from ttcsched.formats.elements.entry import Entry
from ttcsched.formats.elements.oem import is_oem, oem_entries
from ttcsched.formats.elements.omm import omm_entries
from ttcsched.formats.elements.sp3 import is_sp3, sp3_entries
from ttcsched.formats.elements.stk_ephemeris import is_stk_ephemeris, stk_entries
from ttcsched.formats.elements.tle import tle_entries
from ttcsched.formats.text import file_error, read_text

_EPHEMERIDES = ((is_oem, oem_entries), (is_sp3, sp3_entries), (is_stk_ephemeris, stk_entries))


def read_entries(path: Path, encoding: str | None = None) -> list[Entry]:
    text = read_text(path, encoding)
    reader = next((read for is_it, read in _EPHEMERIDES if is_it(text)), omm_entries)
    entries = reader(text, path)
    if entries is None:
        entries = list(tle_entries(text, path))
    if not entries:
        raise file_error(path, "holds no element set, and no ephemeris; expected TLE, OMM, OEM, SP3 or an STK .e file")
    return entries
