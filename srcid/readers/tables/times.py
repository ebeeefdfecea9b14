"""The frames' times: numbers, ISO dates and time stamps, or times of day."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.errors import InputError
from srcid.readers.tables.headers import TIME_WORDS, column_key
from srcid.readers.tables.numbers import NumberReader
from srcid.readers.tables.table import Row, Table
from srcid.readers.tables.units import split_unit
from srcid.readers.text import shown, tidy

Label = tuple[str, str]  # a row's date, or "", and its time, as written

_STAMP = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:.*)?")
_CLOCK = re.compile(r"\d\d:\d\d(:\d\d([.,]\d+)?)?")


class Times(NamedTuple):
    values: Floats
    origin: datetime | None = None  # of time stamps, whose values are the seconds since then


def stamp_of(text: str, day: date = date.min) -> datetime | None:
    """A time of day is put on `day`."""
    text = re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", text)
    text = re.sub(r"(^| )(?=\d:)", r"\g<1>0", text)
    text = f"{day} {text}" if _CLOCK.fullmatch(text) else text
    try:
        return datetime.fromisoformat(text) if _STAMP.fullmatch(text) else None
    except ValueError:
        return None


def joined(label: Label) -> str:
    return " ".join(label).strip()


class TimeColumn:
    """A table's column `time`, with any column `date` beside it; or `date` alone."""

    def __init__(self, table: Table) -> None:
        keys = [column_key(cell) for cell in table.header]
        self._table = table
        self.column = next((keys.index(word) for word in TIME_WORDS if word in keys), None)
        self.date = keys.index("date") if "date" in keys else None
        # A date alone may only record the day of the work, so it counts if it tells frames apart.
        self.only_dates = self.column is None and self.date is not None
        if self.only_dates:
            self.column, self.date = self.date, None

    def labels(self, block: list[Row]) -> list[Label]:
        return [(tidy(row.cell(self.date)), tidy(row.cell(self.column))) for row in block]

    def read(self, labels: Sequence[Label]) -> Times | None:
        """None unless every label is a time. That is no fault, since frames have names too."""
        if self.column is None:
            return None
        alone = [time for _, time in labels]
        times = _stamps(list(map(joined, labels))) if self.date is not None else None
        if times is None and len(set(alone)) == len(set(labels)):
            times = self._numbers(alone) or _stamps(alone)
        return times

    def note(self, times: Times | None) -> None:
        """On what `read` gave, once the times are put to use."""
        if self.column is None:
            return
        table, heading = self._table, self._table.header[self.column]
        if times is None:
            table.notes.append(
                f"The column {shown(heading)} is not all plain numbers, ISO dates or rising times "
                "of day, so frames are chosen by name."
            )
        elif not times.origin and (unit := table.units.get(self.column) or split_unit(heading)[1]):
            table.notes.append(
                f"The times have the unit {shown(unit)}. It is not applied: give ranges of frames "
                "in that unit."
            )

    def _numbers(self, cells: list[str]) -> Times | None:
        # A reader of their own: times that are names too may have another decimal mark.
        numbers = NumberReader(self._table.path, self._table.separator)
        try:
            values = numbers.read([*cells], range(len(cells)), ["time"])[:, 0]
            self._table.notes += [f"In the times: {note}" for note in numbers.finish()]
        except InputError:
            return None
        return None if np.isnan(values).any() else Times(values)


def _stamps(cells: list[str]) -> Times | None:
    stamps = [stamp for stamp in map(stamp_of, cells) if stamp]
    kinds = {(stamp.tzinfo is None, stamp.date() == date.min) for stamp in stamps}
    if len(stamps) < len(cells) or len(kinds) > 1:
        return None
    origin = min(stamps)
    seconds = np.array([(stamp - origin).total_seconds() for stamp in stamps])
    past_midnight = origin.date() == date.min and (np.diff(seconds) < 0).any()
    return None if past_midnight else Times(seconds, origin)
