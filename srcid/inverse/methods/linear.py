"""The methods that are T(K) or T(K W^-1), scaled cell by cell. `spectrum` defines T."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.alpha import Alpha, choose
from srcid.inverse.methods.base import WithPeaks
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Solution, relative
from srcid.model.recording import Recording


class Linear(WithPeaks):
    """The residual is that of T itself: a scaled map marks places, and need not fit the data."""

    weighted: ClassVar[bool] = False  # T(K W^-1) in place of T(K)

    def scale(self, operator: ForwardOperator, alphas: Floats) -> Floats:
        """What T is multiplied by: one row for all of `alphas`, or a row for each.

        A row has a number for each of K's columns. For dipoles it may be blocks, (n, d, d).
        """
        return np.ones(1)

    def solve(
        self, operator: ForwardOperator, recording: Recording, alphas: Sequence[Alpha]
    ) -> Solution:
        spectrum = operator.weighted_spectrum if self.weighted else operator.spectrum
        data = operator.reading_map.orthonormal(recording.values)
        expansion = spectrum.expand(data)
        numbers, notes = choose(alphas, operator, spectrum, expansion, recording)
        f = spectrum.solve(expansion.beta, numbers)
        left = spectrum.residual(expansion.beta, numbers)
        same_in_all_frames = (numbers == numbers[0]).all()
        scale = self.scale(operator, numbers[0] if same_in_all_frames else numbers.ravel())
        f = _scaled(operator, f, scale)

        count = len(alphas)
        squared = np.einsum("ij,ij->i", left, left) + expansion.outside.repeat(count)

        def misfit() -> Floats:
            return data.repeat(count, 0) - (expansion.beta.repeat(count, 0) - left) @ spectrum.U.T

        return Solution(
            f,
            numbers.ravel(),
            relative(squared, expansion.energy.repeat(count)),
            operator.peak_finder.find(f, self.score_power, self.threshold),
            notes.ravel(),
            misfit,
        )


def _scaled(operator: ForwardOperator, x: Floats, scale: Floats) -> Floats:
    """The maps f. x is overwritten."""
    to_f = operator.visible.repeat(operator.components) / operator.roots
    if scale.ndim > 2:
        blocks = scale.reshape(-1, *scale.shape[-3:]) * operator.by_cell(to_f)[:, :, None]
        moments = operator.by_cell(x).reshape(-1, *blocks.shape[:3])
        return np.einsum("anij,fanj->fani", blocks, moments).reshape(len(x), *blocks.shape[1:3])
    scale = np.atleast_2d(scale * to_f)
    x.reshape(-1, *scale.shape)[...] *= scale
    return operator.by_cell(x)
