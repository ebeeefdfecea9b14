"""What the readers return. `notes` are sentences on whatever was changed or left out."""

from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints

Pattern = dict[str, float]  # by sensor: what a reference or a projection takes out of the data


@dataclass(frozen=True, eq=False)
class NamedPoints:
    """Sensors or source positions."""

    names: list[str]
    coordinates: Floats  # (points, 2 or 3), as the file gives them
    unplaced: list[str] = field(default_factory=list)  # named, but with no position or a landmark
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Readings:
    """Frame i holds the entries `start[i]:start[i + 1]`, in the file's order.

    A channel is a sensor and its reference ("" for none). Channels stand in the order in which
    the file first names them, empty readings included, since a matrix's rows follow that order.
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
