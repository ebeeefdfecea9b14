"""What is known of the errors in the readings."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from srcid.common.arrays import Floats, Ints
from srcid.model.low_rank import LowRank
from srcid.model.memory import effective_count


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The errors of frame t have the covariance scale_t^2 L L^T, with L = D P^1/2 (I + M)^1/2.

    D is diag(sd), P is the noise's correlation between readings, and M holds the errors of the
    model. Everything else reaches them through `whiten` and `colour` alone. Readings run along the
    last axis of every array.
    """

    sd: Floats | None = None  # (m,); if None, D is the identity
    scale: Floats | None = None  # (frames,): the deviation of a whitened reading; None if unknown
    shared: LowRank | None = None  # M
    correlation: LowRank | None = None  # P - I
    memory: Floats | None = None  # between frames, if a baseline showed it; see `model.memory`

    @classmethod
    def of_covariance(cls, matrix: Floats, memory: Floats | None = None) -> "NoiseModel":
        """`matrix` has full rank."""
        sd = np.sqrt(matrix.diagonal())
        variances, modes = np.linalg.eigh(matrix / np.outer(sd, sd))
        return cls(sd, correlation=LowRank(modes.T, variances - 1), memory=memory)

    @property
    def covariance(self) -> Floats | None:
        """D P D, if the readings' noise is correlated."""
        if self.correlation is None or self.sd is None:
            return None
        return self.correlation.power(np.diag(self.sd), 1, 1) * self.sd

    @property
    def worst_variance(self) -> float:
        """The most that whitened noise may have along any pattern: no covariance is exact.

        One that is given is taken to be as good as ten frames for each reading would make it.
        """
        if self.correlation is None:
            return 1.0
        count = len(self.correlation.modes)
        frames = (
            10 * count if self.memory is None else effective_count(len(self.memory), self.memory)
        )
        return float((1 + np.sqrt(count / frames)) ** 2)

    def part(self, kept: Ints) -> "NoiseModel":
        """For these of the readings alone."""
        if (matrix := self.covariance) is None:
            return replace(self, sd=None if self.sd is None else self.sd[kept])
        return replace(
            self.of_covariance(matrix[np.ix_(kept, kept)], self.memory), scale=self.scale
        )

    def whiten(self, values: Floats) -> Floats:
        """L^-1 values: their noise is then uncorrelated, and the same in each."""
        values = values if self.sd is None else values / self.sd
        for factor in filter(None, (self.correlation, self.shared)):
            values = factor.power(values, 1, -0.5)
        return values

    def colour(self, whitened: Floats) -> Floats:
        """L whitened: back in the units of the readings."""
        for factor in filter(None, (self.shared, self.correlation)):
            whitened = factor.power(whitened, 1, 0.5)
        return whitened if self.sd is None else whitened * self.sd

    def for_frames(self, count: int, stated: ArrayLike | None = None) -> "NoiseModel":
        """With a scale for each frame: 1 if `sd` is known, else the deviation that is `stated`."""
        scale = stated if self.sd is None else 1.0
        return replace(self, scale=None if scale is None else np.broadcast_to(scale, count))
