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

    def diagonal(self, white: float, exponent: float) -> Floats:
        """Of that same matrix."""
        return 1 + ((1 + self.variances / white) ** exponent - 1) @ np.square(self.modes)

    def deviance(self, residual: Floats, whites: Floats) -> Floats:
        """r^T C^-1 r + log det C with C = white I + M, for each of `whites`."""
        along = self.modes @ residual
        rest, others = np.square(residual - along @ self.modes).sum(), len(residual) - len(along)
        variances = self.variances + whites[:, None]
        within = (along**2 / variances + np.log(variances)).sum(axis=1)
        return within + rest / whites + others * np.log(whites)


def fewer_rows(rows: Floats) -> Floats:
    """At most as many rows as columns, with the same rows^T rows to eight digits."""
    if len(rows) <= rows.shape[1]:
        return rows
    variances, modes = np.linalg.eigh(rows.T @ rows)
    return modes.T * np.sqrt(np.maximum(variances, 0))[:, None]
