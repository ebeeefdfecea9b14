"""Frames in memory that lack some readings, or hold wild ones."""

from collections.abc import Iterator
from warnings import warn

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.errors import InputError
from srcid.inverse.operator import ForwardOperator
from srcid.model.screening import screen_by_model, screen_codes


def without_wild(
    rows: Floats, operator: ForwardOperator, channels: list[str] | None, frames: list[str] | None
) -> Floats:
    """A copy of (frames, m) in which they are NaN, with a warning that names them."""
    values, width = rows.flatten(), rows.shape[1]

    def name(entry: int) -> str:
        frame, channel = divmod(entry, width)
        whose = channels[channel] if channels else f"reading {channel}"
        return f"{whose} in frame {frames[frame] if frames else frame}"

    codes, notes = screen_codes(values, np.arange(len(rows) + 1) * width, name)
    values[codes] = np.nan
    present = np.flatnonzero(~np.isnan(values))
    start = np.searchsorted(present, np.arange(len(rows) + 1) * width)
    for frame in np.flatnonzero(np.diff(start) == 0)[:1]:
        raise InputError(f"frame {frames[frame] if frames else frame} has no reading. Remove it.")
    wild, more = screen_by_model(
        values[present],
        start,
        present % width,
        None if operator.noise.sd is None else operator.noise.sd[present % width],
        lambda kept: operator.columns[:, kept],
        lambda entry: name(present[entry]),
    )
    values[present[wild]] = np.nan
    for note in notes + more:
        warn(note, stacklevel=3)
    return values.reshape(rows.shape)


def by_gaps(
    operator: ForwardOperator, rows: Floats, together: bool
) -> Iterator[tuple[ForwardOperator, Ints, Ints]]:
    """For each set of readings that frames hold: its operator, those readings, and the frames.

    `together` makes one set, of the readings that any frame holds.
    """
    alike: dict[bytes, list[int]] = {}
    for frame, gaps in enumerate(np.isnan(rows)):
        alike.setdefault(b"" if together else gaps.tobytes(), []).append(frame)
    for frames in alike.values():
        kept, own = np.flatnonzero(~np.isnan(rows[frames]).all(axis=0)), operator
        if len(kept) < rows.shape[1]:
            own = operator.sibling(operator.reading_map.part(kept), operator.columns[:, kept])
        yield own, kept, np.array(frames)
