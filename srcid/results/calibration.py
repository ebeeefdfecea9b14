"""A calibration, summed up for each region whose sigma was fitted."""

from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.results.outcome import Outcome


class FittedSigma(NamedTuple):
    """Geometric means over the region's volume. The names are calibration.csv's."""

    tag: str | None  # None for a field over the whole body
    sigma: float
    factor: float  # one standard deviation of it
    given: float


def fitted_sigmas(outcome: Outcome) -> list[FittedSigma]:
    found, mesh, stated = outcome.calibration, outcome.mesh, outcome.uncertainty.sigma
    if found is None or mesh is None:
        return []
    rows = []
    for tag in stated if isinstance(stated, dict) else [None]:
        cells = slice(None) if tag is None else mesh.region(tag)
        columns = found.sigma, found.factor, found.given
        rows.append(FittedSigma(tag, *(_mean(c[cells], mesh.volumes[cells]) for c in columns)))
    return rows


def _mean(values: Floats, volumes: Floats) -> float:
    """Relative to the first, so that a constant comes back as it is."""
    return float(values[0] * np.exp(np.average(np.log(values / values[0]), weights=volumes)))
