"""Numbers as tables spell them: decimal points or commas, and gaps."""

import re
import unicodedata

import numpy as np

from srcid.common.arrays import Floats
from srcid.readers.text import shown, tidy

GAPS = frozenset({"", "nan", "n/a", "na", "#n/a", "null", "none", "-", "--"})

_DASHES = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"))
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?")
# Groups of thousands that can be nothing else: set off by spaces, or followed by the other mark.
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?:([ '\u2019])\d{3}(?:\1\d{3})*(?:[.,]\d+)?"
    r"|(,)\d{3}(?:,\d{3})*\.\d+|(\.)\d{3}(?:\.\d{3})*,\d+)"
)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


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


def number_of(cell: str) -> float | None:
    return float(plain(cell).replace(",", ".")) if is_number(cell) else None


def is_text(cell: str) -> bool:
    """Whether the cell is neither a number nor a gap."""
    return not is_number(cell) and plain(cell) not in GAPS


class NumberError(ValueError):
    """Its arguments are the cell's place among those given, and the message."""


def numbers_in(cells: list[str], separator: str, notes: list[str]) -> Floats:
    """With NaN for the gaps. The cells must keep to one decimal mark."""
    joined = "\x1e".join(cells)
    try:
        if "_" in joined:  # float() reads 1_0 as 10
            raise ValueError
        texts = joined.replace(",", ".").split("\x1e") if "," in joined else cells
        values = np.fromiter(map(float, texts), float, len(cells))
    except ValueError:
        values = np.fromiter(map(_float_or_infinity, cells), float, len(cells))
    for at in np.flatnonzero(np.isinf(values)).tolist():
        cell, joined = plain(cells[at]), ""
        values[at] = np.nan if cell in GAPS else _float_or_infinity(cell)
        if np.isinf(values[at]):
            cure = "Write a plain number, with no unit or thousands separator."
            raise NumberError(at, f"is not a finite number. {cure}")
        cells[at] = cell
    joined = joined or "".join(cells)
    first = {m: next(at for at, c in enumerate(cells) if m in c) for m in ".," if m in joined}
    if len(first) > 1:
        cause = f"has another decimal mark than {shown(cells[min(first.values())].strip())}"
        cure = "Use one mark, and no thousands separator."
        raise NumberError(max(first.values()), f"{cause}. {cure}")
    for mark, at in first.items():
        notes += _on_thousands(cells, mark, at, separator)
    return values


def _on_thousands(cells: list[str], mark: str, at: int, separator: str) -> list[str]:
    """A note, or a refusal, if every mark might set off thousands."""
    if mark == "." and separator in ", ":  # No locale pairs these with points for thousands.
        return []
    if not all(_MAYBE_THOUSANDS.fullmatch(plain(cell)) for cell in cells if mark in cell):
        return []
    name, is_usual = "point" if mark == "." else "comma", (mark == ",") == (separator == ";")
    if mark == separator or (not is_usual and any(mark not in c and is_number(c) for c in cells)):
        cure = "Save the numbers with no thousands separator, or with four decimals."
        raise NumberError(at, f"has a {name} that may mark decimals or thousands. {cure}")
    return [f"Read the {name} in {shown(cells[at].strip())} as a decimal mark."]


def _float_or_infinity(cell: str) -> float:
    """Infinity, which no table may hold, marks a cell that needs a closer look."""
    try:
        return np.inf if "_" in cell else float(cell.replace(",", ".") or "nan")
    except ValueError:
        return np.inf
