"""The positions and strengths of a few point sources, by nonlinear least squares."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from srcid.common.settings import Count, PositiveCount
from srcid.inverse.alpha import Alpha
from srcid.inverse.methods.base import WithPriors
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Solution
from srcid.model.recording import Recording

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
        from srcid.inverse.methods import points_alone, points_shared  # slow to import

        solve = points_shared.solve if self.shared else points_alone.solve
        return solve(self, operator, recording, alphas)
