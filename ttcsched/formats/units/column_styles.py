"""What the unit in a header means for the cells beneath it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from ttcsched.formats.tables import cells, moments, money
from ttcsched.formats.tables.cells import DEGREES, METRES_IN, SECONDS_IN, Style
from ttcsched.formats.tables.columns import TIMES, Column
from ttcsched.formats.tables.titles import zones_in
from ttcsched.formats.tables.vocabulary import BY_PERIOD, LOCAL
from ttcsched.formats.units import volumes
from ttcsched.formats.units.hemispheres import AXES, hemisphere_in
from ttcsched.model.errors import warn


def column_style(column: Column, unit: str, style: Style, where: str | None) -> Style:
    """Return the style with a header's unit applied. Raise ValueError if the unit does not suit the column.

    If ``where`` is given, a unit that is not understood gets a warning that names that place.
    """
    word = unit.casefold()
    if word == "min?":
        raise ValueError("could mean minutes or a minimum; write 'duration (min)' or 'min_duration_s'")
    if not word or column.quiet or (column.field.endswith("_deg") and word in DEGREES):
        return style
    if column.field in AXES.values() and (letter := hemisphere_in(unit)):
        if AXES[letter] != column.field:
            raise ValueError(f"{unit!r} is no hemisphere of this column")
        return replace(style, hemisphere=letter)
    if column.field == "hours" and word not in LOCAL and any(zones_in(unit)):
        raise ValueError(f"hours are in the time_zone of the station or the scenario; set that to {unit}")
    if column.field in BY_PERIOD and (rate := re.fullmatch(r"(?:per |/ ?|each |a )(.+)", word)):
        with suppress(ValueError):  # Per orbit, for one, is no period that a plan can use.
            return replace(style, every_s=cells.period(rate[1], style))

    if column.parse in volumes.PARSERS:
        return _for_data(column, unit, style)
    if column.parse is cells.minutes:
        return _for_minutes(unit, style)
    if column.parse in (money.per_minute, money.per_contact):
        return _for_money(column, unit, style, where)
    if column.parse is cells.count_or_time:
        return _for_count_or_time(unit, style)
    if column.parse in TIMES:
        return _for_times(unit, style)
    if word in cells.ORBITS and column.parse in (cells.duration_or_orbits, cells.period_or_orbits):
        return replace(style, in_orbits=True)
    if column.field.endswith(("_s", "_m", "_deg")):
        return _for_measures(column, unit, style)
    if where and column.parse in (cells.count, cells.count_or_all, cells.number):
        meaning = "a total for the request" if column.field in BY_PERIOD else "a number, the larger the more important"
        warn(f"{where}: {unit!r} is not understood; the column is read as {meaning}")
    return style


def _for_data(column: Column, unit: str, style: Style) -> Style:
    if unit == "MBPS" and column.field == "rate_mbps":  # This is our own header, in capitals.
        unit = "Mbps"
    elif re.fullmatch("[kmgt]i?b", unit):  # In a name such as storage_mb, lower case says nothing of bits.
        unit = unit.upper().replace("I", "i")
    style = replace(style, data_unit=unit)
    column.parse("1", style)  # This raises the error once, for the header.
    return style


def _for_minutes(unit: str, style: Style) -> Style:
    scale = SECONDS_IN.get(unit.casefold(), 1)
    if scale == 1:
        raise ValueError(f"{unit!r} is not a unit of this column, whose time is minutes or hours for the whole horizon")
    return replace(style, scale=scale)


def _for_money(column: Column, unit: str, style: Style, where: str | None) -> Style:
    words = money.unit_of(unit, 60 if column.parse is money.per_minute else 0).doubtful
    if words and where:
        warn(f"{where}: {words!r} is not understood, and changes no price")
    return replace(style, money_unit=unit)


def _for_count_or_time(unit: str, style: Style) -> Style:
    word = unit.casefold()
    if word in SECONDS_IN:
        return replace(style, scale=SECONDS_IN[word], counts_time=True)
    if word not in ("contacts", "passes", "count"):
        raise ValueError(f"{unit!r} is not a unit of this column")
    return style


def _for_times(unit: str, style: Style) -> Style:
    word = unit.casefold()
    if word in SECONDS_IN:
        if style.time_zero is None:
            raise ValueError('for times that count from zero, set times = "seconds" in the scenario')
        return replace(style, scale=SECONDS_IN[word])
    if word in LOCAL:
        return style
    return replace(style, zone=moments.zone(unit), julian=moments.is_julian(unit))


def _for_measures(column: Column, unit: str, style: Style) -> Style:
    """Scale a duration or a height. An angle can only be in degrees."""
    scales: Mapping[str, float] = SECONDS_IN if column.field.endswith("_s") else METRES_IN
    word = re.sub(r"\s+(a?m?sl|above .*|wgs-?84)$", "", unit.casefold())
    if word not in scales or column.field.endswith("_deg"):
        raise ValueError(f"{unit!r} is not a unit of this column")
    return replace(style, scale=scales[word])
