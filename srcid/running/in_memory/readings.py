"""Readings in memory, as a table in wide or long form."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from srcid.errors import InputError, at
from srcid.inverse.labelled import channel_names, is_labelled
from srcid.readers.tables.headers import NAME_WORDS, REMARKS, TIME_WORDS, column_key
from srcid.readers.tables.numbers import is_number
from srcid.readers.tables.sensor_rows import CORNERS
from srcid.running.in_memory.content import (
    Columns,
    Content,
    columns_in,
    numbered,
    real_array,
    table_of,
    table_of_columns,
    texts,
    wrong_shape,
)

_FORMS = "Give an array (m,) or (frames, m), a Series, a DataFrame, or a dict from name to values."
_NUMBERS = "Give numbers only, with NaN for a gap."
_OF_FRAMES = ("frame", *TIME_WORDS)


def readings_content(given: Any, known: list[str] | None) -> Content:
    """`known` names the sensors, or the matrix's rows, in their order."""
    if is_labelled(given):
        data = _of_frame(given.to_frame("value") if given.ndim == 1 else given, known)
    elif isinstance(given, Mapping):
        data = _of_dict(given)
    else:
        values = real_array(given, _FORMS)
        data = _grid([], _by_order(values, known), np.atleast_2d(values))
    return Content(".csv", data)


def _by_order(values: np.ndarray, known: list[str] | None) -> list[str]:
    if values.ndim > 2:
        raise wrong_shape(values, (), _FORMS)
    if known and values.shape[-1] != (m := len(known)):
        cure = f"Give ({m},) or (frames, {m}), with NaN for a gap; or give them with their names."
        with at(f"each frame needs {m} readings, one for each sensor or row of the matrix"):
            raise wrong_shape(values, [m], cure)
    return known or numbered(values.shape[-1])


def _key(label: Any) -> str:
    return column_key(str(label))


def _of_dict(given: Mapping[Any, Any]) -> bytes:
    if "value" in map(_key, given):
        return table_of_columns(columns_in(given))
    columns = dict(zip(given, columns_in(given), strict=True))  # which checks their lengths too
    sensors = [label for label in given if _key(label) not in _OF_FRAMES]
    values = real_array([np.ma.ravel(given[label]) for label in sensors], _NUMBERS).T
    return _grid([c for label, c in columns.items() if _key(label) in _OF_FRAMES], sensors, values)


def _of_frame(frame: Any, known: list[str] | None) -> bytes:
    if frame.empty:
        raise InputError(f"it is empty. {_FORMS}")
    if frame.columns.nlevels > 1 and {*frame.columns.get_level_values(0)} == {"value"}:
        frame = frame["value"]  # as `pivot` leaves it
    if "value" in map(_key, frame.columns):
        return table_of_columns(_long_columns(frame, known))
    if corner := [label for label in frame.columns if _key(label) in CORNERS]:
        frame = frame.set_index(corner[0])
    if _has_row_per_sensor(frame, known or []):
        frame = frame.T
    aside = np.array([_is_of_frames(label, known) for label in frame.columns])
    heads = columns_in(frame.loc[:, aside])
    heads = _index_columns(frame.index, {_key(heading) for heading, _ in heads}) + heads
    values, labels = real_array(frame.loc[:, ~aside], _NUMBERS), frame.columns[~aside]
    has_names = channel_names(labels.infer_objects() if labels.nlevels == 1 else labels, known)
    return _grid(heads, list(labels) if has_names else _by_order(values, known), values)


def _has_row_per_sensor(frame: Any, known: list[str]) -> bool:
    index = frame.index
    if _key(index.names[0]) in CORNERS:
        return True
    # Times, or what is left of the row numbers, may look like numbered sensors.
    may_count = index.dtype.kind == "i" and frame.shape[1] == len(known) != len(index)
    if may_count or index.dtype.kind == "f" or _key(index.name) in _OF_FRAMES:
        return False
    down, across = ({*(channel_names(axis, known) or [])} & {*known} for axis in frame.axes)
    return bool(down) and not across


def _is_of_frames(label: Any, known: list[str] | None) -> bool:
    is_remark = REMARKS.fullmatch(str(label)) and label not in (known or [])
    return bool(is_remark) or _key(label) in _OF_FRAMES


def _index_columns(index: Any, present: set[str]) -> Columns:
    """What the index of a wide table tells of its frames, beside the columns `present`."""
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    kinds = [_kind_of(level) for level in levels]
    columns: Columns = []
    if "time" in kinds and present.isdisjoint(TIME_WORDS):
        level = levels[kinds.index("time")]
        columns.append((level.name if _key(level.name) in TIME_WORDS else "time", texts(level)))
    is_count = index.dtype.kind == "i" and index.name is None
    row_numbers = is_count and (present.intersection(TIME_WORDS) or not index.is_unique)
    if kinds != ["time"] and "frame" not in present and not row_numbers:
        names = [" ".join(parts) for parts in zip(*map(texts, levels), strict=True)]
        columns.insert(0, ("frame", names))
    return columns


def _kind_of(level: Any) -> str:
    timed = level.dtype.kind in ("fmM" if level.name is None else "mM")
    return "time" if timed or _key(level.name) in TIME_WORDS else "frame"


def _long_columns(frame: Any, known: list[str] | None) -> Columns:
    columns, index = columns_in(frame), frame.index
    keys = {_key(heading) for heading, _ in columns}
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    for level in levels:
        heading = "time" if level.name is None and level.dtype.kind in "mM" else level.name
        if _key(heading) in {*NAME_WORDS, *_OF_FRAMES, "reference", "ref"} - keys:
            columns.append((heading, texts(level)))
    if any(_key(heading) in NAME_WORDS for heading, _ in columns):
        return columns
    if not channel_names(index, known):
        return [("sensor", _by_order(np.empty(len(frame)), known)), *columns]
    if len(columns) > frame.shape[1] or len(levels) > 2:
        raise InputError("nothing in it names the sensors. Give it a column 'sensor'.")
    return [*zip(("sensor", "reference"), map(texts, levels), strict=False), *columns]


def _grid(heads: Columns, labels: Sequence[Any], values: np.ndarray) -> bytes:
    """For `values` (frames, labels), where a label that is a pair stands for a difference."""
    pairs = [[*texts(label if isinstance(label, tuple) else [label]), ""][:2] for label in labels]
    by_key = {_key(heading): cells for heading, cells in heads}
    frames = next((by_key[word] for word in _OF_FRAMES if word in by_key), range(len(values)))
    has_references = any(reference for _, reference in pairs)
    # Wide form has no references, and knows a header of numbers only by the word `frame`.
    is_long = has_references or (
        "frame" not in by_key
        and frames != range(len(values))
        and any(is_number(p[0]) for p in pairs)
    )
    if "frame" not in by_key and (is_long or by_key.keys().isdisjoint(TIME_WORDS)):
        heads = [("frame", frames), *heads]
    header, columns = zip(*heads, strict=True)
    rows = zip(zip(*columns, strict=True), values.astype(float), strict=True)
    if not is_long:
        lines = ([*head, *row.tolist()] for head, row in rows)
        return table_of([*header, *(sensor for sensor, _ in pairs)], lines)
    if len({*frames}) < len(frames):
        twice = Counter(frames).most_common(1)[0][0]
        raise InputError(f"the frame '{twice}' is there twice. Give each a name of its own.")
    width = 1 + has_references
    lines = (
        [*head, *pair[:width], value]
        for head, row in rows
        for pair, value in zip(pairs, row.tolist(), strict=True)
    )
    return table_of([*header, *("sensor", "reference")[:width], "value"], lines)
