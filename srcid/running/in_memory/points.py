"""Sensors or positions in memory, as a table."""

from collections.abc import Mapping
from typing import Any

from srcid.errors import InputError, at, listed
from srcid.inverse.labelled import is_labelled, names_of
from srcid.readers.tables.headers import NAME_WORDS, axis_words, column_key
from srcid.readers.tables.points import NUMBER_WORDS
from srcid.running.in_memory.content import (
    Columns,
    Content,
    columns_in,
    numbered,
    real_array,
    table_of_columns,
    texts,
    wrong_shape,
)

_FORMS = (
    "Give an array (n, 2) or (n, 3), a DataFrame with x, y and maybe z, or a dict from name to "
    "coordinates."
)


def points_content(given: Any) -> Content:
    if is_labelled(given) and given.ndim == 2:
        columns = _of_frame(given)
    elif isinstance(given, Mapping) and axis_words(texts(given)):
        columns = columns_in(given)
    elif isinstance(given, Mapping) or is_labelled(given):
        columns = _of_names(given)
    else:
        columns = _coordinates(given)
    cells = {column_key(heading): cells for heading, cells in columns}
    names = next((cells[word] for word in (*NAME_WORDS, *NUMBER_WORDS) if word in cells), None)
    if names is None:  # the reader would pass over an empty row, and number the rest wrongly
        columns = [(key, ["nan" if c == "" else c for c in cells]) for key, cells in columns]
    data = table_of_columns(columns)
    return Content(".csv", data, texts(names) if names else numbered(len(columns[0][1])))


def _coordinates(given: Any) -> Columns:
    array = real_array(given, _FORMS)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise wrong_shape(array, (2, 3), _FORMS)
    return list(zip("xyz", array.T.astype(float).tolist(), strict=False))


def _of_names(given: Any) -> Columns:
    points = []
    for name, point in given.items():
        with at(repr(name)):
            points.append(real_array(point, _FORMS))
    return [("name", texts(given.keys())), *_coordinates(points)]


def _of_frame(frame: Any) -> Columns:
    index, headings = frame.index, texts(frame.columns)
    if names_of(frame.columns) is None:
        columns = _coordinates(frame)
    elif axis_words(headings):
        columns = columns_in(frame)
    else:
        is_turned = axis_words(texts(index))
        cure = "Transpose it." if is_turned else "Name its coordinates x, y and maybe z."
        raise InputError(f"it has the columns {listed(map(repr, headings))}. {cure}")
    # Whole numbers may be what is left of the row numbers, so an `id` is the better name.
    is_count = index.dtype.kind == "i" and index.name is None
    words = {*NAME_WORDS, *(NUMBER_WORDS if is_count else ())}
    names = names_of(index) if words.isdisjoint(map(column_key, headings)) else None
    return [("name", names), *columns] if names else columns
