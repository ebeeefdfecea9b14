"""The positions and strengths of a few point sources, by nonlinear least squares."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from srcid.common.arrays import Floats, Ints
from srcid.common.settings import Count, PositiveCount
from srcid.inverse.alpha import Alpha, choose
from srcid.inverse.methods.base import WithPriors
from srcid.inverse.methods.fitted import Fitted, gathered
from srcid.inverse.methods.sloreta import Sloreta
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Solution
from srcid.model.reading_map import ReadingMap
from srcid.model.recording import Recording

if TYPE_CHECKING:
    from srcid.inverse.fitting.count import Counter
    from srcid.inverse.fitting.problem import Problem
    from srcid.inverse.fitting.window import Window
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
        whole = recording
        if self.shared:
            whole, fits, own = self._together(operator, recording)
        else:
            own, peaks = _first_look(operator, recording)
            fits = [
                self._alone(operator, recording[k : k + 1], each) for k, each in enumerate(peaks)
            ]
        numbers = [chosen if isinstance(a, str) else a for chosen in own for a in alphas]
        fits = [fit for fit in fits for _ in alphas]
        solution = gathered(operator, whole, fits, np.array(numbers), np.zeros(len(fits), int))
        if whole is recording:
            return solution
        changes = np.nan_to_num(recording.values - whole.values).repeat(len(alphas), axis=0)
        return replace(solution, misfit=lambda: solution.misfit() + whole.noise.whiten(changes))

    def problems(
        self, model: "SourceModel", reading_map: ReadingMap, recording: Recording
    ) -> Iterator["Problem"]:
        """The least squares under these options: one for each frame, or one that all share."""
        from srcid.inverse.fitting.window import window_of

        if self.shared:
            yield self._of_window(
                model, reading_map, recording, window_of(recording, reading_map, 0, self.robust)
            )
            return
        for frame, readings in enumerate(recording.whitened):
            scale = recording.noise.scale
            sd = None if scale is None else float(scale[frame])
            yield self._problem(model, reading_map, readings[None], np.ones(1), sd)

    def _of_window(
        self, model: "SourceModel", reading_map: ReadingMap, recording: Recording, window: "Window"
    ) -> "Problem":
        """A sample mixes frames with either sign, so `sign` can hold in the frames only."""
        scale = recording.noise.scale
        sd = None if scale is None else float(scale.all())
        samples, shares = window.project(window.frames), window.project(1 / window.scale)
        problem = self._problem(model, reading_map, samples, shares, sd)
        return replace(problem, direction=0, filled=window.filled)

    def _problem(
        self,
        model: "SourceModel",
        reading_map: ReadingMap,
        samples: Floats,
        shares: Floats,
        sd: float | None,
    ) -> "Problem":
        """`shares` are the samples' multiples of a frame's total."""
        from srcid.inverse.fitting.problem import Problem

        total = None if self.total is None else self.total * shares
        # Whitening spreads a fault over correlated readings, where no weight could single it out.
        weights = np.ones(samples.size) if self.robust and not model.noise.correlation else None
        return Problem(
            model,
            samples.ravel(),
            reading_map.constants,
            self.direction,
            total,
            sd,
            robust_weights=weights,
        )

    def _alone(self, operator: ForwardOperator, frame: Recording, peaks: Floats) -> Fitted:
        from srcid.inverse.fitting.bars import with_strengths
        from srcid.inverse.fitting.examined import examined
        from srcid.inverse.fitting.gain import best_predicted
        from srcid.inverse.fitting.region import own_blocks

        (problem,) = self.problems(operator.source_model, operator.reading_map, frame)
        choice, fit, left_out = examined(self._counter(operator, peaks), problem, frame.trial)
        covariances = own_blocks(fit.covariance, choice.count, problem.width)
        sources = with_strengths(fit.sources, fit.strengths, covariances)
        cells = operator.source_model.cells_at(sources.position)
        f = _map(operator, cells, fit.strengths)
        return Fitted(sources, f, best_predicted(choice), fit.notes, left_out)

    def _together(
        self, operator: ForwardOperator, recording: Recording
    ) -> tuple[Recording, list[Fitted], Floats]:
        """With the recording, its gaps filled as the sources would; and the alpha of each frame."""
        from srcid.inverse.fitting.bars import with_strengths
        from srcid.inverse.fitting.courses import strengths_by_frame
        from srcid.inverse.fitting.examined import examined
        from srcid.inverse.fitting.window import window_of

        model, reading_map = operator.source_model, operator.reading_map
        window = window_of(recording, reading_map, self.count or 0, self.robust)
        problem = self._of_window(model, reading_map, recording, window)
        strongest = int(np.linalg.norm(reading_map.signal(window.frames), axis=1).argmax())
        frame = recording.noise.colour(window.frames[[strongest]] * window.scale[strongest])
        alpha, (peaks,) = _first_look(
            operator, replace(recording[strongest : strongest + 1], values=frame)
        )
        choice, fit, left_out = examined(self._counter(operator, peaks), problem, recording.trial)
        if self.count is None and choice.count > problem.samples:
            wider = window_of(recording, reading_map, choice.count, self.robust)
            if len(wider.sd) > problem.samples:
                known = replace(self._counter(operator, choice.fit.positions), count=choice.count)
                window, problem = wider, self._of_window(model, reading_map, recording, wider)
                choice, fit, left_out = examined(known, problem, recording.trial)
        strengths, covariances = strengths_by_frame(
            window, choice.problem, fit, self.direction, self.total
        )

        order = np.argsort(-np.square(strengths).sum(axis=(0, 2)))
        sources = replace(fit.sources[order], number=np.arange(1, len(order) + 1))
        cells, values = model.cells_at(sources.position), model.evaluate(sources.position)[1][:, 0]
        fits = [
            Fitted(
                with_strengths(sources, own, covariance),
                _map(operator, cells, own),
                np.einsum("kc,kcm->m", own, values),
                fit.notes,
                left_out,
            )
            for own, covariance in zip(strengths[:, order], covariances[:, order], strict=True)
        ]
        # A course may hold anything in a channel that it never saw.
        predicted = recording.noise.colour(np.array([fit.predicted for fit in fits]))
        whole = recording.noise.colour(window.frames * window.scale[:, None])
        for row in np.flatnonzero((window.doubt == 1).any(axis=1)):
            seen, free = window.doubt[row] < 1, recording.noise.colour(reading_map.constants)
            amounts = np.linalg.lstsq(free[:, seen].T, (whole[row] - predicted[row])[seen])[0]
            whole[row, ~seen] = (predicted[row] + amounts @ free)[~seen]
        return replace(recording, values=whole), fits, alpha.repeat(len(fits))

    def _counter(self, operator: ForwardOperator, starts: Floats) -> "Counter":
        from srcid.inverse.fitting.count import Counter

        stated, independent = operator.uncertainty, operator.independent
        return Counter(starts, self.count, self.max_count, stated, independent)


def _first_look(operator: ForwardOperator, recording: Recording) -> tuple[Floats, list[Floats]]:
    """For each frame, the alpha of `auto`, and sLORETA's peaks to start from.

    For dipoles that map would cost as much as the fit, and tell no more than its own scan.
    """
    if operator.components == 1:
        maps = Sloreta().solve(operator, recording, ["auto"])
        return maps.alpha, [maps.sources.of_row(row).position for row in range(len(recording))]
    data = operator.spectrum.expand(operator.reading_map.orthonormal(recording.values))
    alpha = choose(["auto"], operator, operator.spectrum, data, recording)[0][:, 0]
    return alpha, [operator.cells.centres[:0]] * len(recording)


def _map(operator: ForwardOperator, cells: Ints, strengths: Floats) -> Floats:
    """f, with each source spread over its cell."""
    f = np.zeros((len(operator.cells.volumes), operator.components))
    np.add.at(f, cells, strengths / operator.cells.volumes[cells, None])
    return operator.by_cell(f.ravel())
