"""Arrays in memory, checked; and the file that keeps an input."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from srcid.common.labels import label_text
from srcid.errors import InputError
from srcid.inverse.labelled import is_labelled


class Content(NamedTuple):
    suffix: str
    data: bytes


def real_array(given: Any, forms: str, what: str = "it") -> np.ndarray:
    """In its own precision, with NaN where it is masked. `forms` is the cure for a wrong kind."""
    if isinstance(given, list | tuple) and any(map(is_labelled, given)):
        raise InputError("a list of pandas' objects would lose their names. Give one DataFrame.")
    if hasattr(given, "toarray"):  # SciPy's sparse matrices
        given = given.toarray()
    if is_labelled(given):
        given = given.to_numpy()
    try:
        array = np.ma.asarray(given)
    except (TypeError, ValueError):
        raise InputError(f"{what} has rows of different lengths. {forms}") from None
    values, gaps = np.asarray(array.data), np.ma.getmask(array)
    if values.dtype.kind == "O" and values.ndim:
        filled = [item if label_text(item) else np.nan for item in values.flat]  # None, or NA
        if all(map(np.isscalar, filled)):
            values = np.array(filled).reshape(values.shape)
    if values.dtype.kind == "c":
        raise InputError(f"{what} holds complex numbers. Give real ones, such as the real part.")
    if values.dtype.kind not in "fiu":
        kinds = {"U": "text", "S": "text", "b": "booleans"}
        held = f"holds {kinds.get(values.dtype.kind, 'objects')}, not numbers"
        cause = held if values.ndim else f"is of type {type(given).__name__}"
        raise InputError(f"{what} {cause}. {forms}")
    if not values.size:
        raise InputError(f"{what} is empty. {forms}")
    return np.where(gaps, np.nan, values) if gaps.any() else values


def wrong_shape(
    array: np.ndarray, widths: Iterable[int], forms: str, what: str = "it"
) -> InputError:
    """For an array that should have one of these counts of columns."""
    cure = "Transpose it." if array.ndim == 2 and len(array) in widths else forms
    return InputError(f"{what} has shape {array.shape}. {cure}")
