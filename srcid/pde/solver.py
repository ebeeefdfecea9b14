"""Many solves with one PDE matrix: factored once, and solved in blocks.

With G the matrix's inverse, a load b gives the readings o^T G b. G is symmetric, so the same
numbers come from solving for the observations o (the adjoint fields) or for the loads.

In the singular case G takes the mean off the source, and returns the potential of mean 0. Its
rows and columns are 0 at the nodes where u = 0.
"""

import signal
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI
from scipy import sparse

from srcid.common.arrays import Floats, slices
from srcid.common.progress import track
from srcid.common.rows import Rows, side_by_side
from srcid.errors import InputError, RunError, listed
from srcid.geometry.coefficients import Coefficients
from srcid.geometry.curve import equal_parts
from srcid.geometry.mesh import Mesh
from srcid.pde.assemble import assemble
from srcid.pde.options import SolverSetting, block_width, petsc_options

from firedrake.petsc import PETSc  # isort: skip  (Firedrake must be the one to start PETSc)

# PETSc's handler would abort MPI at a write to a closed pipe, which Python reports as an error.
if threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGPIPE, signal.getsignal(signal.SIGPIPE))

_PREFIX = "srcid_"
_ROUNDING = 1e-14  # of |A| |u|: a residual that even a direct solve may leave
_LEAST_RESIDUAL = 1e-6  # of the load: a solve that leaves no more is never refused


class Solver:
    """Every rank of the job is given the whole mesh, and takes the rows of one compact part."""

    def __init__(
        self, mesh: Mesh, coefficients: Coefficients, solver: SolverSetting = "auto"
    ) -> None:
        self._comm = MPI.COMM_WORLD
        self._count = len(mesh.nodes)
        self._owner = equal_parts(mesh.nodes, self._comm.size)
        self._rows = np.flatnonzero(self._owner == self._comm.rank)  # the node of each
        self._matrix = self._assembled(mesh, coefficients)
        self._shares: Floats | None = None  # in the singular case only
        if coefficients.singular:
            self._shares = mesh.shares[self._rows]
            self._ground()
        self._held = np.flatnonzero(np.isin(self._rows, coefficients.held_nodes(mesh)))
        if coefficients.dirichlet is not None:
            self._detach_held()
        options = petsc_options(solver, self._count, mesh.dim, self._comm.size)
        self._ksp = self._set_up(options, solver if isinstance(solver, Mapping) else {})
        self._is_direct = self._ksp.getType() == "preonly"
        self._tolerance = 0.0 if self._is_direct else float(self._ksp.getTolerances()[0])
        self._largest = self._matrix.norm(PETSc.NormType.INFINITY)
        self.precision = self._tolerance  # the largest relative error that a solve may have left

    @property
    def is_writer(self) -> bool:
        """Whether this is the rank that writes."""
        return bool(self._comm.rank == 0)

    def release(self) -> None:
        """Every rank must call it. On several, PETSc frees nothing that is only dropped."""
        self._ksp.destroy()
        self._matrix.destroy()

    def transfer(self, observations: sparse.csc_array, loads: sparse.csc_array) -> Floats:
        """observations^T G loads, solving for whichever has fewer columns."""
        if loads.shape[1] < observations.shape[1]:
            return self.transfer(loads, observations).T
        local = sparse.csr_array(sparse.csr_array(loads)[self._rows].T)
        result = np.empty((observations.shape[1], loads.shape[1]))
        for columns, block in self._blocks(observations):
            # A column at a time: SciPy would first transpose the whole block.
            for row, solution in zip(result[columns], block.T, strict=True):
                row[:] = local @ solution
        return self._sum(result)

    def fields(self, loads: sparse.csc_array, scratch: Path | None = None) -> Rows | None:
        """G loads, as (nodes, columns), on rank 0; None on the others.

        With a `scratch` folder, large fields go there block by block, and are never all in memory.
        """
        blocks = (self._gathered(block) for _, block in self._blocks(loads))
        if self.is_writer:
            return side_by_side(blocks, (self._count, loads.shape[1]), scratch)
        for _ in blocks:
            pass
        return None

    def _gathered(self, block: Floats) -> Floats:
        """On rank 0, every rank's rows in the mesh's order."""
        if self._comm.size == 1:
            return block
        if not self.is_writer:
            self._comm.Send(np.ascontiguousarray(block), 0)
            return block
        whole = np.empty((self._count, block.shape[1]))
        whole[self._rows] = block
        for rank in range(1, self._comm.size):
            rows = np.flatnonzero(self._owner == rank)
            self._comm.Recv(theirs := np.empty((len(rows), block.shape[1])), rank)
            whole[rows] = theirs
        return whole

    def _assembled(self, mesh: Mesh, coefficients: Coefficients) -> Any:
        """PETSc gives each rank a run of rows, so the nodes are numbered rank by rank."""
        number = np.empty(self._count, np.int32)
        number[np.argsort(self._owner, kind="stable")] = np.arange(self._count)
        first = int(np.count_nonzero(self._owner < self._comm.rank))
        own = assemble(mesh, coefficients, number, range(first, first + len(self._rows)))
        sizes = ((len(self._rows), self._count),) * 2
        indices = (each.astype(PETSc.IntType, copy=False) for each in (own.indptr, own.indices))
        return PETSc.Mat().createAIJ(sizes, csr=(*indices, own.data), comm=self._comm)

    def _ground(self) -> None:
        """Double one diagonal entry. For loads that sum to 0 this only fixes the constant."""
        diagonal = self._matrix.getDiagonal()
        # Doubling the largest entry leaves the matrix best conditioned.
        largest = diagonal.max()[1]
        own = self._rows[diagonal.array_r == largest].min(initial=self._count)
        node = self._comm.allreduce(int(own), MPI.MIN)
        diagonal.array[self._rows == node] *= 2
        self._matrix.setDiagonal(diagonal)

    def _detach_held(self) -> None:
        """Their diagonal stays, which keeps the matrix's scale. With no load, u is then 0 there."""
        diagonal, first = self._matrix.getDiagonal(), self._matrix.getOwnershipRange()[0]
        self._matrix.zeroRowsColumns((first + self._held).astype(PETSc.IntType))
        self._matrix.setDiagonal(diagonal)

    def _set_up(self, options: Mapping[str, Any], users_own: Mapping[str, Any]) -> Any:
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        ksp = PETSc.KSP().create(self._matrix.comm)
        ksp.setOperators(self._matrix)
        ksp.setOptionsPrefix(_PREFIX)
        database = PETSc.Options(_PREFIX)
        for name, value in options.items():
            database[name] = value
        try:
            ksp.setFromOptions()
            ksp.setUp()
            ksp.getPC().setUpOnBlocks()
            unused = [name for name in users_own if not database.used(name)]
        except PETSc.Error as error:
            cause = " ".join(str(error).splitlines()[-2:])
            raise InputError(f"solver: PETSc refused it: {cause}. Check the options.") from None
        finally:
            for name in options:
                del database[name]
        if unused:
            raise InputError(
                f"solver: with ksp_type {ksp.getType()} and pc_type {ksp.getPC().getType()}, PETSc "
                f"has no use for {listed(unused)}. Check the spelling, or leave it out."
            )
        return ksp

    def _sum(self, values: Floats) -> Floats:
        return self._comm.allreduce(values) if self._comm.size > 1 else values

    def _blocks(self, loads: sparse.csc_array) -> Iterator[tuple[slice, Floats]]:
        """This rank's rows of G loads, a few columns at a time."""
        local = sparse.csc_array(sparse.csr_array(loads)[self._rows])
        totals = loads.sum(axis=0)
        for columns in track(slices(loads.shape[1], block_width(self._count)), "Solving the PDE"):
            block = local[:, columns].toarray(order="F")
            block[self._held] = 0
            if self._shares is None:
                yield columns, self._solve(block)
            else:
                block -= np.outer(totals[columns], self._shares).T
                solution = self._solve(block)
                solution -= self._sum(self._shares @ solution)
                yield columns, solution

    def _solve(self, block: Floats) -> Floats:
        """G block, for this rank's rows (rows, columns)."""
        solution = np.zeros(block.shape, order="F")
        comm = self._matrix.comm
        # PETSc works in these arrays' own memory. `matSolve` keeps its last column's reason only,
        # and for an iterative method it goes column by column too.
        if self._is_direct:
            sizes = (len(block), self._count), (None, block.shape[1])
            pair = [PETSc.Mat().createDense(sizes, array=a, comm=comm) for a in (block, solution)]
            self._ksp.matSolve(*pair)
            for matrix in pair:
                matrix.destroy()
        product = self._matrix.createVecLeft()
        for column in zip(block.T, solution.T, strict=True):
            load, potential = (PETSc.Vec().createWithArray(each, comm=comm) for each in column)
            if not self._is_direct:
                self._ksp.solve(load, potential)
            self._check(load, potential, product)
            load.destroy()
            potential.destroy()
        product.destroy()
        return solution

    def _check(self, load: Any, potential: Any, product: Any) -> None:
        """By PETSc's word, and by the true residual: options can switch PETSc's own test off."""
        cure = "Try `solver: direct`, or other PETSc options."
        if (reason := self._ksp.getConvergedReason()) < 0:
            name = next(k for k, v in vars(PETSc.KSP.ConvergedReason).items() if v == reason)
            raise RunError(
                f"PETSc's solve did not converge (KSPConvergedReason {reason}, {name}). {cure}"
            )
        self._matrix.mult(potential, product)
        product.axpy(-1, load)
        rounding = _ROUNDING * self._largest * potential.norm()
        residual = (product.norm() - rounding) / (load.norm() or 1)
        if not residual <= max(self._tolerance**0.5, _LEAST_RESIDUAL):
            raise RunError(
                f"PETSc's solve did not converge: it left a residual of {residual:.1g} of the "
                f"load. {cure}"
            )
        self.precision = max(self.precision, residual)
