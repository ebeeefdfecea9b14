"""A ready-made matrix: a row per reading, a column per source position."""

from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats
from srcid.errors import InputError
from srcid.readers.matrix_binary import read_hdf5, read_mat, read_npy
from srcid.readers.matrix_text import read_text_matrix
from srcid.readers.records import Matrix
from srcid.readers.text import MEGABYTE, fault, first_bytes

MOST_BYTES = 4000 * MEGABYTE


def read_matrix(path: Path) -> Matrix:
    start = first_bytes(path, MOST_BYTES, "Use fewer source positions.")
    suffix = path.suffix.lower()
    if start.startswith(b"\x80") or suffix in (".pkl", ".pickle"):
        raise fault(path, "a pickle can run code, and is not read. Save it with numpy.save.")
    if suffix == ".npz":
        raise fault(path, "this is an archive of arrays. Save the matrix alone with numpy.save.")
    if start.startswith(b"\x93NUMPY") or suffix == ".npy":
        kind, reader = "NumPy", read_npy
    elif b"\x89HDF" in (start[:4], start[512:516]) or suffix in (".h5", ".hdf5"):
        kind, reader = "HDF5", read_hdf5
    elif suffix == ".mat" and b"\0" in start:  # MATLAB's `save -ascii` writes a text table
        kind, reader = "MATLAB", read_mat
    else:
        text = read_text_matrix(path)
        return _checked(path, text.values, text.notes, text.precision)
    try:
        stored, notes = reader(path)
    except InputError:
        raise
    except Exception as error:  # these libraries meet a damaged file with any kind of error
        cause = f"this {kind} file is damaged, or is of another kind ({str(error)[:120]!r})"
        raise fault(path, f"{cause}. Save it again.") from None
    return _checked(path, stored, notes, _rounding(stored.dtype))


def _rounding(dtype: np.dtype) -> float:
    return float(np.finfo(dtype if dtype.kind == "f" else float).eps) / 2


def _checked(path: Path, stored: Floats, notes: list[str], precision: float) -> Matrix:
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.ascontiguousarray(stored, float)
    if not np.isfinite(values).all():
        row, column = np.unravel_index(np.argmin(np.isfinite(values)), values.shape)
        cause = f"row {row + 1}, column {column + 1} is {values[row, column]}"
        raise fault(path, f"{cause}. Make every entry a finite number.")
    if not values.any():
        raise fault(path, "every entry is 0. Export the matrix again, with all its digits.")
    single = _rounding(np.dtype(np.float32))
    if precision < single and _was_single(values):
        notes.append("Every entry fits single precision, so that is taken as its accuracy.")
        precision = single
    return Matrix(values, max(precision, _rounding(values.dtype)), notes)


def _was_single(values: Floats) -> bool:
    """Whether float32 numbers were widened. Short ones, such as 3 or 0.25, prove nothing."""
    with np.errstate(over="ignore"):
        if not all((row.astype(np.float32) == row).all() for row in values):
            return False
    return any((np.frexp(row)[0] * 2**20 % 1).any() for row in values)
