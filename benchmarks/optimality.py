"""The paper's route to a map: its optimality system, factored for each alpha and method.

With A the PDE's matrix, M the boundary's mass matrix, B the loads and D the penalty:

    A u - B f = 0,    A p - M u = -M d,    D f + B^T p = 0

f is eliminated. With it, the system is so badly scaled that its LU misses the maps by over 1e-5.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from benchmarks.square import Square, as_scipy
from srcid.common.arrays import Floats


def optimum(square: Square, method: str, weights: Floats, alpha: float, readings: Floats) -> Floats:
    """The map of each frame. The weights come free."""
    A, M, B = as_scipy(square.pde), square.boundary_mass, square.loads
    penalty = alpha / len(weights) * weights ** (2 if method in ("II", "III") else 0)
    blocks = [[A, B @ sparse.diags_array(1 / penalty) @ B.T], [-M, A]]
    factors = splu(sparse.block_array(blocks, format="csc"), "MMD_AT_PLUS_A", diag_pivot_thresh=0)
    pull = -(M[:, square.boundary] @ readings.T)
    p = factors.solve(np.vstack([np.zeros(pull.shape), pull]))[len(pull) :]
    return -(B.T @ p).T / penalty * {"I": 1 / weights, "II": weights}.get(method, 1)
