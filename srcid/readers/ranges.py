"""Which frames a range A:B holds: by time if the file gives times, else by name."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta

import numpy as np

from srcid.common.arrays import Bools
from srcid.errors import InputError, listed
from srcid.readers.records import Readings
from srcid.readers.tables.numbers import number_of
from srcid.readers.text import shown, tidy

Range = str | Sequence[str]  # "A:B", or its two ends; an empty end is open
_Bounds = tuple[float, float]
_Place = Callable[[str], _Bounds | None]  # the first and last place that an end stands for

_DAY = 86_400


def frames_within(readings: Readings, given: Range) -> Bools:
    """Both ends are included."""
    text = given if isinstance(given, str) else ":".join(given)
    splits = [list(given)]
    if isinstance(given, str):  # names and time stamps may hold colons of their own
        splits = [[text[:at], text[at + 1 :]] for at, mark in enumerate(text) if mark == ":"]
    splits = [list(map(tidy, ends)) for ends in splits]

    places, found, slack = readings.times, set(), 0.0
    if places is not None:
        found = _bounds(splits, lambda end: _time(readings, end))
        # Times are rounded in files, and the ends are as users type them.
        step = np.diff(np.unique(places)).min(initial=np.inf)
        slack = min(1e-2 * step, 1e-5 * np.abs(places).max())
    if places is None or not found:
        numbers = {name: at for at, name in enumerate(readings.named or readings.frames)}
        places, slack = np.array([numbers[name] for name in readings.frames]), 0
        found = _bounds(splits, lambda end: _named(numbers, end))
        if not found:
            ends = [end for end in splits[0] if end and not _named(numbers, end)]
            cause = f"{shown(text)} is not two frames"
            cause = f"there is no frame {shown(ends[0])}" if len(splits) == 1 else cause
            raise InputError(f"{cause}. {_what_it_has(readings)} Give A:B from those.")
    if len(found) > 1:
        raise InputError(
            f"{shown(text)} can be split at more than one colon. In a study file, give [A, B]."
        )
    [(low, high)] = found
    if low > high:
        raise InputError(f"{text} runs backwards. {_what_it_has(readings)} Swap the two ends.")
    inside = (places >= low - slack) & (places <= high + slack)
    if not inside.any():
        raise InputError(f"{text} holds no frame. {_what_it_has(readings)} Give A:B from those.")
    return inside


def _bounds(splits: list[list[str]], place: _Place) -> set[_Bounds]:
    """One for each split whose ends both mean something."""
    ends = ([place(end) if end else (-np.inf, np.inf) for end in split] for split in splits)
    return {(first[0], last[1]) for first, last in ends if first and last}


def _stamp(text: str, day: date) -> datetime | None:
    """An ISO date or time stamp; or a time of day, which is put on `day`."""
    text = re.sub(r"(^| )(?=\d:)", r"\g<1>0", re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", text))
    text = f"{day} {text}" if re.fullmatch(r"\d\d:\d\d(:\d\d([.,]\d+)?)?", text) else text
    try:
        is_iso = re.fullmatch(r"\d{4}-\d\d-\d\d([T ]\d\d:.*)?", text)
        return datetime.fromisoformat(text) if is_iso else None
    except ValueError:
        return None


def _time(readings: Readings, end: str) -> _Bounds | None:
    origin, times = readings.origin, readings.times
    if origin is None or times is None:
        return None if (number := number_of(end)) is None else (number, number)
    stamp = _stamp(end, origin.date())
    if stamp is None or (stamp.tzinfo and not origin.tzinfo):
        return None
    is_time_of_day = stamp != _stamp(end, origin.date() + timedelta(1))
    if is_time_of_day and (origin + timedelta(seconds=times.max())).date() != origin.date():
        return None
    seconds = (stamp.replace(tzinfo=stamp.tzinfo or origin.tzinfo) - origin).total_seconds()
    # A bare date is all of its day, and the next day's first frame must stay beyond rounding.
    later = times[times < seconds + _DAY].max(initial=seconds)
    return seconds, seconds if ":" in end else later


def _named(numbers: dict[str, int], end: str) -> _Bounds | None:
    same = [end] if end in numbers else []
    if not same and (number := number_of(end)) is not None:
        others = ((name, number_of(name)) for name in numbers)
        same = [n for n, x in others if x is not None and abs(x - number) <= 1e-12 * abs(number)]
    return (numbers[same[0]],) * 2 if len(same) == 1 else None


def _what_it_has(readings: Readings) -> str:
    names, times, origin = readings.frames, readings.times, readings.origin
    start = f"The file has {len(names):,} frame(s)"
    if times is None:
        some = names if len(names) <= 6 else [*names[:3], "...", *names[-2:]]
        return f"{start}, with no times, named {listed(some)}."
    ends = [f"{time:.12g}" for time in (times.min(), times.max())]
    if origin:
        stamps = (origin + timedelta(seconds=time) for time in (times.min(), times.max()))
        ends = [str(stamp).removeprefix("0001-01-01 ") for stamp in stamps]
    return f"{start}, at times from {ends[0]} to {ends[1]}."
