"""What can only be checked with the mesh and the user's files in hand, before any job starts."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.errors import InputError, at
from srcid.geometry.coefficients import check_leak, check_solvable, coefficients_on
from srcid.geometry.decay import check_decay, check_decay_in_body, check_decay_in_box
from srcid.geometry.grid import cut_box, within
from srcid.geometry.grouping import allowed_cells
from srcid.geometry.observation import Observation, observe_boundary
from srcid.geometry.search import Locator
from srcid.geometry.sensors import place_sensors
from srcid.geometry.truth import RandomTruth, check_inside, draw_points
from srcid.inverse.independence import first_alike, sketch
from srcid.model.sigma_modes import tagged_modes
from srcid.readers.records import NamedPoints
from srcid.readers.user_file import UserFile
from srcid.stages.cost import Sizes
from srcid.study.boxes import box_grids
from srcid.study.case import Case
from srcid.study.enough import check_enough
from srcid.study.inputs import user_matrix, user_measurement, user_mesh, user_points
from srcid.study.limits import amount


class Checked(NamedTuple):
    """What the checks of a body or a matrix found."""

    notes: list[str]
    singular: bool  # the potential is fixed only up to a constant
    alike: Ints | None  # for each sensor or row, the one that stands for all that read the same


def check_case(
    case: Case, files: dict[str, UserFile], sizes: Sizes, bodies: dict[str, Checked]
) -> list[str]:
    """Refuse what would fail or mislead. Returns notes on what is moved, changed or left out.

    `bodies` keeps what was found for each body and truth, so that a sweep checks each once.
    """
    if case.matrix:
        checked = _check_matrix(case, files)
    else:
        keys = case.domain, case.grid, case.pde, case.true_pde, case.observe, case.truth
        body = repr([*keys, case.uncertainty.sigma])
        checked = bodies[body] = bodies.get(body) or _check_body(case, files)
    notes = [*checked.notes, *_check_readings(case, files, sizes, checked)]
    if "alpha" in case.model_fields_set and not any(c.method.uses_alpha for c in case.chosen):
        notes.append("alpha has no effect on the chosen methods.")
    if isinstance(case.truth, list) and sizes.frames > 1 and case.noise.level is None:
        notes.append("Every draw is the same, since noise.level is not given.")
    if (case.noise.level or 0) >= 1:
        notes.append(f"noise.level is a share: {case.noise.level:g} means {case.noise.level:.0%}.")
    if "methods" in case.model_fields_set and not sizes.frames:
        notes.append("This case has no readings, so no method runs.")
    return notes


def _about(file: str | None, notes: list[str]) -> list[str]:
    return [f"{Path(file or '').name}: {note}" for note in notes]


def _check_body(case: Case, files: dict[str, UserFile]) -> Checked:
    try:
        return _check_on(case, files, *_stand_in(case, files))
    except InputError:
        if not (case.domain.body and _depends_on_cells(case)):
            raise
    # A small box may hold none of the sketch's cells, yet some of the mesh's.
    return _check_on(case, files, Locator(case.domain.body.mesh()), case.domain.body.notes)


def _depends_on_cells(case: Case) -> bool:
    return bool(case.observe.within or case.grid.min_depth or case.grid.within)


def _check_on(
    case: Case, files: dict[str, UserFile], locator: Locator, notes: list[str]
) -> Checked:
    coefficients = coefficients_on(locator.mesh, case.pde)
    with at(f"domain.mesh: {case.domain.mesh}" if case.domain.mesh else "domain"):
        check_solvable(locator.mesh, coefficients)
    with at("pde"):
        notes += check_leak(locator.mesh, coefficients)
    if case.true_pde:
        true = coefficients_on(locator.mesh, case.pde, case.true_pde)
        with at("true_pde"):
            check_solvable(locator.mesh, true)
            notes += [f"true_pde: {n}" for n in check_leak(locator.mesh, true) if n not in notes]
    if isinstance(case.uncertainty.sigma, dict):
        with at("uncertainty.sigma"):
            tagged_modes(locator.mesh, case.uncertainty.sigma)
    if isinstance(case.pde.robin, dict) and not np.all(coefficients.robin):
        notes.append("robin is 0 on the boundary facets that have none of its tags.")
    with at(f"observe.sensors: {case.observe.sensors}" if case.observe.sensors else "observe"):
        _check_dimension(case.observe.within or [], locator.mesh.dim)
        if "sensors" in files:
            table = user_points(files["sensors"], True)
            notes += _about(case.observe.sensors, table.notes)
            seen = _placed(locator, table, case)
        else:
            seen = observe_boundary(locator.mesh, case.observe.within, case.observe.tags)
    notes += seen.notes
    allowed = allowed_cells(locator, case.grid.tags, case.grid.min_depth, case.grid.within)
    if case.domain.mesh:
        notes += check_decay(locator.mesh, coefficients, allowed, seen.points)
    elif case.domain.body:
        notes += check_decay_in_body(case.domain.body.edge, coefficients)
    else:
        grids = box_grids(case)
        notes += check_decay_in_box(grids.size, grids.state, coefficients)
    is_one_cell = np.max(case.grid.source or 2) == 1 and len(allowed) == len(locator.mesh.cells)
    if is_one_cell and coefficients.singular:
        raise InputError(
            "grid.source: with epsilon = 0 and robin = 0, a source that is the same everywhere "
            "changes no reading. Give more than one cell."
        )
    if isinstance(case.truth, RandomTruth):
        with at("truth.random"):
            _check_dimension([case.truth.random.within or []], locator.mesh.dim)
            draw_points(
                case.truth.random, Locator(locator.mesh.part(allowed)), 0, 0, limit=case.grid.within
            )
    else:
        for index, shape in enumerate(case.truth or []):
            with at(f"truth.{index}"):
                check_inside(shape, locator)
            if (box := case.grid.within) and not within(np.array(shape.shape.centre), box, 0):
                notes.append(f"truth.{index} lies outside grid.within, so it cannot be found.")
    alike = _alike(seen.points - seen.points.mean(axis=0)) if "sensors" in files else None
    return Checked(notes, coefficients.singular, alike)


def _alike(rows: Floats) -> Ints:
    return first_alike(sketch(rows))


def _placed(locator: Locator, table: NamedPoints, case: Case) -> Observation:
    scale, body = case.observe.scale, case.domain.body
    try:
        return place_sensors(locator, table.names, table.coordinates, scale, body)
    except InputError as error:  # a refusal prints no notes, and this one may be the clue
        clues = [note for note in table.notes if "gives the unit" in note]
        raise InputError(" ".join([str(error), *clues])) from None


def _stand_in(case: Case, files: dict[str, UserFile]) -> tuple[Locator, list[str]]:
    """The case's mesh; for a built-in domain, the coarsest that gives the same answers."""
    if case.domain.mesh:
        mesh, notes = user_mesh(files["mesh"], case.domain.scale or 1)
        return Locator(mesh), _about(case.domain.mesh, notes)
    if body := case.domain.body:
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


def _check_dimension(boxes: list[Any], dim: int) -> None:
    for box in boxes:
        if box and len(box[0]) != dim:
            raise InputError(f"the domain is {dim}D, but the box {box} is not. Give {dim} numbers.")


def _check_matrix(case: Case, files: dict[str, UserFile]) -> Checked:
    matrix, found = user_matrix(case, files)
    rows, by_name = len(matrix.values), found.of_mne or found.places is not None
    channels = len(user_measurement(case, files).layouts.channels) if case.data else rows
    if channels != rows and not by_name:
        raise InputError(
            f"matrix: {case.matrix} has {rows} rows, but {case.data} has {channels} different "
            "readings. Give one row for each, in the same order."
        )
    notes = [*matrix.notes]
    if matrix.row_labels and case.data:
        how = "by name" if by_name else "by order: the labels are not their names"
        notes.append(f"Rows are matched to the readings {how}.")
    if channels < rows and not found.of_mne:
        notes.append(f"{rows - channels} row(s) have no readings.")
    notes = _about(case.matrix, notes)
    if case.positions:
        notes += _about(case.positions, user_points(files["positions"], False).notes)
    return Checked(notes, False, _alike(matrix.values.reshape(rows, -1)))


def _check_readings(
    case: Case, files: dict[str, UserFile], sizes: Sizes, checked: Checked
) -> list[str]:
    notes: list[str] = []
    data = None
    if case.data:
        layouts, measured, on_data, *_ = user_measurement(case, files)
        if (key := case.noise.stated) and layouts.sd is not None:
            raise InputError(
                f"noise.{key}: {case.data} has a column sd already. Give one of the two."
            )
        notes = on_data + _note_many_layouts(case, sizes)
        data = layouts, measured
    check_enough(case, sizes, checked.singular, checked.alike, data)
    if "discrepancy" in case.alphas and not sizes.has_sd and case.noise.level is None:
        raise InputError(
            "alpha: discrepancy needs the noise level. Give noise.level for synthetic data or "
            "noise.sd for measured, or use auto."
        )
    if case.resolution and not (sizes.has_sd or case.noise.level):
        raise InputError("resolution: this needs the noise. Give noise.level or noise.sd.")
    return notes


def _note_many_layouts(case: Case, sizes: Sizes) -> list[str]:
    disk = sizes.layouts * sizes.operator_mb
    if case.operators == "first" or sizes.layouts < 10 or disk < 20:
        return []
    return [
        f"The frames differ in their gaps or sd in {sizes.layouts:,} ways, and an operator is "
        f"stored for each: about {amount(disk)}. `operators: first` (--operators first) gives the "
        "same results, and stores one."
    ]
