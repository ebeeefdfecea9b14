"""A case's input files, as the planner sees them: each read once, however many cases use it."""

from pathlib import Path

from srcid.common.memo import remembered
from srcid.errors import at
from srcid.geometry.mesh import Mesh
from srcid.model.layouts import Layouts, Measured
from srcid.readers.matching import arrange
from srcid.readers.matrix import read_matrix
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


@remembered(1)
def user_matrix(file: UserFile) -> Matrix:
    return read_matrix(Path(file.path))


@remembered(1)
def user_readings(file: UserFile, sensors: UserFile | None) -> tuple[Layouts, Measured, list[str]]:
    readings = read_readings(Path(file.path))
    points = user_points(sensors, True) if sensors else None
    with at(file.path):
        layouts, measured, notes = arrange(
            readings, points.names if points else None, points.unplaced if points else []
        )
    return layouts, measured, readings.notes + notes
