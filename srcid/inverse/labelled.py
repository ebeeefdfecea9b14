"""pandas' tables as arrays, matched by name. pandas itself is not imported."""

from typing import Any
from warnings import warn

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.labels import is_numbering, label_text, places_by_name
from srcid.errors import InputError, at, listed

_HEADINGS = {
    "sensor": ("sensor", "electrode", "channel", "station", "name"),
    "reference": ("reference", "ref"),
    "value": ("value",),
    "sd": ("sd", "std", "stdev"),
    "frame": ("frame", "time", "timestamp", "datetime"),
}


def is_labelled(given: object) -> bool:
    """A DataFrame or a Series."""
    return hasattr(given, "to_numpy") and hasattr(given, "index")


def names_of(axis: Any) -> list[str] | None:
    """None for the numbers that pandas gives where there are no names, in any order."""
    if axis.dtype.kind == "i" and axis.name is None and 0 in axis:
        return None
    return [label_text(label) for label in axis]


def aligned(matrix: Any, centres: Any) -> tuple[Any, Any]:
    """The centres' axes in the order x, y, z, and the matrix's columns in the centres' order."""
    if not (is_labelled(centres) and centres.ndim == 2):
        return matrix, centres
    heading = {str(column).lower(): column for column in centres.columns}
    names = (
        [*map(label_text, centres[heading["name"]])]
        if "name" in heading
        else names_of(centres.index)
    )
    if "x" in heading and "y" in heading:
        axes = [heading[axis] for axis in "xyz" if axis in heading]
        rest = [c for c in centres.select_dtypes("number") if c not in (*axes, heading.get("name"))]
        centres = centres[axes + rest if len(axes) + len(rest) == 3 else axes]  # z, or a `depth`
    labels = names_of(matrix.columns) if is_labelled(matrix) and matrix.ndim == 2 else None
    if names and labels and len(names) == len(labels):
        with at("centres"):
            places = places_by_name(names, labels, "the matrix's columns")
        matrix = matrix.iloc[:, places or slice(None)]
    return matrix, centres


def in_order(readings: Any, channels: list[str] | None) -> tuple[Any, list[str] | None]:
    """(m,) or (frames, m) in the order of `channels`, with NaN for the rest; and frames' names.

    What is not of pandas is returned as it is.
    """
    if isinstance(readings, list | tuple) and readings and all(map(is_labelled, readings)):
        return [in_order(frame, channels)[0] for frame in readings], None
    if not is_labelled(readings):
        return readings, None
    if readings.ndim == 1:
        return _placed(_numbers(readings), channel_names(readings.index, channels), channels), None
    known = set(channels or [])
    if readings.columns.nlevels > 1 and {*readings.columns.get_level_values(0)} == {"value"}:
        readings = readings["value"]  # as `pivot` leaves it
    if "value" in map(str.lower, map(str, readings.columns)) and any(readings.index.names):
        readings = readings.reset_index(drop=any(n in readings for n in readings.index.names))
    present = {str(column).lower(): column for column in readings.columns if column not in known}
    heading = {
        meaning: present[next(word for word in words if word in present)]
        for meaning, words in _HEADINGS.items()
        if not present.keys().isdisjoint(words)
    }
    if "sensor" in heading and "value" in heading:
        return _from_long(readings, heading, channels)
    if label := heading.get("sensor", heading.get("frame")):
        readings = readings.set_index(label)
        readings = readings.T if "sensor" in heading else readings
    across, down = ({*(channel_names(axis, channels) or [])} for axis in readings.axes[::-1])
    if down and down <= known and not across & known:  # a row per sensor
        readings = readings.T
    values = _placed(_numbers(readings), channel_names(readings.columns, channels), channels)
    return values, [label_text(label) for label in readings.index]


def square_in_order(table: Any, channels: list[str] | None) -> Any:
    """A DataFrame with a row and a column for each of `channels`, in their order."""
    if not (is_labelled(table) and table.ndim == 2 and channels):
        return table
    rows, columns = (
        places_by_name(channels, names_of(axis) or [], "its labels") for axis in table.axes
    )
    return table.iloc[rows or columns or slice(None), columns or rows or slice(None)]


def channel_names(axis: Any, channels: list[str] | None) -> list[str] | None:
    """Whole numbers with no heading may be the row numbers of a table that was cut or sorted."""
    names = [label_text(label) for label in axis]
    if axis.dtype.kind != "i" or axis.name is not None:
        return names
    return names if channels and {*names} <= {*channels} and "0" not in channels else None


def _from_long(
    table: Any, heading: dict[str, Any], channels: list[str] | None
) -> tuple[Floats, list[str] | None]:
    if "sd" in heading:
        warn("The column sd is not used. Give it as `noise`, or use run_case.", stacklevel=4)
    sensors = table[heading["sensor"]]
    known = {*map(label_text, sensors), *"-".join(channels or []).split("-")}
    for other in table.select_dtypes(exclude="number").columns.difference([*heading.values()]):
        if known.issuperset(map(label_text, table[other])) and (table[other] != sensors).all():
            heading.setdefault("reference", other)  # It holds sensors' names.
    pair = [table[heading[key]] for key in ("sensor", "reference") if key in heading]
    names = np.array([label_text(tuple(row)) for row in zip(*pair, strict=True)])
    values = _numbers(table[heading["value"]])
    if "frame" not in heading:
        return _placed(values, names.tolist(), channels), None
    frames = table.groupby(heading["frame"], sort=False, dropna=False, observed=True).indices
    firsts = sorted(frames, key=lambda frame: frames[frame][0])
    alike = all(np.array_equal(names[frames[f]], names[frames[firsts[0]]]) for f in firsts)
    if not alike and {*names}.isdisjoint(channels or []):  # only the order is left to go by
        raise InputError(
            "the frames differ in their sensors, and the operator has other names or none. "
            "Give its matrix as a DataFrame, with the sensors as the index."
        )
    rows = [_placed(values[frames[f]], names[frames[f]].tolist(), channels) for f in firsts]
    return np.array(rows), list(map(label_text, firsts))


def _placed(values: Floats, names: list[str] | None, channels: list[str] | None) -> Floats:
    if names is None or channels is None:
        return values
    with at("readings"):
        places = places_by_name(names, channels, "the operator's channels")
        if places is None and len(names) != len(channels):
            raise InputError(f"{listed(names, 3)} are not its channels, {listed(channels, 3)}.")
    if places is None:
        if not is_numbering(channels) or not {*names}.isdisjoint(channels):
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
