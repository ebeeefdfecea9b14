"""Writing CSV that pandas reads as it is, and in which a spreadsheet finds no formula."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import repeat
from pathlib import Path
from typing import IO, Any

import numpy as np

from srcid.common.arrays import Floats
from srcid.store.owned import publishing

_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_FORMULA = tuple("=+-@\uff1d\uff0b\uff0d\uff20")  # East Asian spreadsheets take the wide forms too


def cell(value: Any) -> str:
    """A text that would start a formula gets an apostrophe in front."""
    text = "" if value is None else str(value)
    if _starts_formula(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def as_typed(text: str) -> str:
    """A cell's text, without the apostrophe that `cell` gave it."""
    return text[1:] if text.startswith("'") and _starts_formula(text[1:]) else text


def _starts_formula(text: str) -> bool:
    return text.lstrip().startswith(_FORMULA) and not _NUMBER.fullmatch(text)


def numbers(values: Floats | None) -> Iterable[str]:
    """In full precision. Each distinct number is formatted once, since many repeat."""
    if values is None:
        return repeat("")
    distinct, which = np.unique(values, return_inverse=True)
    return picked(list(map(str, distinct.tolist())), which)


def picked(texts: Sequence[str], which: Floats) -> list[str]:
    return list(np.array(texts, object)[which].tolist())


@contextmanager
def table(path: Path, header: Sequence[str]) -> Iterator[IO[str]]:
    with publishing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(cell, header)) + "\n")
        yield file


def write_rows(file: IO[str], *columns: Iterable[str]) -> None:
    """Columns of finished cells; one that never ends repeats its text."""
    if lines := list(map(",".join, zip(*columns, strict=False))):
        file.write("\n".join(lines) + "\n")
