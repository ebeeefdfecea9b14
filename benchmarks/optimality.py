"""The paper's route to a map: its optimality system, factored for each alpha and method.

With A the PDE's matrix, M the boundary's mass matrix, B the loads and D the penalty:

    A u - B f = 0,    A p - M u = -M d,    D f + B^T p = 0
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from benchmarks.square import Square, as_scipy
from srcid.arrays import Floats

System = Callable[[Square, Floats, Floats], Floats]  # from D and -M d to f


def optimum(
    square: Square, system: System, method: str, weights: Floats, alpha: float, readings: Floats
) -> Floats:
    """The map of each frame. The weights come free."""
    penalty = alpha / len(weights) * weights ** (2 if method in ("II", "III") else 0)
    f = system(square, penalty, -(square.boundary_mass[:, square.boundary] @ readings.T))
    return f.T * {"I": 1 / weights, "II": weights}.get(method, 1)


def whole_system(square: Square, penalty: Floats, pull: Floats) -> Floats:
    A, M, B, nodes = as_scipy(square.pde), square.boundary_mass, square.loads, len(pull)
    blocks = [[A, None, -B], [-M, A, None], [None, B.T, sparse.diags_array(penalty)]]
    right = np.zeros((2 * nodes + len(penalty), pull.shape[1]), order="F")
    right[nodes : 2 * nodes] = pull
    return splu(sparse.block_array(blocks, format="csc")).solve(right)[2 * nodes :]


def reduced_system(square: Square, penalty: Floats, pull: Floats) -> Floats:
    A, M, B = as_scipy(square.pde), square.boundary_mass, square.loads
    blocks = [[A, B @ sparse.diags_array(1 / penalty) @ B.T], [-M, A]]
    factors = splu(sparse.block_array(blocks, format="csc"), "MMD_AT_PLUS_A", diag_pivot_thresh=0)
    p = factors.solve(np.vstack([np.zeros(pull.shape), pull]))[len(pull) :]
    return -(B.T @ p) / penalty[:, None]
