"""The cells of the sheets of .xlsx, .xls and .ods files."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from srcid.common.labels import label_text
from srcid.errors import InputError
from srcid.readers.tables.cells import MOST_EMPTY_CELLS, Cells
from srcid.readers.text import MEGABYTE, fault

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def sheets_of(path: Path, most_bytes: int) -> dict[str, Cells]:
    """Those that are visible and not empty. A formula gives the value that was saved with it."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    try:
        ods = _checked_archive(path, most_bytes)
        with path.open("rb") as file:  # by content, whatever the file's name
            book = CalamineWorkbook.from_filelike(file)
        sheets = {
            each.name: _cells(book.get_sheet_by_name(each.name, load_merged_cells=ods is None), ods)
            for each in book.sheets_metadata
            if each.typ == SheetTypeEnum.WorkSheet and each.visible == SheetVisibleEnum.Visible
        }
    except PasswordError:
        raise fault(path, "the workbook has a password. Save it without one.") from None
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the library is no Exception
        cause = f"this is no workbook, or not a whole one ({str(error)[:120]!r})"
        raise fault(path, f"{cause}. Save it as CSV, or again as .xlsx or .ods.") from None
    if not (filled := {name: cells for name, cells in sheets.items() if len(cells.rows)}):
        raise fault(path, "every visible sheet is empty. Save the workbook again.")
    return filled


def _checked_archive(path: Path, most_bytes: int) -> ElementTree.Element | None:
    """Refuse a workbook that is too large. Returns the content of an .ods file."""
    if not zipfile.is_zipfile(path):
        return None
    with zipfile.ZipFile(path) as archive:
        if (size := sum(part.file_size for part in archive.infolist())) > most_bytes:
            cause = f"the workbook unpacks to {size / MEGABYTE:.0f} MB"
            raise fault(path, f"{cause}, and the limit is {most_bytes // MEGABYTE} MB. Use CSV.")
        if "content.xml" in archive.namelist():
            return ElementTree.fromstring(archive.read("content.xml"))
        for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
            with archive.open(name) as part:
                if not (extent := _EXTENT.search(part.read(4096))):
                    continue
            columns = sum((letter - 64) * 26**k for k, letter in enumerate(extent[1][::-1]))
            if columns * int(extent[2]) > MOST_EMPTY_CELLS:
                cause = f"a sheet reaches the cell {(extent[1] + extent[2]).decode()}"
                raise fault(path, f"{cause}. Delete the rows and columns beyond the table.")
    return None


def _cells(sheet: Any, ods: ElementTree.Element | None) -> Cells:
    values = np.array(sheet.to_python(skip_empty_area=False) or [[""]], object)
    if ods is None:
        merges = sheet.merged_cell_ranges or []
        spans = [(top, end + 1, at) for (top, at), (end, last) in merges if at == last]
    else:
        spans = list(_ods_spans(ods, sheet.name, values))
    for top, stop, column in spans:  # Cells merged down a column all hold the first one's value.
        values[top:stop, column : column + 1] = values[top : top + 1, column : column + 1]
    rows = np.vectorize(label_text, [object])(values)
    kept = np.flatnonzero((rows != "").any(axis=1))
    rows = rows[kept][:, (rows != "").any(axis=0).argmax() :]
    # A sensor may be called #1, so a row with a number is no comment.
    comments = [row[0].startswith(("#", "%")) for row in rows]
    for at in np.flatnonzero(comments):
        comments[at] = not any(isinstance(cell, float) for cell in values[kept[at]])
    return Cells(rows, kept + 1, np.full(len(rows), rows.shape[1]), np.array(comments, bool))


def _ods_spans(ods: Any, name: str, values: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """calamine gives no merges for .ods, and reads an error as 0. This also empties those cells."""

    def count(element: Any, what: str) -> int:
        return int(element.get(f"{_ODS_TABLE}number-{what}", 1))

    sheet = next(s for s in ods.iter(f"{_ODS_TABLE}table") if s.get(f"{_ODS_TABLE}name") == name)
    bottom = 0
    for row in sheet.iter(f"{_ODS_TABLE}table-row"):
        top, bottom, right = bottom, bottom + count(row, "rows-repeated"), 0
        for cell in row:
            left, right = right, right + count(cell, "columns-repeated")
            if any(key.endswith("value-type") and kind == "error" for key, kind in cell.items()):
                values[top:bottom, left:right] = ""
            if count(cell, "rows-spanned") > 1 >= count(cell, "columns-spanned"):
                yield top, top + count(cell, "rows-spanned"), left
