"""The last step of both forms of readings: leaving out the gaps, and saying so."""

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.errors import listed
from srcid.readers.records import Readings
from srcid.readers.table import Table


def without_gaps(
    table: Table,
    frames: list[str],
    channels: list[tuple[str, str]],
    counts: Ints,
    channel: Ints,
    value: Floats,
    sd: Floats | None = None,
) -> Readings:
    """Entries come frame by frame, `counts` to each, with NaN for an empty reading."""
    gaps = np.flatnonzero(np.isnan(value))
    if len(gaps) == len(value):
        raise table.fault("every reading is empty. Fill in the values, or export the table again.")
    if len(gaps):
        frame = np.searchsorted(np.cumsum(counts), gaps, side="right")
        examples = ", ".join(
            f"{' - '.join(filter(None, channels[channel[gap]]))} in frame {frames[at]}"
            for gap, at in zip(gaps[:5], frame, strict=False)
        )
        rest = f" and {len(gaps) - 5} more" if len(gaps) > 5 else ""
        table.notes.append(f"Left out {len(gaps)} empty or NaN reading(s): {examples}{rest}.")
        counts = counts - np.bincount(frame, minlength=len(frames))
        channel, value = np.delete(channel, gaps), np.delete(value, gaps)
        sd = None if sd is None else np.delete(sd, gaps)
    if not counts.all():
        empty = listed(frames[at] for at in np.flatnonzero(counts == 0))
        table.notes.append(f"Left out frames with no reading: {empty}.")
        frames, counts = [frames[at] for at in np.flatnonzero(counts)], counts[counts > 0]
    start = np.concatenate([[0], np.cumsum(counts)])
    return Readings(frames, channels, start, channel, value, sd, table.notes)
