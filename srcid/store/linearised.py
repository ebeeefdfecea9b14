"""The group `linearised` of a forward file: the matrices that the sensitivities need."""

from functools import cache, partial
from pathlib import Path

import h5py

from srcid.pde.patches import Patches
from srcid.pde.sensitivity import DIFFERENTIATED, Derivative, Linearised
from srcid.store.hdf5 import get, put, reading


def put_linearised(file: h5py.File, model: Linearised) -> None:
    put(file, linearised={"matrix": model.matrix, **model.patches._asdict()})
    for name in DIFFERENTIATED:
        if derivative := model.derivative(name):
            put(file["linearised"], **{name: derivative._asdict()})


def load_linearised(path: Path) -> Linearised | None:
    """A derivative is read only when it is asked for."""
    with reading(path, "forward") as file:
        if "linearised" not in file:
            return None
        matrix, *patches = (get(file["linearised"], key) for key in ("matrix", *Patches._fields))
    return Linearised(matrix, cache(partial(_derivative, path, matrix.shape[1])), Patches(*patches))


def _derivative(path: Path, nodes: int, name: str) -> Derivative | None:
    with reading(path, "forward") as file:
        found = get(file["linearised"], name)
    if found:
        # Sparse matrices are read as square. This one's columns past the nodes are empty.
        found["matrix"].resize(len(found["node"]), nodes)
    return found and Derivative(**found)
