"""A case's input files, each read once in a process however many cases and stages use it."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from srcid.errors import at
from srcid.files.layouts import Layouts, Measured, arrange
from srcid.files.readers.records import Matrix, Points
from srcid.geometry.mesh import Mesh


class Input(NamedTuple):
    path: str
    sha256: str


@lru_cache(maxsize=2)
def user_mesh(file: Input, scale: float) -> tuple[Mesh, list[str]]:
    from srcid.files.readers.meshes import read_mesh

    mesh, notes = read_mesh(Path(file.path))
    return mesh if scale == 1 else replace(mesh, nodes=mesh.nodes * scale), notes


@lru_cache(maxsize=16)
def user_points(file: Input, named: bool) -> Points:
    from srcid.files.readers.points import read_points

    return read_points(Path(file.path), named=named)


@lru_cache(maxsize=1)
def user_matrix(file: Input) -> Matrix:
    from srcid.files.readers.matrix import read_matrix

    return read_matrix(Path(file.path))


@lru_cache(maxsize=1)
def user_readings(file: Input, sensors: Input | None) -> tuple[Layouts, Measured, list[str]]:
    from srcid.files.readers.readings import read_readings

    readings = read_readings(Path(file.path))
    points = user_points(sensors, True) if sensors else None
    with at(file.path):
        layouts, measured, notes = arrange(readings, points)
    return layouts, measured, readings.notes + notes


def forget() -> None:
    """Free the memory, once the files have been checked or stored."""
    for reader in (user_mesh, user_points, user_matrix, user_readings):
        reader.cache_clear()
