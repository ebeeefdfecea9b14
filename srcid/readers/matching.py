"""Readings matched to sensors by name, and sorted into layouts."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from srcid.common.arrays import Bools, Ints
from srcid.common.labels import channel_name
from srcid.errors import InputError, listed, suggestion
from srcid.model.layouts import Layouts, Measured
from srcid.readers.records import Readings


class Rows(NamedTuple):
    """The lead field's rows. With neither names nor places, channel k is row k."""

    names: Sequence[str] | None = None  # of sensors
    unplaced: Sequence[str] = ()  # sensors that have no position, or that MNE's file marks as bad
    places: Sequence[int] | None = None  # each channel's, in a matrix whose labels name them
    of_mne: bool = False  # a forward solution, which need not have every channel


class Matched(NamedTuple):
    """By channel."""

    sensor: Ints
    reference: Ints
    usable: Bools
    notes: list[str]


def with_differences(readings: Readings, sensors: Iterable[str]) -> Readings:
    """A channel that is named `A-B` after two sensors, and is none itself, is their difference."""
    known = {*sensors}

    def split(name: str, reference: str) -> tuple[str, str]:
        cuts = re.finditer(r" ?[-\u2212\u2013] ?", "" if reference or name in known else name)
        pairs = [(name[: cut.start()], name[cut.end() :]) for cut in cuts]
        pairs = [pair for pair in pairs if known.issuperset(pair) and pair[0] != pair[1]]
        return pairs[0] if len(pairs) == 1 else (name, reference)

    return replace(readings, channels=[split(*channel) for channel in readings.channels])


def match(readings: Readings, rows: Rows, bad: Sequence[str] = ()) -> Matched:
    """`bad` are sensors that yet another file marks so."""
    channels, known = readings.channels, {*(rows.names or [])}
    heads = {name for name, _ in channels}
    if len(readings.frames) > 1 and {*readings.frames} <= known and not heads & known:
        raise InputError(
            "the rows are named like the sensors, and the columns are not. For a row per sensor, "
            "put 'sensor' over their names."
        )
    read = dict.fromkeys(name for channel in channels for name in channel if name)
    marked = {*readings.bad, *bad, *(rows.unplaced if rows.of_mne else ())}
    left_out = [name for name in read if name in marked]
    spoilt = [channel_name(*pair) for pair in channels if pair[1] and channel_name(*pair) in marked]
    which = listed(left_out + spoilt)
    notes = [f"Left out the channels marked as bad: {which}."] if which else []
    if rows.names is None:
        if rows.places is None:
            refuse_unordered(readings, "the matrix's rows")
        sensor = np.arange(len(channels)) if rows.places is None else np.array(rows.places)
        reference = np.full(len(channels), -1)
    else:
        numbers = {name: row for row, name in enumerate(rows.names)}
        absent = [name for name in read if name not in numbers and name not in marked]
        notes += _on_absent(absent, len(read) - len(left_out), rows)
        left_out += absent
        if unread := [name for name in numbers if name not in read]:
            notes.append(f"{len(unread)} sensor(s) have no readings: {listed(unread)}.")
        sensor, reference = np.array([[numbers.get(name, -1) for name in c] for c in channels]).T
    unusable = {*left_out, *spoilt}
    usable = np.array([unusable.isdisjoint([*pair, channel_name(*pair)]) for pair in channels])
    return Matched(sensor, reference, usable, notes)


def refuse_unordered(readings: Readings, what: str) -> None:
    if not readings.ordered:
        raise InputError(
            f"every frame lacks some readings, so their order is open, and {what} are matched by "
            "order. List them all in one frame, with an empty value for a gap; or label the rows."
        )


def _on_absent(absent: list[str], count: int, rows: Rows) -> list[str]:
    """A note on those of `count` sensors that have no row; or a refusal."""
    unknown = [name for name in absent if name not in rows.unplaced]
    if unknown and (len(unknown) == count or not rows.of_mne):
        raise InputError(
            f"the {'forward solution' if rows.of_mne else 'sensor table'} has no "
            f"{listed(map(repr, unknown))}. {suggestion(unknown[0], rows.names or [])} Else add "
            "the sensor, remove its readings, or say with --columns what that column holds."
        )
    why = "the forward solution lacks them" if rows.of_mne else "they have no position"
    return [f"The readings of {listed(absent)} are left out: {why}."] if absent else []


def arrange(readings: Readings, matched: Matched) -> tuple[Layouts, Measured, list[str]]:
    """Every entry must be usable. The last item is notes."""
    notes = _check_frames(readings)
    known: dict[bytes, int] = {}
    firsts: list[tuple[Ints, Ints]] = []  # each layout's entries, and each one's place by channel
    layout = np.empty(len(readings.frames), np.int32)
    values = []
    for frame in range(len(readings.frames)):
        entries = np.arange(readings.start[frame], readings.start[frame + 1])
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
    rows = matched.sensor, matched.reference
    layouts = Layouts(readings.channels, *rows, start, readings.channel[entries], sd)
    frame_start = np.cumsum([0, *map(len, values)])
    times = readings.times, [readings.origin.isoformat(" ")] if readings.origin else None
    measured = Measured(readings.frames, layout, frame_start, np.concatenate(values), *times)
    return layouts, measured, notes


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
