"""x_i = T(K)_i / sqrt(R_ii), with R = V diag(s^2 / (s^2 + alpha)) V^T (Pascual-Marqui, 2002)."""

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.blocks import block_power
from srcid.inverse.methods.linear import Linear
from srcid.inverse.operator import ForwardOperator


class Sloreta(Linear):
    """Method I with weights matched to alpha. The peak of one source is exact at every alpha."""

    score_power = 0.5

    def scale(self, operator: ForwardOperator, alphas: Floats) -> Floats:
        """(alphas, n): 1 / sqrt(R_ii). For dipoles, that of R's block for each cell."""
        squares = operator.spectrum.s**2
        kept = squares / (squares + alphas[:, None])
        if operator.components > 1:
            return np.array([block_power(operator.squared_V @ each, -0.5) for each in kept])
        root = np.sqrt(kept @ operator.squared_V.T)
        return np.divide(1, root, out=root, where=root > 0)
