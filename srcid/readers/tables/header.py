"""Finding a table's header among its first rows.

A header is known by its words, or else by its place above the numbers. Titles and the details of
an export are narrower than the table. No row that may hold data is passed over as a title.
"""

import re
from itertools import dropwhile, pairwise

from srcid.common.arrays import Bools
from srcid.common.columns import Columns
from srcid.readers.tables.headings import (
    NAME_WORDS,
    READING_WORDS,
    TIME_WORDS,
    column_key,
    units_in_row,
)
from srcid.readers.tables.numbers import is_number, is_text
from srcid.readers.tables.times import is_stamp

_CORNERS = {*NAME_WORDS, *TIME_WORDS, "frame", "row", "index"}  # They may stand beside numbers.
_ROLE_WORDS = _CORNERS.union(*READING_WORDS.values())
_WORD = re.compile(r"\W*[^\W\d]")


def header_and_start(
    top: list[list[str]], comments: Bools, given: Columns | None
) -> tuple[int | None, int]:
    """The header's row if there is one, and the row from which the body starts."""
    plain = [at for at in range(len(top)) if not comments[at]]
    last = [top[at] for at in plain[-min(20, (len(plain) + 1) // 2) :]] or [top[0]]
    numeric = [k for k, cells in enumerate(zip(*last, strict=True)) if any(map(is_number, cells))]
    keys = [{column_key(cell) for cell in row if _WORD.match(cell)} for row in top]
    wide = [at for at, row in enumerate(top) if any(row[max(numeric, default=0) :])]
    final = {key: at for at, own in enumerate(keys) for key in own}

    def words_over_numbers(at: int) -> int:
        cells = (top[at][k] for k in numeric)
        return sum(is_stamp(cell) or bool(_WORD.match(cell) and is_text(cell)) for cell in cells)

    def is_data(at: int) -> bool:
        words = words_over_numbers(at)
        return bool(numeric) and (not words or sum(is_number(top[at][k]) for k in numeric) > words)

    def has_corner(at: int) -> bool:
        """As in `channel,0.1,0.2`. A word that later rows repeat heads nothing."""
        return any(final[key] == at for key in keys[at] & _CORNERS)

    rows = [at for at in wide if not comments[at] and units_in_row(top[at]) is None]
    data = [*dropwhile(has_corner, filter(is_data, rows))]
    wishes = {"frame", *(column_key(w) for _, w in given or () if isinstance(w, str))} - {"none"}
    for at in sorted({*range(len(top))} - {*data[1:]}, key=lambda at: (comments[at], at)):
        is_wished = at in wide and wishes & keys[at]
        if is_wished or {"x", "y"} <= keys[at] or {"sensor", "value"} <= keys[at]:
            return at, at + 1
    if not data:
        return (rows or [0])[0], (rows or [0])[0] + 1

    # Details such as `Serial,123` look like data, so the search starts at the most likely header.
    worded = [at for at in rows if at < data[-1] and words_over_numbers(at) == len(numeric)]
    start = max([0, *worded], key=lambda at: len(keys[at] & _ROLE_WORDS) * (at in worded))
    first = next(at for at in data if at >= start)
    if above := [at for at in rows if start <= at < first]:
        # Under a heading such as `station`, a row of words is a reading with a fault.
        at = ([at for at in above if keys[at] & _CORNERS and 0 not in numeric] or above)[-1]
        return at, at + 1
    # The row just above the numbers may lack a heading or two, or be a comment.
    words = [cell for cell in top[first - 1] if cell] if first else []
    fits = not comments[first - 1] or len(words) == sum(map(bool, top[first]))
    if fits and len(words) > 1 and all(map(is_text, words)):
        return first - 1, first
    is_numbered = _is_numbered_header(top[first], top[first + 1 : first + 6])
    if is_numbered and not (given and (given.x or given.value)):
        return first, first + 1
    # A row that lacks its last numbers belongs to the table too.
    short = (at for at in plain if at < first and is_data(at) and any(top[at][k] for k in numeric))
    return None, next(short, first)


def _is_numbered_header(row: list[str], below: list[list[str]]) -> bool:
    """Whether numbers head the columns: over pandas' index, or counting over rows of fractions."""
    if not below:
        return False
    has_corner = not row[0].isdecimal()
    cells = [cell for cell in row[has_corner:] if cell]
    are_whole = all(map(str.isdecimal, cells))
    if not row[0] and below[0][0]:
        return is_text(below[0][0]) or are_whole
    if not are_whole or len(cells) + has_corner < 3:
        return False
    is_count = all(b == a + 1 for a, b in pairwise(map(int, cells)))
    return is_count and all(re.search(r"\d[.,]\d|\de", " ".join(each[1:])) for each in below)
