"""The page's plain tables: the true sources, the Cramér-Rao bounds and the singular values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srcid.files.formats.resolution import load_resolution
from srcid.files.formats.synthetic import load_truth
from srcid.files.hdf5 import reading
from srcid.files.names import RESOLUTION
from srcid.geometry.truth import centre_of
from srcid.report.outcome import Outcome
from srcid.report.wording import counted, rounded

_MOST_TRUE, _MOST_BOUNDS, _MOST_OPERATORS = 12, 30, 10


class Cell(NamedTuple):
    text: str
    aside: str = ""  # fainter, after the text
    rate: float | None = None  # from 0 to 1, shown as a shade


class Table(NamedTuple):
    headings: list[str]
    rows: list[tuple[str, list[Cell]]]  # a name, and numbers
    rest: str = ""  # what is left out, and where it is


def swept_label(outcome: Outcome) -> str:
    return ", ".join(f"{key} = {value}" for key, value in outcome.variant.swept.items())


def truth_table(outcome: Outcome) -> Table | None:
    """Of the first draw."""
    path = outcome.path("synthetic")
    if not path or not (shapes := load_truth(path, 0)):
        return None
    rows = [
        (
            next(key for key in shape if key != "value"),
            [Cell(rounded(number, 4)) for number in (*centre_of(shape), shape["value"])],
        )
        for shape in shapes[:_MOST_TRUE]
    ]
    headings = ["true source", *"xyz"[: len(centre_of(shapes[0]))], "value"]
    return Table(headings, rows, left_out(len(shapes) - len(rows), "true source", "the settings"))


def bound_table(outcomes: Sequence[Outcome]) -> tuple[Table, str] | None:
    """With a sentence that sums it up."""
    paths = [(each, path) for each in outcomes if (path := each.path("resolution"))]
    if not paths:
        return None
    bounds = []
    for outcome, path in paths:
        seen, placed = load_resolution(path)
        numbers = (*np.percentile(placed, [50, 90]), np.median(seen), seen.min())
        bounds.append((swept_label(outcome), [float(number) for number in numbers]))
    best, (half, most, *_) = min(bounds, key=lambda bound: bound[1][1])
    sentence = (
        f"lone source of strength 1 can at best be placed to {rounded(half)} in half of the "
        f"cells, and to {rounded(most)} in nine of ten."
    )
    sentence = f"Best is {best}: a {sentence}" if len(bounds) > 1 else f"A {sentence}"
    rows = [(name, [Cell(rounded(x)) for x in numbers]) for name, numbers in bounds[:_MOST_BOUNDS]]
    headings = ["", "position, median", "position, 90%", "signal, median", "signal, least"]
    return Table(headings, rows, left_out(len(bounds) - len(rows), "row", RESOLUTION)), sentence


def operator_table(outcomes: Sequence[Outcome]) -> Table:
    """A row for each distinct operator of a first frame."""
    users: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        users.setdefault(outcome.variant.files["operator"], []).append(outcome)
    rows = []
    for name, (first, *others) in list(users.items())[:_MOST_OPERATORS]:
        with reading(first.folder / name, "operator") as file:  # K itself may be large
            shape, values, attrs = file["K"].shape, file["singular_values"][:], dict(file.attrs)
        kept = values[attrs["rank"] - 1] / values[0]
        gap = rounded(attrs["gap"]) if np.isfinite(attrs["gap"]) else "none cut"
        counts = [f"{count:,}" for count in (*shape, attrs["rank"])]
        numbers = [*counts, *map(rounded, (values[0], kept, attrs["rank_tolerance"])), gap]
        label = swept_label(first) + (f" and {len(others):,} more" if others else "")
        rows.append((label if len(users) > 1 else "", [Cell(number) for number in numbers]))
    headings = ["", "readings", "source cells", "rank", "largest", "last kept", "cut", "gap"]
    return Table(headings, rows, left_out(len(users) - len(rows), "operator", "their HDF5 files"))


def left_out(count: int, what: str, where: str) -> str:
    return f"Not shown: {counted(count, f'more {what}')}. See {where}." if count else ""
