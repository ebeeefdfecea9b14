"""`srcid.invert`: one method and one alpha, on readings as they are measured."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from srcid.common.arrays import Floats, Ints, precision_of, real_array
from srcid.common.plugins import IN_PROCESS
from srcid.errors import InputError, at, suggestion
from srcid.inverse.alpha import RULES, Alpha
from srcid.inverse.api import Operator, unwrapped
from srcid.inverse.gaps import by_gaps, without_wild
from srcid.inverse.labelled import in_order, square_in_order
from srcid.inverse.methods import make_method
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Note, Sources
from srcid.model.covariance import given_covariance
from srcid.model.noise import NoiseModel
from srcid.model.recording import Recording
from srcid.model.uncertainty import Uncertainty


@dataclass(frozen=True)
class Source:
    """A peak of a map, or a fitted source. What does not apply is None."""

    position: tuple[float, ...]
    strength: float
    echo: bool = False
    radius: float | None = None
    sd: tuple[float, ...] | None = None  # of the position, along each axis
    sd_strength: float | None = None
    covariance: tuple[tuple[float, ...], ...] | None = None  # of the position
    moment: tuple[float, ...] | None = None  # of a dipole, whose strength is its length
    probability: float | None = None  # that it exists
    extent: float | None = None  # its RMS radius, if the data show one


@dataclass(frozen=True, eq=False)
class Result:
    """For readings (frames, m), each field has one more axis, or is a list by frame."""

    f: Floats  # the map: a value per source cell, or for dipoles a vector
    alpha: Any  # the number used
    residual: Any  # relative
    sources: Any  # of Source: strongest first, echoes last
    notes: Any  # phrases, such as "the data hold only noise"


def invert(
    operator: Operator,
    readings: ArrayLike,
    method: str = "I",
    alpha: float | str = "auto",
    *,
    noise: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    uncertainty: Mapping[str, Any] | str | None = None,
    **options: Any,
) -> Result:
    """Find the sources behind `readings`, which are (m,) or (frames, m), with NaN for a gap.

    A DataFrame or Series is matched to the operator's channels by name.
    `alpha` is a number or a rule's name. `noise` is the standard deviation of a reading: one
    number, or one per frame. Or `covariance` is that of a frame's readings, (m, m).
    `uncertainty` and the method's `options` are as in a study file.
    """
    inner, channels = unwrapped(operator)
    inner = inner if uncertainty is None else _uncertain(inner, uncertainty)
    if covariance is not None:
        if noise is not None or inner.noise.sd is not None:
            other = "noise" if inner.noise.sd is None else "the operator, which holds its case's,"
            raise InputError(f"covariance and {other} both state the noise. Give one.")
        with at("covariance"):
            inner = _correlated(inner, square_in_order(covariance, channels))
    readings, frames = in_order(readings, channels)
    given = real_array(readings, "readings", 1, 2, gaps=True)
    if given.shape[-1] != len(inner.K):
        raise InputError(
            f"the readings have the shape {given.shape}. Give {len(inner.K)} to a frame, "
            "one for each row of the operator."
        )
    rows = without_wild(np.atleast_2d(given) - inner.without_sources, inner, channels, frames)
    scale = _noise(inner.noise, noise, len(rows)).scale
    plain = {key: v.item() if isinstance(v, np.generic) else v for key, v in options.items()}
    chosen, alphas = make_method(str(method), plain, IN_PROCESS), [_alpha(alpha)]
    f, (numbers, residual) = (
        inner.by_cell(np.empty((len(rows), len(inner.roots)))),
        np.empty((2, len(rows))),
    )
    sources: list[Any] = [None] * len(rows)
    notes: list[Any] = [None] * len(rows)

    def parts(frames: Ints) -> Iterator[tuple[ForwardOperator, Recording, Ints, Ints]]:
        for own, kept, which in by_gaps(inner, rows[frames], chosen.couples_frames):
            which = frames[which]
            own_noise = own.noise.for_frames(len(which), None if scale is None else scale[which])
            yield own, Recording(rows[np.ix_(which, kept)], own_noise), kept, which

    known = scale is not None
    if inner.uncertainty.infers and chosen.takes_sizes(alphas, known, len(rows)):
        from srcid.inverse.fitting import pooled_sizes  # slow to import

        sizes = pooled_sizes(chosen, len(rows), lambda some: [own[:2] for own in parts(some)])
        inner = inner.with_errors(inner.uncertainty, sizes)
    for own, recording, kept, which in parts(np.arange(len(rows))):
        solution = chosen.invert(own, recording, alphas)
        f[which], numbers[which], residual[which] = solution.f, solution.alpha, solution.residual
        found = listed_by_row(solution.sources, len(which))
        for row, frame in enumerate(which):
            out = [] if solution.left_out is None else solution.left_out[row]
            names = [channels[kept[k]] if channels else f"reading {kept[k]}" for k in out if k >= 0]
            sources[frame], notes[frame] = found[row], Note(int(solution.notes[row])).naming(names)
    if given.ndim == 2:
        return Result(f, numbers, residual, sources, notes)
    return Result(f[0], float(numbers[0]), float(residual[0]), sources[0], notes[0])


def listed_by_row(sources: Sources, rows: int) -> list[list[Source]]:
    """The arrays as users get them: a list of sources for each inversion."""

    def values(column: Floats | None) -> list[Any]:
        if column is None:
            return [None] * len(sources)
        if column.ndim == 3:
            return [tuple(map(tuple, each)) for each in column.tolist()]
        return column.tolist() if column.ndim == 1 else list(map(tuple, column.tolist()))

    columns = sources.position, sources.strength, sources.echo, sources.radius
    errors = sources.sd, sources.sd_strength, sources.covariance, sources.moment
    extents = [size if size == size else None for size in values(sources.extent)]  # NaN is none.
    flat = list(map(Source, *map(values, (*columns, *errors, sources.probability)), extents))
    starts = np.searchsorted(sources.row, np.arange(rows + 1))
    return [flat[starts[row] : starts[row + 1]] for row in range(rows)]


def _alpha(alpha: object) -> Alpha:
    if isinstance(alpha, str):
        if alpha not in RULES:
            raise InputError(f"alpha: unknown rule '{alpha}'. {suggestion(alpha, RULES)}")
        return cast(Alpha, alpha)
    if not isinstance(alpha, Real) or isinstance(alpha, bool) or not 0 < float(alpha) < np.inf:
        raise InputError(f"alpha is {alpha!r}. Give one number above 0, or a rule's name.")
    return float(alpha)


def _noise(model: NoiseModel, stated: ArrayLike | None, frames: int) -> NoiseModel:
    if stated is not None:
        if model.sd is not None:
            raise InputError("this operator already holds each reading's sd. Leave noise out.")
        stated = real_array(stated, "noise", 0, 1)
        if stated.size not in (1, frames) or stated.min() <= 0:
            raise InputError("noise must be one standard deviation above 0, or one for each frame.")
    return model.for_frames(frames, stated)


def _correlated(operator: ForwardOperator, given: ArrayLike) -> ForwardOperator:
    matrix, count = real_array(given, "it", 2), len(operator.K)
    if matrix.shape != (count, count):
        raise InputError(f"it has the shape {matrix.shape}. Give ({count}, {count}).")
    found, before = given_covariance(matrix, precision_of(given)), operator.reading_map
    removed = (
        found.removed if before.removed is None else np.vstack([before.removed, found.removed])
    )
    own = replace(before, noise=NoiseModel.of_covariance(found.matrix), removed=removed)
    return operator.sibling(own, operator.columns)


def _uncertain(operator: ForwardOperator, keys: Mapping[str, Any] | str) -> ForwardOperator:
    if operator.uncertainty.plain().keys() - {"infer"}:
        raise InputError("this operator already holds its case's uncertainty. Leave that out.")
    with at("uncertainty"):
        stated = Uncertainty.checked(keys)
        if stated.calibrate:
            raise InputError("calibrate solves the PDE again. Use srcid.run_case for that.")
    if operator.fields is None and operator.sampled_error is None and not operator.guessed_error:
        stated.refuse_without_mesh()
    if stated.offset:
        operator = operator.sibling(replace(operator.reading_map, offset=True), operator.columns)
    return operator.with_errors(stated, None)
