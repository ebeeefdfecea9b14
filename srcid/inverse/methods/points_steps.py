"""The steps of `points` that are the same for frames alone and for shared positions."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.inverse.alpha import Alpha, choose
from srcid.inverse.fitting.count import Counter
from srcid.inverse.fitting.problem import Problem
from srcid.inverse.methods.fitted import Fitted, gathered
from srcid.inverse.methods.sloreta import Sloreta
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Solution
from srcid.model.reading_map import ReadingMap
from srcid.model.recording import Recording
from srcid.model.source_models import SourceModel

if TYPE_CHECKING:
    from srcid.inverse.methods.points import Points


def problem_of(
    method: "Points",
    model: SourceModel,
    reading_map: ReadingMap,
    samples: Floats,
    shares: Floats,
    sd: float | None,
) -> Problem:
    """`shares` are the samples' multiples of a frame's total."""
    total = None if method.total is None else method.total * shares
    # Whitening spreads a fault over correlated readings, where no weight could single it out.
    weights = np.ones(samples.size) if method.robust and not model.noise.correlation else None
    readings, free = samples.ravel(), reading_map.constants
    return Problem(model, readings, free, method.direction, total, sd, robust_weights=weights)


def counter_of(method: "Points", operator: ForwardOperator, starts: Floats) -> Counter:
    stated, independent = operator.uncertainty, operator.independent
    return Counter(starts, method.count, method.max_count, stated, independent)


def first_look(operator: ForwardOperator, recording: Recording) -> tuple[Floats, list[Floats]]:
    """For each frame, the alpha of `auto`, and sLORETA's peaks to start from.

    For dipoles that map would cost as much as the fit, and tell no more than its own scan.
    """
    if operator.components == 1:
        maps = Sloreta().solve(operator, recording, ["auto"])
        return maps.alpha, [maps.sources.of_row(row).position for row in range(len(recording))]
    data = operator.spectrum.expand(operator.reading_map.orthonormal(recording.values))
    alpha = choose(["auto"], operator, operator.spectrum, data, recording)[0][:, 0]
    return alpha, [operator.cells.centres[:0]] * len(recording)


def map_of(operator: ForwardOperator, cells: Ints, strengths: Floats) -> Floats:
    """f, with each source spread over its cell."""
    f = np.zeros((len(operator.cells.volumes), operator.components))
    np.add.at(f, cells, strengths / operator.cells.volumes[cells, None])
    return operator.by_cell(f.ravel())


def at_each_alpha(
    operator: ForwardOperator,
    recording: Recording,
    fits: list[Fitted],
    chosen: Floats,
    alphas: Sequence[Alpha],
) -> Solution:
    """From a fit for each frame, and the alpha that stands for any rule there."""
    numbers = np.array([own if isinstance(a, str) else a for own in chosen for a in alphas])
    rows = [fit for fit in fits for _ in alphas]
    return gathered(operator, recording, rows, numbers, np.zeros(len(rows), int))
