"""x = T(K)."""

import numpy as np

from srcid.arrays import Floats
from srcid.inverse.methods.linear import Linear
from srcid.inverse.operator import Parts


class Tikhonov(Linear):
    """Plain Tikhonov regularization, the baseline. It puts every source at the boundary."""

    score_power = 0.0

    def scale(self, operator: Parts, alphas: Floats) -> Floats:
        return np.ones(1)
