"""Readings with a row per frame and a column per sensor."""

import re
from array import array
from collections import Counter
from itertools import pairwise

import numpy as np

from srcid.readers.records import Readings
from srcid.readers.tables.frames import from_grid, refuse_nameless
from srcid.readers.tables.headers import (
    column_key,
    distinct_names,
    holds_remarks,
    note_units,
    note_unused,
    refuse_total,
)
from srcid.readers.tables.numbers import is_number, is_text
from srcid.readers.tables.table import Row, Table
from srcid.readers.tables.times import Label, TimeColumn
from srcid.readers.tables.units import is_known_unit, split_unit, units_in_row
from srcid.readers.text import checked_name, shown

_FORMS = (
    "Give a header with 'sensor' and 'value', or one that names a sensor over each column "
    "(and 'frame' over the frames' names)."
)
# What a Campbell logger records of itself.
_LOGGERS_OWN = re.compile(r"record|(batt|p_?temp|panel_?temp).*", re.IGNORECASE)


def read_wide(table: Table) -> Readings:
    from_logger = _find_logger_header(table)
    if not from_logger:
        _choose_header(table)
    time = TimeColumn(table)
    time_column = None if time.only_dates else time.column  # dates alone name no frame
    frame_column = _frame_column(table, time_column)
    width = max(at for at, name in enumerate(table.header) if name) + 1
    # A nameless first column is the index that pandas and R write.
    columns = [at for at in range(width) if at or table.header[0]]
    columns = [at for at in columns if at not in (frame_column, time_column)]
    remarks = [at for at in columns if holds_remarks(table, at)]
    remarks += _loggers_others(table, columns) if from_logger else []
    named = [at for at in columns if table.header[at] and at not in remarks]
    nameless = [at for at in columns if not table.header[at]]
    sensors = _sensor_names(table, named)

    labels: list[str] = []
    moments: list[Label] = []
    lines: list[int] = []
    values = array("d")  # grows in place, where joining blocks would need twice the memory
    for block in table.blocks(max(named[-1], frame_column or 0) + 1):
        refuse_nameless(table, block, nameless, "sensor")
        for row in block:
            labels.append(str(len(lines)) if frame_column is None else row.cells[frame_column])
            lines.append(row.line)
        moments += time.labels(block)
        values.frombytes(table.numbers(block, named).tobytes())
    if time.date is not None and len(labels) > len(set(labels)):  # the same times on several days
        labels = [f"{date} {name.strip()}" for (date, _), name in zip(moments, labels, strict=True)]
    frames = distinct_names(table, labels, lines, "frame")
    grid = np.frombuffer(values).reshape(len(frames), -1)
    last = moments[-1][1] if time.only_dates and frame_column is None else frames[-1]
    refuse_total(table, last, lines[-1], grid)
    times = time.read(moments)
    if not time.only_dates:
        time.note(times)
    elif times and time.column in remarks and 1 < len(set(times.values)) == len(frames):
        remarks.remove(time.column)
        table.notes.append("Took the dates as the frames' times. Head them 'time' to name frames.")
    else:
        times = None
    note_unused(table, remarks)
    return from_grid(table.path, table.notes, frames, sensors, grid, *(times or (None, None)))


def _find_logger_header(table: Table) -> bool:
    """TOA5 has four lines: the logger, the columns' names, their units and their processing."""
    for first, names in pairwise(table.top_rows()[:10]):
        if first.cells[0].strip() == "TOA5":
            table.use_header(names, more_rows=2)
            table.take_as_gaps("inf", "-inf", "+inf")  # its sign of an overload
            return True
    return False


def _loggers_others(table: Table, columns: list[int]) -> list[int]:
    """Its own columns, and those in another unit than most, such as the air's temperature."""
    rest = [at for at in columns if not _LOGGERS_OWN.fullmatch(table.header[at])]
    units = Counter(table.units.get(at, "") for at in rest)
    usual = [unit for unit, count in units.items() if 2 * count > len(rest)] or list(units)
    return [at for at in columns if at not in rest or table.units.get(at, "") not in usual]


def _choose_header(table: Table) -> None:
    """Sensors may have any names, so the header is known by its place: above the numbers."""
    rows = table.top_rows()
    if not rows:
        raise table.fault(f"the file holds no readings. {_FORMS}")
    # Titles and export details are narrower than the table, or padded with empty cells.
    width = max(len(row.filled) for row in rows[-20:])
    wide_enough = [row for row in rows if len(row.filled) >= width - 1 + bool(row.cells[0].strip())]
    comments = [row for row in table.top_rows(comments=True) if len(row.filled) == width]
    for row in [*wide_enough, *comments]:
        if "frame" in (column_key(cell) for cell in row.cells if "rame" in cell.lower()):
            table.use_header(row)
            return
    numeric = (row for row in wide_enough if units_in_row(row.cells) is None)
    first = next(filter(_holds_numbers, numeric), None)
    above = [row for row in wide_enough if not first or row.line < first.line]
    above = [row for row in above if units_in_row(row.cells) is None]
    if not first:
        table.use_header(above[0] if above else rows[0])
    elif above := above or [row for row in comments if row.line < first.line][-1:]:
        table.use_header(next((row for row in above[::-1] if _is_all_names(row)), above[-1]))
    elif narrow := [row for row in rows if row.line == first.line - 1 and _is_all_names(row)]:
        table.use_header(narrow[0])  # too few names for its rows, which `blocks` will explain
    elif all(cell.strip().isdigit() for cell in first.filled):
        table.use_header(first)
        table.notes.append(f"Took the whole numbers on line {first.line} as the sensors' names.")
    else:
        raise table.fault(f"the table starts with numbers, not names. {_FORMS}", first.line)


def _holds_numbers(row: Row) -> bool:
    """Sensors may be named by whole numbers, so a row with any fraction is the surer sign."""
    has_fraction = any(is_number(cell) and not cell.strip().isdigit() for cell in row.cells)
    return 2 * sum(map(is_text, row.filled)) < len(row.filled) + has_fraction


def _is_all_names(row: Row) -> bool:
    return len(row.filled) > 1 and not any(map(is_number, row.cells))


def _frame_column(table: Table, time: int | None) -> int | None:
    keys = [column_key(cell) for cell in table.header]
    for present, absent in (("sensor", "value"), ("value", "sensor")):
        if present in keys:
            cause = f"there is a column '{present}' but no column '{absent}'"
            raise table.header_fault(f"{cause}. {_FORMS}")
    if keys.count("frame") > 1:
        raise table.header_fault("two columns are named 'frame'. Keep one of them.")
    if "frame" in keys:
        return keys.index("frame")
    column = time
    if column is None and not keys[0] and any(row.cells[0].strip() for row in table.top_body()):
        column = 0
    if column is not None:
        table.notes.append(f"Took column {column + 1} as the frames' names.")
    return column


def _sensor_names(table: Table, columns: list[int]) -> list[str]:
    if not columns:
        raise table.header_fault(f"the header names no sensor. {_FORMS}")
    labels = [table.header[at] for at in columns]
    # Brackets may be part of a name, so only a known unit on every column is taken off.
    has_units = all(label[-1] in ")]" and is_known_unit(split_unit(label)[1]) for label in labels)
    if has_units or table.units:
        note_units(table, columns)
    names: dict[str, int] = {}
    for at, label in zip(columns, labels, strict=True):
        label = split_unit(label)[0] if has_units else label
        name = checked_name(label, "sensor", table.path, table.header_line)
        if names.setdefault(name, at) != at:
            cause = f"the sensor {shown(name)} heads columns {names[name] + 1} and {at + 1}"
            raise table.header_fault(f"{cause}. Keep one of them.")
    return list(names)
