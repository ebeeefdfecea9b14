"""Balls of known magnitude at the peaks of Method I: the paper's Example 5."""

from collections.abc import Sequence

from pydantic import field_validator

from srcid.common.arrays import Floats
from srcid.common.settings import Number
from srcid.inverse.alpha import Alpha
from srcid.inverse.methods.base import WithPeaks
from srcid.inverse.methods.fitted import Fitted, gathered
from srcid.inverse.methods.method_i import MethodI
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Note, Solution
from srcid.model.recording import Recording


class Radii(WithPeaks):
    """Fits the radii of balls at Method I's peaks. A strength is the magnitude times the volume."""

    finds = "balls"
    starts_from = "I"
    uses_fields = needs_fields = iterative = True

    magnitude: Number
    """The value of f inside each ball. Boundary data give no size without it."""
    move: bool = False
    """Whether the centres are fitted too."""

    @field_validator("magnitude")
    @classmethod
    def _not_zero(cls, magnitude: float) -> float:
        if magnitude == 0:
            raise ValueError("0 is not allowed. Give the value of f inside the balls.")
        return magnitude

    def uses_mesh_error(self, alphas: Sequence[Alpha], noise_is_known: bool) -> bool:
        return True  # no ball is added to explain that error

    def against_dipoles(self) -> str:
        return "balls are monopoles, and have no moment. For dipoles, choose method points."

    def solve(
        self, operator: ForwardOperator, recording: Recording, alphas: Sequence[Alpha]
    ) -> Solution:
        maps = MethodI(threshold=self.threshold).solve(operator, recording, alphas)
        fits = []
        for row in range(len(maps.alpha)):
            peaks = maps.sources.of_row(row)
            # With the echoes, the fit would spread over false balls.
            centres = peaks.position[~peaks.echo & (peaks.strength * self.magnitude > 0)]
            frame = row // len(alphas)
            fits.append(self._fit(operator, recording[frame : frame + 1], centres))
        return gathered(operator, recording, fits, maps.alpha, maps.notes)

    def _fit(self, operator: ForwardOperator, frame: Recording, centres: Floats) -> Fitted:
        from srcid.fit.ball_count import BallCount, apart
        from srcid.fit.balls import fit_balls

        def fitted(starts: Floats, move: bool) -> Fitted:
            return Fitted(*fit_balls(operator, frame.values[0], starts, self.magnitude, move))

        count = BallCount(operator, frame, self.magnitude, self.threshold)
        fit = fitted(centres, self.move)
        better = count.better_than(fit.sources, fit.predicted)
        starts = centres[:0] if better is None else count.centres(better)
        if len(starts) > len(fit.sources):
            other = fitted(starts, True)  # they have no peaks to stand on
            if apart(other.sources) and count.improves(fit.predicted, other.predicted):
                fit = other
        return fit._replace(notes=Note.POOR_BALLS) if count.is_poor(fit.predicted, better) else fit
