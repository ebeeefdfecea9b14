"""How large a case is. A built-in domain is measured on paper, so a huge one is refused at once."""

from collections.abc import Sequence
from dataclasses import replace
from math import factorial, prod

import numpy as np

from srcid.errors import InputError, at
from srcid.geometry.equation import Pde, TruePde, equation_of
from srcid.geometry.grouping import DEFAULT_COUNT
from srcid.model.uncertainty import why_not_modelled
from srcid.readers.user_file import UserFile
from srcid.stages.cost import Sizes
from srcid.study.bodies import body_of
from srcid.study.boxes import box_grids, per_axis
from srcid.study.case import Case
from srcid.study.inputs import user_matrix, user_measurement, user_mesh, user_sensors


def measure(case: Case, files: dict[str, UserFile]) -> Sizes:
    sizes = _with_frames(case, files)
    return replace(sizes, calibrated=_may_calibrate(case, sizes.frames))


def _may_calibrate(case: Case, frames: int) -> bool:
    """Unless the case says whether to, the frames decide where `points` fits several on a mesh."""
    stated = case.errors
    if stated.calibrate is not None:
        return stated.calibrate
    may_vary = stated.sigma != 1 and not (case.matrix or why_not_modelled("sigma", case.pde))
    is_fitted = any(each.name == "points" for each in case.chosen)
    return stated.infers and may_vary and is_fitted and frames > 1


def _with_frames(case: Case, files: dict[str, UserFile]) -> Sizes:
    sizes = _of_matrix(case, files) if case.matrix else _of_mesh(case, files)
    sizes = replace(
        sizes,
        uncertain=case.uncertainty.needs_fields,
        inferred=case.errors.infers,
        synthetic=case.truth is not None,
        definite=not any(map(_may_be_indefinite, (case.pde, case.true_pde))),
        own_form=bool(equation_of(case.pde, case.true_pde)),
    )
    if case.dipoles and not case.matrix:
        sizes = replace(sizes, sources=sizes.sources * sizes.dim, components=sizes.dim)
    if "sensors" in files:
        with at("observe.sensors"):
            sizes = replace(sizes, sensors=len(user_sensors(case, files).names))
    elif case.observe.count:
        sizes = replace(sizes, sensors=case.observe.count)
    if not case.data:
        draws = (case.noise.draws or 1) if case.truth is not None else 0
        return replace(sizes, frames=draws, readings=sizes.sensors, has_sd=bool(case.noise.sd))
    layouts, measured, *_ = user_measurement(case, files)
    return replace(
        sizes,
        frames=len(measured.frames),
        readings=int(np.diff(layouts.start).max()),
        layouts=len(layouts),
        families=len(layouts.families()),
        has_sd=bool(case.noise.stated) or layouts.sd is not None,
        measured=len(measured.frames) * sizes.sensors,
    )


def _may_be_indefinite(pde: Pde | TruePde | None) -> bool:
    """For the estimates alone, which take an epsilon that is no number to be positive."""
    if pde is None:
        return False
    return bool(
        pde.equation or pde.velocity or (isinstance(pde.epsilon, float) and pde.epsilon < 0)
    )


def most_demanding(cases: Sequence[Sizes]) -> Sizes:
    """For the stages that go through every case."""
    return replace(
        max(cases, key=lambda sizes: (sizes.cells, sizes.sources)),
        synthetic=any(sizes.synthetic for sizes in cases),
        calibrated=any(sizes.calibrated for sizes in cases),
        measured=max(sizes.measured for sizes in cases),
    )


def _of_matrix(case: Case, files: dict[str, UserFile]) -> Sizes:
    matrix = user_matrix(case, files)[0]
    assert matrix.positions is not None
    rows, count, components = matrix.values.shape
    return Sizes(matrix.positions.shape[1], count * components, rows, components=components)


def _of_mesh(case: Case, files: dict[str, UserFile]) -> Sizes:
    body = body_of(case, files)
    if not (case.domain.mesh or body):
        grids = box_grids(case)
        nodes, cells = _of_box(grids.state)
        rim = nodes - prod(count - 1 for count in grids.state)
        counts = prod(grids.source), rim, nodes, cells, *_of_box(grids.data)
        return Sizes(len(grids.size), *counts, coarsen=_less_refined(case))
    for key in ("state", "data"):
        if getattr(case.grid, key) and body:
            raise InputError(f"grid.{key}: this divides a box. Give domain.edge in its place.")
        if getattr(case.grid, key):
            raise InputError(f"grid.{key}: a mesh file is used as it is. Leave this key out.")
    if body:
        # Prisms can take a fifth more than their estimate.
        more = 1.2 if case.domain.ground and case.domain.ground.layers else 1
        sizes = _of_simplices(case, body.dim, *(int(more * count) for count in body.counts()))
        coarsen = sizes.coarsen or body.how_to_coarsen
        return replace(sizes, coarsen=coarsen, on_ground=bool(case.domain.ground))
    with at("domain.mesh"):
        mesh = user_mesh(files["mesh"], case.domain.scale or 1)[0]
    rim = 0 if case.observe.sensors else len(np.unique(mesh.boundary[0]))
    return _of_simplices(case, mesh.dim, len(mesh.nodes), len(mesh.cells), rim)


def _of_simplices(case: Case, dim: int, nodes: int, cells: int, rim: int) -> Sizes:
    counts, brood = per_axis("source", case.grid.source, dim), 2**dim
    if times := case.domain.refine:
        nodes, cells, rim = nodes * brood**times, cells * brood**times, rim << (dim - 1) * times
    sources = min(prod(counts) if counts else DEFAULT_COUNT * 4 // 3, cells)
    meshes = nodes, cells, nodes * brood, cells * brood
    return Sizes(dim, sources, rim, *meshes, from_file=True, coarsen=_less_refined(case))


def _less_refined(case: Case) -> str:
    return "Lower domain.refine." if case.domain.refine else ""


def _of_box(counts: list[int]) -> tuple[int, int]:
    return prod(count + 1 for count in counts), prod(counts) * factorial(len(counts))
