"""The group `model_errors`: the sizes that a case's frames share, with an array for each column."""

from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np

from srcid.model.priors import Size
from srcid.store.hdf5 import get, put, reading


def put_sizes(file: h5py.File, sizes: Mapping[str, Size]) -> None:
    rows = list(sizes.values())
    numbers = {name: np.array([getattr(own, name) for own in rows]) for name in Size._fields[1:]}
    put(file, model_errors={"term": list(sizes), **numbers})


def load_sizes(path: Path) -> dict[str, Size]:
    """From a file of its own, or from a calibration's."""
    with reading(path, "model_errors", "forward") as file:
        terms, *numbers = (get(file["model_errors"], name) for name in Size._fields)
    rows = zip(terms, *(column.tolist() for column in numbers), strict=True)
    return {row[0]: Size(*row) for row in rows}
