"""A matrix in a text table, and the precision that its digits give."""

from array import array
from decimal import Decimal
from pathlib import Path

import numpy as np

from srcid.common.labels import is_numbering
from srcid.readers.records import Matrix
from srcid.readers.tables.headers import column_key, find_axes, holds_remarks, note_unused
from srcid.readers.tables.numbers import is_number, is_text, plain
from srcid.readers.tables.opening import open_table
from srcid.readers.tables.table import Row, Table
from srcid.readers.tables.units import units_in_row
from srcid.readers.text import MEGABYTE, shown, tidy

MOST_BYTES = 500 * MEGABYTE
TOO_LARGE = "Save the matrix as .npy or .h5."
FEW_DIGITS = "Export more digits if you have them."

_LABEL_KEYS = (
    "",
    "name",
    "sensor",
    "reference",
    "channel",
    "electrode",
    "frame",
    "row",
    "index",
    "label",
    "station",
)
_SAMPLES_PER_BLOCK = 2000


def read_text_matrix(path: Path) -> Matrix:
    table = open_table(path, MOST_BYTES, TOO_LARGE, ("matrix",), lambda sheet: not find_axes(sheet))
    columns, row_heading, column_labels = _find_numbers(table)
    row_labels: list[list[str]] = [[] for _ in range(columns.start)]
    entries = array("d")
    written: list[Decimal] = []
    for block in table.blocks(columns.stop):
        values = table.numbers(block, columns)
        for row, at in np.argwhere(np.isnan(values))[:1]:
            cause = f"{table.header[columns[at]]} is empty or NaN"
            raise table.fault(f"{cause}. Make every entry a finite number.", block[row].line)
        entries.frombytes(values.tobytes())
        for at, labels in enumerate(row_labels):
            labels += [tidy(row.cells[at]) for row in block]
        filled = np.flatnonzero(values)
        for index in filled[:: len(filled) // _SAMPLES_PER_BLOCK + 1]:
            row, at = divmod(index, len(columns))
            written.append(Decimal(plain(block[row].cells[columns[at]]).replace(",", ".")))
    values = np.frombuffer(entries).reshape(-1, len(columns))
    precision = _precision(written, max(values.max(), -values.min()))
    if precision > 1e-5:
        table.notes.append(
            f"The entries are written to only {precision:.0e} of the largest, which limits the "
            f"rank. {FEW_DIGITS}"
        )
    return Matrix(values, precision, table.notes, row_labels, column_labels, row_heading)


def _find_numbers(table: Table) -> tuple[range, str, list[str]]:
    """Pass over titles, a header and the rows' labels.

    Returns the columns that are left, the labels' heading, and those columns' headings.
    """
    rows = [row for row in table.top_rows() if units_in_row(row.cells) is None]
    first = next((row for row in rows if _is_data(row, rows[-1])), None)
    if first is None:
        cure = "Give a row per reading and a column per position."
        raise table.fault(f"no rows of numbers were found. {cure}")
    at = rows.index(first)
    if first is not rows[-1] and _is_numbered_header(first, rows[at + 1]):
        at += 1
    first, header = rows[at], rows[at - 1] if at else None
    stop = width = _width(first)
    if header and len(header.filled) >= width - 1:
        table.use_header(header)
        if len(header.cells) == len(first.cells):
            stop = width = max(width, _width(header))
            while stop > 1 and holds_remarks(table, stop - 1):
                stop -= 1
            note_unused(table, range(stop, width))
    labels = 0
    while labels < stop - 1 and (
        all(not is_number(row.cells[labels]) for row in rows[at:] if len(row.cells) > labels)
        or (
            header is not None
            and len(header.filled) >= stop - 1 > labels
            and column_key(header.cells[labels]) in _LABEL_KEYS
        )
    ):
        labels += 1
    if header:
        table.notes.append(f"Took line {header.line} as a header.")
    if labels:
        table.notes.append(
            f"Took the first {labels} column(s), from {shown(first.cells[0])} down, as labels."
        )
    # R writes no heading over the labels, so the headings are counted from the right.
    headings = table.header[: _width(header)] if header and table.header else []
    corner = column_key(headings[labels - 1]) if labels and len(headings) >= stop else ""
    headings = headings[labels:stop] if len(headings) >= stop else headings[labels - stop :]
    table.start_at(first, [f"column {column + 1}" for column in range(width)])
    return range(labels, stop), corner, headings


def _width(row: Row) -> int:
    return max(column for column, cell in enumerate(row.cells) if cell.strip()) + 1


def _is_data(row: Row, last: Row) -> bool:
    """Rows with a fault count too: to skip one as a title would shift the matrix."""
    numbers, width = sum(map(is_number, row.cells)), len(last.filled)
    if not numbers:
        return not any(map(is_text, row.cells))
    return 2 * numbers > len(row.filled) or (
        len(row.filled) == width and (2 * numbers > sum(map(is_number, last.cells)) or width == 2)
    )


def _is_numbered_header(row: Row, below: Row) -> bool:
    """Whether the row is 0, 1, 2, ... or 1, 2, 3, ..., or any numbers after the labels' heading."""
    cells = [cell.strip() for cell in row.filled]
    has_corner = not row.cells[0].strip() or column_key(cells[0]) in _LABEL_KEYS
    if has_corner and is_text(below.cells[0]) and column_key(below.cells[0]) not in _LABEL_KEYS:
        return True
    cells = cells[1:] if is_text(cells[0]) and has_corner else cells
    unlike_below = any(mark in cell for cell in below.cells for mark in ".,eE")
    return is_numbering(cells) and (has_corner or (len(cells) > 2 and unlike_below))


def _precision(written: list[Decimal], largest: float) -> float:
    """Half a unit in the last place of the largest entry, relative to that entry."""
    forms = [number.normalize().as_tuple() for number in written]
    digits = np.array([len(form.digits) for form in forms])
    last_place = np.array([form.exponent for form in forms])
    if not forms or (last_place.min() >= 0 and largest < 1e6):
        return 0.0  # small whole numbers are exact
    place = Decimal(largest).adjusted() - digits.max() + 1
    if np.mean(last_place == last_place.min()) > 0.5:  # a fixed number of decimals
        place = min(place, last_place.min())
    return float(Decimal(10) ** int(place) / Decimal(largest) / 2)
