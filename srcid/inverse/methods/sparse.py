"""x = argmin |P_k x - K_k^+ b|^2 / 2 + alpha sum w_i |x_i|

From Elvetun and Nielsen, arXiv:2012.11280.
P_k, w and the pseudo-inverse are cut at a rank k. With y = S_k^-1 U_k^T b, the first term is
|V_k^T x - y|^2 / 2. For dipoles the penalty is sum |W_i x_i|.
"""

from collections.abc import Sequence

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.settings import Positive, PositiveCount
from srcid.errors import InputError
from srcid.inverse.alpha import Alpha, choose
from srcid.inverse.group_lasso import weighted_group_lasso
from srcid.inverse.lasso import Constraints, weighted_lasso
from srcid.inverse.methods.base import WithPeaks, WithPriors
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.peaks import heights
from srcid.inverse.solution import Note, Solution, relative_misfit
from srcid.model.reading_map import ReadingMap
from srcid.model.recording import Recording

_LEAST_ALPHA = 0.01  # of |y|: a smaller one spends cells on sources between the cells' centres


class Sparse(WithPeaks, WithPriors):
    """A weighted 1-norm, which gives a few sharp cells in place of a blur."""

    iterative = True

    rank: PositiveCount | None = None
    """The rank k, at most the operator's. By default, as many components as exceed the noise."""
    upper: Positive | None = None
    """A bound on the size of f."""

    def solve(
        self, operator: ForwardOperator, recording: Recording, alphas: Sequence[Alpha]
    ) -> Solution:
        spectrum, roots = operator.spectrum, np.sqrt(operator.cells.volumes)
        data = operator.reading_map.orthonormal(recording.values)
        expansion = spectrum.expand(data)
        # A rule gives Tikhonov's alpha, and that says where the noise drowns the components.
        rules = [alpha if isinstance(alpha, str) else "auto" for alpha in alphas]
        cuts, notes = choose(rules, operator, spectrum, expansion, recording)
        constraints = self._constraints(operator, roots)
        x = np.zeros((cuts.size, operator.K.shape[1]))
        lasso = weighted_lasso if operator.components == 1 else weighted_group_lasso
        numbers = np.empty(cuts.size)
        for row, (frame, column) in enumerate(np.ndindex(cuts.shape)):
            beta, alpha = expansion.beta[frame], alphas[column]
            above_noise = max(int((spectrum.s**2 > cuts[frame, column]).sum()), 1)
            rank = min(self.rank or above_noise, len(beta))
            V, y = operator.svd.V[:, :rank], beta[:rank] / spectrum.s[:rank]
            if isinstance(alpha, str):
                left = np.square(beta[rank:]).sum() + expansion.outside[frame]
                stated = (
                    None if recording.noise.scale is None else float(recording.noise.scale[frame])
                )
                errors = _noise(operator.reading_map, stated, left, rank) / spectrum.s[:rank]
                alpha = _above_noise(errors, y)
            else:
                notes[frame, column] = 0
            numbers[row] = alpha
            x[row], solved = lasso(V, y, alpha, constraints)
            notes[frame, column] |= 0 if solved else Note.INEXACT

        data = data.repeat(len(alphas), axis=0)
        misfit = data - x @ operator.K.T
        residual = relative_misfit(misfit, data)
        f = operator.by_cell(x / operator.roots)
        sizes = heights(f)
        if self.upper:
            # Cells at the bound get exactly its value, so that together they make one peak.
            sizes = np.where(
                np.abs(sizes) > self.upper * (1 - 1e-6), np.copysign(self.upper, sizes), sizes
            )
            f = sizes if operator.components == 1 else f
        sources = operator.peak_finder.find(f, self.power, self.threshold, sizes)
        return Solution(f, numbers, residual, sources, notes.ravel(), lambda: misfit)

    @property
    def power(self) -> float:
        """Under a bound, f itself: cells of all sizes fill up to it."""
        return 0.0 if self.upper else self.score_power

    def uses_mesh_error(self, alphas: Sequence[Alpha], noise_is_known: bool) -> bool:
        return noise_is_known and not set(alphas) <= {"gcv", "lcurve"}

    def _constraints(self, operator: ForwardOperator, roots: Floats) -> Constraints:
        room = operator.cells.volumes[operator.visible].sum()
        if self.upper and self.total and abs(self.total) > self.upper * room:
            raise InputError(
                f"f up to {self.upper:g} cannot sum to {self.total:g} in source cells of volume "
                f"{room:g}. Raise upper, or correct total."
            )
        bounds = self.upper * roots if self.upper else None
        return Constraints(operator.visible, self.direction, bounds, roots, self.total)


def _noise(reading_map: ReadingMap, stated: float | None, left: float, rank: int) -> float:
    """The deviation of one component of the data: as stated, or as those past the rank show."""
    if stated:
        return float(stated * reading_map.noise_norm / np.sqrt(reading_map.dof))
    return float(np.sqrt(left / max(reading_map.dof - rank, 1)))


def _above_noise(errors: Floats, y: Floats) -> float:
    """The size of the errors in y, seen along one cell's direction."""
    typical = float(np.sqrt(np.mean(np.square(errors))))
    least = _LEAST_ALPHA * float(np.linalg.norm(y))
    return max(typical, least, float(np.finfo(float).tiny))
