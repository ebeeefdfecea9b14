"""Sensors and source positions."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats
from srcid.errors import listed
from srcid.readers.electrodes import elc_rows, is_landmark, sfp_rows
from srcid.readers.headers import column_key, find_columns, note_units, refuse_total
from srcid.readers.numbers import NumberReader
from srcid.readers.records import NamedPoints
from srcid.readers.table import Table
from srcid.readers.text import MEGABYTE, checked_name, shown

MOST_BYTES = 100 * MEGABYTE

_SPELLINGS = {"name": ("name", "label", "sensor", "electrode", "channel")} | {
    axis: (axis,) for axis in "xyz"
}


def read_points(path: Path, *, named: bool) -> NamedPoints:
    """Sensors if `named`. Else source positions, which are named "0", "1", ... if need be."""
    table = Table(path, MOST_BYTES, "Give fewer points.")
    suffix = path.suffix.lower()
    electrode_file = suffix in (".elc", ".sfp")
    if electrode_file:
        rows = elc_rows(table) if suffix == ".elc" else sfp_rows(table)
        lines, labels = [row.line for row in rows], [row.cells[0] for row in rows]
        numbers = NumberReader(path, " ")
        coordinates = numbers.read([cell for row in rows for cell in row.cells[1:]], lines, "xyz")
        table.notes += numbers.finish()
    else:
        lines, labels, coordinates = _from_columns(table, named)
    if not named and not any(label.strip() for label in labels):
        labels = [str(number) for number in range(len(lines))]
    names = list(_distinct_names(table, labels, lines, "sensor" if named else "position"))
    refuse_total(table, names[-1], lines[-1], coordinates)

    if coordinates.shape[1] == 3 and np.isnan(coordinates[:, 2]).all():
        table.notes.append("The column z is empty, so the points are 2D.")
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
    return NamedPoints(
        names=[names[row] for row in np.flatnonzero(placed)],
        coordinates=coordinates[placed],
        unplaced=[names[row] for row in np.flatnonzero(~placed)],
        notes=table.notes,
    )


def _from_columns(table: Table, named: bool) -> tuple[list[int], list[str], Floats]:
    if not table.find_header(lambda words: {"x", "y"} <= set(map(column_key, words))):
        wanted = "name,x,y" if named else "x,y"
        raise table.fault(
            f"no row names the columns x and y. Put the header '{wanted}' or '{wanted},z' above "
            "the numbers."
        )
    columns = find_columns(table, _SPELLINGS)
    if named and "name" not in columns:
        raise table.header_fault(
            "there is no column 'name'. Add one, with the names that the readings use."
        )
    axes = [columns[axis] for axis in "xyz" if axis in columns]
    note_units(table, axes)
    lines, labels, coordinates = [], [], []
    for block in table.blocks(max(columns.values()) + 1):
        lines += [row.line for row in block]
        if "name" in columns:
            labels += [row.cells[columns["name"]] for row in block]
        coordinates.append(table.numbers(block, axes))
    return lines, labels, np.concatenate(coordinates)


def _distinct_names(table: Table, labels: list[str], lines: list[int], kind: str) -> Iterator[str]:
    seen: dict[str, int] = {}
    for label, line in zip(labels, lines, strict=True):
        name = checked_name(label, kind, table.path, line)
        if name in seen:
            cause = f"the {kind} {shown(name)} is already on line {seen[name]}"
            raise table.fault(f"{cause}. Give each {kind} a name of its own.", line)
        seen[name] = line
        yield name
