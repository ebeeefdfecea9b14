"""K = U S V^T, cut at its rank."""

from dataclasses import dataclass, replace

import numpy as np

from srcid.common.arrays import Floats
from srcid.errors import InputError

DEFAULT_TOLERANCE = 1e-12  # of the largest singular value: well above rounding in doubles
_WIDE_GAP = 1e3  # between one singular value and the next
_CLEAR = 10  # A gap stands out if it is so many times as wide as any other.


@dataclass(frozen=True, eq=False)
class Decomposition:
    U: Floats  # (m, rank)
    singular_values: Floats  # all min(m, n) of them
    V: Floats  # (n, rank)
    tolerance: float
    is_cut_at_errors: bool = False  # `without_errors` chose the tolerance.

    @property
    def rank(self) -> int:
        return int(self.V.shape[1])

    @property
    def gap(self) -> float:
        """The last singular value kept over the first one cut; inf if none above 0 is cut."""
        kept, cut = np.r_[self.singular_values, 0][self.rank - 1 : self.rank + 1]
        return float(kept / cut) if cut > 0 else np.inf

    def wide_gap(self, suspect: float) -> tuple[int, float] | None:
        """The rank and the tolerance of a cut in the widest gap, if what follows may be errors.

        Only values below the share `suspect` of the largest may be.
        """
        kept = self.singular_values[: self.rank] / self.singular_values[0]
        gaps = np.where(kept[1:] < suspect, self.steps, 0)
        if gaps.max(initial=0) < _WIDE_GAP:
            return None
        rank = int(gaps.argmax()) + 1
        return rank, float(f"{np.sqrt(kept[rank - 1] * kept[rank]):.1g}")

    @property
    def steps(self) -> Floats:
        """Each singular value that is kept, over the next one that is kept."""
        return self.singular_values[: self.rank - 1] / self.singular_values[1 : self.rank]

    def warnings(self, suspect: float) -> list[str]:
        if self.is_cut_at_errors:
            return [
                f"The singular values drop by a factor of {self.gap:.1g} after number {self.rank}. "
                "Those below the gap are taken for errors in the matrix, so rank_tolerance is set "
                f"to {self.tolerance:g}. To keep them, give a smaller one."
            ]
        if not (cut := self.wide_gap(suspect)):
            return []
        rank, tolerance = cut
        return [
            f"The singular values drop by a factor of {self.steps[rank - 1]:.1g} after number "
            f"{rank}, but the rank is cut at {self.rank}. If those below the gap are errors in the "
            f"matrix, set rank_tolerance to {tolerance:g}."
        ]


def without_errors(svd: Decomposition, suspect: float) -> Decomposition:
    """The same, but cut in a wide gap, unless a sound matrix could well have that gap.

    A nearly insulated body has one after its constant, and sources far from the sensors have one
    after each multipole. Rows or columns in far smaller units than the rest also make one.
    """
    if not (cut := svd.wide_gap(suspect)):
        return svd
    (rank, tolerance), steps = cut, svd.steps
    if rank == 1 or steps[rank - 1] < _CLEAR * np.delete(steps, rank - 1).max():
        return svd
    values = svd.singular_values[: svd.rank]
    for vectors in (svd.U, svd.V):
        # The rows, or the columns, from which the cut would take more than a small error.
        squares = np.square(vectors * values)
        whole, lost = np.sqrt(squares.sum(axis=1)), np.sqrt(squares[:, rank:].sum(axis=1))
        harmed = (lost > whole / _WIDE_GAP) & (whole > svd.tolerance * values[0])
        if 2 * harmed.sum() >= svd.rank - rank:
            return svd
    U, V = svd.U[:, :rank].copy(), svd.V[:, :rank].copy()
    return replace(svd, U=U, V=V, tolerance=tolerance, is_cut_at_errors=True)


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
