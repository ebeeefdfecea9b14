"""Readings with a row per frame and a column per sensor, or the other way round."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from srcid.common.labels import channel_name, is_numbering
from srcid.readers.records import Readings
from srcid.readers.tables.frames import from_grid
from srcid.readers.tables.headings import is_known_unit, sensor_in, split_unit
from srcid.readers.tables.long_form import pairs_in
from srcid.readers.tables.table import Roles, Table
from srcid.readers.tables.times import Moments, times_of
from srcid.readers.text import shown

_FORMS = (
    "Give a header with 'sensor' and 'value', or one that names a sensor over each column, or "
    "say which column is which, as with --columns sensor=1,value=2."
)
_LOGGERS_OWN = re.compile(r"record|(batt|p_?temp|panel_?temp).*", re.IGNORECASE)


def read_wide(table: Table, roles: Roles, known: set[str]) -> Readings:
    if not any(table.header):
        first = [table.text(0, at) for at in range(len(table.header))]
        if not all(map(str.isdecimal, filter(None, first))) or len(table.body) < 2:
            raise table.fault(f"the table starts with numbers, not names. {_FORMS}", 0)
        table.notes.append(f"Took the whole numbers on {table.place(0)} as the sensors' names.")
        table = table.under_first_row()
    if known and not roles and _is_clock(table, known):
        roles = roles | {"time": 0}
    last = max(at for at, heading in enumerate(table.header) if heading)
    columns = [at for at in range(not table.header[0], last + 1) if at not in roles.values()]
    columns, others = _of_sensors(table, columns, known)
    sensors, values = _sensor_names(table, columns, known), table.numbers(columns)
    frames = _frame_names(table, roles)
    table.refuse_repeats(frames, "frame")
    table.refuse_total(table.text(-1, min(roles.values(), default=0)), values)
    times = None
    if "time" in roles or "date" in roles:
        moments = Moments(table, roles.get("time"), roles.get("date"))
        if not moments.only_dates or 1 < len(moments.labels) == len(frames):
            times = moments.times()
        if moments.only_dates and not times:
            others += moments.columns
        times = times and times.at(moments.code)
    table.note_unused(others)
    return from_grid(table.source, table.notes, frames, sensors, values, *(times or (None, None)))


def _is_clock(table: Table, known: set[str]) -> bool:
    """Whether the first column is no sensor's, and rises evenly, yet does not just count rows."""
    if sensor_in(table.header[0], known) or (table.counts_rows(0) and not table.unit(0)):
        return False
    steps = np.diff(table.sample(0))
    return bool(table.header[0]) and len(steps) > 1 and np.ptp(steps) < 0.01 * steps.min()


def _frame_names(table: Table, roles: Roles) -> list[str]:
    is_index = not table.header[0] and any(table.coded(0)[1])  # as pandas and R write it
    column = roles.get("frame", roles.get("time", 0 if is_index else None))
    if column is None:
        return [str(number) for number in range(len(table.body))]
    if "frame" not in roles:
        table.notes.append(f"Took {table.title(column)} as the frames' names.")
    if "date" in roles and len(table.names(column, "frame")[1]) < len(table.body):
        return list(map("{} {}".format, table.texts(roles["date"]), table.texts(column)))
    return table.texts(column, "frame")


def _of_sensors(table: Table, columns: list[int], known: set[str]) -> tuple[list[int], list[int]]:
    """The sensors' columns, and those of remarks, running numbers and a logger's own state."""
    unknown = [at for at in columns if not sensor_in(table.header[at], known)]
    has_known, others = len(unknown) < len(columns), []
    for at in unknown:
        if not table.header[at] and any(table.coded(at)[1]):
            cause = "a reading stands in a column with no name. Name its sensor in the header."
            raise table.fault(cause, np.flatnonzero(table.texts(at))[0])
        if has_known and not table.holds_numbers(at) and known.intersection(table.coded(at)[1]):
            cure = "If those are references, head each column like E1-E4, or use the long form."
            raise table.fault(f"{table.title(at)} holds sensors' names. {cure}")
        is_count = (table.header[at] == "#" or (known and at == 0)) and table.counts_rows(at)
        is_text = table.holds_remarks(at) or (has_known and not table.holds_numbers(at))
        if is_count or is_text or not table.header[at]:
            others.append(at)
    if table.of_logger:  # Such a logger may record the air's temperature too, in another unit.
        rest = [at for at in columns if not _LOGGERS_OWN.fullmatch(table.header[at])]
        units = Counter(map(table.unit, rest))
        usual = [unit for unit, count in units.items() if 2 * count > len(rest)] or list(units)
        others += [at for at in columns if at not in rest or table.unit(at) not in usual]
    return sorted({*columns} - {*others}), sorted({*others})


def _sensor_names(table: Table, columns: list[int], known: set[str]) -> list[str]:
    if not columns:
        raise table.fault(f"the header names no sensor. {_FORMS}")
    labels = [table.header[at] for at in columns]
    # Brackets may be part of a name, so only a known unit on every column is taken off.
    has_units = all(label[-1] in ")]" and is_known_unit(split_unit(label)[1]) for label in labels)
    stating = [
        at for at in columns if table.header[at] not in known and is_known_unit(table.unit(at))
    ]
    table.note_units(columns if has_units or table.units else stating if known else [])
    names: dict[str, int] = {}
    for at, label in zip(columns, labels, strict=True):
        name = sensor_in(label, known) or (split_unit(label)[0] if has_units else label)
        if names.setdefault(name, at) != at:
            cause = f"the sensor {shown(name)} heads columns {names[name] + 1} and {at + 1}"
            raise table.fault(f"{cause}. Keep one of them.")
    return list(names)


def read_sensor_rows(
    table: Table, roles: Roles, columns: list[int], known: Sequence[str]
) -> Readings:
    frames = [table.header[at] for at in columns]
    if not all(frames) or len({*frames}) < len(frames):
        raise table.fault("a column has no heading, or another's. Head each with its frame's name.")
    if table.units:
        table.note_units(columns)
    pair, pairs = pairs_in(table, roles, known)
    table.refuse_repeats([channel_name(*pairs[at]) for at in pair], "sensor")
    values = table.numbers(columns)
    table.refuse_total(pairs[-1][0], values)
    table.notes.append(
        f"Took each row as a sensor, and each column from {shown(frames[0])} on as a frame."
    )
    times = None if is_numbering(frames) else times_of(table, frames)
    seconds, origin = times if times and (np.diff(times.values) > 0).all() else (None, None)
    sensors, references = map(list, zip(*pairs, strict=True))
    return from_grid(
        table.source, table.notes, frames, sensors, values.T, seconds, origin, references=references
    )
