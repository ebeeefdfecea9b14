"""The sheets of .xlsx, .xls and .ods files, as lines of CSV for the one reader of tables."""

import csv
import io
import re
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from srcid.errors import InputError
from srcid.readers.text import MEGABYTE, fault

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MOST_CELLS = 50_000_000  # a sheet is held whole, with its empty cells
_EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')


class Sheet(NamedTuple):
    name: str
    lines: list[str]  # line k is the sheet's row k


def is_workbook(start: bytes) -> bool:
    return start.startswith(_SIGNATURES)


def sheets_of(path: Path, most_bytes: int) -> list[Sheet]:
    """Those that are visible and not empty. A formula gives the value that was saved with it."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    try:
        _check_size(path, most_bytes)
        with path.open("rb") as file:  # by content, whatever the file's name
            book = CalamineWorkbook.from_filelike(file)
        sheets = [
            _as_lines(book.get_sheet_by_name(each.name))
            for each in book.sheets_metadata
            if each.typ == SheetTypeEnum.WorkSheet and each.visible == SheetVisibleEnum.Visible
        ]
    except PasswordError:
        raise fault(path, "the workbook has a password. Save it without one.") from None
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the library is no Exception
        cause = f"this is no workbook, or not a whole one ({str(error)[:120]!r})"
        raise fault(path, f"{cause}. Save it as CSV, or again as .xlsx or .ods.") from None
    if not (filled := [sheet for sheet in sheets if sheet.lines]):
        raise fault(path, "every visible sheet is empty. Save the workbook again.")
    return filled


def _check_size(path: Path, most_bytes: int) -> None:
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if (size := sum(part.file_size for part in archive.infolist())) > most_bytes:
            cause = f"the workbook unpacks to {size / MEGABYTE:.0f} MB"
            raise fault(path, f"{cause}, and the limit is {most_bytes // MEGABYTE} MB. Use CSV.")
        for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
            with archive.open(name) as part:
                if not (extent := _EXTENT.search(part.read(4096))):
                    continue
            columns = sum((letter - 64) * 26**k for k, letter in enumerate(extent[1][::-1]))
            if columns * int(extent[2]) > _MOST_CELLS:
                cause = f"a sheet reaches the cell {(extent[1] + extent[2]).decode()}"
                raise fault(path, f"{cause}. Delete the rows and columns beyond the table.")


def _as_lines(sheet: Any) -> Sheet:
    if sheet.start is None:
        return Sheet(sheet.name, [])
    rows, text = sheet.to_python(), io.StringIO()
    first_row, first_column = sheet.start
    # Cells merged down a column, as pandas writes a frame's name, all hold its value.
    for (top, column), (bottom, last) in sheet.merged_cell_ranges or []:
        part, at = rows[top - first_row : bottom - first_row + 1], column - first_column
        if column == last and top >= first_row and 0 <= at < len(rows[0]):
            for row in part:
                row[at] = part[0][at]
    plain = csv.writer(text, lineterminator="\n")
    quoted = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in rows:  # a sensor may be called #1, which would start a comment
        is_named = str(row[0]).startswith(("#", "%")) and any(isinstance(c, float) for c in row)
        (quoted if is_named else plain).writerow(map(_text, row))
    return Sheet(sheet.name, ["\n"] * first_row + io.StringIO(text.getvalue()).readlines())


def _text(cell: Any) -> str:
    """A whole number may be a sensor's name, so it gets no decimals."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return re.sub(r"[\r\n]+", " ", str(cell))
