"""x = W^-1 T(K W^-1), which is the same as penalising alpha |W x|^2 / 2."""

from srcid.common.arrays import Floats
from srcid.inverse.methods.linear import Linear
from srcid.inverse.operator import ForwardOperator


class MethodIII(Linear):
    """The paper's Method III. It separates sources better than I, and its map fits the data."""

    score_power = 1.0
    weighted = True

    def scale(self, operator: ForwardOperator, alphas: Floats) -> Floats:
        return operator.inverse_weights
