"""A matrix in a table, and the precision that its digits give."""

from decimal import Decimal
from pathlib import Path

import numpy as np

from srcid.readers.records import KEPT, Matrix, load_record
from srcid.readers.tables.headings import NAME_WORDS, axis_words, column_key
from srcid.readers.tables.numbers import plain
from srcid.readers.tables.opening import open_table
from srcid.readers.tables.table import Table
from srcid.readers.text import MEGABYTE, shown

MOST_BYTES = 500 * MEGABYTE
TOO_LARGE = "Save the matrix as .npy or .h5."
FEW_DIGITS = "Export more digits if you have them."

_LABEL_KEYS = ("", *NAME_WORDS, "reference", "frame", "row", "index")
_SAMPLES = 20_000  # of the entries, to count their digits


def read_text_matrix(path: Path) -> Matrix:
    if path.suffix == KEPT:
        return load_record(path, Matrix)
    limit = MOST_BYTES, TOO_LARGE
    table = open_table(path, limit, ("matrix",), lambda sheet: not axis_words(sheet.header))
    columns = _find_numbers(table)
    values = table.numbers(columns)
    for row, at in np.argwhere(np.isnan(values))[:1]:
        cause = f"{table.title(columns[at])} is empty or NaN"
        raise table.fault(f"{cause}. Make every entry a finite number.", row)
    filled = np.flatnonzero(values)
    cells = table.body.to_numpy()[:, columns.start : columns.stop].flat
    written = [
        plain(cell).replace(",", ".") for cell in cells[filled[:: len(filled) // _SAMPLES + 1]]
    ]
    precision = _precision(list(map(Decimal, written)), np.abs(values).max())
    if precision > 1e-5:
        table.notes.append(
            f"The entries are written to only {precision:.0e} of the largest, which limits the "
            f"rank. {FEW_DIGITS}"
        )
    labels = list(map(table.texts, range(columns.start)))
    headings = table.header[columns.start : columns.stop] if any(table.header) else []
    corner = column_key(table.header[columns.start - 1]) if labels else ""
    return Matrix(values, precision, table.notes, labels, headings, corner)


def _find_numbers(table: Table) -> range:
    """The columns between the rows' labels and any remarks."""
    stop = max(at for at, cell in enumerate(table.body.iloc[0]) if cell.strip()) + 1
    width = max((at + 1 for at, heading in enumerate(table.header) if heading), default=0)
    if width == stop - 1 and not table.holds_numbers(0):  # R writes no heading over the labels.
        table.header, width = ["", *table.header[:-1]], stop
    elif width < stop:  # a title
        table.header, width = [""] * len(table.header), 0
    stop = max(stop, width)
    while stop > 1 and table.holds_remarks(stop - 1):
        stop -= 1
    table.note_unused(range(stop, width))
    start = 0
    while start < stop - 1 and (
        not table.holds_numbers(start) or (width and column_key(table.header[start]) in _LABEL_KEYS)
    ):
        start += 1
    table.notes += [f"Took line {table.header_line} as a header."] * bool(width)
    if start:
        first = shown(table.text(0, 0))
        table.notes.append(f"Took the first {start} column(s), from {first} down, as labels.")
    return range(start, stop)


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
