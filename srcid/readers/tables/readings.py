"""Readings: a row for each, a row per frame, or a row per sensor; or MNE's evoked response."""

from pathlib import Path

from srcid.readers.eeg.fif import read_evoked
from srcid.readers.records import Readings
from srcid.readers.tables.headers import find_axes
from srcid.readers.tables.long_form import find_long_header, read_long
from srcid.readers.tables.opening import open_table
from srcid.readers.tables.sensor_rows import find_sensor_rows, read_sensor_rows
from srcid.readers.tables.table import Table
from srcid.readers.tables.wide_form import read_wide
from srcid.readers.text import MEGABYTE, first_bytes, is_fif

MOST_BYTES = 1000 * MEGABYTE
TOO_LARGE = "Split the frames among several files."


def read_readings(path: Path) -> Readings:
    if is_fif(path):
        first_bytes(path, MOST_BYTES, TOO_LARGE)
        return read_evoked(path)
    table = open_table(path, MOST_BYTES, TOO_LARGE, ("readings", "data"), _may_hold_readings)
    if find_long_header(table):
        return read_long(table)
    return read_sensor_rows(table) if find_sensor_rows(table) else read_wide(table)


def _may_hold_readings(table: Table) -> bool:
    return find_long_header(table) or not find_axes(table)
