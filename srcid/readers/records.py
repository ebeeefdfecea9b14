"""What the readers return. `notes` are sentences on whatever was changed or left out."""

import io
import json
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints
from srcid.readers.text import fault

KEPT = ".srcid-input"  # a record that was made from an input in memory

Pattern = dict[str, float]  # by sensor: what a reference or a projection takes out of the data


@dataclass(frozen=True, eq=False)
class NamedPoints:
    """Sensors or source positions."""

    names: list[str]
    coordinates: Floats  # (points, 2 or 3), as the file gives them
    unplaced: list[str] = field(default_factory=list)  # named, but with no position or a landmark
    notes: list[str] = field(default_factory=list)
    # Unused columns that may give a height or a depth, each with the flag that would make it z.
    doubts: dict[str, str] = field(default_factory=dict)
    has_height: bool = True


@dataclass(frozen=True, eq=False)
class Readings:
    """Frame i holds the entries `start[i]:start[i + 1]`, in the file's order.

    A channel is a sensor and its reference ("" for none). Channels stand in the order that the
    frames show, empty readings included, since a matrix's rows follow that order.
    No frame holds a channel twice: a difference that is repeated is a second, equal channel.
    """

    frames: list[str]
    channels: list[tuple[str, str]]
    start: Ints  # (frames + 1,)
    channel: Ints  # (entries,)
    value: Floats  # (entries,), finite
    sd: Floats | None  # (entries,), positive
    notes: list[str] = field(default_factory=list)
    times: Floats | None = None  # (frames,)
    origin: datetime | None = None  # of time stamps: `times` are the seconds since then
    named: list[str] = field(default_factory=list)  # the file's frames, the empty ones too
    bad: list[str] = field(default_factory=list)  # sensors that the file marks so: no entries
    patterns: list[Pattern] = field(default_factory=list)
    averaged: int = 1  # how many trials each frame is the mean of
    ordered: bool = True  # False if missing readings leave the channels' order open
    titles: list[str] = field(default_factory=list)  # of the columns that have a role
    places: Floats | None = None  # (channels, 2 or 3), if the table has these and no names

    def name(self, entry: int) -> str:
        frame = self.frames[np.searchsorted(self.start, entry, side="right") - 1]
        return f"{' - '.join(filter(None, self.channels[self.channel[entry]]))} in frame {frame}"

    def without(self, entries: Ints) -> "Readings":
        """A frame that loses all its entries goes too."""
        if not len(entries):
            return self
        start = self.start - np.searchsorted(np.sort(entries), self.start)
        kept = np.flatnonzero(np.diff(start))
        return replace(
            self,
            frames=[self.frames[at] for at in kept],
            times=None if self.times is None else self.times[kept],
            start=np.unique(start),
            channel=np.delete(self.channel, entries),
            value=np.delete(self.value, entries),
            sd=None if self.sd is None else np.delete(self.sd, entries),
        )

    def of_frames(self, chosen: Bools) -> "Readings":
        return self.without(np.flatnonzero(np.repeat(~chosen, np.diff(self.start))))

    def grid(self, channels: Ints) -> Floats:
        """(frames, channels), with NaN for a gap."""
        column = np.full(len(self.channels), len(channels))  # the others share a spare column
        column[channels] = np.arange(len(channels))
        grid = np.full((len(self.frames), len(channels) + 1), np.nan)
        grid[np.arange(len(grid)).repeat(np.diff(self.start)), column[self.channel]] = self.value
        return grid[:, :-1]


@dataclass(frozen=True, eq=False)
class Matrix:
    values: Floats  # (readings, positions), or with a third axis for components; float64
    precision: float  # of the stored numbers, relative to the largest
    notes: list[str] = field(default_factory=list)
    row_labels: list[list[str]] = field(default_factory=list)  # a list for each column of labels
    column_labels: list[str] = field(default_factory=list)
    row_heading: str = ""  # over the last column of labels
    positions: Floats | None = None  # (columns, 2 or 3)
    of_mne: bool = False  # so its labels are names for certain, and it may have the next two
    bad: list[str] = field(default_factory=list)
    patterns: list[Pattern] = field(default_factory=list)


Record = TypeVar("Record", NamedPoints, Readings, Matrix)


def record_bytes(record: Record) -> bytes:
    """An .npz file of its arrays, with its other fields as JSON."""
    arrays: dict[str, Any] = {n: v for n, v in vars(record).items() if isinstance(v, np.ndarray)}
    rest = {name: value for name, value in vars(record).items() if name not in arrays}
    file = io.BytesIO()
    np.savez(file, json=json.dumps(rest, default=str), **arrays)
    return file.getvalue()


def load_record(path: Path, kind: type[Record]) -> Record:
    try:
        with np.load(path) as file:
            fields = dict(file)
        fields |= json.loads(fields.pop("json").item())
        if kind is Readings:
            fields["channels"] = list(map(tuple, fields["channels"]))
            fields["origin"] = fields["origin"] and datetime.fromisoformat(fields["origin"])
        return kind(**fields)
    except Exception:  # NumPy and zipfile meet a damaged file with any kind of error.
        raise fault(path, "this is another kind of input, or is damaged. Give it anew.") from None
