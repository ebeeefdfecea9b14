"""Plain tables, and those of the true sources, the Cramér-Rao bounds and the singular values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srcid.render.wording import counted, lone_source, rounded, strengths_differ
from srcid.results.bounds import quoted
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
    style: str = ""  # "words" for text that is no number, with "good" or "doubt" for a verdict


class Table(NamedTuple):
    headings: list[str]
    rows: list[tuple[str, list[Cell]]]  # a name, and numbers
    rest: str = ""  # what is left out, and where it is


class BoundTable(NamedTuple):
    table: Table
    source: str  # what it is for
    answer: str  # a sentence that sums it up


def truth_table(outcome: Outcome) -> Table | None:
    """Of the first draw."""
    path = outcome.path("synthetic")
    if not path or not (sources := load_truth(path, 0)):
        return None
    rows, dim = [], outcome.lead_field.cells.centres.shape[1]
    for source in sources[:_MOST_TRUE]:
        kind, size = source.formula or type(source.shape).__name__.lower(), rounded(source.value, 4)
        if source.dipole is not None:
            kind, size = "dipole", ", ".join(rounded(number, 4) for number in source.dipole)
        centre = [""] * dim if source.formula else [rounded(x, 4) for x in source.place.centre]
        rows.append((kind, [*map(Cell, centre), Cell(size)]))
    sizes = dict.fromkeys("moment" if source.moment else "value" for source in sources)
    axes = [outcome.units.heading(axis, "length") for axis in "xyz"[:dim]]
    headings = ["true source", *axes, " or ".join(sizes)]
    return Table(headings, rows, left_out(len(sources) - len(rows), "true source", "the settings"))


def bound_table(outcomes: Sequence[Outcome]) -> BoundTable | None:
    resolved = [each for each in outcomes if each.path("resolution")]
    if not resolved:
        return None
    names, each = [swept_values(one.variant.swept) for one in resolved], list(map(quoted, resolved))
    bounds, differ = [one.bounds for one in each], strengths_differ(each)
    best = int(np.argmin([bound.p90_position_sd for bound in bounds]))
    half, most = (resolved[best].units.amount(rounded(x), "length") for x in bounds[best][:2])
    sentence = (
        f"lone {lone_source([each[best]])} can at best be placed to {half} in half of the "
        f"cells, and to {most} in nine of ten."
    )
    sentence = (
        f"Best is {names[best]}: a {sentence}" if len(each) > 1 else f"From one frame, a {sentence}"
    )
    rows = [
        (name, [Cell(rounded(x)) for x in (*[one.strength] * differ, *bound)])
        for name, one, bound in zip(names[:_MOST_BOUNDS], each, bounds, strict=False)
    ]
    headings = ["", *["strength"] * differ]
    headings += ["position, median", "position, 90%", "signal, median", "signal, least"]
    table = Table(headings, rows, left_out(len(each) - len(rows), "row", RESOLUTION))
    return BoundTable(table, lone_source(each), sentence)


def operator_table(outcomes: Sequence[Outcome]) -> Table:
    """A row for each distinct operator of a first frame."""
    users: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        users.setdefault(outcome.variant.files["operator"], []).append(outcome)
    rows = []
    for name, (first, *others) in list(users.items())[:_MOST_OPERATORS]:
        shape, values, rank, tolerance, gap, weights = load_digest(first.folder / name)
        counts = [f"{count:,}" for count in (shape[0], len(weights), rank)]
        numbers = [*counts, *map(rounded, (values[0], values[rank - 1] / values[0], tolerance))]
        numbers.append(rounded(gap) if np.isfinite(gap) else "none cut")
        label = swept_values(first.variant.swept) + (f" and {len(others):,} more" if others else "")
        rows.append((label if len(users) > 1 else "", [Cell(number) for number in numbers]))
    headings = ["", "readings", "source cells", "rank", "largest", "last kept", "cut", "gap"]
    return Table(headings, rows, left_out(len(users) - len(rows), "operator", "their HDF5 files"))


def left_out(count: int, what: str, where: str) -> str:
    return f"Not shown: {counted(count, f'more {what}')}. See {where}." if count else ""
