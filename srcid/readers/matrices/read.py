"""A ready-made matrix: a row per reading, a column per source position."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.hdf5_access import refuse_if_sound
from srcid.errors import InputError, listed
from srcid.readers.eeg import fif
from srcid.readers.matrices import table as matrix_text
from srcid.readers.matrices.binary import Wanted, read_hdf5, read_mat, read_npy
from srcid.readers.records import Matrix
from srcid.readers.text import MEGABYTE, fault, first_bytes, is_fif

MOST_BYTES = 4000 * MEGABYTE


def read_matrix(path: Path, wanted: Wanted | None = None) -> Matrix:
    """`wanted` tells the matrix from other arrays in its file."""
    return _read(path, wanted or Wanted(), fif.read_forward)


def read_covariance(path: Path) -> Matrix:
    return _read(path, Wanted(square=True), fif.read_covariance)


def _read(path: Path, wanted: Wanted, read_fif: Callable[[Path], Matrix]) -> Matrix:
    if (binary := binary_reader(path)) is None:
        return checked_matrix(
            path, (read_fif if is_fif(path) else matrix_text.read_text_matrix)(path)
        )
    kind, reader = binary
    try:
        stored, notes = reader(path, wanted)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # these libraries meet a damaged file with any kind of error
        refuse_if_sound(path, error)
        cause = f"this {kind} file is damaged, or is of another kind ({str(error)[:120]!r})"
        raise fault(path, f"{cause}. Save it again.") from None
    if wanted.rows and len(stored) > wanted.rows:
        # Brainstorm has a row of NaN for each channel that it does not model, such as the ECG.
        empty = np.array([np.isnan(row).all() for row in stored])
        if np.count_nonzero(~empty) == wanted.rows:
            notes.append(f"Left out the rows that are all NaN: {listed(empty.nonzero()[0] + 1)}.")
            stored = stored[~empty]
    return checked_matrix(path, Matrix(stored, 0, notes))


def binary_reader(path: Path) -> tuple[str, Callable[..., tuple[Floats, list[str]]]] | None:
    """The file's kind and its reader, or None for a table or .fif. One too large is refused."""
    start = first_bytes(path, MOST_BYTES, "Use fewer source positions.")
    suffix = path.suffix.lower()
    if is_fif(path):
        return None
    if start.startswith(b"\x80") or suffix in (".pkl", ".pickle"):
        raise fault(path, "a pickle can run code, and is not read. Save it with numpy.save.")
    if suffix == ".npz":
        raise fault(path, "this is an archive of arrays. Save the matrix alone with numpy.save.")
    if start.startswith(b"\x93NUMPY") or suffix == ".npy":
        return "NumPy", read_npy
    if b"\x89HDF" in (start[:4], start[512:516]) or suffix in (".h5", ".hdf5"):
        return "HDF5", read_hdf5
    if suffix == ".mat" and b"\0" in start:  # MATLAB's `save -ascii` writes a text table
        return "MATLAB", read_mat
    first_bytes(path, matrix_text.MOST_BYTES, matrix_text.TOO_LARGE)
    return None


def _rounding(dtype: np.dtype) -> float:
    return float(np.finfo(dtype if dtype.kind == "f" else float).eps) / 2


def checked_matrix(path: Path | str, matrix: Matrix) -> Matrix:
    precision = max(matrix.precision, _rounding(matrix.values.dtype))
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.ascontiguousarray(matrix.values, float)
    if not np.isfinite(values).all():
        entry = np.unravel_index(np.argmin(np.isfinite(values)), values.shape)
        cause = f"row {entry[0] + 1}, column {entry[1] + 1} is {values[entry]}"
        raise fault(path, f"{cause}. Make every entry a finite number.")
    if not values.any():
        raise fault(path, "every entry is 0. Export the matrix again, with all its digits.")
    single = _rounding(np.dtype(np.float32))
    if precision < single and _was_single(values):
        matrix.notes.append("Every entry fits single precision, so that is taken as its accuracy.")
        precision = single
    return replace(matrix, values=values, precision=max(precision, _rounding(values.dtype)))


def _was_single(values: Floats) -> bool:
    """Whether float32 numbers were widened. Short ones, such as 3 or 0.25, prove nothing."""
    with np.errstate(over="ignore"):
        if not all((row.astype(np.float32) == row).all() for row in values):
            return False
    return any((np.frexp(row)[0] * 2**20 % 1).any() for row in values)
