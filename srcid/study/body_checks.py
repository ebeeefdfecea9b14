"""The checks of a case's body, coefficients, sensors and truth, on a mesh that stands in for it."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.errors import InputError, at, listed
from srcid.geometry.bodies.base import Body
from srcid.geometry.bodies.ground import Ground
from srcid.geometry.coefficients import Coefficients, coefficients_on
from srcid.geometry.decay import check_edges, edges_of
from srcid.geometry.equation import TruePde, has_formula
from srcid.geometry.grid import cut_box, within
from srcid.geometry.grouping import allowed_cells
from srcid.geometry.mesh import Mesh, centroids, place_in
from srcid.geometry.observation import Observation, observe_boundary
from srcid.geometry.search import Locator
from srcid.geometry.sensors import place_sensors
from srcid.geometry.solvable import check_leak, check_solvable
from srcid.geometry.truth import RandomTruth, check_inside, draw_points
from srcid.inverse.independence import first_alike, sketch
from srcid.model.sigma_modes import tagged
from srcid.readers.records import NamedPoints
from srcid.readers.user_file import UserFile
from srcid.study.bodies import body_of
from srcid.study.boxes import box_grids
from srcid.study.case import Case
from srcid.study.grounds import notes_on_ground
from srcid.study.inputs import user_mesh, user_sensors


class Checked(NamedTuple):
    """What the checks of a body or a matrix found."""

    notes: list[str]
    singular: bool  # the potential is fixed only up to a constant
    alike: Ints | None  # for each sensor or row, the one that stands for all that read the same


def about(file: str | None, notes: list[str]) -> list[str]:
    return [f"{Path(file or '').name}: {note}" for note in notes]


def alike(rows: Floats) -> Ints:
    return first_alike(sketch(rows))


def check_body(case: Case, files: dict[str, UserFile]) -> Checked:
    body = body_of(case, files)
    try:
        return _check_on(case, files, body, *_stand_in(case, files, body))
    except InputError:
        if not (body and _depends_on_cells(case)):
            raise
    # A small box may hold none of the sketch's cells, yet some of the mesh's.
    return _check_on(case, files, body, Locator(body.mesh()), body.notes)


def _depends_on_cells(case: Case) -> bool:
    regions = case.observe.within or case.grid.min_depth or case.grid.within
    painted = isinstance(case.truth, list) and any(source.formula for source in case.truth)
    return bool(regions) or painted or has_formula([case.pde, case.true_pde])


def _stand_in(
    case: Case, files: dict[str, UserFile], body: Body | None
) -> tuple[Locator, list[str]]:
    """The case's mesh before `refine`; for a built-in domain, a coarse one that answers alike."""
    if case.domain.mesh:
        mesh, notes = user_mesh(files["mesh"], case.domain.scale or 1)
        return Locator(mesh), about(case.domain.mesh, notes)
    if body:
        return Locator(body.sketch()), body.notes
    grids = box_grids(case)
    with at("domain.remove"):
        _check_dimension(case.domain.remove or [], len(grids.size))
        grid, notes = cut_box(grids.size, grids.state, case.domain.remove or [])
    if case.truth is not None and grids.data == grids.state:
        notes.append("grid.data equals grid.state, so the results flatter: an inverse crime.")
    if not case.grid.source and (case.grid.state or case.grid.data):
        notes.append(f"grid.source is not given, so it is {grids.source}, which divides the mesh.")
    return Locator((grid if _depends_on_cells(case) else grid.coarsest()).mesh()), notes


def _check_on(
    case: Case, files: dict[str, UserFile], body: Body | None, locator: Locator, notes: list[str]
) -> Checked:
    mesh = locator.mesh
    coefficients = _coefficients(case, mesh, notes)
    with at(f"observe.sensors: {case.observe.table}" if case.observe.table else "observe"):
        _check_dimension(case.observe.within or [], mesh.dim)
        if "sensors" in files:
            table = user_sensors(case, files)
            notes += about(case.observe.table, table.notes)
            notes += notes_on_ground(table.names, body) if isinstance(body, Ground) else []
            seen = _placed(locator, table, case.observe.scale, body)
        else:
            seen = observe_boundary(mesh, case.observe.within, case.observe.tags)
        notes += seen.notes + _on_held(locator, coefficients, seen)
    allowed = allowed_cells(locator, case.grid.tags, case.grid.min_depth, case.grid.within)
    ends = np.vstack([mesh.centroids[allowed], seen.points])
    with at("pde.velocity"):
        notes += _on_edges(case, body, mesh, coefficients, ends)
    true = case.true_pde
    # The data's mesh is the finer one, so it needs a check only if its equation differs.
    keys = "sigma", "resistivity", "epsilon", "velocity", "degree"
    if true and any(getattr(true, key) for key in keys):
        with at("true_pde"):
            found = coefficients_on(mesh, case.pde, true)
            notes += [f"true_pde: {n}" for n in _on_edges(case, body, mesh, found, ends, true)]
    is_one_cell = np.max(case.grid.source or 2) == 1 and len(allowed) == len(mesh.cells)
    if is_one_cell and coefficients.singular:
        raise InputError(
            "grid.source: with epsilon = 0 and robin = 0, a source that is the same everywhere "
            "changes no reading. Give more than one cell."
        )
    notes += _on_truth(case, locator, allowed)
    twins = alike(seen.points - seen.points.mean(axis=0)) if "sensors" in files else None
    return Checked(notes, coefficients.singular, twins)


def _coefficients(case: Case, mesh: Mesh, notes: list[str]) -> Coefficients:
    coefficients = coefficients_on(mesh, case.pde)
    with at(f"domain.mesh: {case.domain.mesh}" if case.domain.mesh else "domain"):
        check_solvable(mesh, coefficients)
    with at("pde"):
        notes += check_leak(mesh, coefficients)
    if case.true_pde:
        true = coefficients_on(mesh, case.pde, case.true_pde)
        with at("true_pde"):
            check_solvable(mesh, true)
            notes += [f"true_pde: {n}" for n in check_leak(mesh, true) if n not in notes]
    for name in ("sigma", "robin", "epsilon"):
        with at(f"uncertainty.{name}"):
            tagged(mesh, name, factors := getattr(case.uncertainty, name))
            if factors and name != "sigma" and not np.any(getattr(coefficients, name)):
                raise InputError(
                    f"{name} is 0, so no factor changes it. Give pde.{name}, or leave this out."
                )
    if coefficients.within and coefficients.within.stepped.any():
        notes.append(
            "The formula for sigma jumps inside cells, so its edge is a staircase, whose error the "
            "bars leave out. Give such parts as tagged regions, or check with domain.refine."
        )
    if isinstance(case.pde.robin, dict):
        held = np.empty(0, int) if coefficients.dirichlet is None else coefficients.dirichlet
        if not np.delete(coefficients.robin, held).all():
            notes.append("robin is 0 on the boundary facets that have none of its tags.")
    return coefficients


def _on_edges(
    case: Case,
    body: Body | None,
    mesh: Mesh,
    found: Coefficients,
    ends: Floats,
    true: TruePde | None = None,
) -> list[str]:
    """With `true`, on the mesh that gives the data. `ends` are the sources' and sensors' places."""
    degree = 2 if ((true and true.degree) or case.pde.degree) == 2 else 1  # auto may mean 1
    refined = 2 ** (case.domain.refine or 0)
    finer = refined * (2 if true else 1)
    if found.equation or (found.velocity is None and not np.any(found.epsilon)):
        return []
    if case.domain.mesh:
        box = [ends.min(axis=0).tolist(), ends.max(axis=0).tolist()]
        return check_edges(
            found,
            degree,
            edges_of(mesh) / finer,
            lambda cell, _: f" near {place_in(mesh.size, mesh.centroids[cell])}. Refine the mesh.",
            ~within(mesh.centroids, box, mesh.size),
        )
    if body:
        notes = check_edges(found, degree, body.edge / finer, lambda *_: ". Lower domain.edge.")
        if mesh.survey and not found.definite:
            notes.append(
                "The ground's cells grow long outside the survey, and resolve no flow or wave "
                "there. Keep a velocity or a negative epsilon to the survey, with a formula."
            )
        return notes
    grids, key = box_grids(case), "data" if true else "state"
    steps = np.divide(grids.size, counts := np.array(getattr(grids, key)))

    def advice(cell: int, edge: float) -> str:
        enough = np.ceil(steps / edge).astype(int) * counts // refined
        return f". Set grid.{key} to {enough.tolist()}."

    return check_edges(found, degree, steps.max(), advice)


def _placed(
    locator: Locator, table: NamedPoints, scale: float | None, body: Body | None
) -> Observation:
    try:
        seen = place_sensors(locator, table.names, table.coordinates, scale, body)
    except InputError as error:  # a refusal prints no notes, and this one may be the clue
        clues = [note for note in table.notes if "gives the unit" in note]
        raise InputError(" ".join([str(error), *clues])) from None
    if (axes := locator.mesh.section) and table.coordinates.shape[1] == 3:
        own = table.coordinates[:, list(map("xyz".index, axes))] * (scale or 1)
        if np.abs(locator.locate(own).points - seen.points).max() > 1e-6 * locator.mesh.size:
            raise InputError(
                f"the mesh is a section in {axes[0]} and {axes[1]}, and the sensors would be "
                "placed by two other coordinates. Keep just those columns, and name them x and y."
            )
    return seen


def _on_held(locator: Locator, coefficients: Coefficients, seen: Observation) -> list[str]:
    """A sensor where u = 0 reads nothing, though it may serve as a reference."""
    if coefficients.dirichlet is None:
        return []
    mesh = locator.mesh
    points = seen.points if seen.facets is None else centroids(seen.points, seen.facets)
    nearest = locator.on_surface(points, coefficients.dirichlet)[0]
    held = np.linalg.norm(nearest - points, axis=1) < 1e-4 * mesh.size
    if held.all():
        raise InputError(
            "all that is read lies where pde.dirichlet holds u at 0, so it tells nothing. Read "
            "another part, or sensors inside."
        )
    if seen.facets is None and held.any():
        which = listed(seen.names[row] for row in np.flatnonzero(held))
        return [f"These sensors lie where pde.dirichlet holds u at 0, and read nothing: {which}."]
    return []


def _on_truth(case: Case, locator: Locator, allowed: Ints) -> list[str]:
    mesh, notes = locator.mesh, []
    if isinstance(case.truth, RandomTruth):
        with at("truth.random"):
            _check_dimension([case.truth.random.within or []], mesh.dim)
            draw_points(
                case.truth.random, Locator(mesh.part(allowed)), 0, 0, limit=case.grid.within
            )
        return []
    box = mesh.searched(case.grid.within)
    for index, source in enumerate(case.truth or []):
        with at(f"truth.{index}"):
            check_inside(source, locator)
        if box and not source.formula and not within(np.array(source.place.centre), box, 0):
            where = "the part that is searched" if mesh.survey else "grid.within"
            notes.append(f"truth.{index} lies outside {where}, so it cannot be found.")
    return notes


def _check_dimension(boxes: list[Any], dim: int) -> None:
    for box in boxes:
        if box and len(box[0]) != dim:
            raise InputError(f"the domain is {dim}D, but the box {box} is not. Give {dim} numbers.")
