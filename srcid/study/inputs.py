"""A case's input files, as the planner sees them: each read once, however many cases use it."""

from pathlib import Path

from srcid.common.memo import remembered
from srcid.errors import at
from srcid.geometry.mesh import Mesh
from srcid.model.layouts import Layouts, Measured
from srcid.model.screening import suspect_frames
from srcid.readers.matching import arrange
from srcid.readers.matrix import read_matrix
from srcid.readers.matrix_binary import Wanted
from srcid.readers.matrix_labels import rows_of
from srcid.readers.meshes import read_mesh
from srcid.readers.points import read_points
from srcid.readers.readings import read_readings
from srcid.readers.records import Matrix, NamedPoints
from srcid.readers.user_file import UserFile


@remembered(2)
def user_mesh(file: UserFile, scale: float) -> tuple[Mesh, list[str]]:
    mesh, notes = read_mesh(Path(file.path))
    return mesh.scaled(scale), notes


@remembered(16)
def user_points(file: UserFile, named: bool) -> NamedPoints:
    return read_points(Path(file.path), named=named)


def user_matrix(files: dict[str, UserFile]) -> tuple[Matrix, list[int] | None]:
    """With the row of each channel of the data, if the two are matched by name."""
    with at("positions"):
        columns = len(user_points(files["positions"], False).names)
    with at("data"):
        channels = user_readings(files["data"], None)[0].channels if "data" in files else []
    with at("matrix"):
        matrix = _matrix(files["matrix"], (len(channels) or None, columns))
        return matrix, rows_of(matrix, channels) if channels else None


@remembered(1)
def _matrix(file: UserFile, wanted: Wanted) -> Matrix:
    return read_matrix(Path(file.path), wanted)


@remembered(1)
def user_readings(file: UserFile, sensors: UserFile | None) -> tuple[Layouts, Measured, list[str]]:
    readings = read_readings(Path(file.path))
    points = user_points(sensors, True) if sensors else None
    with at(file.path):
        layouts, measured, notes = arrange(
            readings, points.names if points else None, points.unplaced if points else []
        )
    return layouts, measured, readings.notes + notes


@remembered(1)
def has_suspects(file: UserFile, sensors: UserFile | None) -> bool:
    measured = user_readings(file, sensors)[1]
    return next(suspect_frames(measured.values, measured.start), None) is not None
