"""Balls in which f is known. They read nearly as points do, whose posterior counts them."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from math import gamma, pi

import numpy as np
from scipy.optimize import least_squares, nnls
from scipy.spatial.distance import pdist

from srcid.common.arrays import Floats, Ints
from srcid.fit.exploration import Frame
from srcid.fit.hypothesis import under
from srcid.fit.posterior import posterior_of, with_strengths
from srcid.inverse.methods.fitted import Fitted
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Note, Sources
from srcid.model.recording import Recording

Weigh = Callable[[Floats], Floats]  # takes readings to the coordinates of the least squares

_SMALLEST = 1e-3  # radius, as a share of the mesh's size; a ball that ends there is not one
_FAR_ABOVE = 1.5  # a ratio of misfits' norms
_OF_POINTS = Note.ONLY_NOISE | Note.TOO_FEW | Note.NO_MODEL | Note.OUTLIER | Note.OFFSET


def balls_of(
    operator: ForwardOperator,
    frame: Recording,
    explored: Frame,
    peaks: Floats | None,
    magnitude: float,
    threshold: float,
) -> Fitted:
    """At the `peaks` of a map, if there are any to keep to and the readings hold no more balls."""
    reading_map, readings = operator.reading_map, frame.values[0]
    points, best = posterior_of(explored), explored.best
    found = with_strengths(points.sources, points.strengths, points.covariances)
    found = found[
        found.strength * np.sign(magnitude) >= threshold * np.abs(found.strength).max(initial=0)
    ]

    def misfit(predicted: Floats) -> float:
        left = points.problem.less(frame.whitened[0] - predicted, points.problem.free)
        return float(np.linalg.norm(reading_map.orthonormal(frame.noise.colour(left))))

    # The balls read the maps' elements, whose error stands in place of the points' own.
    mesh = float(np.median(operator.mesh_errors)) * frame.whitened[0].std()
    assert best.errors is not None
    problem = under(best.problem, best.errors, best.sizes | {"mesh": 0})
    problem = problem.under(problem.variance + (mesh / reading_map.noise_norm) ** 2, problem.shared)

    def weigh(values: Floats) -> Floats:
        return problem.weighted(frame.noise.whiten(values))

    if peaks is None:
        fit, kept = _fitted(operator, readings, weigh, found.position, magnitude, True)
        own = found[kept]
        while not _are_apart(fit.sources):  # Points may share what is one large ball.
            own = own[np.argsort(-np.abs(own.strength))[:-1]]
            fit, kept = _fitted(operator, readings, weigh, own.position, magnitude, True)
            own = own[kept]
        sources = replace(fit.sources, covariance=own.covariance, sd_strength=own.sd_strength)
        sources = replace(sources, probability=own.probability)
        fit = fit._replace(
            sources=sources, notes=points.notes & _OF_POINTS, left_out=points.problem.faults
        )
    else:
        fit = _fitted(operator, readings, reading_map.orthonormal, peaks, magnitude, False)[0]
        if 0 < len(fit.sources) < len(found):  # A map can merge several into one peak.
            more = _fitted(operator, readings, weigh, found.position, magnitude, True)[0]
            if _are_apart(more.sources) and _FAR_ABOVE * misfit(more.predicted) < misfit(
                fit.predicted
            ):
                fit = more
    noise = (points.problem.stated_sd or 0) * reading_map.noise_norm
    least = max(np.hypot(noise, mesh), misfit(points.predicted))
    is_poor = misfit(fit.predicted) > _FAR_ABOVE * least and not fit.notes & Note.OFFSET
    return fit._replace(notes=fit.notes | (Note.POOR_BALLS if is_poor else Note.NONE))


def _are_apart(balls: Sources) -> bool:
    """Where balls overlap, f would not have its known value."""
    assert balls.radius is not None
    first, second = np.triu_indices(len(balls), 1)
    return bool((pdist(balls.position) >= balls.radius[first] + balls.radius[second]).all())


def _fitted(
    operator: ForwardOperator,
    readings: Floats,
    weigh: Weigh,
    centres: Floats,
    magnitude: float,
    move: bool,
) -> tuple[Fitted, Ints]:
    """With which of the `centres` were given a ball."""
    assert operator.fields is not None
    fields, reading_map = operator.fields(), operator.reading_map
    data = weigh(readings)
    radii = np.empty(0)
    if len(centres) and data.any():
        centres, radii = _fit(operator, data / magnitude, weigh, centres, move)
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
    return Fitted(sources, f, reading_map.noise.whiten(predicted)), kept


def _fit(
    operator: ForwardOperator, data: Floats, weigh: Weigh, centres: Floats, move: bool
) -> tuple[Floats, Floats]:
    """The unknowns are (radius / size)^dim, in which the readings are nearly linear."""
    assert operator.fields is not None
    fields, reading_map = operator.fields(), operator.reading_map
    (count, dim), size, norm = centres.shape, fields.mesh.size, np.linalg.norm(data)

    def read(potentials: Floats) -> Floats:
        return weigh(reading_map.select(potentials)) / norm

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
