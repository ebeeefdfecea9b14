"""Sensors and source positions."""

from itertools import compress
from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats
from srcid.errors import listed
from srcid.readers.eeg.caps import bids_unit, elc_rows, is_landmark, sfp_rows
from srcid.readers.records import NamedPoints
from srcid.readers.tables.headers import (
    HEIGHT_WORDS,
    NAME_WORDS,
    PLAIN_NAME_WORDS,
    axis_words,
    column_key,
    distinct_names,
    find_axes,
    find_columns,
    holds_remarks,
    note_units,
    refuse_total,
    unit_note,
)
from srcid.readers.tables.numbers import NumberReader, is_number
from srcid.readers.tables.opening import open_table
from srcid.readers.tables.table import Table
from srcid.readers.text import MEGABYTE, shown

MOST_BYTES = 100 * MEGABYTE
TOO_LARGE = "Give fewer points."

NUMBER_WORDS = ("id", "point", "number", "no", "no.", "nr")


def read_points(path: Path, *, named: bool, on_ground: bool = False) -> NamedPoints:
    """Sensors if `named`, else source positions. With no names, they count from 1 and from 0.

    Those `on_ground` always get three coordinates, of which the last is a height.
    """
    titles = ("sensors", "electrodes") if named else ("positions",)
    table = open_table(path, MOST_BYTES, TOO_LARGE, titles, find_axes)
    suffix = path.suffix.lower()
    electrode_file = suffix in (".elc", ".sfp")
    if electrode_file:
        rows = elc_rows(table) if suffix == ".elc" else sfp_rows(table)
        lines, labels = [row.line for row in rows], [row.cells[0] for row in rows]
        numbers = NumberReader(path, " ")
        coordinates = numbers.read([cell for row in rows for cell in row.cells[1:]], lines, "xyz")
        table.notes += numbers.finish()
    else:
        lines, labels, coordinates = _from_columns(table, named, on_ground)
    if named and not labels:
        steps = np.diff(lines)
        for at in np.flatnonzero(steps > steps.min(initial=2))[:1]:
            cause = "the sensors have no names, and it is unclear whether this empty row counts"
            raise table.fault(f"{cause}. Add a column 'name', or delete it.", lines[at] + 1)
        labels = [str(number + 1) for number in range(len(lines))]
        table.notes.append(f"The sensors have no names, so they are numbered 1 to {len(lines)}.")
    if suffix == ".ced":
        table.notes.append(
            "EEGLAB's x points to the nose and its y to the left: so must the mesh's."
        )
    if unit := bids_unit(path):
        table.notes.append(unit_note(unit, "Its coordsystem.json"))
    if not named and not any(label.strip() for label in labels):
        labels = [str(number) for number in range(len(lines))]
    # A position of dipoles may be listed once for each axis, under one name.
    new = np.r_[True, np.diff(coordinates, axis=0).any(axis=1)] | named
    new[1:] |= np.array(labels[1:]) != np.array(labels[:-1])
    kind = "sensor" if named else "position"
    names = distinct_names(table, [*compress(labels, new)], [*compress(lines, new)], kind)
    names = [names[at] for at in np.cumsum(new) - 1]
    refuse_total(table, names[-1], lines[-1], coordinates)

    if coordinates.shape[1] == 3 and np.isnan(coordinates[:, 2]).all():
        table.notes += ["The column z is empty, so the points are 2D."] * (not on_ground)
        coordinates = coordinates[:, :2]
    gaps = np.isnan(coordinates)
    absent = gaps.all(axis=1)
    # Leaving out a position would shift every later column of the matrix.
    for row in np.flatnonzero(gaps.any(axis=1) & ~(absent & named))[:1]:
        cause = f"the point {shown(names[row])} has no {'xyz'[gaps[row].argmax()]}"
        cure = "Give all its coordinates" + (", or none." if named else ".")
        raise table.fault(f"{cause}. {cure}", lines[row])
    landmark = np.array([electrode_file and is_landmark(name) for name in names], bool)
    for reason, left_out in (("with no position", absent), ("as landmarks", landmark)):
        if left_out.any():
            which = listed(names[row] for row in np.flatnonzero(left_out))
            table.notes.append(f"Left out {reason}: {which}.")
    placed = ~(absent | landmark)
    if not placed.any():
        raise table.fault("no sensor has a position. Fill in the coordinates.")
    if on_ground and coordinates.shape[1] == 2:
        is_section = len(axis_words(table.header)) == 2
        coordinates = np.insert(coordinates, 1 if is_section else 2, 0, axis=1)
        table.notes.append(f"The sensors have no {'y' if is_section else 'height'}, so it is 0.")
    return NamedPoints(
        names=[names[row] for row in np.flatnonzero(placed)],
        coordinates=coordinates[placed],
        unplaced=[names[row] for row in np.flatnonzero(~placed)],
        notes=table.notes,
    )


def _from_columns(
    table: Table, named: bool, on_ground: bool
) -> tuple[list[int], list[str], Floats]:
    if not find_axes(table):
        if table.find_header(lambda words: bool({"lat", "latitude"} & {*map(column_key, words)})):
            cure = "Project them to metres (UTM, say), as 'easting' and 'northing'."
            raise table.header_fault(f"latitude and longitude are no lengths. {cure}")
        wanted = "name,x,y" if named else "x,y"
        raise table.fault(
            f"no row names the columns x and y. Put the header '{wanted}' or '{wanted},z' above "
            "the numbers."
        )
    words = axis_words(table.header)
    if on_ground and "z" in words:
        words = words | {"z": HEIGHT_WORDS}
    # Positions need no names, and an `id` or `site` of theirs may repeat.
    names = NAME_WORDS + NUMBER_WORDS if named else PLAIN_NAME_WORDS
    columns = find_columns(table, {"name": names, **words})
    axes = [columns[axis] for axis in "xyz" if axis in columns]
    if on_ground and len(axes) < len(words) and "depth" in map(column_key, table.header):
        raise table.header_fault(
            "the sensors have a depth, but no height. Give a column z that rises upwards: on level "
            "ground, 0 less the depth."
        )
    if words["x"] != ("x",) or len(words) == 2:
        letters = "xz" if on_ground and len(words) == 2 else "xyz"
        taken = (
            f"{shown(table.header[at])} as {axis}" for at, axis in zip(axes, letters, strict=False)
        )
        table.notes.append(f"Took {listed(taken)}.")
    if named and "name" not in columns:
        columns |= _unheaded_names(table, axes)
    note_units(table, axes)
    lines, labels, coordinates = [], [], []
    for block in table.blocks(max(columns.values()) + 1):
        lines += [row.line for row in block]
        if "name" in columns:
            labels += [row.cells[columns["name"]] for row in block]
        coordinates.append(table.numbers(block, axes))
    return lines, labels, np.concatenate(coordinates)


def _unheaded_names(table: Table, axes: list[int]) -> dict[str, int]:
    """The index that pandas and R write. Another column that could hold names is not guessed."""
    if not table.header[0] and all(row.cells[0].strip() for row in table.top_body()):
        table.notes.append("Took column 1 as the sensors' names.")
        return {"name": 0}
    spare = [at for at, name in enumerate(table.header) if name and at not in axes]
    if others := [shown(table.header[at]) for at in spare if _could_name(table, at)]:
        raise table.header_fault(
            f"there is no column 'name'. Give that heading to the names that the readings use; "
            f"or delete {listed(others)}, to have the sensors numbered from 1."
        )
    return {}


def _could_name(table: Table, column: int) -> bool:
    cells = [row.cell(column).strip() for row in table.top_body()]
    has_fraction = any(is_number(cell) and not cell.isdigit() for cell in cells)
    is_distinct = all(cells) and len(set(cells)) == len(cells)
    return is_distinct and not has_fraction and not holds_remarks(table, column)
