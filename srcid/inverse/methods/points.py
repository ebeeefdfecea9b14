"""The positions and strengths of a few point sources, with their posterior."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from srcid.common.settings import Count, PositiveCount
from srcid.inverse.alpha import Alpha
from srcid.inverse.methods.base import WithPriors
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Solution
from srcid.model.priors import Size
from srcid.model.recording import Recording
from srcid.model.uncertainty import Uncertainty

if TYPE_CHECKING:
    from srcid.fit.frames import Fitter

_MOST = 20


class Points(WithPriors):
    """Fits point sources, with error bars. Alpha plays no part: every alpha gets the same fit."""

    finds = "points"
    uses_fields = iterative = True
    uses_alpha = False
    counts_errors = True

    count: Annotated[Count, Field(le=_MOST)] | None = None
    """How many sources there are. By default the most probable count is taken."""
    max_count: Annotated[PositiveCount, Field(le=_MOST)] = _MOST
    """The most sources to try when the count is chosen."""
    robust: bool = False
    """Whether many readings may be faulty: one in ten, and not one in 300."""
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
        from srcid.inverse.fitting import all_together, each_alone  # slow to import

        fitter = self.fitter(operator.uncertainty, operator.sizes)
        return (all_together if self.shared else each_alone)(fitter, operator, recording, alphas)

    def fitter(self, stated: Uncertainty, sizes: Mapping[str, Size] | None = None) -> "Fitter":
        from srcid.fit.frames import Fitter
        from srcid.fit.hypothesis import Assumptions

        given = Assumptions(
            stated,
            sizes or {},
            count=self.count,
            max_count=self.max_count,
            robust=self.robust,
            total=self.total,
        )
        return Fitter(given, self.direction, self.shared)
