"""x = T(K)."""

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.methods.linear import Linear
from srcid.inverse.operator import ForwardOperator


class Tikhonov(Linear):
    """Plain Tikhonov regularization, the baseline. It puts every source at the boundary."""

    score_power = 0.0

    def scale(self, operator: ForwardOperator, alphas: Floats) -> Floats:
        return np.ones(1)
