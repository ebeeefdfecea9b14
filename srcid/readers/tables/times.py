"""The frames' times: numbers, dates and time stamps, or times of day."""

import re
import warnings
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.readers.tables.headings import column_key
from srcid.readers.tables.numbers import NumberError, is_number, numbers_in
from srcid.readers.tables.table import Table
from srcid.readers.text import shown

CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AP]M)?", re.IGNORECASE)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DATE = re.compile(
    rf"\d{{1,4}}([./-])\d\d?\1\d+|([a-z]+,? )?(\d\d?\W+{_MONTH}|{_MONTH}\W+\d\d?)\W+\d\d",
    re.IGNORECASE,
)
_DAY_OR_MONTH = re.compile(r"(\d\d?)([./-])\d\d?\2")
_ZONE = re.compile(r":\d\d(\.\d+)? ?(Z|UTC|[-+]\d\d)")
_SERIAL_DAYS = 20_000, 80_000  # as a spreadsheet counts them, from 1954 to 2119
_SERIAL_ORIGIN = datetime(1899, 12, 30)


class Times(NamedTuple):
    values: Floats
    origin: datetime | None = None  # of time stamps, whose values are the seconds since then

    def at(self, places: Ints) -> "Times":
        return Times(self.values[places], self.origin)


def is_stamp(text: str) -> bool:
    return bool(CLOCK.fullmatch(text) or _DATE.match(text))


def times_of(table: Table, labels: list[str], heading: str = "") -> Times | None:
    """None unless every label is a time. That is no fault, since frames have names too."""
    if all(map(is_stamp, labels)):
        return _stamps(table, labels)
    if not all(map(is_number, labels)):
        return None
    with suppress(NumberError):
        values = numbers_in([*labels], table.separator, table.notes)
        low, high = _SERIAL_DAYS
        if (
            re.search("date|stamp", column_key(heading))
            and low < values.min() <= values.max() < high
        ):
            seconds = np.round(values * 86_400, 3)  # A day's fraction is seldom written exactly.
            seconds = (
                np.rint(seconds) if np.diff(np.unique(seconds)).min(initial=9) > 5 else seconds
            )
            return Times(seconds - seconds.min(), _SERIAL_ORIGIN + timedelta(0, seconds.min()))
        return Times(values)
    return None


def _stamps(table: Table, labels: list[str]) -> Times | None:
    labels = [re.sub(r"(GMT|UTC)(?=[-+])", "", cell) for cell in labels]  # or the sign is turned
    if len({(bool(CLOCK.fullmatch(cell)), bool(_ZONE.search(cell))) for cell in labels}) > 1:
        return None
    if CLOCK.fullmatch(labels[0]):
        clock = _parsed([f"2000-01-01 {cell}" for cell in labels])
        # Times that fall have passed midnight, perhaps more than once.
        return _undated(clock) if clock and (np.diff(clock.values) >= 0).all() else None
    if not (lead := _DAY_OR_MONTH.match(labels[0])):
        return _parsed(labels)
    # No country puts the month first before points. A year is first if that shortens the record.
    orders = ("day", "year") if lead[2] == "." else ("day", "month", "year")
    found = {order: times for order in orders if (times := _parsed(labels, order))}
    spans = {order: times.values.max() for order, times in found.items()}
    if len(found) > 1 and min(spans, key=spans.__getitem__) != "year":
        found.pop("year", None)
    first = next(iter(found.values()), None)
    if first is None or len({(t.origin, t.values.tobytes()) for t in found.values()}) == 1:
        return first
    doubt = f"{shown(labels[0])} may start with the {' or the '.join(found)}"
    if len({re.split("[ T]", cell)[0] for cell in labels}) > 1:
        raise table.fault(
            f"{doubt}. Write dates as 2024-05-31, or give --columns time=none to leave the frames "
            "without times."
        )
    table.notes.append(f"{doubt}, so only the times of day are used.")
    return _undated(first)


def _parsed(labels: list[str], first: str = "") -> Times | None:
    """`first` is the part of the date that each label must start with."""
    import pandas as pd

    order = {"format": "mixed", "dayfirst": first == "day", "yearfirst": first == "year"}
    with warnings.catch_warnings(action="ignore"), suppress(ValueError, OverflowError):
        # Each distinct date is checked, since pandas takes another order where one gives no date.
        for day in {re.split("[ T]", cell)[0] for cell in labels} if first else ():
            if getattr(pd.to_datetime(day, **order), first) % 100 != int(re.split(r"\D", day)[0]):
                return None
        stamps = pd.to_datetime(labels, utc=True, **order)
        seconds = (stamps - stamps.min()).total_seconds().to_numpy()
        return Times(seconds, pd.to_datetime(labels[seconds.argmin()], **order).to_pydatetime())
    return None


def _undated(times: Times) -> Times:
    assert times.origin
    return Times(times.values, datetime.combine(date.min, times.origin.timetz()))


class Moments:
    """The time of each row, from a column of times, one of dates, or both."""

    def __init__(self, table: Table, time: int | None, day: int | None) -> None:
        self._table = table
        self.columns = [at for at in (day, time) if at is not None]
        # A date alone may only record the day of the work, so it counts if it tells frames apart.
        self.only_dates = time is None
        self.code = table.combined(self.columns)
        first = np.unique(self.code, return_index=True)[1]
        parts = [
            np.array(names, object)[codes[first]] for codes, names in map(table.coded, self.columns)
        ]
        self.labels = [" ".join(each).strip() for each in zip(*parts, strict=True)]
        self._bare = parts[-1].tolist()

    def times(self) -> Times | None:
        """By label."""
        table, column = self._table, self.columns[-1]
        times = times_of(table, self.labels, table.header[column])
        if not times and len(self.columns) == 2 and len({*self._bare}) == len(self.labels):
            times = times_of(table, self._bare)
        if not times and not self.only_dates:
            table.notes.append(
                f"{table.title(column)} does not hold only numbers, dates or rising times of day, "
                "so frames are chosen by name."
            )
        elif times and not times.origin and (unit := table.unit(column)):
            table.notes.append(
                f"The times have the unit {shown(unit)}. It is not applied: give ranges of frames "
                "in that unit."
            )
        return times
