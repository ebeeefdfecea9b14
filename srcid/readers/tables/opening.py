"""Opening a table: finding its header, and in a workbook its sheet."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from srcid.common.columns import Columns
from srcid.errors import listed
from srcid.readers.tables.cells import TOP, Cells, text_cells
from srcid.readers.tables.header import header_and_start
from srcid.readers.tables.headings import units_in_row
from srcid.readers.tables.numbers import is_number
from srcid.readers.tables.table import Table
from srcid.readers.tables.workbook import SIGNATURES, sheets_of
from srcid.readers.text import fault, first_bytes, shown, tidy

_TITLES = ("sensors", "electrodes", "positions", "readings", "matrix")


def open_table(
    path: Path,
    limit: tuple[int, str],
    titles: Sequence[str],
    suits: Callable[[Table], bool],
    given: Columns | None = None,
) -> Table:
    """`limit` is the most bytes, and the cure for more. `titles` and `suits` choose a sheet."""
    if first_bytes(path, *limit).startswith(SIGNATURES):
        sheets = {n: _headed(path, cells, given) for n, cells in sheets_of(path, limit[0]).items()}
        table = _chosen(path, sheets, titles, suits)
    else:
        table = _headed(path, text_cells(path), given)
    if not len(table.body):
        raise table.fault("no rows follow the header. Export the table again.")
    return table


def _chosen(
    path: Path, sheets: dict[str, Table], titles: Sequence[str], suits: Callable[[Table], bool]
) -> Table:
    def has_numbers(name: str) -> bool:  # A sheet of remarks may hold a few too.
        return sum(map(is_number, sheets[name].body.to_numpy()[:TOP].flat)) > 3

    titled = [name for name in sheets if tidy(name).lower() in titles]
    suited = [name for name, table in sheets.items() if len(table.body) and suits(table)]
    suited = [name for name in suited if tidy(name).lower() not in _TITLES] or suited
    name, *others = titled or [*filter(has_numbers, suited)] or [*sheets][:1]
    if others:
        cause = f"several sheets could hold the {titles[0]}: {listed(map(shown, [name, *others]))}"
        raise fault(path, f"{cause}. Give the one to read, and no other, the name '{titles[0]}'.")
    if len(sheets) > 1:
        sheets[name].notes.append(f"Took the {titles[0]} from the sheet {shown(name)}.")
    return sheets[name]


def _headed(path: Path, cells: Cells, given: Columns | None) -> Table:
    import pandas as pd

    rows, lines, lengths, comments, separator = cells
    top = [[cell.strip() for cell in row] for row in rows[:TOP, :100]]
    # A Campbell logger writes its name, the headings, their units and their processing.
    of_logger = top[0][0] == "TOA5" and len(top) > 3
    at, start = (1, 4) if of_logger else header_and_start(top, comments, given)
    header, units = [""] * rows.shape[1], None
    if at is not None:
        header = list(map(tidy, rows[at]))
        below = next((k for k in range(start, len(top)) if not comments[k]), at)
        units = [*rows[2]] if of_logger else units_in_row(rows[below])
        start = below + 1 if units and not of_logger else start
    kept = np.flatnonzero(~comments[start:]) + start
    body = pd.DataFrame(rows[kept], lines[kept], dtype=object, copy=False)
    body = body.replace(["INF", "-INF", "+INF"], "") if of_logger else body  # an overload
    line = None if at is None else int(lines[at])
    table = Table(str(path), header, body, "line", line, units or (), separator, lengths[kept])
    table.of_logger = of_logger
    full = np.flatnonzero(comments & (lengths >= sum(map(bool, header))))
    if like_rows := [lines[k] for k in full if k >= start and any(map(is_number, rows[k, 1:]))]:
        table.notes.append(
            f"Left out as comments, though they look like rows: line {listed(like_rows)}. "
            "Put a name that starts with # or % in double quotes."
        )
    return table
