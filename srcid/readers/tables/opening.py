"""Opening a table: finding its header, and in a workbook its sheet."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from srcid.common.columns import Columns
from srcid.common.labels import is_numbering
from srcid.errors import listed
from srcid.readers.tables.cells import TOP, Cells, text_cells
from srcid.readers.tables.headings import NAME_WORDS, TIME_WORDS, column_key, units_in_row
from srcid.readers.tables.numbers import is_number, is_text
from srcid.readers.tables.table import Table
from srcid.readers.tables.workbook import SIGNATURES, sheets_of
from srcid.readers.text import fault, first_bytes, shown, tidy

_CORNERS = {*NAME_WORDS, *TIME_WORDS, "frame", "row", "index"}  # They head names, in column 1.
_WORD = re.compile(r"\W*[^\W\d]")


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

    suited = [name for name, table in sheets.items() if suits(table)]
    titled = [name for name in suited if tidy(name).lower() in titles]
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
    at, start = (1, 4) if of_logger else _header_and_start(top, comments, given)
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


def _header_and_start(
    top: list[list[str]], comments: np.ndarray, given: Columns | None
) -> tuple[int | None, int]:
    """The header's row if there is one, and the row from which the body starts.

    A header is known by its words, or else by its place above the numbers. Titles and details of
    an export are narrower than the table.
    """
    plain = [at for at in range(len(top)) if not comments[at]]
    last = [top[at] for at in plain[-min(20, (len(plain) + 1) // 2) :]] or [top[0]]
    width = max(sum(map(bool, row)) for row in last)
    numeric = [any(map(is_number, column)) for column in zip(*last, strict=True)]
    filled = [[cell for cell in row if cell] for row in top]
    wide = [at for at, row in enumerate(top) if len(filled[at]) >= width - (not row[0])]
    keys = [{column_key(cell) for cell in row if _WORD.match(cell)} for row in filled]
    wishes = [{column_key(w)} for _, w in given or () if isinstance(w, str) and w != "none"]
    for at in sorted(range(len(top)), key=lambda at: comments[at]):
        is_wished = at in wide and any(wish <= keys[at] for wish in [{"frame"}, *wishes])
        if is_wished or {"x", "y"} <= keys[at] or {"sensor", "value"} <= keys[at]:
            return at, at + 1

    def has_corner(at: int) -> bool:
        first, below = column_key(filled[at][0]), top[min(at + 1, len(top) - 1)]
        return first in _CORNERS and (at + 1 == len(top) or column_key(below[0]) != first)

    def is_data(at: int) -> bool:
        own = [cell for cell, holds in zip(top[at], numeric, strict=True) if holds]
        words = sum(bool(_WORD.match(cell)) and is_text(cell) for cell in own)
        return sum(map(is_number, own)) > words and not has_corner(at)

    rows = [at for at in wide if not comments[at] and units_in_row(top[at]) is None]
    first = next(filter(is_data, rows), len(top))
    above = [at for at in rows if at < first]
    # The row just above the numbers may lack a heading or two, or be a comment.
    just_above = first and len(filled[first - 1]) > 1 and not any(map(is_number, top[first - 1]))
    if just_above and (not comments[first - 1] or len(filled[first - 1]) == width):
        above = above or [first - 1]
    if above and first == len(top):  # With no numbers to go by, it is the first.
        return above[0], above[0] + 1
    if above:  # Under a heading such as `station`, a row of words is a reading with a fault.
        at = ([at for at in above if keys[at] & _CORNERS and not numeric[0]] or above)[-1]
        return at, at + 1
    if first + 1 < len(top) and _is_numbered_header(top[first], top[first + 1]):
        return first, first + 1
    # To pass over a row of numbers that is too short would shift the others.
    mostly = (at for at in plain if 2 * sum(map(is_number, top[at])) > len(filled[at]))
    return None, min(first, next(mostly, first)) if first < len(top) else 0


def _is_numbered_header(row: list[str], below: list[str]) -> bool:
    """pandas and R head columns by their numbers, and the index not at all."""
    filled = [cell for cell in row if cell]
    if not row[0] and below[0]:
        return is_text(below[0]) or all(map(str.isdecimal, filled))
    return len(filled) > 2 and is_numbering(filled) and bool(re.search("[.,eE]", "".join(below)))
