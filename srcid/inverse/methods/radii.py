"""Balls of known magnitude at the peaks of Method I: the paper's Example 5."""

from collections.abc import Sequence

from pydantic import field_validator

from srcid.common.settings import Number
from srcid.inverse.alpha import Alpha
from srcid.inverse.methods.base import WithPeaks
from srcid.inverse.methods.fitted import Fitted, gathered
from srcid.inverse.methods.method_i import MethodI
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Solution
from srcid.model.recording import Recording


class Radii(WithPeaks):
    """Fits the radii of balls at Method I's peaks. A strength is the magnitude times the volume."""

    finds = "balls"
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

    def solve(
        self, operator: ForwardOperator, recording: Recording, alphas: Sequence[Alpha]
    ) -> Solution:
        from srcid.inverse.fitting.balls import fit_balls

        maps = MethodI(threshold=self.threshold).solve(operator, recording, alphas)
        fits = []
        for row in range(len(maps.alpha)):
            peaks = maps.sources.of_row(row)
            # With the echoes, the fit would spread over false balls.
            centres = peaks.position[~peaks.echo & (peaks.strength * self.magnitude > 0)]
            readings = recording.values[row // len(alphas)]
            fits.append(Fitted(*fit_balls(operator, readings, centres, self.magnitude, self.move)))
        return gathered(operator, recording, fits, maps.alpha, maps.notes)
