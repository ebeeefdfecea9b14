"""SciPy's sparse LU, where a Cholesky factor is wanted: SciPy has none."""

from typing import Any

from scipy import sparse


def symmetric_lu(matrix: sparse.sparray, definite: bool = True) -> Any:
    """For a symmetric pattern. A positive definite matrix needs no pivoting, and gets L D L^T."""
    from scipy.sparse.linalg import splu  # slow to import

    pivoting, options = 0 if definite else 0.01, {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", pivoting, options=options)
