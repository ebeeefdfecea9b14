"""Readings with a row per sensor and a column per frame."""

from difflib import get_close_matches

import numpy as np

from srcid.common.labels import channel_name
from srcid.readers.records import Readings
from srcid.readers.tables.frames import from_grid, refuse_nameless
from srcid.readers.tables.headers import (
    NO_REFERENCE,
    REFERENCE_WORDS,
    TIME_WORDS,
    axis_words,
    column_key,
    distinct_names,
    holds_remarks,
    note_units,
    note_unused,
    refuse_own_reference,
    refuse_total,
)
from srcid.readers.tables.numbers import is_number
from srcid.readers.tables.table import Table
from srcid.readers.tables.times import stamp_of
from srcid.readers.text import checked_name, shown, tidy

# Not `name`, `label` or `site`, which may as well head the frames' names.
CORNERS = ("sensor", "electrode", "channel", "station", "labels")
# With one of these, the table is in long form, and its columns are no frames.
_LONG_WORDS = (
    "value", "reading", "voltage", "potential", "reference", "ref", "frame", "time", "sd", "std",
    "stdev", "error", "err", "sigma", "noise", "uncertainty", "weight",
    "mean", "average", "median", "sem", "count",
)  # fmt: skip


def find_sensor_rows(table: Table) -> bool:
    """Whether the first column is headed as the sensors' names, and the others as frames."""
    rows = table.top_rows()
    width = max((len(row.filled) for row in rows[-20:]), default=0)
    for row in (row for row in rows if len(row.filled) >= max(width, 2)):
        corner, *keys = map(column_key, row.filled)
        if corner not in CORNERS and corner.removesuffix("s") not in CORNERS:
            if is_number(row.filled[-1]):  # the numbers have begun
                return False
            continue
        if len(keys) > 1 and keys[0] in REFERENCE_WORDS:
            del keys[0]
        if axis_words(keys) or (len(keys) == 1 and not (is_number(keys[0]) or stamp_of(keys[0]))):
            return False
        worded = [key for key in keys[:100] if key.replace(" ", "").isalpha()]
        if any(get_close_matches(key, _LONG_WORDS, n=1, cutoff=0.8) for key in worded):
            return False
        below = [other for other in rows if other.line > row.line][:3]
        if any(column_key(other.filled[0]) in ("frame", *TIME_WORDS) for other in below):
            return False  # it is one of the details above a row per frame
        table.use_header(row)
        return True
    return False


def read_sensor_rows(table: Table) -> Readings:
    corner, *columns = (at for at, name in enumerate(table.header) if name)
    against = columns.pop(0) if column_key(table.header[columns[0]]) in REFERENCE_WORDS else None
    note_unused(table, remarks := [at for at in columns if holds_remarks(table, at)])
    if not (columns := [at for at in columns if at not in remarks]):
        raise table.header_fault("the header names no frame. Name one over each column.")
    if table.units:
        note_units(table, columns)
    headings = [table.header[at] for at in columns]
    frames = distinct_names(table, headings, [table.header_line] * len(columns), "frame")
    nameless = [at for at in range(corner, columns[-1]) if not table.header[at]]
    labels, bases, lines, parts = [], [], [], []
    for block in table.blocks(columns[-1] + 1):
        refuse_nameless(table, block, nameless, "frame")
        labels += [row.cells[corner] for row in block]
        bases += [tidy(row.cell(against)) for row in block]
        lines += [row.line for row in block]
        parts.append(table.numbers(block, columns))
    sensors = [
        checked_name(name, "sensor", table.path, at) for name, at in zip(labels, lines, strict=True)
    ]
    bases = ["" if name in NO_REFERENCE and name not in sensors else name for name in bases]
    refuse_own_reference(table, list(zip(sensors, bases, strict=True)), lines)
    distinct_names(table, list(map(channel_name, sensors, bases)), lines, "sensor")
    values = np.concatenate(parts)
    refuse_total(table, sensors[-1], lines[-1], values)
    table.notes.append(
        f"Took each row as a sensor, and each column from {shown(frames[0])} on as a frame."
    )
    return from_grid(table.path, table.notes, frames, sensors, values.T, references=bases)
