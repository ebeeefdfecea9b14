"""Least squares for the radii, and maybe the centres, of balls in which f is known."""

from functools import lru_cache
from math import gamma, pi

import numpy as np
from scipy.optimize import least_squares, nnls

from srcid.common.arrays import Floats
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Sources

_SMALLEST = 1e-3  # radius, as a share of the mesh's size; a ball that ends there is not one


def fit_balls(
    operator: ForwardOperator, readings: Floats, centres: Floats, magnitude: float, move: bool
) -> tuple[Sources, Floats, Floats]:
    """The balls, their map, and the whitened readings that they give."""
    assert operator.fields is not None
    fields, reading_map = operator.fields(), operator.reading_map
    data = reading_map.orthonormal(readings)
    radii = np.empty(0)
    if len(centres) and data.any():
        centres, radii = _fit(operator, data / magnitude, centres, move)
    kept = np.flatnonzero(radii > 2 * _SMALLEST * fields.mesh.size)
    centres, radii = centres[kept], radii[kept]

    amounts = np.zeros((len(radii), len(operator.cells.volumes)))
    predicted = np.zeros(len(readings))
    for ball, (centre, radius) in enumerate(zip(centres, radii, strict=True)):
        amounts[ball] = magnitude * fields.covered(centre, radius)
        predicted += magnitude * reading_map.select(fields.of_ball(centre, radius)[0])
    none = np.zeros(len(radii), int)
    sources = Sources(none, centres, amounts.sum(axis=1), none.astype(bool), radii)
    f = amounts.sum(axis=0) / operator.cells.volumes
    return sources, f, reading_map.noise.whiten(predicted)


def _fit(
    operator: ForwardOperator, data: Floats, centres: Floats, move: bool
) -> tuple[Floats, Floats]:
    """The unknowns are (radius / size)^dim, in which the readings are nearly linear."""
    assert operator.fields is not None
    fields, reading_map = operator.fields(), operator.reading_map
    (count, dim), size, norm = centres.shape, fields.mesh.size, np.linalg.norm(data)

    def read(potentials: Floats) -> Floats:
        return reading_map.orthonormal(reading_map.select(potentials)) / norm

    def unpack(unknowns: Floats) -> tuple[Floats, Floats]:
        shifts = unknowns[count:].reshape(count, dim) if move else 0
        moved = fields.region.locate(centres + size * shifts).points
        return moved, size * unknowns[:count] ** (1 / dim)

    @lru_cache(maxsize=1)
    def linearised(key: bytes) -> tuple[Floats, Floats]:
        unknowns = np.frombuffer(key)
        places, radii = unpack(unknowns)
        balls = np.array([read(fields.of_ball(*ball)) for ball in zip(places, radii, strict=True)])
        columns = [balls[:, 1] * (radii / dim / unknowns[:count])[:, None]]
        if move:
            columns.append(size * balls[:, 2:].reshape(count * dim, -1))
        return balls[:, 0].sum(axis=0) - data / norm, np.vstack(columns).T

    # A ball reads nearly as a point source of the same strength does.
    unit_volume = pi ** (dim / 2) / gamma(dim / 2 + 1) * size**dim
    as_points = read(fields.of_maps.raw(fields.locate(centres))[:, 0, 0]).T * unit_volume
    least = _SMALLEST**dim
    start = np.clip(nnls(as_points, data / norm)[0], 2 * least, 0.5**dim)
    free = np.full(count * dim if move else 0, np.inf)
    result = least_squares(
        lambda unknowns: linearised(unknowns.tobytes())[0],
        np.r_[start, np.zeros(len(free))],
        lambda unknowns: linearised(unknowns.tobytes())[1],
        bounds=(np.r_[np.full(count, least), -free], np.r_[np.ones(count), free]),
        x_scale="jac",
        ftol=1e-5,
        xtol=1e-6,
        gtol=1e-14,
        max_nfev=60,
    )
    return unpack(result.x)
