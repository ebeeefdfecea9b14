"""A calibration, summed up for each region whose sigma was fitted."""

from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.geometry.mesh import Mesh
from srcid.results.outcome import Outcome

_FAR = 3  # standard deviations


class FittedSigma(NamedTuple):
    """Geometric means over the region's volume. The names are calibration.csv's."""

    tag: str | None  # None for a field over the whole body
    sigma: float
    factor: float  # one standard deviation of it
    given: float


def fitted_sigmas(outcome: Outcome) -> list[FittedSigma]:
    if (found := outcome.calibration) is None or (mesh := outcome.mesh) is None:
        return []
    rows, stated = [], outcome.uncertainty.sigma
    for tag in stated if isinstance(stated, dict) else _regions(mesh, found.given):
        cells = slice(None) if tag is None else mesh.region(tag)
        columns = found.sigma, found.factor, found.given
        rows.append(FittedSigma(tag, *(_mean(c[cells], mesh.volumes[cells]) for c in columns)))
    return rows


def outside_their_factors(outcome: Outcome, rows: list[FittedSigma]) -> list[str]:
    """The tags whose fit has pulled so far against a stated factor that it stopped short."""
    if not isinstance(stated := outcome.uncertainty.sigma, dict):
        return []
    logs = {str(row.tag): abs(np.log(row.sigma / row.given)) for row in rows}
    return [tag for tag, factor in stated.items() if 1 < factor < np.exp(logs[tag] / _FAR)]


def _regions(mesh: Mesh, given: Floats) -> list[str | None]:
    """The tags that have one given sigma each, if those differ. Otherwise the body is one."""
    uniform: dict[bytes, str] = {}  # A region with both a name and a number goes by its name.
    for tag in sorted(mesh.regions, key=str.isdigit):
        if len(np.unique(given[mesh.regions[tag]])) == 1:
            uniform.setdefault(np.sort(mesh.regions[tag]).tobytes(), tag)
    sigmas = {given[mesh.regions[tag][0]] for tag in uniform.values()}
    return [*uniform.values()] if len(sigmas) > 1 else [None]


def _mean(values: Floats, volumes: Floats) -> float:
    """Relative to the first, so that a constant comes back as it is."""
    return float(values[0] * np.exp(np.average(np.log(values / values[0]), weights=volumes)))
