"""A covariance of few modes, to which white noise of any variance can be added."""

from dataclasses import dataclass

import numpy as np

from srcid.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class LowRank:
    """M = modes^T diag(variances) modes. Readings run along the last axis of every array."""

    modes: Floats  # (k, m), orthonormal
    variances: Floats  # (k,)

    @classmethod
    def of_rows(cls, rows: Floats) -> "LowRank":
        """M = rows^T rows: each row is one error that may be there, at one standard deviation."""
        if not len(rows):
            return cls(rows, np.empty(0))
        if len(rows) > rows.shape[1]:
            variances, modes = np.linalg.eigh(rows.T @ rows)
            return cls(modes.T, np.maximum(variances, 0))
        try:
            _, values, modes = np.linalg.svd(rows, full_matrices=False)
        except np.linalg.LinAlgError:  # divide and conquer fails on rare matrices
            from scipy.linalg import svd

            _, values, modes = svd(rows, full_matrices=False, lapack_driver="gesvd")
        return cls(modes, values**2)

    def power(self, values: Floats, white: float, exponent: float) -> Floats:
        """(I + M / white)^exponent values."""
        gains = (1 + self.variances / white) ** exponent - 1
        flat = values.reshape(-1, self.modes.shape[1])
        return (flat + (flat @ self.modes.T * gains) @ self.modes).reshape(values.shape)

    @property
    def rows(self) -> Floats:
        return self.modes * np.sqrt(self.variances)[:, None]


def fewer_rows(rows: Floats) -> Floats:
    """At most as many rows as columns, with the same rows^T rows to eight digits."""
    return rows if len(rows) <= rows.shape[1] else LowRank.of_rows(rows).rows
