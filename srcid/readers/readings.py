"""Readings, in long or wide form."""

from pathlib import Path

from srcid.readers.headers import column_key
from srcid.readers.long_form import read_long
from srcid.readers.records import Readings
from srcid.readers.table import Table
from srcid.readers.text import MEGABYTE
from srcid.readers.wide_form import read_wide

MOST_BYTES = 1000 * MEGABYTE


def read_readings(path: Path) -> Readings:
    table = Table(path, MOST_BYTES, "Split the frames among several files.")
    if table.find_header(lambda words: {"sensor", "value"} <= set(map(column_key, words))):
        return read_long(table)
    return read_wide(table)
