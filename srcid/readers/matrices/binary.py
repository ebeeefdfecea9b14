"""Matrices in .npy, .mat and HDF5 files. Shapes and types are checked before any data are read."""

import warnings
from collections.abc import Iterator
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from srcid.common.arrays import Floats
from srcid.common.hdf5_access import open_hdf5
from srcid.errors import InputError, listed
from srcid.readers.text import fault, shown

MOST_ENTRIES = 250_000_000
_MATLAB_NUMBERS = ("double", "single", "int", "uint", "sparse")


class Wanted(NamedTuple):
    """What is known of the matrix's shape."""

    rows: int | None = None
    columns: tuple[tuple[int, ...], ...] = ()  # each shape that a row may have
    square: bool = False


def read_npy(path: Path, wanted: Wanted) -> tuple[Floats, list[str]]:
    with path.open("rb") as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = header(file)
    _check_type(path, dtype)
    _check_shape(path, shape)
    return np.load(path, allow_pickle=False), []


def read_mat(path: Path, wanted: Wanted) -> tuple[Floats, list[str]]:
    from scipy import io, sparse

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        variables = io.whosmat(file)
        shapes = {n: shape for n, shape, kind in variables if kind.startswith(_MATLAB_NUMBERS)}
        cells = [name for name, _, kind in variables if kind == "cell"]
        structs = [name for name, _, kind in variables if kind == "struct"]
        loaded = io.loadmat(file, variable_names=structs, simplify_cells=True)
        fields = dict(field for name in structs for field in _fields(name, loaded[name]))
        for name, field in fields.items():
            if isinstance(field, list) or getattr(field, "dtype", None) == "O":
                cells.append(name)
            elif np.ndim(field) and field.dtype.kind in "fiuc":
                shapes[name] = field.shape
        name, notes = _choose(path, shapes, wanted, cells)
        values = fields[name] if name in fields else io.loadmat(file, variable_names=[name])[name]
    _check_type(path, values.dtype)
    if sparse.issparse(values):
        values.tocsc().check_format()
        values = values.toarray()
    return values, notes


def _fields(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """All that a struct holds, at any depth, under names such as `model.gain`."""
    if not isinstance(value, dict):
        yield name, value
        return
    for key, inner in value.items():
        yield from _fields(f"{name}.{key}", inner)


def read_hdf5(path: Path, wanted: Wanted) -> tuple[Floats, list[str]]:
    with open_hdf5(path) as file:
        items: dict[str, Any] = {}
        file.visititems(items.__setitem__)  # follows no link to another file
        shapes, cells = {}, []
        for name, item in items.items():
            if name.startswith("#"):  # MATLAB's own bookkeeping
                continue
            kind = np.bytes_(item.attrs.get("MATLAB_class", "double")).decode()
            if kind == "cell":
                cells.append(name.replace("/", "."))
            if not kind.startswith(_MATLAB_NUMBERS):
                continue
            if "MATLAB_sparse" in item.attrs:
                raise fault(path, f"{shown(name)} is sparse. Save full({name}), or use -v7.")
            if isinstance(item, h5py.Dataset) and item.shape and item.dtype.kind not in "SO":
                shapes[name] = item.shape[::-1] if "MATLAB_class" in item.attrs else item.shape
        name, notes = _choose(path, shapes, wanted, cells)
        dataset = items[name]
        if dataset.external or dataset.is_virtual:
            raise fault(path, f"{shown(name)} is kept in other files. Save it in this one.")
        _check_type(path, dataset.dtype)
        # MATLAB stores columns first.
        return dataset[()].T if "MATLAB_class" in dataset.attrs else dataset[()], notes


def _objects(path: Path, what: str) -> InputError:
    return fault(path, f"{what} holds objects, which are not read. Save the numeric matrix alone.")


def _choose(
    path: Path, shapes: dict[str, tuple[int, ...]], wanted: Wanted, cells: list[str]
) -> tuple[str, list[str]]:
    """The one array that is more than a vector or a number; of several, the one that fits.

    `cells` names MATLAB's cell arrays, which are not read.
    """
    candidates = [name for name, shape in shapes.items() if sum(n > 1 for n in shape) > 1]
    fit = [name for name in candidates if _fits(shapes[name], wanted)]
    for name in (name for name in cells if name.endswith("leadfield") and not fit):
        raise fault(
            path,
            f"{shown(name)} has a cell for each position, as FieldTrip saves it. Save "
            f"cat(2, {name}{{:}}) alone, give pos(inside, :) as the positions, and list the "
            "readings in the order of its label.",
        )
    if cells and not candidates:
        raise _objects(path, shown(cells[0]))
    if not (candidates := candidates or list(shapes)):
        raise fault(path, "the file holds no array of numbers. Save the matrix in it.")
    why = "the only matrix in the file"
    if len(candidates) > 1 and len(fit) == 1:
        candidates, why = fit, "the only array in the file whose shape fits"
    elif len(candidates) > 1 and wanted.columns and not fit:
        # Its spare rows may be empty. If they are not, a later check says how it misfits.
        most = max(prod(shapes[name]) for name in candidates)
        candidates = [name for name in candidates if prod(shapes[name]) == most]
        why = "the largest array in the file"
    if len(candidates) > 1:
        arrays = listed(f"{shown(name)} ({_size(shapes[name])})" for name in candidates)
        raise fault(path, f"several arrays could be the matrix: {arrays}. Save the matrix alone.")
    [name] = candidates
    _check_shape(path, shapes[name])
    return name, [f"Took {shown(name)}, {why}."] if len(shapes) > 1 else []


def _fits(shape: tuple[int, ...], wanted: Wanted) -> bool:
    """With no count of the readings, up to three rows are taken for coordinates."""
    rows, columns, square = wanted
    if square:
        return shape == (shape[0], shape[0])
    return shape[1:] in columns and (shape[0] == rows if rows else shape[0] > 3)


def _check_type(path: Path, dtype: np.dtype) -> None:
    if dtype.hasobject:
        raise _objects(path, "the array")
    if dtype.kind not in "fiu":
        is_complex = dtype.kind == "c" or dtype.names == ("real", "imag")
        held = "complex numbers" if is_complex else f"entries of type {dtype}"
        raise fault(path, f"the array holds {held}. Save a matrix of real numbers.")


def _check_shape(path: Path, shape: tuple[int, ...]) -> None:
    if len(shape) < 2 or shape[2:] not in ((), (2,), (3,)) or 0 in shape:
        cure = "Save a matrix with a row per reading and a column per position."
        cure += " For dipoles, their axes come last." if len(shape) == 3 else ""
        raise fault(path, f"the array has shape {tuple(map(int, shape))}. {cure}")
    if prod(map(int, shape)) > MOST_ENTRIES:
        cause = f"the matrix is {_size(shape)}, and the limit is {MOST_ENTRIES:,} entries"
        raise fault(path, f"{cause}. Use fewer source positions.")


def _size(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape))
