"""The call to Clarabel that both lassos make: min |r|^2 / 2 + alpha sum t, under cones."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats
from srcid.errors import RunError

# Clarabel's tolerance and its regularisation, which stalls it at a tiny alpha. 1e-8 is its default.
_ATTEMPTS = ((1e-12, 1e-8), (1e-10, 1e-12), (1e-8, 1e-10))


class Optimum(NamedTuple):
    unknowns: Floats
    multipliers: Floats
    solved: bool  # to the solver's tolerance


def least_cost(
    costs: Floats,
    rank: int,
    alpha: float,
    matrix: sparse.csc_array,
    right: Floats,
    cones: list[Any],
) -> Optimum:
    """The unknowns are z, which costs alpha `costs` . z, and then the `rank` entries of r.

    right - matrix @ unknowns must lie in the cones.
    """
    import clarabel

    # Divided by alpha, so that the tolerances hold for the 1-norm however small alpha is.
    scale = 1 / max(alpha, 1e-6)
    squares = sparse.diags_array(np.r_[np.zeros(len(costs)), np.full(rank, scale)], format="csc")
    problem = squares, np.r_[alpha * scale * costs, np.zeros(rank)], matrix, right, cones
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    nearly = None
    for tolerance, regularisation in _ATTEMPTS:
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        settings.static_regularization_constant = regularisation
        result = clarabel.DefaultSolver(*problem, settings).solve()
        if solved := str(result.status) == "Solved":
            break
        if nearly is None and str(result.status) == "AlmostSolved":  # to four digits only
            nearly = result
    else:
        if nearly is None:
            raise RunError(f"Clarabel stopped with {result.status}. Try another alpha or rank.")
        result = nearly
    return Optimum(np.array(result.x), np.array(result.z) / scale, solved)
