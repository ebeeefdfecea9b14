"""The readings that a method is given."""

from dataclasses import dataclass, replace

from srcid.common.arrays import Floats, Ints
from srcid.model.noise import NoiseModel


@dataclass(frozen=True, eq=False)
class Recording:
    """Frames of the same channels, in the order of time, with their noise."""

    values: Floats  # (frames, m), as measured
    noise: NoiseModel  # its `scale` has an entry for each frame, or is None
    trial: bool = False  # whether a fit should also say what an error in sigma would do

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, frames: slice | Ints) -> "Recording":
        scale = None if self.noise.scale is None else self.noise.scale[frames]
        return replace(self, values=self.values[frames], noise=replace(self.noise, scale=scale))

    @property
    def whitened(self) -> Floats:
        """(frames, m)"""
        return self.noise.whiten(self.values)
