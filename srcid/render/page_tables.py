"""The page's tables never scroll: one that lacks room is laid out in another way.

CSS cannot tell that a table overflows, and the page must work without scripts. So each table's
width is estimated here, and page.css has rules for each of `STEPS`.
"""

from collections.abc import Callable

from rich.cells import cell_len

from srcid.render.listing import Listing
from srcid.render.tables import Cell, Table

STEPS = range(20, 81, 2)  # in rem, as is the next
_ROOMY, _TIGHT = (0.58, 1.2), (0.52, 0.7)  # a digit of the widest common font, and a cell's padding
_WRAPPED = 14  # characters: what a column of words takes at least


def layout_of(table: Table) -> str:
    """Classes for the widths below which it is set tighter, and rows become cards."""
    side_by_side = _width(
        table, *_ROOMY, lambda cell: cell_len(f"{cell.text} {cell.aside}".rstrip())
    )
    stacked = _width(table, *_TIGHT, lambda cell: max(cell_len(cell.text), cell_len(cell.aside)))
    return f"tight-{side_by_side} cards-{stacked}"


def breaking(text: str) -> str:
    """A class for words: short ones stay on one line, and an overlong one breaks anywhere."""
    if cell_len(text) <= _WRAPPED:
        return " short"
    return " long" * any(cell_len(word) > _WRAPPED for word in text.split())


def _width(table: Table, digit: float, padding: float, length: Callable[[Cell], int]) -> int:
    rows = [[Cell(name, style="words"), *cells] for name, cells in table.rows]
    width = 0.0
    for heading, *cells in zip(table.headings, *rows, strict=False):
        lengths = [_wrapped(cell) or length(cell) for cell in cells]
        lengths += [min(cell_len(word) + 1, _WRAPPED) for word in heading.split()]  # bold
        width += digit * max(lengths, default=0) + padding
    return next((step for step in STEPS if step >= width), STEPS[-1])


def _wrapped(cell: Cell) -> int:
    """The characters that a cell takes whose text wraps; else 0."""
    if cell.rate is not None:  # its aside is always below, and breaks at commas
        return max(map(cell_len, [cell.text, *cell.aside.split(", ")]))
    return min(cell_len(cell.text), _WRAPPED) if cell.style else 0


def as_table(listing: Listing) -> Table:
    with_alpha, rows = any(group.alpha for group in listing.groups), []
    for group in listing.groups:
        lines = [
            [*(Cell(*number) for number in row.numbers), _verdict(row.verdict, row.sound)]
            for row in group.rows
        ]
        if group.rest:
            lines.append([*[Cell("")] * len(listing.headings), Cell(group.rest, style="words sd")])
        head = [Cell(group.quality), *[Cell(group.alpha)] * with_alpha]
        rows += [(group.frame, head + line) for line in lines[:1]]
        rows += [("", [Cell("")] * len(head) + line) for line in lines[1:]]
    judged = any(row.verdict for group in listing.groups for row in group.rows)
    headings = [listing.unit, listing.quality, *["alpha"] * with_alpha, *listing.headings]
    return Table([*headings, "verdict" * judged], rows)


def _verdict(words: str, sound: bool) -> Cell:
    return Cell(words, style=f"words {'good' if sound else 'sd' if words == 'echo' else 'doubt'}")
