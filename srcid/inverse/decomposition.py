"""K = U S V^T, cut at its rank."""

from dataclasses import dataclass

import numpy as np

from srcid.common.arrays import Floats
from srcid.errors import InputError

DEFAULT_TOLERANCE = 1e-12  # of the largest singular value: well above rounding in doubles
_WIDE_GAP = 1e3  # between one singular value and the next


@dataclass(frozen=True, eq=False)
class Decomposition:
    U: Floats  # (m, rank)
    singular_values: Floats  # all min(m, n) of them
    V: Floats  # (n, rank)
    tolerance: float

    @property
    def rank(self) -> int:
        return int(self.V.shape[1])

    @property
    def gap(self) -> float:
        """The last singular value kept over the first one cut; inf if none above 0 is cut."""
        kept, cut = np.r_[self.singular_values, 0][self.rank - 1 : self.rank + 1]
        return float(kept / cut) if cut > 0 else np.inf

    def warnings(self, suspect: float) -> list[str]:
        """A wide gap suggests that the values after it are errors, if they are below `suspect`."""
        kept = self.singular_values[: self.rank] / self.singular_values[0]
        gaps = np.where(kept[1:] < suspect, kept[:-1] / kept[1:], 0)
        if gaps.max(initial=0) < _WIDE_GAP:
            return []
        last = int(gaps.argmax())
        return [
            f"The singular values drop by a factor of {gaps[last]:.1g} after number {last + 1}, "
            f"but the rank is cut at {self.rank}. If those below the gap are errors in the matrix, "
            f"set rank_tolerance to {np.sqrt(kept[last] * kept[last + 1]):.1g}."
        ]


def default_tolerance(precision: float) -> float:
    """A cut well above the errors in K, so that they never become weights."""
    return float(np.clip(100 * precision, DEFAULT_TOLERANCE, 1e-2))


def decompose(K: Floats, tolerance: float) -> Decomposition:
    """By QR of the long side first, which leaves a small square SVD.

    K K^T would be quicker still, but loses every singular value below 1e-8 of the largest.
    """
    from scipy.linalg import lapack, svd

    wide = K.shape[0] <= K.shape[1]
    tall = K.T if wide else K
    short = tall.shape[1]
    # As one block, Q = I - Y T Y^T: applying it is then a single product with the long side.
    Y, T, _ = lapack.dgeqrt(short, tall)
    triangle = np.triu(Y[:short])
    Y[:short] = np.tril(Y[:short], -1) + np.eye(short)
    try:
        inner, values, outer = svd(triangle, check_finite=False)
    except np.linalg.LinAlgError:  # divide and conquer fails on rare matrices
        inner, values, outer = svd(triangle, lapack_driver="gesvd")
    rank = int((values > tolerance * values[0]).sum())
    if rank == 0:
        raise InputError("no source changes these readings: the matrix is 0. Use more sensors.")
    long = Y @ (-np.triu(T) @ (Y[:short].T @ inner[:, :rank]))
    long[:short] += inner[:, :rank]
    U, V = (outer[:rank].T, long) if wide else (long, outer[:rank].T)
    return Decomposition(U, values, V, tolerance)
