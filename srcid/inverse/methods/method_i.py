"""x = W^-1 T(K)."""

from srcid.common.arrays import Floats
from srcid.inverse.methods.linear import Linear
from srcid.inverse.operator import ForwardOperator


class MethodI(Linear):
    """The paper's Method I. The peak of one source is exact as alpha goes to 0."""

    score_power = 0.5

    def scale(self, operator: ForwardOperator, alphas: Floats) -> Floats:
        return operator.inverse_weights
