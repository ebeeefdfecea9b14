"""The kinds of array that are passed around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from srcid.errors import InputError

# The element types are left open: NumPy's stubs lose them in most operations.
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[Any]


def real_array(values: ArrayLike, name: str, *dimensions: int) -> Floats:
    """A caller's array as finite doubles, with one of these numbers of dimensions."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries. Fill them in, or leave their rows out.")
    try:
        array = np.asarray(values.toarray() if hasattr(values, "toarray") else values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths. Make them equal.") from None
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} holds {array.dtype}. Give an array of real numbers.")
    if array.ndim not in dimensions or not array.size:
        wanted = " or ".join(map(str, dimensions))
        raise InputError(f"{name} has the shape {array.shape}. Give {wanted} axes, none empty.")
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"{name} is {array[tuple(where)]} at {where}. Give finite numbers only.")
    return array.astype(float, copy=False)
