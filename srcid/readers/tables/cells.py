"""A text file, split into its cells."""

import io
import re
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Bools, Ints
from srcid.readers.tables.numbers import is_number
from srcid.readers.text import fault, read_text

TOP = 500  # the rows among which a header is looked for
MOST_EMPTY_CELLS = 50_000_000  # a table is held whole, as wide as its widest row

_COMMENT = re.compile(r"\s*(#(?!N/A|DIV/0!|(REF|VALUE|NUM)!|NAME\?)|%|//|```)[#%]*")
_UNIFIED = re.compile(r"(?:#.*\n|\s)*\d+[ \t]*(?:#.*)?\n#\s*x\s+[yz]\b")


class Cells(NamedTuple):
    """The rows that hold anything."""

    rows: np.ndarray  # (rows, columns) of text, with "" for an empty cell
    lines: Ints  # where each row stands, from 1
    lengths: Ints  # how many cells each row was written with
    comments: Bools
    separator: str = ","  # a space stands for any white space


def text_cells(path: Path) -> Cells:
    import pandas as pd

    text = read_text(path)
    if _UNIFIED.match(text):
        raise fault(
            path,
            "this is the unified data format of pyGIMLi or BERT, which holds several tables. "
            "Export the electrodes as name,x,y,z, and the readings as sensor,reference,value.",
        )
    lines = text.split("\n")
    del text
    if declared := re.match(r'"?sep=([^"])"?[\s;,]*$', lines[0], re.IGNORECASE):
        lines[0] = ""
    comments = np.fromiter(map(bool, map(_COMMENT.match, lines)), bool, len(lines))
    top = [line for line in compress(lines[:TOP], ~comments) if line.strip(' \t;,|"')]
    separator = declared[1] if declared else _separator(top[-9:])
    if path.suffix.lower() == ".sfp" and any(line.count("\t") != 3 for line in top):
        separator = " "  # Such files line their columns up with both tabs and spaces.
    for at in np.flatnonzero(comments):  # A comment may be the header.
        lines[at] = _COMMENT.sub("", lines[at], count=1).replace('"', "")
    blank = f' \t\xa0"{separator}'
    kept = np.flatnonzero([bool(line.strip(blank)) for line in lines])
    lines = [lines[at] for at in kept.tolist()]
    if not lines:
        raise fault(path, "the file is empty. Save or export it again.")
    if separator == " ":
        lines[:TOP] = [re.sub(r" (?=[(\[][^\s\d]+[)\]])", "", line) for line in lines[:TOP]]
    lengths = np.array([len(line.split(separator.strip(" ") or None)) for line in lines])
    if lengths.max() * len(lines) - lengths.sum() > MOST_EMPTY_CELLS:
        cause = f"the row has {lengths.max():,} cells, and most have far fewer"
        raise fault(path, f"{cause}. Delete it.", kept[lengths.argmax()] + 1)
    try:
        rows = pd.read_csv(
            io.BytesIO("\n".join([separator.join("x" * lengths.max()), *lines]).encode()),
            sep=r"\s+" if separator == " " else separator,
            names=range(lengths.max()),
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
        ).to_numpy()[1:]
    except pd.errors.ParserError:
        odd = (at + 1 for at, line in zip(kept.tolist(), lines, strict=True) if line.count('"') % 2)
        cause = "a quoted cell runs on to the end of the file. Close the quote."
        raise fault(path, cause, next(odd, None)) from None
    if len(rows) < len(lines):  # Some quoted cells run over several lines.
        starts = np.cumsum([0, *(1 + "".join(row).count("\n") for row in rows[:-1])])
        kept, lengths = kept[starts], np.add.reduceat(lengths - 1, starts) + 1
    return Cells(rows, kept + 1, lengths, comments[kept], separator)


def _separator(lines: list[str]) -> str:
    """The first that splits these lines and lays a number bare. pandas would guess from a title."""
    lines = [re.sub(r'"[^"]*"', "0", line) for line in lines]

    def merit(separator: str) -> tuple[bool, bool]:
        rows = [line.split(separator.strip(" ") or None)[:20] for line in lines]
        split = [cells for cells in rows if len(cells) > 1]
        if not split or (len(rows[-1]) == 1 and 2 * len(split) <= len(rows)):
            return False, False
        is_padding = separator == "\t" and split[-1][0].endswith((",", ";"))
        inner = split[-1][1:-1] or ["-"]
        is_decimal = separator == "," and all(re.fullmatch(r"\d+\s+-?\d+", c) for c in inner)
        return not (is_padding or is_decimal), any(is_number(c) for row in split for c in row)

    best = max("\t;,| ", key=merit)
    return best if merit(best)[0] else " "
