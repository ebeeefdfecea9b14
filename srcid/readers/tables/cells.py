"""A text file, split into its cells."""

import csv
import re
from array import array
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
_UNCLOSED = "a quoted cell runs on from here, or from just below. Close the quote."
_UNIFIED = re.compile(r"(?:#.*\n|\s)*\d+[ \t]*(?:#.*)?\n#\s*x\s+[yz]\b")


class Cells(NamedTuple):
    """The rows that hold anything."""

    rows: np.ndarray  # (rows, columns) of text, with "" for an empty cell
    lines: Ints  # where each row stands, from 1
    lengths: Ints  # how many cells each row was written with
    comments: Bools
    separator: str = ","  # a space stands for any white space


def text_cells(path: Path) -> Cells:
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
    if separator == " ":  # `x (mm)` is one heading.
        lines[:TOP] = [re.sub(r" (?=[(\[][^\s\d]+[)\]])", "", line) for line in lines[:TOP]]
        lines = [" ".join(line.split()) for line in lines]
    rows, ends, lengths = _split(path, lines, separator)
    return Cells(rows, ends, lengths, comments[ends - 1], separator)


def _split(path: Path, lines: list[str], separator: str) -> tuple[np.ndarray, Ints, Ints]:
    """The rows that hold anything, the line on which each ends, and each one's count of cells.

    pandas' reader would hide which rows are short, and is slow for thousands of columns.
    """
    cells: list[str] = []
    ends, lengths = array("q"), array("q")
    text = (f"{line}\n" for line in lines)
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if row and (row[0].strip() or "".join(row).strip()):
                cells += row
                ends.append(reader.line_num)
                lengths.append(len(row))
    except csv.Error:
        raise fault(path, _UNCLOSED, max(ends, default=0) + 1) from None
    if not cells:
        raise fault(path, "the file is empty. Save or export it again.")
    if cells[-1].endswith("\n") and sum(line.count('"') for line in lines) % 2:
        raise fault(path, _UNCLOSED, max(ends[:-1], default=0) + 1)
    counts = np.array(lengths)
    if counts.max() * len(counts) - len(cells) > MOST_EMPTY_CELLS:
        cause = f"the row has {counts.max():,} cells, and most have far fewer"
        raise fault(path, f"{cause}. Delete it.", ends[counts.argmax()])
    lines.clear()
    rows = np.full((len(counts), counts.max()), "", object)
    rows[np.arange(counts.max()) < counts[:, None]] = np.fromiter(cells, object, len(cells))
    return rows, np.array(ends), counts


def _separator(lines: list[str]) -> str:
    """The first that splits these lines and lays a number bare. A title may hold any."""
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
