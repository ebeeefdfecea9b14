"""Readings, from a file or from a table in memory."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from srcid.common.columns import Columns
from srcid.readers.eeg.fif import read_evoked
from srcid.readers.records import KEPT, Readings, load_record
from srcid.readers.tables.long_form import read_long
from srcid.readers.tables.opening import open_table
from srcid.readers.tables.points import place_columns
from srcid.readers.tables.roles import reading_roles
from srcid.readers.tables.table import Table
from srcid.readers.tables.wide_form import read_sensor_rows, read_wide
from srcid.readers.text import MEGABYTE, first_bytes, is_fif

LIMIT = 1000 * MEGABYTE, "Split the frames among several files."


def read_readings(path: Path, known: Sequence[str] = (), given: Columns | None = None) -> Readings:
    """`known` are the sensors' names, where a table of sensors gives them."""
    if is_fif(path) or path.suffix == KEPT:
        first_bytes(path, *LIMIT)
        return read_evoked(path) if is_fif(path) else load_record(path, Readings)

    def suits(sheet: Table) -> bool:
        places = place_columns(sheet, Columns(), [])
        return not places or any(map(sheet.holds_fractions, sheet.spare(places)))

    return readings_in(open_table(path, LIMIT, ("readings", "data"), suits, given), known, given)


def readings_in(table: Table, known: Sequence[str] = (), given: Columns | None = None) -> Readings:
    """A row is one reading, or one sensor in all frames, or one frame."""
    given = given or Columns()
    roles, frames = reading_roles(table, known, given)
    if "value" in roles:
        readings = read_long(table, roles, known)
    elif frames:
        readings = read_sensor_rows(table, roles, frames, known)
    else:
        readings = read_wide(table, roles, {*known})
    if "value" in roles and "sensor" not in roles:
        readings = replace(readings, places=table.numbers(place_columns(table, given, [])))
    return replace(readings, titles=[*map(table.title, [*roles.values(), *frames[:100]])])
