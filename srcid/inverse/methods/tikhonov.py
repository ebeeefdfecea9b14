"""x = T(K)."""

from srcid.inverse.methods.linear import Linear


class Tikhonov(Linear):
    """Plain Tikhonov regularization, the baseline. It puts every source at the boundary."""

    score_power = 0.0
