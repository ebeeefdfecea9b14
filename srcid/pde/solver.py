"""Many solves with one PDE matrix A, by PETSc: set up once, and solved in blocks.

A load b gives the readings o^T A^-1 b. The same numbers come from solving with the transpose of A
for the observations o, and those solutions are the adjoint fields.
"""

import signal
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from mpi4py import MPI
from scipy import sparse

from srcid.common.arrays import Floats, slices
from srcid.common.plugins import Plugins
from srcid.common.progress import track
from srcid.common.rows import Rows, side_by_side
from srcid.errors import InputError, RunError, listed
from srcid.geometry.coefficients import Coefficients
from srcid.geometry.curve import equal_parts
from srcid.geometry.decay import edges_of
from srcid.pde.assemble import matrix_of
from srcid.pde.conductor import Constraints
from srcid.pde.form import refusal
from srcid.pde.options import SolverSetting, System, block_width, petsc_options
from srcid.pde.space import Space

from firedrake.petsc import PETSc  # isort: skip  (Firedrake must be the one to start PETSc)

# PETSc's handler would abort MPI at a write to a closed pipe, which Python reports as an error.
if threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGPIPE, signal.getsignal(signal.SIGPIPE))

_PREFIX = "srcid_"
_ROUNDING = 1e-14  # of |A| |u|: a residual that even a direct solve may leave
_LEAST_RESIDUAL = 1e-6  # of the load: a solve that leaves no more is never refused
_SINGULAR = 1e12  # a condition number
# Shares of epsilon. At the first, a resonance's mode is amplified 200 times. Past the second, the
# planner has said that the mesh does not resolve the wavelength.
_RESONANT = 0.005, 0.05


class Solver:
    """Every rank of the job is given the whole mesh, and takes the rows of one compact part.

    `solves` is about how many there will be. Use it in a `with` block, on every rank: on several,
    PETSc frees nothing that is only dropped.
    """

    def __init__(
        self,
        space: Space,
        coefficients: Coefficients,
        solver: SolverSetting = "auto",
        plugins: Plugins | None = None,
        adjoint: bool = False,
        solves: int = 1,
    ) -> None:
        self._comm, self._size = MPI.COMM_WORLD, space.size
        self._owner = equal_parts(space.points, self._comm.size)
        own = self._owner == self._comm.rank
        self._rows = np.flatnonzero(own)
        constraints = Constraints(space, coefficients)
        matrix = constraints.imposed(matrix_of(space, coefficients, plugins, own))
        transposed = adjoint and not coefficients.definite
        self._matrix = self._distributed(matrix.T if transposed else matrix)
        del matrix
        self._matrix.setOption(PETSc.Mat.Option.SPD, coefficients.definite)
        system = System(space.mesh.dim, space.degree, space.size, solves, coefficients.definite)
        options = petsc_options(solver, system, self._comm.size)
        self._ksp = self._set_up(options, solver if isinstance(solver, Mapping) else {})
        self._is_direct = self._ksp.getType() == "preonly"
        self._tolerance = 0.0 if self._is_direct else float(self._ksp.getTolerances()[0])
        self._largest = self._matrix.norm(PETSc.NormType.INFINITY)
        self.precision = self._tolerance  # the largest relative error that a solve may have left
        self._solve = constraints.around(self._solved, self._rows, self._total)
        if equation := coefficients.equation:
            assert plugins is not None
            if cause := self._why_singular():
                raise refusal(equation, plugins.equations[equation.name].function, cause)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if error is None:  # After an error, the other ranks may never get here.
            self._ksp.destroy()
            self._matrix.destroy()
            del self._solve

    def read(self, loads: sparse.csc_array, probes: sparse.csc_array) -> Floats | None:
        """(loads, probes): each load's solution times each probe, on rank 0; None on the others."""
        local = sparse.csr_array(sparse.csr_array(probes)[self._rows].T)
        result = np.empty((loads.shape[1] * (self._comm.rank == 0), probes.shape[1]))
        for columns, block in self._blocks(loads):
            # A column at a time: SciPy would first transpose the whole block.
            for column, solution in enumerate(block.T, columns.start):
                self._comm.Reduce(local @ solution, result[column] if len(result) else None)
        return None if self._comm.rank else result

    def fields(self, loads: sparse.csc_array, scratch: Path | None = None) -> Rows | None:
        """The solutions, as (unknowns, loads), on rank 0; None on the others.

        With a `scratch` folder, large fields go there block by block, and are never all in memory.
        """
        blocks = (self._gathered(block) for _, block in self._blocks(loads))
        if self._comm.rank == 0:
            return side_by_side(blocks, (self._size, loads.shape[1]), scratch)
        for _ in blocks:
            pass
        return None

    def _gathered(self, block: Floats) -> Floats:
        """On rank 0, every rank's rows in the space's order."""
        if self._comm.size == 1:
            return block
        if self._comm.rank:
            self._comm.Send(np.ascontiguousarray(block), 0)
            return block
        whole = np.empty((self._size, block.shape[1]))
        whole[self._rows] = block
        for rank in range(1, self._comm.size):
            rows = np.flatnonzero(self._owner == rank)
            self._comm.Recv(theirs := np.empty((len(rows), block.shape[1])), rank)
            whole[rows] = theirs
        return whole

    def _distributed(self, matrix: sparse.sparray) -> Any:
        """PETSc gives each rank a run of rows, so the unknowns are numbered rank by rank."""
        matrix, sizes = sparse.csr_array(matrix), ((len(self._rows), self._size),) * 2
        if self._comm.size > 1:
            matrix = matrix[self._rows][:, np.argsort(self._owner, kind="stable")].sorted_indices()
        indices = (
            each.astype(PETSc.IntType, copy=False) for each in (matrix.indptr, matrix.indices)
        )
        return PETSc.Mat().createAIJ(sizes, csr=(*indices, matrix.data), comm=self._comm)

    def _set_up(self, options: Mapping[str, Any], users_own: Mapping[str, Any]) -> Any:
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

    def _total(self, values: Floats) -> Floats:
        """The sum over the ranks, of a few numbers."""
        return self._comm.allreduce(values)

    def _blocks(self, loads: sparse.csc_array) -> Iterator[tuple[slice, Floats]]:
        """This rank's rows of the solutions, a few columns at a time."""
        local = sparse.csc_array(sparse.csr_array(loads)[self._rows])
        for columns in track(slices(loads.shape[1], block_width(self._size)), "Solving the PDE"):
            yield columns, self._solve(local[:, columns].toarray(order="F"))

    def _solved(self, block: Floats) -> Floats:
        """The matrix's inverse times the block, for this rank's rows (rows, columns)."""
        block, solution = np.asfortranarray(block), np.zeros(block.shape, order="F")
        comm = self._matrix.comm
        # PETSc works in these arrays' own memory. `matSolve` keeps its last column's reason only,
        # and for an iterative method it goes column by column too.
        if self._is_direct:
            sizes = (len(block), self._size), (None, block.shape[1])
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
        """It checks PETSc's verdict, and the true residual too, since options can silence that."""
        advice = "Try `solver: direct`, or other PETSc options."
        if (reason := self._ksp.getConvergedReason()) < 0:
            name = next(k for k, v in vars(PETSc.KSP.ConvergedReason).items() if v == reason)
            raise RunError(
                f"PETSc's solve did not converge (KSPConvergedReason {reason}, {name}). {advice}"
            )
        self._matrix.mult(potential, product)
        product.axpy(-1, load)
        rounding = _ROUNDING * self._largest * potential.norm()
        residual = (product.norm() - rounding) / (load.norm() or 1)
        if not residual <= max(self._tolerance**0.5, _LEAST_RESIDUAL):
            raise RunError(
                f"PETSc's solve did not converge: it left a residual of {residual:.1g} of the "
                f"load. {advice}"
            )
        self.precision = max(self.precision, residual)

    def _growth(self, other: sparse.sparray, steps: int) -> float:
        """The size of the largest eigenvalue of A^-1 `other`, by the power method."""
        other = self._distributed(other)
        vector, product = other.createVecs()
        vector.array[:] = np.random.default_rng(self._comm.rank).random(len(self._rows))
        try:
            for _ in range(steps):
                vector.normalize()
                other.mult(vector, product)
                vector.array[:] = self._solve(product.array[:, None])[:, 0]
        except RunError:
            if not self._is_direct:
                raise
            return np.inf
        growth = float(vector.norm())
        for each in other, vector, product:
            each.destroy()
        return growth

    def _why_singular(self) -> str:
        """For a plugin's form, of which nothing is known. It is empty if the form is sound."""
        advice = (
            "Check that it covers every region. Add a loss such as u * v * dx or u * v * ds, or "
            "give pde.dirichlet."
        )
        diagonal = np.zeros(self._size)
        diagonal[self._rows] = np.abs(self._matrix.getDiagonal().array)
        try:
            if self._growth(sparse.diags_array(diagonal), 2) < _SINGULAR and diagonal.any():
                return ""
        except RunError as error:
            return f"{error} The form may also be singular. {advice}"
        return f"the form is singular, so it does not fix the potential. {advice}"

    def refuse_resonance(self, space: Space, coefficients: Coefficients) -> None:
        """With E for epsilon's term, A is singular if epsilon changes by 1 / growth of itself."""
        own = self._owner == self._comm.rank
        term = matrix_of(space, coefficients, own=own, names=("epsilon",))
        try:
            gap, mesh = 1 / self._growth(term, 6), space.mesh
        except RunError as error:
            raise RunError(f"{error} Epsilon may also be near a resonance of this body.") from None
        # The mesh moves each resonance by about (k h)^2 / 12, or (k h)^4 / 720 for degree 2.
        squares = np.maximum(-coefficients.epsilon / coefficients.sigma, 0) * edges_of(mesh) ** 2
        shift = np.average(squares**space.degree, weights=mesh.volumes * squares)
        if gap < (least := np.clip(3 * shift / (12, 720)[space.degree - 1], *_RESONANT)):
            finer = " A finer mesh or degree 2 may come closer." * bool(least > _RESONANT[0])
            raise InputError(
                f"epsilon is within {gap:.2%} of a resonance of this body on this mesh, where the "
                f"potential has no bound. Change it to be at least {least:.1%} away.{finer}"
            )
