"""Readings with a row for each: sensor, value, and maybe frame, time, reference and sd."""

from collections.abc import Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.readers.records import Readings
from srcid.readers.tables.frames import without_gaps
from srcid.readers.tables.numbers import GAPS, is_number, number_of
from srcid.readers.tables.table import Roles, Table, in_order_of_appearance
from srcid.readers.tables.times import Moments, Times, is_stamp
from srcid.readers.text import shown

Channels = list[tuple[str, str]]  # each a sensor, and its reference or ""


def read_long(table: Table, roles: Roles, known: Sequence[str]) -> Readings:
    numeric = [roles[role] for role in ("value", "sd") if role in roles]
    table.note_units(numeric)
    numbers = table.numbers(numeric)
    sd = _checked_sd(table, numbers)
    pair, pairs = pairs_in(table, roles, known)
    table.refuse_total(pairs[pair[-1]][0], numbers[:, :1])
    frame, frames, times = _frames(table, roles, pair, pairs)
    channel, channels = _channels(table, pairs, pair, frame)
    order = _order_of_channels(frame, channel, len(channels))
    if order is not None:
        channel, channels = np.argsort(order)[channel], [channels[at] for at in order]
    rows = np.argsort(frame, kind="stable")
    start = np.concatenate([[0], np.cumsum(np.bincount(frame))])
    entries = channel[rows].astype(np.int32), numbers[rows, 0], None if sd is None else sd[rows]
    readings = Readings(frames, channels, start, *entries, table.notes, *(times or (None, None)))
    return without_gaps(table.source, replace(readings, ordered=order is not None))


def pairs_in(table: Table, roles: Roles, known: Sequence[str]) -> tuple[Ints, Channels]:
    """Each row's place among the different pairs of a sensor and its reference, and those."""
    if "sensor" not in roles:  # a table of places too, whose sensors are numbered alike
        return np.arange(len(table.body)), [(str(k + 1), "") for k in range(len(table.body))]
    sensor, sensors = table.names(roles["sensor"], "sensor")
    if "reference" not in roles:
        return sensor, [(name, "") for name in sensors]
    codes, names = table.coded(roles["reference"])
    named = {*known, *sensors}
    names = [name if name in named else name.removesuffix(".0") for name in names]  # pandas' 7.0
    read = {*sensors, *names}
    absent = GAPS | {"inf", "remote"}
    # Were the sensors counted from 0, the last of those that srcid numbers would not be read.
    if "0" in names and "0" not in named and known and known[-1] in read:
        absent |= {"0"}
        table.notes.append("Took the reference 0 for a remote electrode.")
    names = [name if name in named or name.lower() not in absent else "" for name in names]
    if not any(names):
        table.notes.append("No reading has a reference, so none is a difference.")
    reference = np.unique(names, return_inverse=True)[1]
    first, pair = in_order_of_appearance(sensor.astype(int) * len(names) + reference[codes])
    pairs = [(sensors[sensor[row]], names[codes[row]]) for row in first]
    for row, (name, against) in zip(first, pairs, strict=True):
        if name == against:
            cause = f"the sensor {shown(name)} is its own reference, so it reads nothing"
            raise table.fault(f"{cause}. Correct the reference, or delete the row.", row)
    return pair, pairs


def _checked_sd(table: Table, numbers: Floats) -> Floats | None:
    if numbers.shape[1] == 1:
        return None
    value, sd = numbers.T
    if np.isnan(sd).all():
        table.notes.append("The column sd is empty, and is not used.")
        return None
    for row in np.flatnonzero(~np.isnan(value) & ~(sd > 0))[:1]:
        cause = "the reading has no sd" if np.isnan(sd[row]) else f"sd is {sd[row]:g}"
        raise table.fault(f"{cause}. Give every reading an sd above 0, or none.", row)
    return sd


def _frames(
    table: Table, roles: Roles, pair: Ints, pairs: Channels
) -> tuple[Ints, list[str], Times | None]:
    """Each row's frame, and the frames' names and times."""
    frame, names = np.zeros_like(pair), ["0"]
    if "frame" in roles:
        frame, names = table.names(roles["frame"], "frame")
    if "time" not in roles and "date" not in roles:
        return frame, names, None
    moments = Moments(table, roles.get("time"), roles.get("date"))
    code, labels = moments.code, moments.labels
    if "frame" not in roles and _makes_frames(moments, pair, pairs):
        times = moments.times()
        odd = [at for at, cell in enumerate(labels) if not (is_number(cell) or is_stamp(cell))]
        if 0 < 2 * len(odd) < len(labels) or "" in labels:  # A slip would make a frame of its own.
            cause = f"{shown(labels[odd[0]])} is no time like the others"
            raise table.fault(f"{cause}. Correct it, or delete the row.", np.argmax(code == odd[0]))
        keys = times.values if times else np.arange(len(labels))
        _, first, frame = np.unique(keys, return_index=True, return_inverse=True)
        table.notes.append(f"Took each of the {len(first):,} times as a frame.")
        return frame[code], [labels[at] for at in first], times and times.at(first)
    is_idle = len(names) == 1 < len(labels)  # They stamp the readings of one frame.
    if moments.only_dates:  # They count only if each frame has its own.
        is_idle = not 1 < len({*code[np.unique(frame, return_index=True)[1]]}) == len(names)
    if is_idle:
        table.note_unused(moments.columns)
        return frame, names, None
    if not (times := moments.times()):
        return frame, names, None
    earliest = np.full(len(names), np.inf)
    np.minimum.at(earliest, frame, times.values[code])
    if (times.values[code] != earliest[frame]).any():
        table.notes.append("A frame's readings differ in time, so it has the earliest.")
    return frame, names, Times(earliest, times.origin)


def _makes_frames(moments: Moments, pair: Ints, pairs: Channels) -> bool:
    """Whether the same channels are read at one time after another.

    A survey on foot stamps each reading too, may take two days, and may repeat a few as a check.
    """
    if len(moments.labels) < 2 or len(pair) == len(pairs):
        return False
    if moments.only_dates:
        return len(np.unique(moments.code.astype(int) * len(pairs) + pair)) >= 1.5 * len(pairs)
    distinct = {number_of(cell) if is_number(cell) else cell for cell in moments.labels}
    per_time = len(pair) / len(distinct)
    plain_repeats = any(not pairs[k][1] for k in np.flatnonzero(np.bincount(pair) > 1))
    return per_time >= 1.5 and (plain_repeats or per_time > len(pairs) / 2)


def _channels(table: Table, pairs: Channels, pair: Ints, frame: Ints) -> tuple[Ints, Channels]:
    """A pair's second reading in a frame goes to a second channel, and so on."""
    keys = frame.astype(np.int64) * len(pairs) + pair
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    if (keys[1:] != keys[:-1]).all():
        return pair, pairs
    repeat = np.empty_like(keys)
    repeat[order] = np.arange(len(keys)) - np.searchsorted(keys, keys)
    absolute = np.array([not against for _, against in pairs])
    for row in np.flatnonzero((repeat > 0) & absolute[pair])[:1]:
        earlier = table.place(np.argmax((pair == pair[row]) & (frame == frame[row])))
        cause = f"the sensor {shown(pairs[pair[row]][0])} already has a reading on {earlier}"
        raise table.fault(f"{cause}. Keep one, or tell them apart in a column 'frame'.", row)
    table.notes.append(
        f"{np.count_nonzero(repeat)} reading(s) repeat a sensor and reference within a frame, "
        f"first on {table.place(np.argmax(repeat > 0))}. All are used."
    )
    first, channel = in_order_of_appearance(repeat * len(pairs) + pair)
    return channel, [pairs[at] for at in pair[first]]


def _order_of_channels(frame: Ints, channel: Ints, count: int) -> Ints | None:
    """The order in which they meet a matrix's rows; None if missing readings leave it open."""
    if len(whole := np.flatnonzero(np.bincount(frame) == count)):
        return channel[frame == whole[0]]
    if len(channel) == count:  # Each frame has channels of its own.
        return np.arange(count)
    rows = np.argsort(frame, kind="stable")
    steps = (channel[rows[:-1]].astype(int) * count + channel[rows[1:]])[np.diff(frame[rows]) == 0]
    before: dict[int, set[int]] = {at: set() for at in range(count)}
    for step in np.unique(steps).tolist():
        before[step % count].add(step // count)
    try:
        order = list(TopologicalSorter(before).static_order())
    except CycleError:
        return None
    # It is the only order if some frame shows each channel just before the next.
    return np.array(order) if all(a in before[b] for a, b in pairwise(order)) else None
