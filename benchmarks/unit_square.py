"""-laplace u + u = f on the insulated unit square, exactly: by mirror images of the source.

The tests measure against this too.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import k0

from srcid.common.arrays import Floats

_STEPS = np.arange(32) / 32
SENSORS = np.array(
    [(t, 0) for t in _STEPS]
    + [(1, t) for t in _STEPS]
    + [(1 - t, 1) for t in _STEPS]
    + [(0, 1 - t) for t in _STEPS]
)


def potentials(
    source: Floats, sensors: Floats = SENSORS, reach: int = 6, width: float = 1.0
) -> Floats:
    """With `width`, the body is that long in x."""
    shifts = 2.0 * np.arange(-reach, reach + 1)
    pairs = zip(source, (width * shifts, shifts), strict=True)
    x, y = (np.r_[steps + along, steps - along] for along, steps in pairs)
    distances = np.hypot(sensors[:, :1, None] - x[:, None], sensors[:, 1:, None] - y)
    return k0(distances).sum(axis=(1, 2)) / (2 * np.pi)


def readings(sources: Floats, strengths: ArrayLike, sensors: Floats = SENSORS) -> Floats:
    return np.array(strengths) @ np.array([potentials(source, sensors) for source in sources])


def cramer_rao(
    sources: Floats, strengths: Sequence[float], sd: float, sensors: Floats = SENSORS
) -> Floats:
    """The least variance of each coordinate, (sources, 2), with the strengths unknown."""
    columns = [
        q * (potentials(p + step, sensors, 3) - potentials(p - step, sensors, 3)) / 2e-5
        for p, q in zip(np.asarray(sources), strengths, strict=True)
        for step in 1e-5 * np.eye(2)
    ]
    jacobian = np.array(columns + [potentials(p, sensors, 3) for p in sources]) / sd
    return np.linalg.inv(jacobian @ jacobian.T).diagonal()[: len(columns)].reshape(-1, 2)
