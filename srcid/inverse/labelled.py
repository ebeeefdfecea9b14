"""pandas' tables as arrays, matched by name. pandas itself is not imported."""

from typing import Any
from warnings import warn

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.labels import channel_name, is_numbering, places_by_name
from srcid.errors import InputError, at, listed


def is_labelled(given: object) -> bool:
    """A DataFrame or a Series."""
    return hasattr(given, "to_numpy") and hasattr(given, "index")


def names_of(axis: Any) -> list[str] | None:
    """None for the numbers that pandas gives where there are no names."""
    if axis.dtype.kind == "i" and np.array_equal(axis, np.arange(len(axis))):
        return None
    return [_name(label) for label in axis]


def aligned(matrix: Any, centres: Any) -> tuple[Any, Any]:
    """The centres' axes in the order x, y, z, and the matrix's columns in the centres' order."""
    if not (is_labelled(centres) and centres.ndim == 2):
        return matrix, centres
    heading = {str(column).lower(): column for column in centres.columns}
    names = (
        [*map(_name, centres[heading["name"]])] if "name" in heading else names_of(centres.index)
    )
    if "x" in heading and "y" in heading:
        centres = centres[[heading[axis] for axis in "xyz" if axis in heading]]
    labels = names_of(matrix.columns) if is_labelled(matrix) and matrix.ndim == 2 else None
    if names and labels and len(names) == len(labels):
        with at("centres"):
            places = places_by_name(names, labels, "the matrix's columns")
        matrix = matrix.iloc[:, places or slice(None)]
    return matrix, centres


def in_order(readings: Any, channels: list[str] | None) -> tuple[Floats, list[str] | None]:
    """(m,) or (frames, m) in the order of `channels`, with NaN for the rest; and frames' names."""
    if readings.ndim == 1:
        return _placed(_numbers(readings), _channel_names(readings.index, channels), channels), None
    heading = {str(column).lower(): column for column in readings.columns}
    if "sensor" in heading and "value" in heading:
        return _from_long(readings, heading, channels)
    known = set(channels or [])
    for word in ("frame", "time"):
        if word in heading and heading[word] not in known:
            readings = readings.set_index(heading[word])
    across, down = ({*(_channel_names(axis, channels) or [])} for axis in readings.axes[::-1])
    if down and down <= known and not across & known:  # a row per sensor
        readings = readings.T
    values = _placed(_numbers(readings), _channel_names(readings.columns, channels), channels)
    return values, [_name(label) for label in readings.index]


def _channel_names(axis: Any, channels: list[str] | None) -> list[str] | None:
    """Whole numbers with no heading may be the row numbers of a table that was cut or sorted."""
    names = [_name(label) for label in axis]
    if axis.dtype.kind != "i" or axis.name is not None:
        return names
    return names if channels and {*names} <= {*channels} and "0" not in channels else None


def _from_long(
    table: Any, heading: dict[str, Any], channels: list[str] | None
) -> tuple[Floats, list[str] | None]:
    if "sd" in heading:
        warn("The column sd is not used. Give it as `noise`, or use run_case.", stacklevel=4)
    pair = [table[heading[key]] for key in ("sensor", "reference") if key in heading]
    names = np.array([_name(tuple(row)) for row in zip(*pair, strict=True)])
    values = _numbers(table[heading["value"]])
    if "frame" not in heading:
        return _placed(values, names.tolist(), channels), None
    frames = table.groupby(heading["frame"], sort=False, dropna=False, observed=True).indices
    firsts = sorted(frames, key=lambda frame: frames[frame][0])
    channels = channels or list(dict.fromkeys(names.tolist()))
    rows = [_placed(values[frames[f]], names[frames[f]].tolist(), channels) for f in firsts]
    return np.array(rows), list(map(_name, firsts))


def _placed(values: Floats, names: list[str] | None, channels: list[str] | None) -> Floats:
    if names is None or channels is None:
        return values
    with at("readings"):
        places = places_by_name(names, channels, "the operator's channels")
        if places is None and len(names) != len(channels):
            raise InputError(f"{listed(names, 3)} are not its channels, {listed(channels, 3)}.")
    if places is None:
        if not is_numbering(channels):
            warn(
                f"The readings ({listed(names, 3)}) are not all named as the operator's channels "
                f"({listed(channels, 3)}), so they are matched by order.",
                stacklevel=4,
            )
        return values
    placed = np.full((*values.shape[:-1], len(channels)), np.nan)
    placed[..., places] = values
    return placed


def _numbers(table: Any) -> Floats:
    try:
        return table.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"readings: {error}. Give numbers only, with NaN for a gap.") from None


def _name(label: Any) -> str:
    """A pair is a sensor and its reference. A column with gaps holds the name 7 as 7.0."""
    if isinstance(label, tuple):
        return channel_name(*[*map(_name, label), ""][:2])
    if isinstance(label, float):
        return "" if np.isnan(label) else str(label).removesuffix(".0")
    return "" if str(label) in ("None", "<NA>") else str(label).strip()
