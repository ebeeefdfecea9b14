"""T(A) = argmin |A x - b|^2 / 2 + alpha |x|^2 / 2, for every alpha and frame from one SVD of A."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats


class Expansion(NamedTuple):
    """Frames of data b in the left singular vectors."""

    beta: Floats  # (frames, rank)
    outside: Floats  # (frames,): |b|^2 outside the range, which no source explains

    @property
    def energy(self) -> Floats:
        """(frames,): |b|^2."""
        return np.square(self.beta).sum(axis=1) + self.outside


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A = K or K W^-1. Either way T(A) is a combination of the columns of K's own V."""

    U: Floats
    s: Floats
    mixing: Floats | None = None  # for K W^-1, whose right singular vectors are W^-1 V mixing

    def weighted(self, unit_rows: Floats) -> "Spectrum":
        """The spectrum of K W^-1, from that of K and the rows W^-1 V.

        Those rows have norm 1, so their Gram matrix L L^T has a condition number of at most n,
        and K W^-1 = U (S L) Q^T with Q = W^-1 V L^-T orthonormal. Only S L needs an SVD.
        """
        lower = np.linalg.cholesky(unit_rows.T @ unit_rows)
        left, s, right = np.linalg.svd(self.s[:, None] * lower)
        return Spectrum(self.U @ left, s, np.linalg.solve(lower.T, right.T))

    def expand(self, data: Floats) -> Expansion:
        """For b (frames, m): beta = U^T b, and |b - U beta|^2."""
        beta = data @ self.U
        return Expansion(beta, np.square(data - beta @ self.U.T).sum(axis=1))

    def solve(self, data: Expansion, alphas: Floats) -> tuple[Floats, Floats]:
        """For `alphas` (frames, count), two arrays (frames x count, rank).

        The first is c = s beta / (s^2 + alpha), so that T(A) = V c; for K W^-1, it is `mixing` c,
        and T = W^-1 V c. The second is the residual within the range, alpha beta / (s^2 + alpha).
        """
        damped = data.beta[:, None] / (self.s**2 + alphas[:, :, None])
        combination = (damped * self.s).reshape(-1, len(self.s))
        if self.mixing is not None:
            combination = combination @ self.mixing.T
        damped *= alphas[:, :, None]
        return combination, damped.reshape(combination.shape)
