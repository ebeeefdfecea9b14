"""The one splitter of text tables. It streams, so a large file is never held as text."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from srcid.common.arrays import Floats
from srcid.errors import InputError, listed
from srcid.readers.tables.numbers import NumberReader, is_number
from srcid.readers.tables.units import units_in_row
from srcid.readers.tables.workbook import Sheet
from srcid.readers.text import WINDOWS, fault, lines_of, tidy

SEPARATORS = "\t;,| "  # a space stands for any white space
_TOP_LINES, _TOP_CHARACTERS = 500, 500_000
_BLOCK_CELLS = 100_000
_COMMENT = re.compile(r"\s*(#(?!N/A|DIV/0!|(REF|VALUE|NUM)!|NAME\?)|%|//|```)[#%]*")
_LETTERS = re.compile(r"\W*[^\W\d]")
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\s)\]]*[)\]])?)')  # `x (mm)` is one cell


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell.strip()]

    def cell(self, column: int | None) -> str:
        """Empty if the row has no such column."""
        return "" if column is None or column >= len(self.cells) else self.cells[column]


class Table:
    """Choose the header with `find_header` or `use_header`, then read the `blocks` below it."""

    def __init__(self, path: Path, source: str | Sheet) -> None:
        """`source` is a text file's encoding, or a workbook's sheet."""
        self.path, self._source = path, source
        self.notes: list[str] = []
        self.header: list[str] = []
        self.header_line = 0
        self.units: dict[int, str] = {}  # from a row of units under the header
        self.top_lines = self._top_lines()
        if source == WINDOWS:
            self.notes.append("The file is not UTF-8, and was read as Windows-1252.")
        self._separators = "," if isinstance(source, Sheet) else SEPARATORS
        if declared := re.match(r'"?sep=(.)"?[\s;,]*$', self.top_lines[0], re.IGNORECASE):
            self._separators, self.top_lines[0] = declared[1].replace('"', ","), "\n"
        self._numbers = NumberReader(path, self._likely_separator())
        self._above_body = 0

    @property
    def separator(self) -> str:
        return self._numbers.separator

    def lines(self) -> Iterator[str]:
        source = self._source
        return iter(source.lines) if isinstance(source, Sheet) else lines_of(self.path, source)

    def fault(self, message: str, line: int | None = None) -> InputError:
        return fault(self.path, message, line)

    def header_fault(self, message: str) -> InputError:
        return self.fault(message, self.header_line)

    def top_rows(self, separator: str | None = None, *, comments: bool = False) -> list[Row]:
        """The first rows that hold anything; or, with `comments`, the comments split as rows."""
        lines = [
            "\n" if bool(mark) != comments else line[mark.end() if mark else 0 :]
            for line, mark in zip(self.top_lines, map(_COMMENT.match, self.top_lines), strict=True)
        ]
        rows: list[Row] = []
        with suppress(InputError):  # under the wrong separator, a long line is one huge cell
            rows.extend(self._split(lines, separator or self.separator))
        return rows

    def top_body(self) -> list[Row]:
        """The first rows below the header."""
        return [row for row in self.top_rows() if row.line > self._above_body]

    def find_header(self, is_header: Callable[[list[str]], bool]) -> bool:
        """Take the first row whose words pass the test, under whichever separator gives one."""
        for comments in (False, True):
            for separator in self._separators:
                # A title is prose, and may hold any word: white space has to suit the rows too.
                if separator == " " != self.separator:
                    continue
                for row in self.top_rows(separator, comments=comments):
                    if is_header([cell for cell in row.cells if _LETTERS.match(cell)]):
                        self._numbers.separator = separator
                        self.use_header(row)
                        return True
        return False

    def use_header(self, row: Row, more_rows: int = 0) -> None:
        """With `more_rows`, so many rows below it are known to be part of it, the units first."""
        self.header = [tidy(cell) for cell in row.cells]
        self.header_line = self._above_body = row.line
        below = [other for other in self.top_rows() if other.line > row.line]
        if more_rows and len(below) >= more_rows:
            self.units = {at: tidy(unit) for at, unit in enumerate(below[0].cells)}
            self._above_body = below[more_rows - 1].line
        elif below and (units := units_in_row(below[0].cells)) is not None:
            self.units, self._above_body = units, below[0].line

    def take_as_gaps(self, *words: str) -> None:
        self._numbers.gaps = self._numbers.gaps.union(words)

    def start_at(self, row: Row, columns: list[str]) -> None:
        """Read from this row on, under column names that the file does not give."""
        self.header, self.header_line, self._above_body = columns, row.line, row.line - 1

    def blocks(self, needed: int) -> Iterator[list[Row]]:
        """The rows below the header. Each has at least `needed` cells, and no surplus."""
        rows = self._split(self._body_lines(), self.separator)
        width = max(needed, *(at + 1 for at, name in enumerate(self.header) if name))
        # Only a count shows a cell that went missing between two spaces.
        needed = width if self.separator == " " else needed
        count = 0
        while block := list(islice(rows, _BLOCK_CELLS // width + 1)):
            for row in block:
                if len(row.cells) < needed or "".join(row.cells[width:]).strip():
                    raise self._misfit(row, width)
            count += len(block)
            yield block
        if not count:
            raise self.header_fault("no rows follow the header. Export the table again.")
        self.notes += self._numbers.finish()

    def numbers(self, block: list[Row], columns: Sequence[int]) -> Floats:
        """An array (rows, columns), with NaN for the gaps."""
        first, last = columns[0], columns[-1]
        cells: list[str] = []
        if list(columns) == list(range(first, last + 1)):
            for row in block:
                cells += row.cells[first : last + 1]
        else:
            cells = [row.cells[at] for row in block for at in columns]
        names = [self.header[at] for at in columns]
        return self._numbers.read(cells, [row.line for row in block], names)

    def _top_lines(self) -> list[str]:
        lines, size = [], 0
        for line in islice(self.lines(), _TOP_LINES):
            lines.append(line)
            size += len(line)
            if size > _TOP_CHARACTERS and len(lines) >= 10:
                break
        if not any(line.strip() for line in lines):
            raise self.fault("the file is empty. Save or export it again.")
        return lines

    def _likely_separator(self) -> str:
        """The first that splits the rows into cells, judged on those furthest from any title."""
        for separator in self._separators:
            rows = [row.cells for row in self.top_rows(separator)[-9:]]
            split = [cells for cells in rows if len(cells) > 1]
            if not rows or (len(rows[-1]) == 1 and 2 * len(split) <= len(rows)):
                continue
            last = split[-1]
            if separator == "\t" and last[0].endswith((",", ";")):
                continue
            if separator == "," and all(re.fullmatch(r"\d+\s+-?\d+", c) for c in last[1:-1] or "-"):
                continue  # decimal commas between spaces
            return separator
        return self._separators[-1]

    def _body_lines(self) -> Iterator[str]:
        like_rows = []
        for number, line in enumerate(self.lines(), 1):
            if number <= self._above_body:
                yield "\n"
            elif _COMMENT.match(line):
                cells = line.split(self.separator.strip(" ") or None)
                if len(cells) >= len(self.header) and any(map(is_number, cells[1:])):
                    like_rows.append(number)
                yield "\n"
            else:
                yield line
        if like_rows:
            self.notes.append(
                f"Left out as comments, though they look like rows: line {listed(like_rows)}. "
                "Put a name that starts with # or % in double quotes."
            )

    def _split(self, lines: Iterable[str], separator: str) -> Iterator[Row]:
        if separator == " ":
            for number, line in enumerate(lines, 1):
                special = '"' in line or "(" in line or "[" in line
                cells = [a or b for a, b in _WORD.findall(line)] if special else line.split()
                if cells:
                    yield Row(number, cells)
            return
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            for cells in reader:
                if any(map(str.strip, cells)):
                    yield Row(reader.line_num, cells)
        except csv.Error:
            cause = "a cell runs on for too long. Look above for a quote that is not closed."
            raise self.fault(cause, reader.line_num) from None

    def _misfit(self, row: Row, width: int) -> InputError:
        if breaks := sum(cell.count("\n") for cell in row.cells):
            cause = "a quoted cell runs over several lines. Close the quote."
            return self.fault(cause, max(row.line - breaks + row.cells[-1].endswith("\n"), 1))
        if len(row.cells) < width:
            cure = "Give each column a cell, even an empty one, or start a remark with #."
        elif isinstance(self._source, Sheet):
            cure = "Give every column a heading, such as 'remarks', or clear the cell."
        elif self.separator == ",":
            cure = "With decimal commas, separate cells by semicolons; quote names with commas."
        else:
            cure = "Name every column, and put names that hold the separator in double quotes."
        cause = f"the row has {len(row.cells)} cells, but line {self.header_line} has {width}"
        return self.fault(f"{cause}. {cure}", row.line)
