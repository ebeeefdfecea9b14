"""Readings with a row for each: sensor, value, and maybe frame, time, reference and sd."""

from collections import defaultdict

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.readers.records import Readings
from srcid.readers.tables.frames import without_gaps
from srcid.readers.tables.headers import (
    NAME_WORDS,
    NO_REFERENCE,
    REFERENCE_WORDS,
    column_key,
    find_columns,
    note_units,
    refuse_own_reference,
)
from srcid.readers.tables.long_times import LongTimes
from srcid.readers.tables.table import Row, Table
from srcid.readers.text import checked_name, shown, tidy

_SPELLINGS = {
    "sensor": ("sensor", *NAME_WORDS),
    "value": ("value",),
    "frame": ("frame",),
    "reference": REFERENCE_WORDS,
    "sd": ("sd", "std", "stdev"),
}


class _Names:
    """Numbers the names in one column in order of appearance, tidying each spelling once."""

    def __init__(self, table: Table, kind: str, column: int | None, default: str = "") -> None:
        self.table, self.kind, self.column = table, kind, column
        self.codes: dict[str, int] = {default: 0} if column is None else {}
        self._spellings: dict[str, int] = {}

    def encode(self, block: list[Row]) -> Ints:
        if self.column is None:
            return np.zeros(len(block), np.int32)
        cells = [row.cells[self.column] for row in block]
        for cell, row in zip(cells, block, strict=True):
            if cell not in self._spellings:
                blank = self.kind == "reference" and not tidy(cell)
                name = "" if blank else checked_name(cell, self.kind, self.table.path, row.line)
                self._spellings[cell] = self.codes.setdefault(name, len(self.codes))
        return np.fromiter(map(self._spellings.__getitem__, cells), np.int32, len(cells))


def find_long_header(table: Table) -> bool:
    def has_other_words(words: list[str]) -> bool:
        keys = set(map(column_key, words))  # a narrower `name,value` heads an export's details
        return "value" in keys and not keys.isdisjoint(NAME_WORDS) and len(words) >= width

    if table.find_header(lambda words: {"sensor", "value"} <= set(map(column_key, words))):
        return True
    last = table.top_rows()[-1:]
    width = len(last[0].filled) - 1 if last else 0  # less an index with no heading
    return table.find_header(has_other_words)


def read_long(table: Table) -> Readings:
    moments = LongTimes(table)
    columns = find_columns(table, _SPELLINGS, moments.columns)
    numeric = [columns[key] for key in ("value", "sd") if key in columns]
    note_units(table, numeric)
    frames = _Names(table, "frame", columns.get("frame"), default="0")
    sensors = _Names(table, "sensor", columns["sensor"])
    references = _Names(table, "reference", columns.get("reference"))
    parts = defaultdict(list)
    for block in table.blocks(max(columns.values()) + 1):
        parts["line"].append(np.array([row.line for row in block], np.int32))
        parts["numbers"].append(table.numbers(block, numeric))
        moments.add(block)
        for names in (frames, sensors, references):
            parts[names.kind].append(names.encode(block))
    line, numbers, frame, sensor, reference = (
        np.concatenate(parts.pop(key))
        for key in ("line", "numbers", "frame", "sensor", "reference")
    )
    sd = _checked_sd(table, numbers, line)

    sensor_names, reference_names = list(sensors.codes), [*references.codes, ""]
    is_none = [name in NO_REFERENCE and name not in sensors.codes for name in reference_names]
    reference[np.array(is_none)[reference]] = len(reference_names) - 1
    if "reference" in columns and all(is_none):
        table.notes.append("The column reference is empty, so no reading is a difference.")
    first, pair = _in_order_of_appearance(sensor.astype(np.int64) * len(is_none) + reference)
    pairs = [(sensor_names[sensor[at]], reference_names[reference[at]]) for at in first]
    refuse_own_reference(table, pairs, line[first].tolist())
    frame_names = list(frames.codes)
    if "frame" not in columns and moments.make_frames(pair, pairs):
        frame_names, frame = moments.as_frames(line)
    times = moments.of_frames(frame) or (None, None)
    channels, channel = _channels(table, pairs, pair, frame, line)

    order = np.argsort(frame, kind="stable")
    start = np.concatenate([[0], np.cumsum(np.bincount(frame))])
    entries = channel[order], numbers[order, 0], None if sd is None else sd[order]
    readings = Readings(frame_names, channels, start, *entries, table.notes, *times)
    return without_gaps(table.path, readings)


def _checked_sd(table: Table, numbers: Floats, line: Ints) -> Floats | None:
    if numbers.shape[1] == 1:
        return None
    value, sd = numbers.T
    if np.isnan(sd).all():
        table.notes.append("The column sd is empty, and is not used.")
        return None
    for at in np.flatnonzero(~np.isnan(value) & ~(sd > 0))[:1]:
        cause = "the reading has no sd" if np.isnan(sd[at]) else f"sd is {sd[at]:g}"
        raise table.fault(f"{cause}. Give every reading an sd above 0, or none.", line[at])
    return sd


def _in_order_of_appearance(keys: Ints) -> tuple[Ints, Ints]:
    """Where each distinct key first stands, and each entry's number among those keys."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order).astype(np.int32)[inverse]


def _channels(
    table: Table, pairs: list[tuple[str, str]], pair: Ints, frame: Ints, line: Ints
) -> tuple[list[tuple[str, str]], Ints]:
    """A pair's second reading in a frame goes to a second channel, and so on."""
    keys = frame.astype(np.int64) * len(pairs) + pair
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    if (keys[1:] != keys[:-1]).all():
        return pairs, pair
    repeat = np.empty_like(keys)
    repeat[order] = np.arange(len(keys)) - np.searchsorted(keys, keys)
    absolute = np.array([not against for _, against in pairs])
    for at in np.flatnonzero((repeat > 0) & absolute[pair])[:1]:
        earlier = line[(pair == pair[at]) & (frame == frame[at])][0]
        cause = f"the sensor {shown(pairs[pair[at]][0])} already has a reading on line {earlier}"
        cure = "Keep one, or tell them apart in a column 'frame'."
        raise table.fault(f"{cause}. {cure}", line[at])
    table.notes.append(
        f"{np.count_nonzero(repeat)} reading(s) repeat a sensor and reference within a frame, "
        f"first on line {line[np.argmax(repeat > 0)]}. All are used."
    )
    first, channel = _in_order_of_appearance(repeat * len(pairs) + pair)
    return [pairs[at] for at in pair[first]], channel
