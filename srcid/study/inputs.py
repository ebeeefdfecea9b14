"""A case's input files, as the planner sees them: each read once, however many cases use it."""

from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.columns import Columns
from srcid.common.memo import remembered
from srcid.errors import InputError, at, listed
from srcid.geometry.mesh import Mesh
from srcid.readers.matching import Rows
from srcid.readers.matrices.labels import rows_for
from srcid.readers.matrices.lead_fields import read_lead_field
from srcid.readers.measurement import Choices, Measurement, measurement
from srcid.readers.meshes.read import read_mesh
from srcid.readers.records import Matrix, NamedPoints, Readings
from srcid.readers.tables.points import read_points
from srcid.readers.tables.readings import read_readings
from srcid.readers.user_file import UserFile
from srcid.study.case import Case


@remembered(2)
def user_mesh(file: UserFile, scale: float) -> tuple[Mesh, list[str]]:
    mesh, notes = read_mesh(Path(file.path))
    return mesh.scaled(scale), notes


@remembered(16)
def user_points(
    file: UserFile, named: bool, on_ground: bool = False, columns: Columns | None = None
) -> NamedPoints:
    return read_points(Path(file.path), named=named, on_ground=on_ground, given=columns)


def point_columns(case: Case) -> Columns | None:
    return case.columns and case.columns.of_points


def reading_columns(case: Case, files: dict[str, UserFile]) -> Columns | None:
    """Those of the places count too, if one table holds both."""
    is_one_table = files["data"] == files.get("sensors")
    return case.columns if is_one_table else case.columns and case.columns.of_readings


def user_sensors(case: Case, files: dict[str, UserFile]) -> NamedPoints:
    """On the ground, a column that is left over may give the heights, or tell of buried sensors."""
    ground = case.domain.ground
    points = user_points(files["sensors"], True, bool(ground), point_columns(case))
    if not (ground and points.doubts):
        return points
    doubts = points.doubts
    if "data" in files:  # One table may hold the readings too.
        known = *points.names, *points.unplaced
        used = _readings(files["data"], known, reading_columns(case, files)).titles
        doubts = {title: flag for title, flag in doubts.items() if title not in used}
    if not points.has_height:
        _refuse_heights(files["sensors"], doubts)
    elif doubts and (ground.surface is None or (points.coordinates[:, 2] == ground.surface).all()):
        raise InputError(
            f"{files['sensors'].path}: {listed(doubts)} is not used, and may give the true height "
            "or say that sensors are buried, yet the ground's surface is laid through them. If "
            "they are buried, give each its own height as z, and give the surface's as "
            "domain.ground.surface. If not, say which column is the height: --columns z=HEADING."
        )
    return points


def user_positions(case: Case, files: dict[str, UserFile]) -> NamedPoints:
    points = user_points(files["positions"], False, False, point_columns(case))
    _refuse_heights(files["positions"], points.doubts)
    return points


def _refuse_heights(file: UserFile, doubts: dict[str, str]) -> None:
    for title, flag in doubts.items():
        raise InputError(
            f"{file.path}: there is no z, and {title} is not used. If that is a height, give "
            f"{flag}. If it is a depth, add a column z that rises upwards: on level ground, 0 less "
            "the depth. If it is neither, give --columns z=none."
        )


def user_matrix(case: Case, files: dict[str, UserFile]) -> tuple[Matrix, Rows]:
    """With how the data, if there are any, find its rows."""
    with at("positions"):
        points = user_positions(case, files) if "positions" in files else None
    with at("data"):
        data = files.get("data")
        readings = _readings(data, (), reading_columns(case, files)) if data else None
    with at("matrix"):
        count = len(readings.channels) if readings else None
        matrix = _matrix(files["matrix"], points, count, case.dipoles)
        return matrix, rows_for(matrix, readings) if readings else Rows()


@remembered(1)
def _matrix(file: UserFile, points: NamedPoints | None, rows: int | None, dipoles: bool) -> Matrix:
    return read_lead_field(Path(file.path), points, rows, dipoles)


def user_measurement(case: Case, files: dict[str, UserFile]) -> Measurement:
    if case.matrix:
        rows = user_matrix(case, files)[1]
    else:
        points = user_sensors(case, files)
        rows = Rows(tuple(points.names), tuple(points.unplaced))
    given = case.frames, case.noise.baseline
    frames, baseline = (tuple(each) if isinstance(each, list) else each for each in given)
    covariance = files.get("covariance")
    choices = Choices(frames, baseline, Path(covariance.path) if covariance else None)
    choices = choices._replace(ambient=case.pde.ambient or 0)
    known = () if case.matrix else (*(rows.names or ()), *rows.unplaced)
    with at("data"):
        readings = _readings(files["data"], known, reading_columns(case, files))
        if readings.places is not None and not case.matrix:
            _check_places(files["data"], readings.places, points.coordinates)
    return _measurement(Path(files["data"].path), readings, rows, choices, covariance)


def _check_places(file: UserFile, places: Floats, sensors: Floats) -> None:
    """Readings with places and no names are numbered as the sensors are, row by row."""
    places = places[~np.isnan(places).all(axis=1)]
    if not all(any(np.array_equal(axis, own) for own in sensors.T) for axis in places.T[:2]):
        raise InputError(
            f"{file.path}: no column names the sensors, and its places are not those of the "
            "sensors' table, row by row. Give it as the sensors too, or add a column 'sensor'."
        )


@remembered(1)
def _readings(file: UserFile, known: tuple[str, ...], columns: Columns | None) -> Readings:
    return read_readings(Path(file.path), known, columns)


@remembered(1)
def _measurement(
    path: Path, readings: Readings, rows: Rows, choices: Choices, _: UserFile | None
) -> Measurement:
    """The last argument tells a changed covariance apart."""
    return measurement(path, readings, rows, choices)
