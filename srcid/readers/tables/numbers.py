"""Numbers as tables spell them: decimal points or commas, and gaps."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats
from srcid.readers.text import fault, shown, tidy

GAPS = frozenset({"", "nan", "n/a", "na", "#n/a", "null", "none", "-", "--"})

_DASHES = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"))
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?")
# Groups of thousands that can be nothing else: set off by spaces, or followed by the other mark.
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?:([ '\u2019])\d{3}(?:\1\d{3})*(?:[.,]\d+)?"
    r"|(,)\d{3}(?:,\d{3})*\.\d+|(\.)\d{3}(?:\.\d{3})*,\d+)"
)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_MARK_NAMES = {".": "point", ",": "comma"}


def plain(cell: str) -> str:
    """The cell in ASCII digits, signs and exponent, without groups of thousands."""
    # Only full-width forms are folded: NFKC would also turn a superscript into a digit.
    text = re.sub("[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), cell)
    text = re.sub(r"(?<=[\d.])d(?=[-+]\d)", "e", tidy(text).translate(_DASHES).lower())
    if grouped := _GROUPED.fullmatch(text):
        return text.replace(grouped[1] or grouped[2] or grouped[3], "")
    return text


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(plain(cell)))


def is_text(cell: str) -> bool:
    """Whether the cell is neither a number nor a gap."""
    return not is_number(cell) and plain(cell) not in GAPS


class NumberReader:
    """Converts the cells of one file, which must keep to one decimal mark."""

    def __init__(self, path: Path, separator: str) -> None:
        self.path = path
        self.separator = separator
        self.gaps = GAPS
        self._examples: dict[str, tuple[str, int]] = {}  # of each mark, with its line
        self._mark_is_certain = False
        self._has_whole_numbers = False

    def read(self, cells: list[str], lines: Sequence[int], columns: Sequence[str]) -> Floats:
        """Cells given row by row, as an array (lines, columns) with NaN for the gaps."""
        joined = "\x1e".join(cells)
        try:
            if "_" in joined:  # float() reads 1_0 as 10
                raise ValueError
            texts = joined.replace(",", ".").split("\x1e") if "," in joined else cells
            values = np.fromiter(map(float, texts), float, len(cells))
        except ValueError:
            values = np.fromiter(map(_float_or_infinity, cells), float, len(cells))
        width = len(columns)
        for index in np.flatnonzero(np.isinf(values)).tolist():
            cell = cells[index] = plain(original := cells[index])
            values[index] = np.nan if cell in self.gaps else _float_or_infinity(cell)
            if np.isinf(values[index]):
                raise fault(
                    self.path,
                    f"{shown(original.strip())} under {shown(columns[index % width])} is not a "
                    "finite number. Write a plain number, with no unit or thousands separator.",
                    lines[index // width],
                )
            joined = ""
        self._watch_marks(cells, joined or "".join(cells), lines, width)
        return values.reshape(-1, width)

    def _watch_marks(self, cells: list[str], joined: str, lines: Sequence[int], width: int) -> None:
        for mark in _MARK_NAMES:
            if mark not in self._examples and mark in joined:
                index = next(index for index, cell in enumerate(cells) if mark in cell)
                self._examples[mark] = cells[index].strip(), lines[index // width]
        if len(self._examples) > 1:
            (point, point_line), (comma, line) = self._examples["."], self._examples[","]
            raise fault(
                self.path,
                f"{shown(comma)} has a comma, but {shown(point)} on line {point_line} has a "
                "point. Use one decimal mark, and no thousands separator.",
                line,
            )
        if "." in self._examples and self.separator in ", ":
            self._mark_is_certain = True  # no locale pairs these separators with thousands points
        for cell in cells:
            if self._mark_is_certain:
                break
            if "." in cell or "," in cell:
                self._mark_is_certain = not _MAYBE_THOUSANDS.fullmatch(plain(cell))
            elif not self._has_whole_numbers:
                self._has_whole_numbers = is_number(cell)

    def finish(self) -> list[str]:
        """Notes, or a refusal, if every mark in the file might set off thousands."""
        if self._mark_is_certain or not self._examples:
            return []
        [(mark, (example, line))] = self._examples.items()
        usual = (mark == ",") == (self.separator == ";")
        if mark == self.separator or (self._has_whole_numbers and not usual):
            raise fault(
                self.path,
                f"the {_MARK_NAMES[mark]} in {shown(example)} may mark decimals or thousands. "
                "Save the numbers with no thousands separator, or with four decimals.",
                line,
            )
        return [f"Read the {_MARK_NAMES[mark]} in {shown(example)} as a decimal mark."]


def _float_or_infinity(cell: str) -> float:
    """Infinity, which no table may hold, marks a cell that needs a closer look."""
    try:
        return np.inf if "_" in cell else float(cell.replace(",", ".") or "nan")
    except ValueError:
        return np.inf
