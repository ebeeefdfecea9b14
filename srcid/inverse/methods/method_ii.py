"""x = T(K W^-1)."""

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.methods.linear import Linear
from srcid.inverse.operator import ForwardOperator


class MethodII(Linear):
    """The paper's Method II. It separates sources better than I, but makes strong echoes."""

    score_power = 0.5
    weighted = True

    def scale(self, operator: ForwardOperator, alphas: Floats) -> Floats:
        return np.ones(1)
