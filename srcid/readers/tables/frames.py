"""The last step of every form of readings: leaving out gaps and loggers' codes, and saying so."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import zip_longest
from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats
from srcid.errors import listed
from srcid.model.screening import screen_codes
from srcid.readers.records import Readings
from srcid.readers.text import fault


def from_grid(
    path: Path | str,
    notes: list[str],
    frames: list[str],
    sensors: list[str],
    values: Floats,
    times: Floats | None = None,
    origin: datetime | None = None,
    bad: Sequence[str] = (),
    references: Sequence[str] = (),
) -> Readings:
    """For `values` (frames, sensors), with NaN for an empty reading."""
    good = np.flatnonzero([name not in bad for name in sensors]).astype(np.int32)
    if not len(good):
        raise fault(path, "every channel is marked as bad. Clear info['bads'].")
    channels = list(zip_longest(sensors, references, fillvalue=""))
    start = np.arange(len(frames) + 1) * len(good)
    entries = np.tile(good, len(frames)), (values[:, good] if bad else values).ravel(), None
    readings = Readings(frames, channels, start, *entries, notes, times, origin, bad=list(bad))
    return without_gaps(path, readings)


def without_gaps(path: Path | str, readings: Readings) -> Readings:
    """`readings` still has NaN for an empty reading."""
    frames, value, notes = readings.frames, readings.value, readings.notes
    gaps = np.flatnonzero(np.isnan(value))
    if len(gaps) == len(value):
        raise fault(path, "every reading is empty. Fill in the values, or export the table again.")
    if len(gaps):
        examples = listed(map(readings.name, gaps[:5]), total=len(gaps))
        notes.append(f"Left out {len(gaps)} empty or NaN reading(s): {examples}.")
    codes, on_codes = screen_codes(value, readings.start, readings.name)
    notes += on_codes
    kept = readings.without(np.concatenate([gaps, codes]))
    if len(kept.frames) < len(frames):
        left = set(kept.frames)
        empty = listed(name for name in frames if name not in left)
        notes.append(f"Left out frames with no reading: {empty}.")
    return replace(kept, named=frames)
