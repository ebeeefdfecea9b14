"""A table with its header, wherever it came from, and what each of its columns holds."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.common.columns import Columns
from srcid.common.labels import label_text
from srcid.errors import InputError, listed
from srcid.readers.tables.headings import REMARKS, column_key, split_unit, unit_note
from srcid.readers.tables.numbers import NumberError, is_number, is_text, number_of, numbers_in
from srcid.readers.text import fault, shown, tidy

if TYPE_CHECKING:
    import pandas as pd

Row = int | np.integer  # a place in the body, from 0
Roles = dict[str, int]  # the column that has each role

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f-\x9f]")
_TOTAL = re.compile(r"(grand )?(total|sum)s?:?", re.IGNORECASE)


@dataclass(eq=False)
class Table:
    """Columns are known by their place, from 0. The body's index says where each row stands."""

    source: str  # a file's path, or the key of an input in memory
    header: list[str]  # "" for a column with no heading
    body: "pd.DataFrame"
    row_word: str = "line"
    header_line: int | None = None
    units: Sequence[str] = ()  # from a row of units under the header
    separator: str = ","
    lengths: Ints | None = None  # how many cells each row of a text file was written with
    of_logger: bool = False
    notes: list[str] = field(default_factory=list)
    _coded: dict[int, tuple[Ints, list[str]]] = field(default_factory=dict)

    def place(self, row: Row) -> str:
        return f"{self.row_word} {self.body.index[row]}"

    def fault(self, message: str, row: Row | None = None) -> InputError:
        """With no row, the fault is in the header."""
        if row is None:
            return fault(self.source, message, self.header_line)
        return InputError(f"{self.source}, {self.place(row)}: {message}")

    def title(self, column: int) -> str:
        return shown(self.header[column]) if self.header[column] else f"column {column + 1}"

    def flag(self, role: str, column: int) -> str:
        """How the user gives this column that role."""
        is_simple = re.fullmatch(r"[^\W\d]\w*", self.header[column])
        return f"--columns {role}={self.header[column] if is_simple else column + 1}"

    def roles(self, words: Mapping[str, Sequence[str]], given: Columns) -> dict[str, int | None]:
        """The column that the user or a heading gives each role; None if the user says none has."""
        keys = list(map(column_key, self.header))
        roles = {r: self._column(r, wish, keys) for r, wish in given if wish and r in words}
        for role in (role for role in words if role not in roles):
            free = [key if at not in roles.values() else "" for at, key in enumerate(keys)]
            if word := next((word for word in words[role] if word in free), None):
                if free.count(word) > 1:
                    cure = f"Choose one, as with --columns {role}={free.index(word) + 1}."
                    raise self.fault(f"two columns are named '{word}'. {cure}")
                roles[role] = free.index(word)
        return roles

    def _column(self, role: str, wish: int | str, keys: list[str]) -> int | None:
        if wish == "none":
            return None
        if isinstance(wish, int) and wish <= len(keys):
            return wish - 1
        for headings, wanted in (self.header, tidy(str(wish))), (keys, column_key(str(wish))):
            if headings.count(wanted) == 1 and isinstance(wish, str):
                return headings.index(wanted)
        there = listed(map(self.title, range(len(keys))), 12)
        raise self.fault(f"no one column is {role}={wish}, as --columns says. It has {there}.")

    def spare(self, taken: Iterable[int | None]) -> list[int]:
        """The other columns that hold anything."""
        others = sorted({*range(len(self.header))} - {*taken})
        first = self.body.iloc[0].tolist()
        return [at for at in others if label_text(first[at]) or any(self.coded(at)[1])]

    def coded(self, column: int) -> tuple[Ints, list[str]]:
        """Each row's place among the column's different texts, and those in order of appearance."""
        if column not in self._coded:
            codes, cells = self.body.iloc[:, column].factorize(use_na_sentinel=False)
            cells = cells.to_numpy() if cells.dtype.kind == "f" else cells
            places: dict[str, int] = {}
            texts = (tidy(cell if isinstance(cell, str) else label_text(cell)) for cell in cells)
            merged = [places.setdefault(text, len(places)) for text in texts]
            self._coded[column] = np.array(merged, np.int32)[codes], list(places)
        return self._coded[column]

    def texts(self, column: int, kind: str = "") -> list[str]:
        """Each row's. With a `kind`, they are the names of such things."""
        codes, texts = self.names(column, kind) if kind else self.coded(column)
        return np.array(texts, object)[codes].tolist()

    def text(self, row: int, column: int) -> str:
        return tidy(label_text(self.body.iat[row, column]))

    def combined(self, columns: Iterable[int]) -> Ints:
        """Each row's place among the different combinations of these columns' texts."""
        keys = np.zeros(len(self.body), int)
        for codes, texts in map(self.coded, columns):
            keys = in_order_of_appearance(keys.astype(int) * len(texts) + codes)[1]
        return keys

    def under_first_row(self) -> "Table":
        """The table with that row as its header."""
        header = [self.text(0, at) for at in range(len(self.header))]
        lengths = None if self.lengths is None else self.lengths[1:]
        return replace(self, header=header, body=self.body.iloc[1:], lengths=lengths, _coded={})

    def names(self, column: int, kind: str) -> tuple[Ints, list[str]]:
        """As `coded`, for a column in which every row needs a name."""
        codes, names = self.coded(column)
        for at in (at for at, name in enumerate(names) if not name or _CONTROL.search(name)):
            cause = f"{shown(names[at])} holds a control character. Retype it."
            cause = cause if names[at] else "has no name. Fill it in, or delete the row."
            raise self.fault(f"the {kind} {cause}", np.argmax(codes == at))
        return codes, names

    def holds_numbers(self, column: int) -> bool:
        """Whether it holds numbers rather than text, whatever its gaps."""
        if is_number(self.text(0, column)):
            return True
        cells = self.coded(column)[1][:1000]
        return sum(map(is_number, cells)) >= max(sum(map(is_text, cells)), 1)

    def sample(self, column: int) -> Floats:
        """Some of the different numbers that it holds."""
        numbers = map(number_of, self.coded(column)[1][:1000])
        return np.array([n for n in numbers if n is not None and np.isfinite(n)])

    def holds_fractions(self, column: int) -> bool:
        return self.holds_numbers(column) and bool((self.sample(column) % 1).any())

    def counts_rows(self, column: int) -> bool:
        """Whether it is a running number, as loggers, pandas and R write."""
        first = [*map(label_text, self.body.iloc[:3, column])]
        if not all(map(str.isdecimal, first)) or (
            len(first) < 3 and self.header[column].strip("#")
        ):
            return False
        cells = self.texts(column)
        return all(map(str.isdecimal, cells)) and bool((np.diff(np.array(cells, float)) == 1).all())

    def holds_remarks(self, column: int) -> bool:
        return bool(REMARKS.fullmatch(self.header[column])) and not self.holds_numbers(column)

    def numbers(self, columns: Sequence[int]) -> Floats:
        """An array (rows, columns), with NaN for the gaps."""
        block = self.body.iloc[:, list(columns)]
        if all(dtype.kind in "fiu" for dtype in {*block.dtypes}):
            values = block.to_numpy(float, na_value=np.nan)
            if not np.isinf(values).any():
                return values
        self._check_lengths(max(columns) + 1)
        cells = block.to_numpy(object).ravel().tolist()
        cells = cells if self.lengths is not None else list(map(label_text, cells))
        try:
            return numbers_in(cells, self.separator, self.notes).reshape(block.shape)
        except NumberError as error:
            row, at = divmod(error.args[0], len(columns))
            cell = f"{shown(cells[error.args[0]].strip())} under {self.title(columns[at])}"
            raise self.fault(f"{cell} {error.args[1]}", row) from None

    def _check_lengths(self, needed: int) -> None:
        """A cell that is missing, or split in two, would shift those after it."""
        if self.lengths is None:
            return
        headed = [at + 1 for at, heading in enumerate(self.header) if heading]
        width = max(needed, *headed) if headed else int(self.lengths[0])
        # Only a count shows a cell that is missing between two spaces.
        lengths, needed = self.lengths, width if self.separator == " " else needed
        surplus = (self.body.iloc[:, width:].to_numpy() != "").any(axis=1)
        for row in np.flatnonzero((lengths < needed) | surplus)[:1]:
            cure = "Give each column a cell, even an empty one, or start a remark with #."
            if lengths[row] > width:
                cure = "Head every column, and quote a cell that holds the separator."
                cure += " With decimal commas, separate cells by semicolons." * (
                    self.separator == ","
                )
            raise self.fault(f"the row has {lengths[row]} cells, and not {width}. {cure}", row)

    def unit(self, column: int) -> str:
        below = self.units[column] if column < len(self.units) else ""
        degrees = re.search("\u00b0[CF]", self.header[column])  # Loggers put it among other words.
        return below or (degrees[0] if degrees else split_unit(self.header[column])[1])

    def note_units(self, columns: Sequence[int]) -> None:
        """Say that the unit of these columns is not applied. They must all have the same one."""
        units = list(dict.fromkeys(filter(None, map(self.unit, columns))))
        if len({re.sub("[\u00b5\u03bc]", "u", unit).lower() for unit in units}) > 1:
            cause = f"the columns have different units ({listed(map(shown, units))})"
            raise self.fault(f"{cause}. Convert them to one unit, or choose some with --columns.")
        self.notes += map(unit_note, units[:1])

    def note_unused(self, columns: Iterable[int]) -> None:
        if titles := listed(self.title(at) for at in columns if self.header[at]):
            self.notes.append(f"Columns not used: {titles}.")

    def refuse_repeats(self, names: Sequence[str], kind: str, rows: Iterable[Row] = ()) -> None:
        seen: dict[str, Row] = {}
        for name, row in zip(names, [*rows] or range(len(names)), strict=True):
            if seen.setdefault(name, row) != row:
                cause = f"the {kind} {shown(name)} is already on {self.place(seen[name])}"
                raise self.fault(f"{cause}. Give each {kind} a name of its own.", row)

    def refuse_total(self, name: str, values: Floats) -> None:
        """Refuse a last row, called `name`, that a spreadsheet added to sum those above."""
        if _TOTAL.fullmatch(name) and len(values) > 2:
            scale = np.nansum(np.abs(values), axis=0)
            if not (np.abs(np.nansum(values[:-1], axis=0) - values[-1]) > 1e-3 * scale).any():
                cause = f"the row {shown(name)} is the sum of those above it"
                raise self.fault(f"{cause}. Delete it, or give it another name.", -1)


def in_order_of_appearance(keys: Ints) -> tuple[Ints, Ints]:
    """Where each distinct key first stands, and each entry's number among those keys."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order).astype(np.int32)[inverse]
