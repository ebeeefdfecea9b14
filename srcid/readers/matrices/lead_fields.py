"""A matrix together with its positions: a column for each, or for dipoles one for each axis."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.errors import InputError
from srcid.readers.matrices.binary import Wanted
from srcid.readers.matrices.labels import columns_of
from srcid.readers.matrices.read import read_matrix
from srcid.readers.records import Matrix, NamedPoints

_FOR_DIPOLES = "give --source dipole (source: dipole)"
_MOST_COMPARED = 300  # positions
_FEWEST_PAIRS, _FEWEST_ROWS = 20, 5  # With fewer, the wrong layout can look smoother by chance.
_SMOOTHER = 0.6  # With that many, the wrong layout of a lead field gives a ratio over 1.
_AXIS = re.compile(r"(?:.*[\W\d_])?[dmpq]?([xyz])\W?|([xyz])[\W\d_].*", re.IGNORECASE)


def read_lead_field(
    path: Path, points: NamedPoints | None, rows: int | None, dipoles: bool
) -> Matrix:
    """Its values are (rows, positions, components), in the order of its `positions`.

    Without `points` the file must bring its own. `rows` helps to tell it from other arrays.
    """
    wanted = Wanted(rows)
    if points:
        count, dim = _each_once(points.coordinates, dipoles).shape
        wanted = Wanted(rows, ((count, dim), (count * dim,)) if dipoles else ((count,),))
    matrix = read_matrix(path, wanted)
    given = points.coordinates if points else matrix.positions
    assert given is not None
    positions = _each_once(given, dipoles)
    count, dim = positions.shape
    _check_shape(path.name, matrix, count, dim, dipoles)
    values, notes = matrix.values, [*matrix.notes]
    if points and matrix.positions is not None:
        notes.append("The given positions are used in place of those.")
    if points and matrix.column_labels:
        repeats = values.shape[1] // len(given)
        columns = columns_of(matrix, [name for name in points.names for _ in range(repeats)])
        notes.append(f"Columns are matched to the positions by {'name' if columns else 'order'}.")
        values = values[:, columns or slice(None)]
        if dipoles:
            _check_axes(
                [matrix.column_labels[k] for k in columns or []] or matrix.column_labels, dim
            )
    in_doubt = dipoles and values.ndim == 2 and len(given) == count
    by_axis = values.reshape(len(values), -1, count).swapaxes(1, 2)
    values = values.reshape(len(values), count, -1)
    if in_doubt and _is_smoother(by_axis, values, positions):
        values = np.ascontiguousarray(by_axis)
        notes.append(
            f"The columns are taken as all {', then all '.join('xyz'[:dim])}: only in that order "
            "do neighbouring positions have similar columns."
        )
    return replace(matrix, values=values, notes=notes, positions=positions)


def _is_smoother(first: Floats, second: Floats, positions: Floats) -> bool:
    """Whether the first layout clearly varies less between neighbours, as a lead field does."""
    from scipy.spatial import KDTree

    count, dim = positions.shape
    if count <= dim or len(first) < _FEWEST_ROWS:
        return False
    some = np.arange(0, count, count // _MOST_COMPARED + 1)
    nearest = KDTree(positions).query(positions[some], dim + 1)[1]
    pairs = np.unique(np.sort(np.column_stack([some.repeat(dim), nearest[:, 1:].ravel()])), axis=0)
    return len(pairs) >= _FEWEST_PAIRS and _change(first, pairs) < _SMOOTHER * _change(
        second, pairs
    )


def _change(values: Floats, pairs: Ints) -> float:
    """The mean squared difference between the standardised columns of paired positions."""
    columns = values[:, pairs]
    columns -= columns.mean(axis=0)  # A reference adds the same to every row.
    columns /= np.maximum(np.linalg.norm(columns, axis=0), np.finfo(float).tiny)
    return float(np.mean(np.square(columns[:, :, 0] - columns[:, :, 1])))


def _each_once(given: Floats, dipoles: bool) -> Floats:
    """For dipoles, exports often list a position once for each of its columns."""
    dim = given.shape[1]
    _, first, inverse = np.unique(given, axis=0, return_index=True, return_inverse=True)
    earlier = first[inverse.ravel()]
    if len(first) == len(given):
        return given
    if dipoles and np.array_equal(earlier, np.arange(0, len(given), dim).repeat(dim)):
        return given[::dim]
    again = np.argmax(earlier != np.arange(len(given)))
    cure = f"If the columns are the axes of dipoles, {_FOR_DIPOLES}. Else list each position once."
    if dipoles:
        cure = f"List each position once, or each {dim} times in a row as its columns are."
    raise InputError(
        f"{len(given) - len(first)} of the {len(given)} positions repeat an earlier one: number "
        f"{again + 1} is number {earlier[again] + 1} again. {cure}"
    )


def _check_shape(name: str, matrix: Matrix, count: int, dim: int, dipoles: bool) -> None:
    rows, *shape = matrix.values.shape
    plain, free = shape == [count], shape in ([count, dim], [count * dim])
    if free if dipoles else plain:
        return
    has = f"{rows} rows and {shape[0]} columns" if len(shape) == 1 else f"shape {(rows, *shape)}"
    if not dipoles and (free or len(shape) == 2):
        raise InputError(
            f"{name} has {has}, which is a column for each axis of a dipole, and monopoles have "
            f"one for each of the {count} positions. To look for dipoles, {_FOR_DIPOLES}."
        )
    if plain:
        raise InputError(
            f"{name} has one column for each of the {count} positions, as for monopoles or fixed "
            f"orientations, and free dipoles need {dim}. Leave out --source dipole (source: "
            "dipole), or give a column for each axis."
        )
    cure = "Give one position for each column."
    if dipoles:
        cure = f"For dipoles, give shape {(rows, count, dim)} or {(rows, count * dim)}."
    if len(shape) == 1 and rows == count * (dim if dipoles else 1):
        cure = "Transpose the matrix."
    raise InputError(f"{name} has {has}, but there are {count} positions in {dim}D. {cure}")


def _check_axes(labels: list[str], dim: int) -> None:
    """All the x columns first would fit the shape just as well."""
    found = [_AXIS.fullmatch(label) for label in labels]
    axes = "".join(match[1] or match[2] for match in found if match).lower()
    if (
        all(found)
        and len(set(axes)) == dim
        and axes != "".join(sorted(set(axes))) * (len(axes) // dim)
    ):
        raise InputError(
            f"the columns start with {', '.join(labels[:dim])}, and each position must have its "
            f"{', '.join('xyz'[:dim])} side by side. Put them in that order."
        )
