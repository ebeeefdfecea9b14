"""The column `time` in long form, where it may make the frames or only stamp each reading."""

from functools import cached_property

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.readers.tables.headers import note_unused
from srcid.readers.tables.numbers import is_number
from srcid.readers.tables.table import Row, Table
from srcid.readers.tables.times import Label, TimeColumn, Times, joined, stamp_of
from srcid.readers.text import checked_name, shown


class LongTimes:
    """`add` every block before anything is asked."""

    def __init__(self, table: Table) -> None:
        self._table, self._time = table, TimeColumn(table)
        both = self._time.column, self._time.date
        self.columns = [at for at in both if at is not None and both[0] is not None]
        self._codes: dict[Label, int] = {}
        self._parts: list[Ints] = []

    def add(self, block: list[Row]) -> None:
        if self.columns:
            codes, labels = self._codes, self._time.labels(block)
            self._parts.append(
                np.array([codes.setdefault(x, len(codes)) for x in labels], np.int32)
            )

    @cached_property
    def _label(self) -> Ints:
        return np.concatenate(self._parts)

    @cached_property
    def _times(self) -> Times | None:
        """By label."""
        return self._time.read(list(self._codes))

    @property
    def _keys(self) -> Floats:
        """By label: equal for 0.1 and 0.10."""
        return self._times.values if self._times else np.arange(len(self._codes), dtype=float)

    def make_frames(self, pair: Ints, pairs: list[tuple[str, str]]) -> bool:
        """Whether the same channels are read at one time after another.

        A survey on foot stamps each reading too, and may repeat a few differences as a check.
        """
        if len(self._codes) < 2 or len(pair) == len(pairs):
            return False
        if self._time.only_dates:  # a survey may take two days, and repeat a few readings
            channel_days = np.unique(self._label.astype(np.int64) * len(pairs) + pair)
            return len(channel_days) >= 1.5 * len(pairs)
        per_time = len(pair) / len(np.unique(self._keys))
        plain_repeats = any(not pairs[k][1] for k in np.flatnonzero(np.bincount(pair) > 1))
        return per_time >= 1.5 and (plain_repeats or per_time > len(pairs) / 2)

    def as_frames(self, line: Ints) -> tuple[list[str], Ints]:
        """The frames' names in the order of time, and each reading's frame."""
        labels = list(self._codes)
        _, first, frame = np.unique(self._keys, return_index=True, return_inverse=True)
        lines = line[np.unique(self._label, return_index=True)[1]]
        if not self._times:
            self._refuse_odd_one(lines)
        path = self._table.path
        names = [checked_name(joined(labels[k]), "time", path, lines[k]) for k in first]
        self._table.notes.append(f"Took each of the {len(names):,} times as a frame.")
        return names, frame[self._label]

    def _refuse_odd_one(self, lines: Ints) -> None:
        """Among true times, a slip would move its reading to a frame of its own."""
        cells = [time for _, time in self._codes]
        odd = [at for at, cell in enumerate(cells) if not (is_number(cell) or stamp_of(cell))]
        if 0 < 2 * len(odd) < len(cells):
            cause = f"{shown(cells[odd[0]])} is no time like the others"
            raise self._table.fault(f"{cause}. Correct it, or delete the row.", lines[odd[0]])

    def _say_nothing_of(self, frame: Ints) -> bool:
        if not self._time.only_dates:
            return not frame.any() and len(self._codes) > 1
        days = self._label[np.unique(frame, return_index=True)[1]]
        return not (self._times and 1 < len(np.unique(self._keys[days])) == len(days))

    def of_frames(self, frame: Ints) -> Times | None:
        if not self.columns:
            return None
        if self._say_nothing_of(frame):
            note_unused(self._table, self.columns)
            return None
        self._time.note(self._times)
        if not self._times:
            return None
        each, earliest = self._times.values[self._label], np.full(frame.max() + 1, np.inf)
        np.minimum.at(earliest, frame, each)
        if (each != earliest[frame]).any():
            self._table.notes.append("A frame's readings differ in time, so it has the earliest.")
        return Times(earliest, self._times.origin)
