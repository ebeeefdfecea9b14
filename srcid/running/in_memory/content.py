"""What the writers share: arrays that are checked, and tables that lose no digit."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from srcid.errors import InputError
from srcid.inverse.labelled import is_labelled, label_text
from srcid.readers.tables.headers import TIME_WORDS, column_key

Columns = list[tuple[str, Sequence[Any]]]  # each with its heading


class Content(NamedTuple):
    suffix: str
    data: bytes
    names: list[str] | None = None  # of its rows, in their order, where that is known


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
        filled = [
            item if label_text(item) else np.nan for item in values.flat
        ]  # None, or pandas' NA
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


def numbered(count: int) -> list[str]:
    return [str(number + 1) for number in range(count)]


def texts(labels: Any) -> list[str]:
    """Names or times. A span of time is given in seconds."""
    kind = getattr(getattr(labels, "dtype", None), "kind", "")
    if kind == "m":
        labels = np.asarray(labels) / np.timedelta64(1, "s")
    elif kind == "f":  # by their shortest digits, so that float32's 0.1 stays 0.1
        labels = map(float, np.asarray(labels).astype(str))
    return list(map(label_text, labels))


def columns_in(table: Any) -> Columns:
    """Of a DataFrame or a dict, as text with all its digits."""
    columns: Columns = []
    for heading, given in table.items():
        column = given if is_labelled(given) else np.ma.atleast_1d(np.ma.asarray(given, object))
        if column.ndim != 1:
            raise InputError(f"{heading!r} has shape {column.shape}. Give one value for each row.")
        cells = column.tolist()
        if any(isinstance(cell, complex) for cell in cells):
            raise InputError(f"{heading!r} holds complex numbers. Give real ones.")
        is_time = column_key(str(heading)) in TIME_WORDS
        columns.append((label_text(heading), texts(given if is_time and np.ndim(given) else cells)))
    if isinstance(table, Mapping) and len(sizes := {len(cells) for _, cells in columns}) > 1:
        raise InputError(
            f"its entries have from {min(sizes)} to {max(sizes)} values. Give each as many, with "
            "NaN for a gap."
        )
    return columns


def table_of(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """Text is quoted, since a name may start like a comment."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue().encode(errors="replace")


def table_of_columns(columns: Columns) -> bytes:
    if not columns or not len(columns[0][1]):
        raise InputError("it is empty. Give at least one row.")
    header, cells = zip(*columns, strict=True)
    return table_of(header, zip(*cells, strict=True))
