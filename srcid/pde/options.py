"""Which elements and linear solver a mesh gets. It imports no PETSc, since planning needs it."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator

from srcid.common.settings import refused
from srcid.common.values import MAP, TEXT, by_form

# Past these numbers of unknowns, by dimension, a Cholesky factor takes too much memory.
_DIRECT_UP_TO = {2: 3_000_000, 3: 300_000}
FACTORED_UP_TO = {2: 300_000, 3: 30_000}  # the same for SciPy's LU, in the sensitivities

# `auto` takes degree 2 up to so many unknowns, by dimension; and up to so many values of fields.
_QUADRATIC_UP_TO, _MOST_VALUES = {2: 1_500_000, 3: 400_000}, 1e8
_UNKNOWNS_PER_SOLVE = 10_000  # For degree 2 in 3D, a factor pays only if it serves many solves.

_MULTIGRID = {"pc_type": "hypre", "ksp_norm_type": "unpreconditioned"}
_TOLERANCES = {1: 1e-10, 2: 1e-8}  # by degree
# Several times faster in 3D than hypre's defaults; the two sweeps keep the cycle symmetric.
_BOOMERAMG = {
    "coarsen_type": "HMIS",
    "interp_type": "ext+i",
    "P_max": 4,
    "strong_threshold": 0.25,
    "agg_nl": 1,
    "agg_num_paths": 2,
    "no_CF": True,
    "relax_type_down": "SOR/Jacobi",
    "relax_type_up": "backward-SOR/Jacobi",
}
# With those, degree 2 would not converge in flat cells, such as the ground's layers have.
_QUADRATIC = {"strong_threshold": 0.8, "agg_nl": 0}


def _checked_options(options: dict[str, Any]) -> dict[str, Any]:
    for name, value in options.items():
        if not re.fullmatch(r"[A-Za-z]\w*", name) or isinstance(value, list | Mapping):
            cure = "Give PETSc's options with no dash and one value each, as in {pc_type: gamg}."
            raise ValueError(refused({name: value}, cure))
    return options


SolverSetting = Annotated[
    Annotated[Literal["auto", "direct", "multigrid"], TEXT]
    | Annotated[dict[str, Any], AfterValidator(_checked_options), MAP],
    by_form("auto, direct, multigrid, or PETSc options with their values"),
]


class System(NamedTuple):
    dim: int
    degree: int
    unknowns: int
    solves: int
    definite: bool = True  # whether the matrix is known to be symmetric and positive definite


def unknowns_of(dim: int, degree: int, nodes: int, cells: int) -> int:
    """By Euler's formula, with a guess at the size of the boundary."""
    return nodes if degree == 1 else int(2 * nodes + {2: 1, 3: 1.1}[dim] * cells)


def affords_quadratic(dim: int, nodes: int, cells: int, solves: int) -> bool:
    unknowns = unknowns_of(dim, 2, nodes, cells)
    return unknowns <= _QUADRATIC_UP_TO[dim] and unknowns * solves <= _MOST_VALUES


def is_direct(solver: SolverSetting, system: System) -> bool:
    if isinstance(solver, Mapping):
        if "pc_type" in solver:
            return solver["pc_type"] in ("cholesky", "lu")
        if any(name in solver for name in ("ksp_type", "ksp_rtol")):
            return solver.get("ksp_type") == "preonly"
    elif solver != "auto":
        return solver == "direct"
    most = _DIRECT_UP_TO[system.dim]
    if system[:2] == (3, 2) and system.definite:
        most = min(_QUADRATIC_UP_TO[3], _UNKNOWNS_PER_SOLVE * system.solves)
    return system.unknowns <= most


def petsc_options(solver: SolverSetting, system: System, ranks: int) -> dict[str, Any]:
    """The options for `auto`, `direct` or `multigrid`; a user's own are laid over the nearest."""
    options: dict[str, Any] = {"ksp_type": "preonly"}
    options["pc_type"] = "cholesky" if system.definite else "lu"
    if not is_direct(solver, system):
        options = {"ksp_type": "cg" if system.definite else "gmres", **_MULTIGRID}
        options["ksp_rtol"] = _TOLERANCES[system.degree]
    options |= solver if isinstance(solver, Mapping) else {}
    if options["pc_type"] in ("cholesky", "lu"):
        serial = ranks == 1 and options["pc_type"] == "cholesky"
        return {"pc_factor_mat_solver_type": "cholmod" if serial else "mumps"} | options
    if options["pc_type"] == "hypre":
        own = _BOOMERAMG | (_QUADRATIC if system.degree == 2 else {})
        return {f"pc_hypre_boomeramg_{name}": value for name, value in own.items()} | options
    return options


def block_width(unknowns: int) -> int:
    """How many right-hand sides to solve at once: a block stays under about 64 MB."""
    return max(1, min(32, 8_000_000 // unknowns))
