"""Balls of known magnitude: the paper's Example 5."""

from collections.abc import Sequence

from pydantic import field_validator

from srcid.common.settings import Number
from srcid.inverse.alpha import Alpha
from srcid.inverse.methods.base import WithPeaks
from srcid.inverse.methods.fitted import gathered
from srcid.inverse.methods.method_i import MethodI
from srcid.inverse.methods.points import Points
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Solution
from srcid.model.recording import Recording


class Radii(WithPeaks):
    """Fits balls in which f is known. A strength is the magnitude times the volume."""

    finds = "balls"
    starts_from = "I"
    uses_fields = needs_fields = iterative = True

    magnitude: Number
    """The value of f inside each ball. Boundary data give no size without it."""
    move: bool = True
    """Whether the centres are fitted too. If not, they are Method I's peaks, as in the paper."""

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
        from srcid.inverse.balls import balls_of  # slow to import
        from srcid.inverse.fitting import explored

        maps, fits = MethodI(threshold=self.threshold).solve(operator, recording, alphas), []
        fitter = Points().fitter(operator.uncertainty, operator.sizes)
        for frame, points in enumerate(explored(fitter, operator, recording)):
            fit = None
            for row in range(frame * len(alphas), (frame + 1) * len(alphas)):
                peaks = maps.sources.of_row(row)
                # With the echoes, the fit would spread over false balls.
                centres = peaks.position[~peaks.echo & (peaks.strength * self.magnitude > 0)]
                if fit is None or not self.move:
                    own = recording[frame : frame + 1], points, None if self.move else centres
                    fit = balls_of(operator, *own, self.magnitude, self.threshold)
                fits.append(fit)
        return gathered(operator, recording, fits, maps.alpha, maps.notes * (not self.move))
