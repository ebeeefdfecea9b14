"""What the names of a table's columns and rows mean."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches

import numpy as np

from srcid.common.arrays import Floats
from srcid.errors import listed
from srcid.readers.tables.numbers import is_number
from srcid.readers.tables.table import Table
from srcid.readers.tables.units import split_unit
from srcid.readers.text import checked_name, shown, tidy

REMARKS = re.compile(r"(remark|comment|note|description|label|marker|event)s?|date", re.IGNORECASE)
_TOTAL = re.compile(r"(grand )?(total|sum)s?:?", re.IGNORECASE)

PLAIN_NAME_WORDS = ("name", "label", "sensor", "electrode", "channel")
NAME_WORDS = (*PLAIN_NAME_WORDS, "labels", "station", "site")
TIME_WORDS = ("time", "timestamp", "time stamp", "datetime", "date time", "date/time")
REFERENCE_WORDS = ("reference", "ref")
NO_REFERENCE = ("", "-", "n/a", "N/A", "NA", "NaN", "nan")  # unless a sensor has that name
HEIGHT_WORDS = ("z", "elevation", "elev", "height", "altitude")
_MAP_AXES = {"x": ("easting", "east"), "y": ("northing", "north"), "z": HEIGHT_WORDS}


def axis_words(header: list[str]) -> dict[str, tuple[str, ...]]:
    """How a header may spell each axis; empty if it names no coordinates."""
    keys = set(map(column_key, header))
    if {"x", "y"} <= keys:
        return {axis: (axis,) for axis in "xyz"}
    if keys.intersection(_MAP_AXES["x"]) and keys.intersection(_MAP_AXES["y"]):
        return _MAP_AXES
    # A section, whose second axis points up.
    return {"x": ("x",), "y": HEIGHT_WORDS} if "x" in keys and keys & {*HEIGHT_WORDS} else {}


def find_axes(table: Table) -> bool:
    """Take the row that names coordinates as the header, if there is one."""
    # x and y first: the other words may as well stand in a title.
    plain = table.find_header(lambda words: {"x", "y"} <= set(map(column_key, words)))
    return plain or table.find_header(lambda words: bool(axis_words(words)))


def column_key(cell: str) -> str:
    return re.sub(r"^['`]|['`:]$", "", split_unit(tidy(cell))[0].lower())


def find_columns(
    table: Table, spellings: Mapping[str, Sequence[str]], known: Sequence[int] = ()
) -> dict[str, int]:
    """The column of each meaning that the header has. The first spelling found is taken.

    The caller sees to the columns that are `known`.
    """
    keys = [column_key(cell) for cell in table.header]
    columns = {}
    for meaning, words in spellings.items():
        if word := next((word for word in words if word in keys), None):
            if keys.count(word) > 1:
                raise table.header_fault(f"two columns are named '{word}'. Keep one of them.")
            columns[meaning] = keys.index(word)
    absent = [meaning for meaning in spellings if meaning not in columns]
    others = [at for at, key in enumerate(keys) if key and at not in (*columns.values(), *known)]
    for at in others:
        # Passing over a misspelt `reference` or `frame` would change what the readings mean.
        if meant := get_close_matches(keys[at], absent, n=1, cutoff=0.8):
            cause = f"the column {shown(table.header[at])} is not known"
            raise table.header_fault(f"{cause}. Name it '{meant[0]}', or delete it.")
    note_unused(table, others)
    return columns


def distinct_names(table: Table, labels: list[str], lines: list[int], kind: str) -> list[str]:
    seen: dict[str, int] = {}
    for label, line in zip(labels, lines, strict=True):
        name = checked_name(label, kind, table.path, line)
        if name in seen:
            cause = f"the {kind} {shown(name)} is already on line {seen[name]}"
            raise table.fault(f"{cause}. Give each {kind} a name of its own.", line)
        seen[name] = line
    return list(seen)


def refuse_own_reference(table: Table, channels: list[tuple[str, str]], lines: list[int]) -> None:
    for (name, against), line in zip(channels, lines, strict=True):
        if name == against:
            cause = f"the sensor {shown(name)} is its own reference, so it reads nothing"
            raise table.fault(f"{cause}. Correct the reference, or delete the row.", line)


def note_unused(table: Table, columns: Sequence[int]) -> None:
    if names := listed(shown(table.header[at]) for at in columns):
        table.notes.append(f"Columns not used: {names}.")


def holds_remarks(table: Table, column: int) -> bool:
    """Whether the column is headed and filled like someone's comments."""
    if not REMARKS.fullmatch(table.header[column]):
        return False
    return not any(is_number(row.cell(column)) for row in table.top_body())


def refuse_total(table: Table, name: str, line: int, values: Floats) -> None:
    """Refuse a last row, called `name`, that a spreadsheet added to sum those above."""
    if _TOTAL.fullmatch(name) and len(values) > 2:
        scale = np.nansum(np.abs(values), axis=0)
        if not (np.abs(np.nansum(values[:-1], axis=0) - values[-1]) > 1e-3 * scale).any():
            cause = f"the row {shown(name)} is the sum of those above it"
            raise table.fault(f"{cause}. Delete it, or give it another name.", line)


def note_units(table: Table, columns: Sequence[int]) -> None:
    """Say that the unit of these columns is not applied. They must all have the same one."""
    stated = (table.units.get(at) or split_unit(table.header[at])[1] for at in columns)
    units = list(dict.fromkeys(unit for unit in stated if unit))
    if len({re.sub("[\u00b5\u03bc]", "u", unit).lower() for unit in units}) > 1:
        cause = f"the columns have different units ({listed(map(shown, units))})"
        raise table.header_fault(f"{cause}. Convert them to one unit.")
    if units:
        table.notes.append(unit_note(units[0]))


def unit_note(unit: str, source: str = "The file") -> str:
    used = "numbers are used as written, times any scale that you set"
    return f"{source} gives the unit {shown(unit)}. It is not applied: {used}."
