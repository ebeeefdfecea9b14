"""The kinds of array that are passed around."""

from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from srcid.errors import InputError

# The element types are left open: NumPy's stubs lose them in most operations.
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[Any]
T = TypeVar("T")


def slices(count: int, step: int) -> list[slice]:
    """To go through so many things, `step` at a time."""
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def evenly(items: Sequence[T], most: int) -> list[T]:
    """At most this many, evenly spaced from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(most, len(items)))
    return [items[k] for k in places.round().astype(int).tolist()]


def real_array(values: ArrayLike, name: str, *dimensions: int, gaps: bool = False) -> Floats:
    """A caller's array as finite doubles, with one of these numbers of dimensions.

    With `gaps` it may hold NaN, which a masked entry becomes.
    """
    if np.ma.is_masked(values):
        if not gaps:
            raise InputError(f"{name} has masked entries. Fill them in, or leave their rows out.")
        values = np.where(np.ma.getmaskarray(values), np.nan, np.ma.getdata(values))
    try:
        array = np.asarray(values.toarray() if hasattr(values, "toarray") else values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths. Make them equal.") from None
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} holds {array.dtype}. Give an array of real numbers.")
    if array.ndim not in dimensions or not array.size:
        wanted = " or ".join(map(str, dimensions))
        raise InputError(f"{name} has the shape {array.shape}. Give {wanted} axes, none empty.")
    if (bad := np.isinf(array) if gaps else ~np.isfinite(array)).any():
        where = np.argwhere(bad)[0].tolist()
        raise InputError(f"{name} is {array[tuple(where)]} at {where}. Give finite numbers only.")
    return array.astype(float, copy=False)


def precision_of(values: Any) -> float:
    """The relative error of rounding in a caller's array."""
    stored = np.dtype(values.dtype) if hasattr(values, "dtype") else np.asarray(values).dtype
    return float(np.finfo(stored).eps) / 2 if stored.kind == "f" else 0.0
