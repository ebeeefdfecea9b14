"""All the frames of a measurement. Those with the same channels and sd share a layout."""

from dataclasses import dataclass

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.model.noise import NoiseModel
from srcid.model.reading_map import ReadingMap

_SAME_RATIO = 1e-10  # ratios of sd that differ by less are taken to be equal


@dataclass(frozen=True, eq=False)
class Layouts:
    """Layout k holds the entries `start[k]:start[k + 1]`, ordered as in its first frame."""

    channels: list[tuple[str, str]]  # sensor and reference, by name
    sensor: Ints  # by channel: a row of the forward matrix
    reference: Ints  # the same, or -1
    start: Ints
    channel: Ints
    sd: Floats | None
    # By channel, as in `Covariance`. A file may name removed patterns and give no covariance.
    covariance: Floats | None = None
    removed: Floats | None = None
    memory: Floats | None = None

    def __len__(self) -> int:
        return len(self.start) - 1

    def entries(self, layout: int) -> slice:
        return slice(self.start[layout], self.start[layout + 1])

    def named(self, layout: int) -> list[tuple[str, str]]:
        return [self.channels[k] for k in self.channel[self.entries(layout)]]

    def reading_map(
        self, layout: int, sd: float | None, singular: bool, offset: bool
    ) -> ReadingMap:
        """`sd` is that of every reading, for data that state none."""
        channel = self.channel[self.entries(layout)]
        stated = np.full(len(channel), sd) if sd else None
        stated = stated if self.sd is None else self.sd[self.entries(layout)]
        return self.map_of(channel, stated, singular, offset)

    def map_of(self, channel: Ints, sd: Floats | None, singular: bool, offset: bool) -> ReadingMap:
        """For any channels. `sd` is theirs, unless there is a covariance."""
        noise, rows = NoiseModel(sd), (self.sensor[channel], self.reference[channel])
        if self.covariance is not None:
            noise = NoiseModel.of_covariance(self.covariance[np.ix_(channel, channel)], self.memory)
        removed = None if self.removed is None else self.removed[:, channel]
        return ReadingMap(*rows, noise, None, singular, offset, removed)

    def families(self) -> list[list[int]]:
        """The layouts, grouped where they read the same channels with one factor between sds."""
        groups: dict[bytes, list[int]] = {}
        for layout in range(len(self)):
            channel = self.channel[self.entries(layout)]
            key = np.sort(channel).tobytes()
            if self.sd is not None:
                sd = self.sd[self.entries(layout)][np.argsort(channel)]
                key += np.rint(np.log(sd / sd[0]) / _SAME_RATIO).astype(np.int64).tobytes()
            groups.setdefault(key, []).append(layout)
        return list(groups.values())


@dataclass(frozen=True, eq=False)
class Measured:
    """Frame i holds `values[start[i]:start[i + 1]]`, in the order of its layout."""

    frames: list[str]
    layout: Ints
    start: Ints
    values: Floats
    times: Floats | None = None  # of the frames, if the file gives them
    epoch: list[str] | None = None  # if they are time stamps: the one that their seconds count from

    def readings(self, frames: Ints) -> Floats:
        """(frames, m), for frames of one layout."""
        count = self.start[frames[0] + 1] - self.start[frames[0]]
        return self.values[self.start[frames, None] + np.arange(count)]
