"""Opening a table: a text file, or the one sheet of a workbook that holds what is asked for."""

from collections.abc import Callable, Sequence
from pathlib import Path

from srcid.errors import listed
from srcid.readers.tables.numbers import is_number
from srcid.readers.tables.table import Table
from srcid.readers.tables.workbook import Sheet, is_workbook, sheets_of
from srcid.readers.text import fault, find_encoding, first_bytes, shown, tidy


def open_table(
    path: Path,
    most_bytes: int,
    too_large: str,
    titles: Sequence[str],
    suits: Callable[[Table], bool],
) -> Table:
    """Of several sheets that suit, one of `titles` is taken."""
    start = first_bytes(path, most_bytes, too_large)
    if not is_workbook(start):
        return Table(path, find_encoding(path, start, "CSV"))
    sheets = sheets_of(path, most_bytes)
    readable = [sheet for sheet in sheets if any(line.strip(', \n"') for line in sheet.lines[:500])]
    suited = [sheet for sheet in readable if suits(Table(path, sheet))]
    titled = [sheet for sheet in suited if tidy(sheet.name).lower() in titles]
    chosen = titled or [sheet for sheet in suited if _holds_numbers(path, sheet)] or sheets[:1]
    if len(chosen) > 1:
        names = listed(shown(sheet.name) for sheet in chosen)
        cure = f"Give the one to read, and no other, the name '{titles[0]}'."
        raise fault(path, f"several sheets could hold the {titles[0]}: {names}. {cure}")
    table = Table(path, chosen[0])
    if len(sheets) > 1:
        table.notes.append(f"Took the {titles[0]} from the sheet {shown(chosen[0].name)}.")
    return table


def _holds_numbers(path: Path, sheet: Sheet) -> bool:
    """A sheet of remarks may hold a few too."""
    return sum(is_number(cell) for row in Table(path, sheet).top_rows() for cell in row.cells) > 3
