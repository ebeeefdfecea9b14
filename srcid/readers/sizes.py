"""Refusing a user's file for its size alone, by the limit of the reader that would get it."""

from pathlib import Path

from srcid.readers import matrix, mesh_load, points, readings
from srcid.readers.text import first_bytes


def check_size(role: str, path: Path) -> None:
    if role == "mesh":
        mesh_load.checked_start(path)
    elif role in ("matrix", "covariance"):
        matrix.binary_reader(path)
    else:
        reader = readings if role == "data" else points
        first_bytes(path, reader.MOST_BYTES, reader.TOO_LARGE)
