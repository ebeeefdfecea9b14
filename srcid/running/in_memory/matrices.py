"""A matrix or a covariance in memory: as .npy, or as a table if it has labels."""

import io
from typing import Any

import numpy as np

from srcid.common.labels import is_numbering
from srcid.errors import InputError
from srcid.inverse.labelled import is_labelled, names_of
from srcid.readers.tables.numbers import is_text
from srcid.running.in_memory.content import Content, numbered, real_array, table_of

_FORMS = "Give an array or a DataFrame, with a row for each reading."


def matrix_content(given: Any) -> Content:
    values = real_array(given, _FORMS)
    if values.ndim not in (2, 3):
        raise InputError(f"it has shape {values.shape}. {_FORMS}")
    if not np.isfinite(values).all():
        entry = tuple(map(int, np.argwhere(~np.isfinite(values))[0]))
        raise InputError(f"the entry {entry} is {values[entry]}. Make each a finite number.")
    rows, columns = map(names_of, given.axes) if is_labelled(given) else (None, None)
    names = rows or numbered(len(values))
    if rows or columns:
        return Content(".csv", _labelled(values, rows, columns), names)
    file = io.BytesIO()
    np.save(file, np.ascontiguousarray(values))
    return Content(".npy", file.getvalue(), names)


def _labelled(values: np.ndarray, rows: list[str] | None, columns: list[str] | None) -> bytes:
    columns = columns or [f"column {k}" for k in range(values.shape[1])]
    labels = {"sensor": rows} if rows else {}
    # The reader knows a header of numbers only by the text under its corner.
    if not (rows and (is_text(rows[0]) or all(map(is_text, columns)) or is_numbering(columns))):
        labels = {"row": [f"row {k}" for k in range(len(values))]} | labels
    lines = (
        [*names, *map(_in_full, row.tolist())]
        for row, *names in zip(values.astype(float), *labels.values(), strict=True)
    )
    return table_of([*labels, *columns], lines)


def _in_full(number: float) -> str:
    """The reader takes 0.25 as rounded. A 19th digit tells it otherwise, and changes no float."""
    return f"{number:.17e}".replace("e", "1e") if number else "0"
