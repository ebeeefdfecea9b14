"""The source cells, as forward and operator files both hold them."""

import h5py

from srcid.geometry.cells import SourceCells
from srcid.store.hdf5 import get, put


def put_cells(file: h5py.File, cells: SourceCells) -> None:
    put(file, **vars(cells))


def get_cells(file: h5py.File) -> SourceCells:
    return SourceCells(
        file["centres"][:], file["volumes"][:], get(file, "neighbours"), file["on_boundary"][:]
    )
