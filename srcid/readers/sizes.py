"""Refusing a user's file for its size alone, by the limit of the reader that would get it."""

from pathlib import Path

from srcid.readers.matrices.read import binary_reader
from srcid.readers.meshes.load import checked_start
from srcid.readers.tables import points, readings
from srcid.readers.text import first_bytes


def check_size(role: str, path: Path) -> None:
    if role == "mesh":
        checked_start(path)
    elif role in ("matrix", "covariance"):
        binary_reader(path)
    else:
        reader = readings if role == "data" else points
        first_bytes(path, *reader.LIMIT)
