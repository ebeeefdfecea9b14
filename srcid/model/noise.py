"""What is known of the errors in the readings."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from srcid.common.arrays import Floats
from srcid.model.low_rank import LowRank


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The errors of frame t have the covariance scale_t^2 C, with C = L L^T = D (I + M) D.

    D is diag(sd), and M holds the errors that readings share. Everything else reaches C through
    `whiten` and `colour` alone. Readings run along the last axis of every array.
    """

    sd: Floats | None = None  # (m,); if None, D is the identity
    scale: Floats | None = None  # (frames,): the deviation of a whitened reading; None if unknown
    shared: LowRank | None = None  # M

    def whiten(self, values: Floats) -> Floats:
        """L^-1 values: their noise is then uncorrelated, and the same in each."""
        values = values if self.sd is None else values / self.sd
        return values if self.shared is None else self.shared.power(values, 1, -0.5)

    def colour(self, whitened: Floats) -> Floats:
        """L whitened: back in the units of the readings."""
        whitened = whitened if self.shared is None else self.shared.power(whitened, 1, 0.5)
        return whitened if self.sd is None else whitened * self.sd

    def for_frames(self, count: int, stated: ArrayLike | None = None) -> "NoiseModel":
        """With a scale for each frame: 1 if `sd` is known, else the deviation that is `stated`."""
        scale = stated if self.sd is None else 1.0
        return replace(self, scale=None if scale is None else np.broadcast_to(scale, count))
