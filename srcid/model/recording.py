"""The readings that a method is given."""

from dataclasses import dataclass, replace

from srcid.common.arrays import Floats, Ints
from srcid.model.noise import NoiseModel


@dataclass(frozen=True, eq=False)
class Recording:
    """Frames of the same channels, in the order of time, with their noise."""

    values: Floats  # (frames, m), as measured
    noise: NoiseModel  # its `scale` has an entry for each frame, or is None
    # For a shared fit, like `values`: the share of each reading's variance that `noise` leaves out.
    doubt: Floats | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, frames: slice | Ints) -> "Recording":
        scale = None if self.noise.scale is None else self.noise.scale[frames]
        doubt = None if self.doubt is None else self.doubt[frames]
        return Recording(self.values[frames], replace(self.noise, scale=scale), doubt)

    @property
    def whitened(self) -> Floats:
        """(frames, m)"""
        return self.noise.whiten(self.values)
