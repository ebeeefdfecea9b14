"""`points` on each frame alone."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from srcid.inverse.alpha import Alpha
from srcid.inverse.fitting.bars import with_strengths
from srcid.inverse.fitting.examined import examined
from srcid.inverse.fitting.gain import best_predicted
from srcid.inverse.fitting.problem import Problem
from srcid.inverse.fitting.region import own_blocks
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
    model, (chosen, peaks), fits = operator.source_model, first_look(operator, recording), []
    frames = problems(method, model, operator.reading_map, recording)
    for problem, starts in zip(frames, peaks, strict=True):
        counter = counter_of(method, operator, starts)
        choice, fit, left_out = examined(counter, problem, recording.trial)
        covariances = own_blocks(fit.covariance, choice.count, problem.width)
        sources = with_strengths(fit.sources, fit.strengths, covariances)
        f = map_of(operator, model.cells_at(sources.position), fit.strengths)
        fits.append(Fitted(sources, f, best_predicted(choice), fit.notes, left_out))
    return at_each_alpha(operator, recording, fits, chosen, alphas)


def problems(
    method: "Points", model: SourceModel, reading_map: ReadingMap, recording: Recording
) -> Iterator[Problem]:
    """The least squares of each frame."""
    scale = recording.noise.scale
    for frame, readings in enumerate(recording.whitened):
        sd = None if scale is None else float(scale[frame])
        yield problem_of(method, model, reading_map, readings[None], np.ones(1), sd)
