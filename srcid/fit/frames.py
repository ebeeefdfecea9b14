"""From a recording to the posteriors of its frames, each alone or all with one set of positions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.threads import one_thread
from srcid.fit.exploration import Frame, explore
from srcid.fit.hypothesis import Assumptions
from srcid.fit.problem import Problem
from srcid.fit.window import Window, window_of
from srcid.model.reading_map import ReadingMap
from srcid.model.recording import Recording
from srcid.model.source_models import SourceModel


class Layout(NamedTuple):
    """Frames that read the same channels, with the model of those."""

    model: SourceModel
    reading_map: ReadingMap
    independent: int  # readings
    recording: Recording


@dataclass(frozen=True, eq=False)
class Fitter:
    given: Assumptions
    direction: int = 0  # as in `Problem`
    shared: bool = False

    def explored(
        self, layouts: Sequence[Layout], before: Sequence[Frame] | None = None
    ) -> list[Frame]:
        """One for each frame; or if they share their positions, one for each layout.

        With the same frames as fitted `before`, under another sigma, the search starts from their
        best hypotheses.
        """
        with one_thread():
            if self.shared:
                return [self.quickly(Assumptions.effort).window(layout)[1] for layout in layouts]
            frames = [frame for layout in layouts for frame in self._alone(layout)]
            explore(frames, before)
        return frames

    def quickly(self, effort: int, **changes: Any) -> "Fitter":
        """For when only the sizes of the errors are wanted, which most frames are enough for."""
        return replace(self, given=replace(self.given, effort=effort, **changes))

    def window(self, layout: Layout) -> tuple[Window, Frame]:
        """Weaker time courses cannot prove a source, but help to place those that are proven."""
        window, frame = self._projected(layout, self.given)
        explore([frame])
        if self.given.count is None and (count := frame.best.count) > frame.problem.samples:
            wider, again = self._projected(layout, replace(self.given, count=count))
            if again.problem.samples > frame.problem.samples:
                explore([again])
                return wider, again
        return window, frame

    def _alone(self, layout: Layout) -> list[Frame]:
        whitened, scale = layout.recording.whitened, layout.recording.noise.scale
        sds = [None] * len(whitened) if scale is None else scale.tolist()
        problems = (
            self._problem(layout, readings, np.ones(1), sd)
            for readings, sd in zip(whitened, sds, strict=True)
        )
        return [Frame(problem, layout.independent, self.given) for problem in problems]

    def _projected(self, layout: Layout, given: Assumptions) -> tuple[Window, Frame]:
        """A sample mixes frames with either sign, so the direction can hold in the frames only."""
        scale = layout.recording.noise.scale
        window = window_of(layout.recording, layout.reading_map, given.count or 0)
        samples, shares = window.project(window.frames), window.project(1 / window.scale)
        sd = None if scale is None else float(scale.all())
        problem = self._problem(layout, samples.ravel(), shares, sd)
        return window, Frame(
            replace(problem, direction=0, filled=window.filled), layout.independent, given
        )

    def _problem(
        self, layout: Layout, readings: Floats, shares: Floats, sd: float | None
    ) -> Problem:
        """`shares` are the samples' multiples of a frame's total."""
        total = None if self.given.total is None else self.given.total * shares
        return Problem(
            layout.model, readings, layout.reading_map.constants, self.direction, total, sd
        )
