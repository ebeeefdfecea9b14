"""What is known of the errors in the readings."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from srcid.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The errors of frame t have the covariance scale_t^2 C, with C = L L^T = diag(sd^2).

    Everything else reaches C through `whiten` and `colour` alone, so a further term of the
    covariance belongs here. Readings run along the last axis of every array.
    """

    sd: Floats | None = None  # (m,); if None, C is the identity
    scale: Floats | None = None  # (frames,): the deviation of a whitened reading; None if unknown
    discretisation_error: float = 0.0  # of the mesh, as a share of the readings' spread

    def whiten(self, values: Floats) -> Floats:
        """L^-1 values: their noise is then uncorrelated, and the same in each."""
        return values if self.sd is None else values / self.sd

    def colour(self, whitened: Floats) -> Floats:
        """L whitened: back in the units of the readings."""
        return whitened if self.sd is None else whitened * self.sd

    def for_frames(self, count: int, stated: ArrayLike | None = None) -> "NoiseModel":
        """With a scale for each frame: 1 if `sd` is known, else the deviation that is `stated`."""
        scale = stated if self.sd is None else 1.0
        return replace(self, scale=None if scale is None else np.broadcast_to(scale, count))
