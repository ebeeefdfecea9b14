"""Readings matched to sensors by name, and sorted into layouts."""

from unicodedata import normalize

import numpy as np

from srcid.common.arrays import Ints
from srcid.errors import InputError, listed, suggestion
from srcid.model.layouts import Layouts, Measured
from srcid.readers.records import Readings


def arrange(
    readings: Readings,
    sensors: list[str] | None,
    unplaced: list[str],
    rows: list[int] | None = None,
) -> tuple[Layouts, Measured, list[str]]:
    """`sensors` name the lead field's rows, and `unplaced` those that have no position.

    Without sensors, as for a matrix, channel k is row k, or `rows[k]`. The last item is notes.
    """
    known_names, heads = {*(sensors or [])}, {name for name, _ in readings.channels}
    if len(readings.frames) > 1 and {*readings.frames} <= known_names and not heads & known_names:
        raise InputError(
            "the rows are named like the sensors, and the columns are not. For a row per sensor, "
            "put 'sensor' over their names."
        )
    sensor, reference, usable, notes = _matched(readings.channels, sensors, unplaced)
    sensor = sensor if rows is None else np.array(rows)
    notes += _check_frames(readings)
    known: dict[bytes, int] = {}
    firsts: list[tuple[Ints, Ints]] = []  # each layout's entries, and each one's place by channel
    layout = np.empty(len(readings.frames), np.int32)
    values = []
    for frame, name in enumerate(readings.frames):
        entries = np.arange(readings.start[frame], readings.start[frame + 1])
        entries = entries[usable[readings.channel[entries]]]
        if not len(entries):
            raise InputError(f"frame '{name}' has no usable reading. Remove it.")
        order = np.argsort(readings.channel[entries])
        key = readings.channel[entries[order]].tobytes()
        if readings.sd is not None:
            key += readings.sd[entries[order]].tobytes()
        layout[frame] = number = known.setdefault(key, len(known))
        if number == len(firsts):
            firsts.append((entries, np.argsort(order)))
        values.append(readings.value[entries[order][firsts[number][1]]])

    entries = np.concatenate([entries for entries, _ in firsts])
    sd = None if readings.sd is None else readings.sd[entries]
    start = np.cumsum([0, *(len(entries) for entries, _ in firsts)])
    layouts = Layouts(readings.channels, sensor, reference, start, readings.channel[entries], sd)
    frame_start = np.cumsum([0, *map(len, values)])
    return layouts, Measured(readings.frames, layout, frame_start, np.concatenate(values)), notes


def _check_frames(readings: Readings) -> list[str]:
    """A slip in typing a frame's name splits the frame in two."""

    def channels(frame: int) -> Ints:
        return readings.channel[readings.start[frame] : readings.start[frame + 1]]

    spelt: dict[str, int] = {}
    for frame, name in enumerate(readings.frames):
        other = spelt.setdefault(normalize("NFKC", name).casefold().rstrip("."), frame)
        if other != frame and not np.isin(channels(frame), channels(other)).any():
            raise InputError(
                f"the frames '{readings.frames[other]}' and '{name}' look like parts of one. "
                "Spell them alike, or give them clearly different names."
            )
    counts = np.diff(readings.start)
    short = [readings.frames[frame] for frame in np.flatnonzero(4 * counts < counts.max())]
    note = f"{len(short)} frame(s) have under a quarter of the readings of the fullest"
    return [f"{note}: {listed(short)}."] if short else []


def _matched(
    channels: list[tuple[str, str]], sensors: list[str] | None, unplaced: list[str]
) -> tuple[Ints, Ints, Ints, list[str]]:
    count = len(channels)
    if sensors is None:
        return np.arange(count), np.full(count, -1), np.ones(count, bool), []
    rows = {name: row for row, name in enumerate(sensors)}
    used = dict.fromkeys(name for channel in channels for name in channel if name)
    if unknown := [name for name in used if name not in rows and name not in unplaced]:
        raise InputError(
            f"the sensor table has no {listed(map(repr, unknown))}. "
            f"{suggestion(unknown[0], rows)} Else add the sensor, or remove its readings."
        )
    notes = []
    if left_out := [name for name in used if name not in rows]:
        notes.append(f"The readings of {listed(left_out)} are left out: they have no position.")
    if unread := [name for name in rows if name not in used]:
        notes.append(f"{len(unread)} sensor(s) have no readings: {listed(unread)}.")
    usable = np.array([not set(channel) & set(left_out) for channel in channels])
    sensor, reference = np.array([[rows.get(name, -1) for name in pair] for pair in channels]).T
    return sensor, reference, usable, notes
