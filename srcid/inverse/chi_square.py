"""Quantiles of the chi-square distribution."""

SD_PER_MEDIAN = 1.4826  # the deviation of Gaussian noise, over the median of its size


def chi_square_quantile(dof: int, chance: float) -> float:
    """What a chi-square variable with so many degrees of freedom exceeds with this chance."""
    from scipy.special import chdtri  # slow to import, and a fixed alpha never needs it

    return float(chdtri(max(dof, 1), chance))


def chance_bound(dof: int) -> float:
    """The largest sum of squares that is put down to noise of deviation 1."""
    return chi_square_quantile(dof, 1e-4)


def ellipse_95(dim: int) -> float:
    """The 95% region of a position with covariance C is x^T C^-1 x <= this."""
    return chi_square_quantile(dim, 0.05)
