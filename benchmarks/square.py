"""The paper's problem on the unit square, set up with Firedrake alone, for the baselines."""

from typing import Any

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats
from srcid.pde.environment import load_firedrake

load_firedrake()  # Firedrake needs its environment set first

import firedrake as fd  # noqa: E402
from firedrake.petsc import PETSc  # noqa: E402


class Square:
    """Boundary nodes and source cells are numbered as srcid does: x runs fastest."""

    def __init__(self, state: int, source: int) -> None:
        mesh = fd.UnitSquareMesh(state, state, diagonal="right")
        space, constants = fd.FunctionSpace(mesh, "CG", 1), fd.FunctionSpace(mesh, "DG", 0)
        u, v = fd.TrialFunction(space), fd.TestFunction(space)
        self.pde = fd.assemble((fd.inner(fd.grad(u), fd.grad(v)) + u * v) * fd.dx).petscmat
        self.boundary_mass = as_scipy(fd.assemble(u * v * fd.ds).petscmat)

        nodes = mesh.coordinates.dat.data_ro
        boundary = fd.DirichletBC(space, 0, "on_boundary").nodes
        self.boundary = boundary[np.argsort(np.rint(nodes[boundary] * state) @ [1, state + 1])]

        centroids = np.empty((constants.dim(), 2))
        centroids[constants.cell_node_map().values[:, 0]] = nodes[
            space.cell_node_map().values
        ].mean(1)
        group = (centroids * source).astype(int) @ [1, source]
        members = sparse.csr_array((np.ones(len(group)), (np.arange(len(group)), group)))
        by_cell = as_scipy(fd.assemble(fd.TrialFunction(constants) * v * fd.dx).petscmat)
        self.loads = sparse.csc_array(by_cell @ members)  # of f = 1 in each source cell

    def factored(self) -> Any:
        ksp = PETSc.KSP().create()
        ksp.setOperators(self.pde)
        ksp.setType("preonly")
        ksp.getPC().setType("cholesky")
        ksp.getPC().setFactorSolverType("cholmod")
        ksp.setUp()
        return ksp

    def solve(self, ksp: Any, load: Floats) -> Floats:
        solution, right = self.pde.createVecs()
        right.array[:] = load
        ksp.solve(right, solution)
        return solution.array.copy()


def solve_block(ksp: Any, loads: Floats) -> Floats:
    solution = np.zeros(loads.shape, order="F")
    ksp.matSolve(*(PETSc.Mat().createDense(a.shape, array=a) for a in (loads, solution)))
    return solution


def as_scipy(matrix: Any) -> sparse.csr_array:
    return sparse.csr_array(matrix.getValuesCSR()[::-1], matrix.getSize())
