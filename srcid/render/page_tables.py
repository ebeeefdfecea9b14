"""The page's plain tables: the true sources, the Cramér-Rao bounds and the singular values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srcid.render.wording import counted, rounded
from srcid.results.outcome import Outcome
from srcid.store.manifest import swept_values
from srcid.store.names import RESOLUTION
from srcid.store.operator import load_digest
from srcid.store.synthetic import load_truth

_MOST_TRUE, _MOST_BOUNDS, _MOST_OPERATORS = 12, 30, 10


class Cell(NamedTuple):
    text: str
    aside: str = ""  # fainter, after the text
    rate: float | None = None  # from 0 to 1, shown as a shade


class PageTable(NamedTuple):
    headings: list[str]
    rows: list[tuple[str, list[Cell]]]  # a name, and numbers
    rest: str = ""  # what is left out, and where it is


def truth_table(outcome: Outcome) -> PageTable | None:
    """Of the first draw."""
    path = outcome.path("synthetic")
    if not path or not (sources := load_truth(path, 0)):
        return None
    rows = [
        (
            type(source.shape).__name__.lower(),
            [Cell(rounded(number, 4)) for number in (*source.shape.centre, source.value)],
        )
        for source in sources[:_MOST_TRUE]
    ]
    headings = ["true source", *"xyz"[: len(sources[0].shape.centre)], "value"]
    return PageTable(
        headings, rows, left_out(len(sources) - len(rows), "true source", "the settings")
    )


def bound_table(outcomes: Sequence[Outcome]) -> tuple[PageTable, str] | None:
    """With a sentence that sums it up."""
    bounds = [
        (swept_values(each.variant.swept), each.bounds)
        for each in outcomes
        if each.path("resolution")
    ]
    if not bounds:
        return None
    best, (half, most, *_) = min(bounds, key=lambda bound: bound[1].p90_position_sd)
    sentence = (
        f"lone source of strength 1 can at best be placed to {rounded(half)} in half of the "
        f"cells, and to {rounded(most)} in nine of ten."
    )
    sentence = f"Best is {best}: a {sentence}" if len(bounds) > 1 else f"A {sentence}"
    rows = [(name, [Cell(rounded(x)) for x in numbers]) for name, numbers in bounds[:_MOST_BOUNDS]]
    headings = ["", "position, median", "position, 90%", "signal, median", "signal, least"]
    return PageTable(headings, rows, left_out(len(bounds) - len(rows), "row", RESOLUTION)), sentence


def operator_table(outcomes: Sequence[Outcome]) -> PageTable:
    """A row for each distinct operator of a first frame."""
    users: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        users.setdefault(outcome.variant.files["operator"], []).append(outcome)
    rows = []
    for name, (first, *others) in list(users.items())[:_MOST_OPERATORS]:
        shape, values, rank, tolerance, gap, _ = load_digest(first.folder / name)
        counts = [f"{count:,}" for count in (*shape, rank)]
        numbers = [*counts, *map(rounded, (values[0], values[rank - 1] / values[0], tolerance))]
        numbers.append(rounded(gap) if np.isfinite(gap) else "none cut")
        label = swept_values(first.variant.swept) + (f" and {len(others):,} more" if others else "")
        rows.append((label if len(users) > 1 else "", [Cell(number) for number in numbers]))
    headings = ["", "readings", "source cells", "rank", "largest", "last kept", "cut", "gap"]
    return PageTable(
        headings, rows, left_out(len(users) - len(rows), "operator", "their HDF5 files")
    )


def left_out(count: int, what: str, where: str) -> str:
    return f"Not shown: {counted(count, f'more {what}')}. See {where}." if count else ""
