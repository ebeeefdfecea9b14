"""Which linear solver a mesh gets. It imports no PETSc, since planning needs it too."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator

from srcid.common.settings import refused
from srcid.common.values import MAP, TEXT, by_form

# Past these numbers of nodes, by dimension, a Cholesky factor takes too much memory.
_DIRECT_UP_TO = {2: 3_000_000, 3: 300_000}

_DIRECT = {"ksp_type": "preonly", "pc_type": "cholesky"}
_MULTIGRID = {
    "ksp_type": "cg",
    "ksp_rtol": 1e-10,
    "ksp_norm_type": "unpreconditioned",
    "pc_type": "hypre",
}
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


def is_direct(solver: SolverSetting, nodes: int, dim: int) -> bool:
    if isinstance(solver, Mapping):
        if "pc_type" in solver:
            return solver["pc_type"] in ("cholesky", "lu")
        if any(name in solver for name in ("ksp_type", "ksp_rtol")):
            return solver.get("ksp_type") == "preonly"
    elif solver != "auto":
        return solver == "direct"
    return nodes <= _DIRECT_UP_TO[dim]


def petsc_options(solver: SolverSetting, nodes: int, dim: int, ranks: int) -> dict[str, Any]:
    """The options for `auto`, `direct` or `multigrid`; a user's own are laid over the nearest."""
    own = dict(solver) if isinstance(solver, Mapping) else {}
    options: dict[str, Any] = {**(_DIRECT if is_direct(solver, nodes, dim) else _MULTIGRID), **own}
    if options["pc_type"] == "hypre":
        return {f"pc_hypre_boomeramg_{name}": value for name, value in _BOOMERAMG.items()} | options
    if options["pc_type"] in ("cholesky", "lu"):
        serial = ranks == 1 and options["pc_type"] == "cholesky"
        options.setdefault("pc_factor_mat_solver_type", "cholmod" if serial else "mumps")
    return options


def block_width(nodes: int) -> int:
    """How many right-hand sides to solve at once: a block stays under about 64 MB."""
    return max(1, min(32, 8_000_000 // nodes))
