"""A case's input files, as the planner sees them: each read once, however many cases use it."""

from pathlib import Path

from srcid.common.memo import remembered
from srcid.errors import at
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
def user_points(file: UserFile, named: bool, on_ground: bool = False) -> NamedPoints:
    return read_points(Path(file.path), named=named, on_ground=on_ground)


def user_sensors(case: Case, files: dict[str, UserFile]) -> NamedPoints:
    return user_points(files["sensors"], True, bool(case.domain.ground))


def user_matrix(case: Case, files: dict[str, UserFile]) -> tuple[Matrix, Rows]:
    """With how the data, if there are any, find its rows."""
    with at("positions"):
        points = user_points(files["positions"], False) if "positions" in files else None
    with at("data"):
        readings = _readings(files["data"]) if "data" in files else None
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
    return _measurement(files["data"], rows, choices, covariance)


@remembered(1)
def _readings(file: UserFile) -> Readings:
    return read_readings(Path(file.path))


@remembered(1)
def _measurement(file: UserFile, rows: Rows, choices: Choices, _: UserFile | None) -> Measurement:
    """The last argument tells a changed covariance apart."""
    with at("data"):
        readings = _readings(file)
    return measurement(Path(file.path), readings, rows, choices)
