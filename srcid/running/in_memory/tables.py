"""Points, readings and matrices in memory, handed to the readers as tables."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from srcid.common.columns import Columns
from srcid.common.labels import label_text
from srcid.errors import InputError, at
from srcid.inverse.labelled import channel_names, is_labelled, names_of
from srcid.readers.matrices.read import checked_matrix
from srcid.readers.records import KEPT, Matrix, record_bytes
from srcid.readers.tables.headings import (
    NAME_WORDS,
    READING_WORDS,
    SENSOR_WORDS,
    TIME_WORDS,
    axis_words,
    column_key,
)
from srcid.readers.tables.points import NUMBER_WORDS, points_in
from srcid.readers.tables.readings import readings_in
from srcid.readers.tables.table import Table
from srcid.running.in_memory.content import Content, real_array, wrong_shape

_POINTS = (
    "Give an array (n, 2) or (n, 3), a DataFrame with x, y and maybe z, or a dict from name to "
    "coordinates."
)
_READINGS = (
    "Give an array (m,) or (frames, m), a Series, a DataFrame, or a dict from name to values."
)
_SECOND = np.timedelta64(1, "s")
_MATRIX = "Give an array or a DataFrame, with a row for each reading."


def points_content(
    key: str,
    given: Any,
    named: bool = True,
    on_ground: bool = False,
    columns: Columns | None = None,
) -> Content:
    with at(key):
        if isinstance(given, Mapping) and axis_words(map(str, given)):
            frame = _of_dict(given)
        elif isinstance(given, pd.DataFrame) and names_of(given.columns):
            frame = given
            if axis_words(map(str, frame.index[:3])) and not axis_words(map(str, frame.columns)):
                raise InputError("its rows are the axes. Transpose it.")
        else:
            frame = _coordinates(given)
        keys = {column_key(str(heading)) for heading in frame.columns}
        # Whole numbers may be what is left of the row numbers, so an `id` is the better name.
        words = {*NAME_WORDS, *(NUMBER_WORDS if _is_count(frame.index) else ())}
        has_names = names_of(frame.index) is not None and words.isdisjoint(keys)
        table = _table(key, frame.rename_axis("name") if has_names else frame, has_names)
    return Content(KEPT, record_bytes(points_in(table, named, on_ground, columns)))


def _coordinates(given: Any) -> pd.DataFrame:
    by_name = isinstance(given, Mapping | pd.Series)
    array = real_array([*dict(given).values()] if by_name else given, _POINTS)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise wrong_shape(array, (2, 3), _POINTS)
    index = pd.Index([*given], name="name") if isinstance(given, Mapping) else None
    return pd.DataFrame(
        array, given.index if is_labelled(given) else index, [*"xyz"][: len(array.T)]
    )


def readings_content(given: Any, known: Sequence[str], columns: Columns | None = None) -> Content:
    """`known` names the sensors, or the matrix's rows, in their order."""
    with at("data"):
        if isinstance(given, Mapping):
            frame = _of_dict(given)
        elif is_labelled(given):
            frame = given.to_frame("value") if given.ndim == 1 else given
        elif (values := real_array(given, _READINGS)).ndim > 2:
            raise wrong_shape(values, (), _READINGS)
        else:
            frame = pd.DataFrame(np.atleast_2d(values))
        table = _table("data", *_with_names(frame, [*known]))
    return Content(KEPT, record_bytes(readings_in(table, known, columns)))


def _with_names(frame: pd.DataFrame, known: list[str]) -> tuple[pd.DataFrame, bool]:
    """pandas' own numbers give way to the sensors' names. Also says if the index is a column."""
    if frame.columns.nlevels > 1 and {*frame.columns.get_level_values(0)} == {"value"}:
        frame = frame["value"]  # as `pivot` leaves it
    index, keys = frame.index, {column_key(str(heading)) for heading in frame.columns}
    is_count = _is_count(index)
    down, across = (
        {*(channel_names(axis.to_flat_index().infer_objects(), known) or ())} for axis in frame.axes
    )
    # What is left of the row numbers, or the times, may look like numbered sensors.
    may_count = index.dtype.kind == "f" or (is_count and frame.shape[1] == len(known) != len(index))
    may_count |= is_count and any(dtype.kind != "f" for dtype in {*frame.dtypes})
    by_sensor = down.intersection(known) and across.isdisjoint(known) and not may_count
    if "value" in keys:
        by_sensor = keys <= {"value", *READING_WORDS["sd"]}
        if by_sensor and not down:
            frame = frame.set_axis(_in_order(np.empty(len(frame)), known))
    is_named = index.nlevels > 1 or column_key(str(index.name)) in ("frame", *TIME_WORDS)
    if by_sensor and not (is_named and any(index.names)):
        return frame.rename_axis(["sensor", "reference"][: index.nlevels]), True
    if by_sensor or "value" in keys or column_key(str(index.names[0])) in SENSOR_WORDS:
        return frame, not is_count
    if not across:
        frame = frame.set_axis(_in_order(np.empty(frame.shape), known), axis=1)
    if index.nlevels > 1:
        names = [" ".join(map(label_text, each)) for each in index]
        return frame.set_axis(pd.Index(names, name="frame")), True
    if column_key(str(index.name)) not in TIME_WORDS and not is_count:
        is_time = index.dtype.kind in ("mM" if index.name else "fmM")
        return frame.rename_axis("time" if is_time else "frame"), True
    # Row numbers name the frames only if all columns are sensors.
    is_plain = all(dtype.kind == "f" for dtype in {*frame.dtypes}) and keys.isdisjoint(
        ["frame", *TIME_WORDS]
    )
    return frame, not is_count or (
        is_plain and index.is_unique and [*index] != [*range(len(index))]
    )


def _is_count(index: pd.Index) -> bool:
    return index.dtype.kind == "i" and index.name is None


def _in_order(values: np.ndarray, known: list[str]) -> list[str]:
    if known and values.shape[-1] != (m := len(known)):
        cure = f"Give ({m},) or (frames, {m}), with NaN for a gap; or give them with their names."
        with at(f"each frame needs {m} readings, one for each sensor or row of the matrix"):
            raise wrong_shape(values.squeeze(), [m], cure)
    return known or [str(number + 1) for number in range(values.shape[-1])]


def matrix_content(key: str, given: Any) -> Content:
    with at(key):
        values = real_array(given, _MATRIX)
        if values.ndim not in (2, 3):
            raise InputError(f"it has shape {values.shape}. {_MATRIX}")
        for entry in np.argwhere(~np.isfinite(values))[:1].tolist():
            raise InputError(f"the entry {tuple(entry)} is {values[*entry]}. Make each finite.")
    rows, columns = map(names_of, given.axes) if is_labelled(given) else (None, None)
    if rows or columns:
        matrix = Matrix(values, 0, [], [rows] if rows else [], columns or [], "sensor")
        return Content(KEPT, record_bytes(checked_matrix(key, matrix)))
    np.save(file := io.BytesIO(), np.ascontiguousarray(values))
    return Content(".npy", file.getvalue())


def _of_dict(given: Mapping[Any, Any]) -> pd.DataFrame:
    columns = {name: c if is_labelled(c) else np.ma.atleast_1d(c) for name, c in given.items()}
    if (
        len({(len(column),) for column in columns.values()} | {*map(np.shape, columns.values())})
        > 1
    ):
        raise InputError(
            "its entries differ in shape. Give each a row of values, with NaN for a gap."
        )
    return pd.DataFrame({name: getattr(c, "array", c) for name, c in columns.items()})


def _table(key: str, frame: pd.DataFrame, with_index: bool) -> Table:
    """A span of time is given in seconds."""
    if frame.empty:
        raise InputError("it is empty. Give at least one row.")
    is_span = frame.columns.dtype.kind == "m"
    header = list(map(label_text, frame.columns / _SECOND if is_span else frame.columns))
    body = frame.set_axis(range(len(header)), axis=1)
    if with_index:
        levels = frame.index.to_frame(index=False)
        names = [
            name or "time" * (levels.dtypes.iloc[at].kind in "mM")
            for at, name in enumerate(frame.index.names)
        ]
        new = [at for at, name in enumerate(names) if not name or name not in header]
        header = [*(str(names[at]) for at in new), *header]
        body = pd.concat(
            [levels.iloc[:, new], body.reset_index(drop=True)], axis=1, ignore_index=True
        )
    if any(dtype.kind == "c" for dtype in {*body.dtypes}):
        raise InputError("it holds complex numbers. Give real ones, such as the real part.")
    for column in body.select_dtypes("timedelta"):
        body[column] = body[column] / _SECOND
    return Table(key, header, body.reset_index(drop=True), "row")
