"""x = T(K W^-1)."""

from srcid.inverse.methods.linear import Linear


class MethodII(Linear):
    """The paper's Method II. It separates sources better than I, but makes strong echoes."""

    score_power = 0.5
    weighted = True
