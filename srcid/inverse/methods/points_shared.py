"""`points` with one set of positions for all frames."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.alpha import Alpha
from srcid.inverse.fitting.bars import with_strengths
from srcid.inverse.fitting.courses import strengths_by_frame
from srcid.inverse.fitting.examined import examined
from srcid.inverse.fitting.problem import Problem
from srcid.inverse.fitting.window import Window, window_of
from srcid.inverse.methods.fitted import Fitted
from srcid.inverse.methods.points_steps import (
    at_each_alpha,
    counter_of,
    first_look,
    map_of,
    problem_of,
)
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Solution
from srcid.model.reading_map import ReadingMap
from srcid.model.recording import Recording
from srcid.model.source_models import SourceModel

if TYPE_CHECKING:
    from srcid.inverse.methods.points import Points


def solve(
    method: "Points", operator: ForwardOperator, recording: Recording, alphas: Sequence[Alpha]
) -> Solution:
    """The residual is that of the frames made whole, and the misfit that of the frames as read."""
    model, reading_map, noise = operator.source_model, operator.reading_map, recording.noise
    window, problem = _projected(method, model, reading_map, recording, method.count or 0)
    at = int(np.linalg.norm(reading_map.signal(window.frames), axis=1).argmax())
    strongest = noise.colour(window.frames[[at]] * window.scale[at])
    chosen, (peaks,) = first_look(operator, replace(recording[at : at + 1], values=strongest))
    counter = counter_of(method, operator, peaks)
    choice, fit, left_out = examined(counter, problem, recording.trial)
    if method.count is None and choice.count > problem.samples:
        wider, again = _projected(method, model, reading_map, recording, choice.count)
        if again.samples > problem.samples:
            known, window = replace(counter, peaks=choice.fit.positions, count=choice.count), wider
            choice, fit, left_out = examined(known, again, recording.trial)
    strengths, covariances = strengths_by_frame(
        window, choice.problem, fit, method.direction, method.total
    )

    order = np.argsort(-np.square(strengths).sum(axis=(0, 2)))
    sources = replace(fit.sources[order], number=np.arange(1, len(order) + 1))
    strengths, covariances = strengths[:, order], covariances[:, order]
    cells, values = model.cells_at(sources.position), model.evaluate(sources.position)[1][:, 0]
    predicted = np.einsum("fkc,kcm->fm", strengths, values)
    fits = [
        Fitted(with_strengths(sources, q, own), map_of(operator, cells, q), b, fit.notes, left_out)
        for q, own, b in zip(strengths, covariances, predicted, strict=True)
    ]
    whole = replace(recording, values=_made_whole(window, predicted, reading_map))
    solution = at_each_alpha(operator, whole, fits, chosen.repeat(len(fits)), alphas)
    changes = np.nan_to_num(recording.values - whole.values).repeat(len(alphas), axis=0)
    return replace(solution, misfit=lambda: solution.misfit() + noise.whiten(changes))


def problems(
    method: "Points", model: SourceModel, reading_map: ReadingMap, recording: Recording
) -> Iterator[Problem]:
    """The one least squares of all frames."""
    yield _projected(method, model, reading_map, recording, method.count or 0)[1]


def _projected(
    method: "Points", model: SourceModel, reading_map: ReadingMap, recording: Recording, known: int
) -> tuple[Window, Problem]:
    """A sample mixes frames with either sign, so `sign` can hold in the frames only."""
    window, scale = window_of(recording, reading_map, known, method.robust), recording.noise.scale
    samples, shares = window.project(window.frames), window.project(1 / window.scale)
    sd = None if scale is None else float(scale.all())
    problem = problem_of(method, model, reading_map, samples, shares, sd)
    return window, replace(problem, direction=0, filled=window.filled)


def _made_whole(window: Window, predicted: Floats, reading_map: ReadingMap) -> Floats:
    """The frames, with what the sources give in each gap: a course may hold anything there."""
    whitened = window.frames * window.scale[:, None], predicted, reading_map.constants
    whole, predicted, free = map(reading_map.noise.colour, whitened)
    for row in np.flatnonzero((window.doubt == 1).any(axis=1)):
        seen = window.doubt[row] < 1
        amounts = np.linalg.lstsq(free[:, seen].T, (whole[row] - predicted[row])[seen])[0]
        whole[row, ~seen] = (predicted[row] + amounts @ free)[~seen]
    return whole
