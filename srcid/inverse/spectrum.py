"""T(A) = argmin |A x - b|^2 / 2 + alpha |x|^2 / 2, for every alpha and frame from one SVD of A."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats

_SMALL, _TERMS = 1e-2, 8  # so the series in `solve` is exact to 1e-16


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
    """A = U diag(s) V^T, for A = K or K W^-1."""

    U: Floats  # (m, rank)
    s: Floats  # (rank,), falling
    V: Floats  # (n, rank)

    def weighted(self, unit_rows: Floats) -> "Spectrum":
        """The spectrum of K W^-1, from that of K and the rows W^-1 V.

        Those rows have norm 1, so their Gram matrix L L^T has a condition number of at most n,
        and K W^-1 = U (S L) Q^T with Q = W^-1 V L^-T orthonormal. Only S L needs an SVD.
        """
        lower = np.linalg.cholesky(unit_rows.T @ unit_rows)
        left, s, right = np.linalg.svd(self.s[:, None] * lower)
        return Spectrum(self.U @ left, s, unit_rows @ np.linalg.solve(lower.T, right.T))

    def expand(self, data: Floats) -> Expansion:
        """For b (frames, m): beta = U^T b, and |b - U beta|^2."""
        beta = data @ self.U
        return Expansion(beta, np.square(data - beta @ self.U.T).sum(axis=1))

    def solve(self, beta: Floats, alphas: Floats) -> Floats:
        """T(A) = V s beta / (s^2 + alpha), (frames x count, n), for `alphas` (frames, count).

        Where s^2 is far below every alpha, s / (s^2 + alpha) = sum_j (-s^2)^j s / alpha^(j + 1).
        Those components then take a product with V for each term, and not for each alpha.
        """
        least, powers = alphas.min(), np.arange(_TERMS)
        small = (self.s**2 < _SMALL * least) & (alphas.shape[1] > 2 * _TERMS)
        split = len(self.s) - int(small.sum())
        head, tail = self.s[:split], self.s[split:]
        filtered = beta[:, None, :split] * head / (head**2 + alphas[:, :, None])
        x = filtered.reshape(alphas.size, split) @ self.V[:, :split].T
        if len(tail):
            terms = beta[:, None, split:] * tail / least * (-(tail**2) / least) ** powers[:, None]
            maps = (terms.reshape(-1, len(tail)) @ self.V[:, split:].T).reshape(
                len(beta), _TERMS, -1
            )
            for own, alpha, by_term in zip(x.reshape(*alphas.shape, -1), alphas, maps, strict=True):
                own += (least / alpha[:, None]) ** (powers + 1) @ by_term
        return x

    def residual(self, beta: Floats, alphas: Floats) -> Floats:
        """U^T (b - A T) = alpha beta / (s^2 + alpha), (frames x count, rank)."""
        shares = alphas[:, :, None] / (self.s**2 + alphas[:, :, None])
        return (beta[:, None] * shares).reshape(alphas.size, -1)
