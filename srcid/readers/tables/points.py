"""Sensors and source positions."""

import re
from collections.abc import Iterable
from itertools import compress
from pathlib import Path

import numpy as np

from srcid.common.arrays import Bools, Floats
from srcid.common.columns import Columns
from srcid.errors import InputError, listed
from srcid.readers.eeg.caps import bids_unit, is_cap, is_landmark, read_cap
from srcid.readers.records import KEPT, NamedPoints, load_record
from srcid.readers.tables.headings import (
    HEIGHT_WORDS,
    NAME_WORDS,
    READING_WORDS,
    axis_words,
    column_key,
    unit_note,
    words_in,
)
from srcid.readers.tables.numbers import is_number
from srcid.readers.tables.opening import open_table
from srcid.readers.tables.table import Table
from srcid.readers.tables.times import is_stamp
from srcid.readers.text import MEGABYTE, first_bytes, shown

LIMIT = 100 * MEGABYTE, "Give fewer points."

NUMBER_WORDS = ("id", "point", "number", "no", "no.", "nr")
_OF_READINGS = set().union(*READING_WORDS.values())
_ANGLES = {"lat", "latitude", "lon", "long", "longitude"}
# As surveyors' exports head it. The height of an antenna or a pole is not among them.
_GROUND_HEIGHT = re.compile(r"(ortho|ellips|ground|terrain|surface|msl)\w*\W*(height|elev\w*|z)")
_BURIED = re.compile(r"1|y|yes|true|buried|borehole|downhole", re.IGNORECASE)


def read_points(
    path: Path, *, named: bool, on_ground: bool = False, given: Columns | None = None
) -> NamedPoints:
    """Sensors if `named`, else source positions. With no names, they count from 1 and from 0.

    Those `on_ground` always get three coordinates, of which the last is a height.
    """
    if is_cap(path) or path.suffix == KEPT:
        first_bytes(path, *LIMIT)
        return read_cap(path) if is_cap(path) else load_record(path, NamedPoints)
    titles = ("sensors", "electrodes") if named else ("positions",)
    wish = column_key(given.x) if given and isinstance(given.x, str) else "x"

    def suits(sheet: Table) -> bool:
        return bool(axis_words(sheet.header)) or wish in map(column_key, sheet.header)

    table = open_table(path, LIMIT, titles, suits, given)
    is_sfp = path.suffix.lower() == ".sfp"
    if is_sfp and not axis_words(table.header):
        table.header = ["name", "x", "y", "z", *[""] * len(table.header)][: len(table.header)]
    if path.suffix.lower() == ".ced":
        table.notes.append(
            "EEGLAB's x points to the nose and its y to the left: so must the mesh's."
        )
    if unit := bids_unit(path):
        table.notes.append(unit_note(unit, "Its coordsystem.json"))
    return points_in(table, named, on_ground, given, has_landmarks=is_sfp)


def points_in(
    table: Table, named: bool, on_ground: bool, given: Columns | None, has_landmarks: bool = False
) -> NamedPoints:
    given = given or Columns()
    if not (axes := _axes(table, given, on_ground)):
        raise _no_axes(table, named)
    has_z = given.z not in (None, "none") or column_key(table.header[axes[-1]]) in HEIGHT_WORDS
    is_section = len(axes) == 2 and has_z
    if [column_key(table.header[at]) for at in axes] != [*"xyz"[: len(axes)]]:
        letters = "xz" if on_ground and is_section else "xyz"
        taken = map("{} as {}".format, map(table.title, axes), letters)
        table.notes.append(f"Took {listed(taken)}.")
    table.note_units(axes)
    coordinates = table.numbers(axes)
    if len(axes) == 3 and np.isnan(coordinates[:, 2]).all():
        table.notes += ["The column z is empty, so the points are 2D."] * (not on_ground)
        coordinates = coordinates[:, :2]
    has_height = is_section or coordinates.shape[1] == 3
    naming = _name_column(table, axes, named, given, on_ground and not (has_height or given.z))
    names, spare = _names(table, naming, named), table.spare([*axes, naming])
    table.refuse_total(names[-1], coordinates)

    # A sensor may stand beside each of its readings, and a dipole's position be listed per axis.
    rows = once = np.arange(len(names))
    if naming is not None:
        once = np.unique(table.combined([naming, *axes]), return_index=True)[1]
    landmark = np.array([has_landmarks and is_landmark(name) for name in names], bool)
    once = once[~landmark[once]]
    table.refuse_repeats([names[row] for row in once], "sensor" if named else "position", once)
    absent = _absent(table, names, coordinates, named)
    if not len(placed := once[~absent[once]] if named else rows):
        raise table.fault("no sensor has a position. Fill in the coordinates.")
    for reason, left_out in (("with no position", absent), ("as landmarks", landmark)):
        if which := listed(dict.fromkeys(compress(names, left_out))):
            table.notes.append(f"Left out {reason}: {which}.")
    unplaced = list(dict.fromkeys(compress(names, absent | landmark)))
    names, coordinates = [names[row] for row in placed], coordinates[placed]

    extent = np.ptp(coordinates, axis=0).max()
    others = [at for at in spare if not (given.z or (at < min(axes) and table.counts_rows(at)))]
    doubtful = [at for at in others if _may_be_vertical(table, at, has_height, extent)]
    doubts = {table.title(at): table.flag("z", at) for at in doubtful}
    table.note_unused(spare)
    if on_ground and coordinates.shape[1] == 2:
        coordinates = np.insert(coordinates, 1 if is_section else 2, 0, axis=1)
        table.notes.append(f"The sensors have no {'y' if is_section else 'height'}, so it is 0.")
    return NamedPoints(names, coordinates, unplaced, table.notes, doubts, has_height)


def _absent(table: Table, names: list[str], coordinates: Floats, named: bool) -> Bools:
    """The sensors with no coordinates. To leave out a position would shift a matrix's columns."""
    gaps = np.isnan(coordinates)
    for row in np.flatnonzero(gaps.any(axis=1) & ~(gaps.all(axis=1) & named))[:1]:
        cause = f"the point {shown(names[row])} has no {'xyz'[gaps[row].argmax()]}"
        raise table.fault(f"{cause}. Give all its coordinates{', or none' * named}.", row)
    return gaps.all(axis=1)


def place_columns(table: Table, given: Columns, taken: Iterable[int | None]) -> list[int]:
    """Those that give places, in a table of readings that holds them too."""
    axes = _axes(table, given, on_ground=True)
    return axes if {*axes}.isdisjoint(taken) else []


def _axes(table: Table, given: Columns, on_ground: bool) -> list[int]:
    """The columns of the coordinates; none unless there are two."""
    words = axis_words(table.header[:100])
    if given.x or given.y or given.z or (on_ground and "z" in words):
        words = {"x": ("x",), "y": ("y",)} | words | {"z": HEIGHT_WORDS if on_ground else ("z",)}
    found = table.roles(words, given) if words else {}
    if on_ground and len(found) == 2 < len(words):
        keys = map(column_key, table.header)
        heights = [at for at, key in enumerate(keys) if _GROUND_HEIGHT.fullmatch(key)]
        found.setdefault("z", heights[0] if len(heights) == 1 else None)
    axes = [at for axis in "xyz" if (at := found.get(axis)) is not None]
    return axes if len(axes) > 1 and axes[0] == found.get("x") else []


def _no_axes(table: Table, named: bool) -> InputError:
    if _ANGLES.intersection(map(column_key, table.header)):
        cure = "Project them to metres (UTM, say), as 'easting' and 'northing'."
        return table.fault(f"latitude and longitude are no lengths. {cure}")
    spare = table.spare([])
    names = [at for at in spare if _could_name(table, at, len(table.body))][: int(named)]
    numeric = [at for at in spare if table.holds_numbers(at) and at not in names]
    numeric = numeric if len(numeric) > 1 else [len(names), len(names) + 1]
    example = [*(f"name={at + 1}" for at in names), *map("{}={}".format, "xyz", np.add(numeric, 1))]
    example = ["x=HEADING", "y=HEADING"] if any(table.header) else example
    return table.fault(
        f"no row names the columns x and y. Put a header such as '{'name,' * named}x,y,z' above "
        f"the numbers, or say which column is which, as with --columns {','.join(example)}."
    )


def _name_column(
    table: Table, axes: list[int], named: bool, given: Columns, lacks_height: bool
) -> int | None:
    # Positions need no names, and an `id` or a `site` of theirs may repeat.
    words = (*NAME_WORDS, *NUMBER_WORDS) if named else NAME_WORDS[:5]
    if (found := table.roles({"name": words}, given)) or not named:
        return found.get("name")
    count = table.combined(axes).max() + 1
    could = [at for at in table.spare(axes) if _could_name(table, at, count)]
    numbers = [at for at in could if not (lacks_height and at > max(axes))]  # Those may be heights.
    could = [at for at in could if not table.holds_numbers(at)] or numbers
    if len(could) > 1:
        raise table.fault(
            f"{listed(map(table.title, could))} may each name the sensors. Say which does, as with "
            f"{table.flag('name', could[0])}, or give --columns name=none to number them from 1."
        )
    table.notes += [f"Took {table.title(at)} as the sensors' names." for at in could]
    return could[0] if could else None


def _could_name(table: Table, column: int, count: int) -> bool:
    """Whether it has a different word or whole number for each of `count` points."""
    cells = table.coded(column)[1]
    has_fraction = any(is_number(cell) and not cell.isdigit() for cell in cells[:1000])
    is_other = table.holds_remarks(column) or column_key(table.header[column]) in _OF_READINGS
    is_other = is_other or has_fraction or is_stamp(cells[0])
    return len(cells) >= count and all(cells) and not is_other


def _names(table: Table, column: int | None, named: bool) -> list[str]:
    if column is not None and (named or any(table.coded(column)[1])):
        return table.texts(column, "sensor" if named else "position")
    if named and table.lengths is not None:
        steps = np.diff(table.body.index)
        for row in np.flatnonzero(steps > steps.min(initial=2))[:1]:
            cause = "the sensors have no names, and the empty row above may count as one"
            raise table.fault(f"{cause}. Add a column 'name', or delete that row.", row + 1)
    if named:
        table.notes.append(
            f"The sensors have no names, so they are numbered 1 to {len(table.body)}."
        )
    return [str(number + named) for number in range(len(table.body))]


def _may_be_vertical(table: Table, column: int, has_height: bool, extent: float) -> bool:
    """Whether an unused column may give the missing height; or beside one, tell of a depth."""
    key, sizes = column_key(table.header[column]), np.abs(table.sample(column))
    is_other = key in {*_OF_READINGS, *_ANGLES, *NUMBER_WORDS, "fid"} or table.holds_remarks(column)
    if is_other or not (key or column):  # pandas' index has no heading.
        return False
    if not has_height or words_in(key) & {*HEIGHT_WORDS, "depth"}:
        return bool(sizes.any())
    cells = table.coded(column)[1]
    is_flag = len(cells) <= 3 and any(map(_BURIED.fullmatch, cells))
    return is_flag or 0.01 * extent < sizes.max(initial=0) < extent
