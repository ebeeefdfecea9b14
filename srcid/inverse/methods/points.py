"""The positions and strengths of a few point sources, by nonlinear least squares."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from srcid.common.arrays import Floats
from srcid.common.settings import Count, PositiveCount
from srcid.inverse.alpha import Alpha
from srcid.inverse.methods.base import WithPriors
from srcid.inverse.methods.fitted import Fitted, gathered
from srcid.inverse.methods.sloreta import Sloreta
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Note, Solution
from srcid.model.reading_map import ReadingMap
from srcid.model.recording import Recording

if TYPE_CHECKING:
    from srcid.inverse.fitting.problem import Problem
    from srcid.model.source_models import SourceModel

_MOST = 20


class Points(WithPriors):
    """Fits point sources, with error bars. Alpha plays no part: every alpha gets the same fit."""

    finds = "points"
    starts_from = "sloreta"
    uses_fields = iterative = True
    uses_alpha = False
    counts_errors = True

    count: Annotated[Count, Field(le=_MOST)] | None = None
    """How many sources there are. By default an information criterion chooses."""
    max_count: Annotated[PositiveCount, Field(le=_MOST)] = 6
    """The most sources to try when the count is chosen."""
    robust: bool = False
    """Whether to fit with a loss that outliers cannot dominate."""
    shared: bool = False
    """Whether all frames have one set of positions, with strengths or moments of their own."""

    def model_post_init(self, context: object) -> None:
        super().model_post_init(context)
        if self.count is not None and "max_count" in self.model_fields_set:
            raise ValueError("max_count has no use beside count. Leave one out.")
        if (self.count == 0 and self.total) or (self.count == 1 and self.total == 0):
            raise ValueError(
                f"{self.count} source(s) cannot sum to {self.total:g}. Change count or total."
            )

    @property
    def couples_frames(self) -> bool:
        return self.shared

    def least_readings(self, dim: int, components: int) -> int:
        fewest = 2 if self.total == 0 else 1
        return (fewest if self.count is None else self.count) * (dim + components) + 1

    def solve(
        self, operator: ForwardOperator, recording: Recording, alphas: Sequence[Alpha]
    ) -> Solution:
        maps = Sloreta().solve(operator, recording, ["auto"])
        fits = []
        for frame in range(len(recording)):
            peaks = maps.sources.of_row(frame).position
            fits += [self._fit(operator, recording[frame : frame + 1], peaks)] * len(alphas)
        numbers = [own if isinstance(a, str) else a for own in maps.alpha for a in alphas]
        return gathered(operator, recording, fits, np.array(numbers), np.zeros(len(fits), int))

    def _fit(self, operator: ForwardOperator, frame: Recording, peaks: Floats) -> Fitted:
        from srcid.inverse.fitting.bars import with_error_bars
        from srcid.inverse.fitting.count import Counter
        from srcid.inverse.fitting.doubts import (
            suggests_offset,
            under_a_wrong_sigma,
            without_faults,
        )
        from srcid.inverse.fitting.gain import best_predicted

        problem = self.problem(operator.source_model, operator.reading_map, frame)
        counter = Counter(
            peaks, self.count, self.max_count, operator.uncertainty, operator.independent
        )
        counted, left_out = without_faults(counter, problem)
        sources, notes = with_error_bars(counted.choice)
        notes |= counted.notes | (Note.OUTLIER if left_out else Note.NONE)
        if not notes & (Note.TOO_FEW | Note.UNEXPLAINED) and suggests_offset(counted):
            notes |= Note.OFFSET
        shifts, away = np.full(len(sources), np.nan), np.zeros(len(sources), bool)
        if frame.trial and len(sources):
            shifts, away = under_a_wrong_sigma(counted)
        sources = replace(sources, sigma_shift=shifts, explained_away=away)
        cells = operator.source_model.cells_at(sources.position)
        volumes = operator.cells.volumes
        f = np.bincount(cells, sources.strength, len(volumes)) / volumes
        return Fitted(sources, f, best_predicted(counted.choice), notes, left_out)

    def problem(self, model: "SourceModel", reading_map: ReadingMap, frame: Recording) -> "Problem":
        """One frame's least squares, under these options."""
        from srcid.inverse.fitting.problem import Problem

        readings, scale = frame.whitened[0], frame.noise.scale
        return Problem(
            model,
            readings,
            reading_map.constants,
            self.direction,
            self.total,
            None if scale is None else float(scale[0]),
            robust_weights=np.ones(len(readings)) if self.robust else None,
        )
