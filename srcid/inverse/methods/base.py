"""What every method is: its options, and a way to solve."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from srcid.common.settings import Number, Settings
from srcid.errors import InputError
from srcid.inverse.alpha import Alpha
from srcid.inverse.chi_square import chance_bound
from srcid.inverse.independence import why_fewer
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Kind, Note, Solution
from srcid.model.priors import counted_sizes
from srcid.model.recording import Recording


class Method(Settings):
    """A subclass's fields are its options in the study file."""

    score_power: ClassVar[float] = 1.0  # the score is f (volume / mean volume)^score_power
    finds: ClassVar[Kind] = "peaks"
    uses_fields: ClassVar[bool] = False  # it works off the grid where the adjoint fields exist
    needs_fields: ClassVar[bool] = False  # and cannot work without them
    starts_from: ClassVar[str | None] = None  # the method whose peaks it starts from, by name
    uses_alpha: ClassVar[bool] = True
    iterative: ClassVar[bool] = False  # each frame takes a search, not just a matrix product
    counts_errors: ClassVar[bool] = False  # of the model, itself; else it is given their average

    @abstractmethod
    def solve(
        self, operator: ForwardOperator, recording: Recording, alphas: Sequence[Alpha]
    ) -> Solution:
        """The maps and sources of every frame, at each of `alphas`."""

    def uses_mesh_error(self, alphas: Sequence[Alpha], noise_is_known: bool) -> bool:
        """Whether it may hold its misfit against that error, as the discrepancy principle does."""
        return noise_is_known and ("auto" in alphas or "discrepancy" in alphas)

    def takes_sizes(self, alphas: Sequence[Alpha], noise_is_known: bool, frames: int) -> bool:
        """Whether the sizes of the model's errors must be inferred from its frames beforehand.

        A fit to one frame infers its own. A map weighs them against the noise, and a number given
        as alpha is meant for the operator as it is.
        """
        if self.uses_fields:
            return frames > 1 and not self.couples_frames
        return noise_is_known and all(isinstance(alpha, str) for alpha in alphas)

    def least_readings(self, dim: int, components: int) -> int:
        """How many independent readings a frame must have."""
        return 1

    def against_dipoles(self) -> str:
        """Why it cannot look for dipoles with these options, and the cure; empty if it can."""
        return ""

    @property
    def power(self) -> float:
        """`score_power`, under these options."""
        return self.score_power

    @property
    def couples_frames(self) -> bool:
        """Whether it must be given all of a case's frames at once."""
        return False

    def invert(
        self, operator: ForwardOperator, recording: Recording, alphas: Sequence[Alpha]
    ) -> Solution:
        """`solve`, with the checks that all methods share."""
        reading_map = operator.reading_map
        if self.needs_fields and operator.fields is None:
            raise InputError("this method needs a mesh, not just a matrix. Choose another.")
        if operator.components > 1 and (cause := self.against_dipoles()):
            raise InputError(cause)
        least = self.least_readings(operator.cells.centres.shape[1], operator.components)
        if least > 1 and operator.independent < least:
            raise InputError(
                f"this fit needs {least} independent readings, and has {operator.independent}"
                f"{why_fewer(operator.independent, reading_map.dof)}. "
                "Ask for fewer sources, or read more sensors."
            )
        if counted_sizes(operator.uncertainty, operator.sizes) and not self.uses_fields:
            from srcid.inverse.averaged import under_average_errors

            solution = under_average_errors(self.solve, operator, recording, alphas)
        else:
            solution = self.solve(operator, recording, alphas)
        if recording.noise.scale is None:
            return solution
        signal = reading_map.signal(recording.whitened)
        quiet = np.square(signal).sum(axis=1) <= recording.noise.scale**2 * chance_bound(
            reading_map.dof
        )
        if not self.uses_alpha:  # a fit is a sharper test than the data's norm
            quiet &= solution.sources.found(len(solution.alpha))[:: len(alphas)] == 0
        return replace(solution, notes=solution.notes | quiet.repeat(len(alphas)) * Note.ONLY_NOISE)


class WithPeaks(Method):
    threshold: Annotated[Number, Field(ge=0, le=1)] = 0.1
    """The least score of a peak, as a share of the largest."""


class WithPriors(Method):
    sign: Literal["positive", "negative"] | None = None
    """The sign that every source has."""
    total: Number | None = None
    """The sum of the strengths: 0 for a current that enters and leaves an insulated body."""

    @property
    def direction(self) -> int:
        return {"positive": 1, "negative": -1, None: 0}[self.sign]

    def against_dipoles(self) -> str:
        given = "sign" if self.sign else "" if self.total is None else "total"
        return given and f"{given} has no meaning for dipoles. Leave it out."

    def model_post_init(self, context: object) -> None:
        if self.sign and self.total is not None and self.total * self.direction <= 0:
            raise ValueError(
                f"{self.sign} sources cannot sum to {self.total:g}. Leave out sign or total."
            )
