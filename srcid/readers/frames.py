"""The last step of every form of readings: leaving out gaps and loggers' codes, and saying so."""

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.errors import listed
from srcid.model.screening import screen_codes
from srcid.readers.records import Readings
from srcid.readers.table import Row, Table


def refuse_nameless(table: Table, block: list[Row], columns: list[int], kind: str) -> None:
    """These columns have no heading, so they must be empty."""
    for row in block if columns else []:
        if any("".join(row.cells[at : at + 1]).strip() for at in columns):
            cause = "a reading stands in a column with no name"
            raise table.fault(f"{cause}. Name its {kind} in the header.", row.line)


def from_grid(table: Table, frames: list[str], sensors: list[str], values: Floats) -> Readings:
    """For `values` (frames, sensors), with NaN for an empty reading."""
    return without_gaps(
        table,
        frames,
        [(sensor, "") for sensor in sensors],
        np.full(len(frames), len(sensors)),
        np.tile(np.arange(len(sensors), dtype=np.int32), len(frames)),
        values.ravel(),
    )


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
    start = np.concatenate([[0], np.cumsum(counts)])
    readings = Readings(frames, channels, start, channel, value, sd, table.notes)
    gaps = np.flatnonzero(np.isnan(value))
    if len(gaps) == len(value):
        raise table.fault("every reading is empty. Fill in the values, or export the table again.")
    if len(gaps):
        examples = listed(map(readings.name, gaps[:5]), total=len(gaps))
        table.notes.append(f"Left out {len(gaps)} empty or NaN reading(s): {examples}.")
    codes, notes = screen_codes(value, start, readings.name)
    table.notes += notes
    kept = readings.without(np.concatenate([gaps, codes]))
    if len(kept.frames) < len(frames):
        left = set(kept.frames)
        empty = listed(name for name in frames if name not in left)
        table.notes.append(f"Left out frames with no reading: {empty}.")
    return kept
