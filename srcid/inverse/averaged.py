"""Errors of the model, for the maps: averaged over where a source may be, and whitened like noise.

They grow with the signal and the noise does not, so frames of different strength need operators of
their own. Those whose ratio of the two is about the same share one.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.clusters import by_weight
from srcid.inverse.alpha import Alpha
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Solution, Sources, relative_misfit
from srcid.model.low_rank import LowRank
from srcid.model.priors import counted_sizes
from srcid.model.recording import Recording
from srcid.model.terms import errors_at

Solve = Callable[[ForwardOperator, Recording, Sequence[Alpha]], Solution]

_SAMPLES = 24  # sources that the errors are averaged over; each takes a solve
_ALIKE = 1.5  # ratios of the variances within this factor count as one
_LEAST_NOISE = 0.01  # of the model's variance: the errors are not known well enough to whiten more
_averages: WeakKeyDictionary[ForwardOperator, LowRank] = WeakKeyDictionary()


def under_average_errors(
    solve: Solve, operator: ForwardOperator, recording: Recording, alphas: Sequence[Alpha]
) -> Solution:
    """The misfit and the residual are those of the operator as it is given."""
    reading_map, stated, scale = operator.reading_map, operator.uncertainty, recording.noise.scale
    whitened, count = recording.whitened, len(alphas)
    sizes = counted_sizes(stated, operator.sizes)
    noise = np.zeros(len(recording)) if scale is None else np.square(scale * sizes.pop("noise", 1))
    signal = reading_map.signal(whitened)
    energy = np.square(signal).sum(axis=1) / reading_map.dof if stated.share else signal.var(axis=1)
    noise, known = (
        noise + sizes.pop("rest", 0) ** 2 * energy,
        scale is not None or bool(stated.share),
    )
    if not sizes:
        plain = replace(recording.noise, scale=np.sqrt(noise))
        return solve(operator, replace(recording, noise=plain), alphas)

    average, power = _average(operator, sizes), whitened.var(axis=1)
    noise = np.maximum(noise, _LEAST_NOISE * power * average.variances.sum() / reading_map.dof)
    ratios = np.divide(power, noise, out=np.ones(len(power)), where=power * noise > 0)
    levels = np.rint(np.log(ratios) / np.log(_ALIKE))
    data = reading_map.orthonormal(recording.values).repeat(count, axis=0)
    parts, order, misfit = [], [], np.empty(data.shape)
    for level in np.unique(levels):
        frames = np.flatnonzero(levels == level)
        shared = replace(average, variances=average.variances * _ALIKE**level)
        own = replace(reading_map, noise=replace(operator.noise, shared=shared))
        own_noise = replace(own.noise, scale=np.sqrt(noise[frames]) if known else None)
        part = Recording(recording.values[frames], own_noise)
        parts.append(solve(operator.sibling(own, operator.columns), part, alphas))
        order.append((frames[:, None] * count + np.arange(count)).ravel())
        left = own.noise.colour(own.unweighted(parts[-1].misfit()))
        misfit[order[-1]] = reading_map.orthonormal(left)
    residual = relative_misfit(misfit, data)
    return _merged(parts, order, residual, misfit)


def _average(operator: ForwardOperator, sizes: dict[str, float]) -> LowRank:
    """The covariance for whitened readings of variance 1, over sources that are read well."""
    if operator not in _averages:
        model, rows = operator.source_model, []
        cells, components = operator.cells, operator.components
        spreads = operator.noise.whiten(operator.columns).var(axis=1).reshape(-1, components)
        points = cells.centres[by_weight(spreads.sum(axis=1) * operator.visible, _SAMPLES)]
        for sample, (point, readings) in enumerate(zip(*model.roughly(points), strict=True)):
            axis = sample % components  # dipoles take the axes in turn
            size = 1 / (readings[0, axis].std() or 1) / len(points) ** 0.5
            strength = size * np.eye(components)[axis]
            rows.append(errors_at(model, point, strength, operator.uncertainty, sizes).rows)
        if "offset" in sizes:  # It is taken to be as large as the signal, which is as good as free.
            rows.append(
                model.constant[None] * len(model.constant) ** 0.5 / np.linalg.norm(model.constant)
            )
        _averages[operator] = LowRank.of_rows(np.vstack(rows))
    return _averages[operator]


def _merged(parts: list[Solution], order: list[Ints], residual: Floats, misfit: Floats) -> Solution:
    """`order` holds the rows of each part."""
    back = np.argsort(np.concatenate(order))
    f, alpha, notes = (
        np.concatenate([getattr(part, name) for part in parts])[back]
        for name in ("f", "alpha", "notes")
    )
    pairs = zip(parts, order, strict=True)
    sources = Sources.joined([replace(p.sources, row=rows[p.sources.row]) for p, rows in pairs])
    sources = sources[np.argsort(sources.row, kind="stable")]
    return Solution(f, alpha, residual, sources, notes, lambda: misfit)
