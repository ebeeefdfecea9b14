"""SciPy's sparse LU, where a Cholesky factor is wanted: SciPy has none."""

from typing import Any

from scipy import sparse


def symmetric_lu(matrix: sparse.sparray) -> Any:
    """Of a positive definite matrix. With no pivoting, it is L D L^T in disguise."""
    from scipy.sparse.linalg import splu  # slow to import

    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
