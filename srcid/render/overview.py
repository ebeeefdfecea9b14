"""A whole study in two tables: its cases against its methods, and its inversions' notes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from srcid.errors import listed
from srcid.inverse.solution import Note
from srcid.render.scores import Scores
from srcid.render.tables import Cell, Table
from srcid.render.wording import counted, noun_for
from srcid.results.tallies import Noted, Tally

MOST_CASES = 40


class Row(NamedTuple):
    case: str
    measure: str  # what its cells hold
    cells: dict[str, Cell]  # by method


def row_of(tallies: Sequence[Tally], scores: Scores | None) -> Row:
    """For a case that has methods."""
    first = tallies[0].variant
    if scores:
        return Row(first.case, scores.measure, scores.cells)
    found: dict[str, list[np.ndarray]] = {}
    for each in tallies:
        found.setdefault(each.run.label, []).append(each.found[:, each.shown])
    cells = {method: _counts(np.concatenate(counts)) for method, counts in found.items()}
    return Row(first.case, f"{noun_for(first.settings.get('source') == 'dipole')}s found", cells)


def _counts(found: np.ndarray) -> Cell:
    if not len(some := found[found > 0]):
        return Cell("none")
    text = f"{some.min()} to " * bool(np.ptp(some)) + str(some.max())
    return Cell(text, f"in {len(some):,} of {len(found):,}" * (len(some) < len(found)))


def overview(rows: Sequence[Row]) -> Table:
    methods = list(dict.fromkeys(method for row in rows for method in row.cells))
    lines = [
        (case, [Cell(measure, style="words"), *(cells.get(name, Cell("")) for name in methods)])
        for case, measure, cells in rows
    ]
    return Table(["case", "score", *methods], lines)


def legend_of(scores: Sequence[Scores]) -> str:
    """Of the overview."""
    meanings = {
        "error": "The error is the largest distance from a true source to its match, unless too "
        "few are found.",
        "overlap": "The overlap with the true shape runs from 0 to 1.",
    }
    used = [text for word, text in meanings.items() if any(word in each.measure for each in scores)]
    rules = list(dict.fromkeys(each.criterion for each in scores))
    whole = [own for own in rules if not any(each.startswith(f"{own[:-1]};") for each in rules)]
    return " ".join(used + whole)


def note_table(notes: Mapping[Note, Noted], several_cases: bool) -> Table | None:
    rows = []
    for note, (by_method, cases) in notes.items():
        methods = listed(f"{method} ({count:,})" for method, count in by_method.items())
        cells = [Cell(f"{by_method.total():,}"), Cell(methods, style="words")]
        rows.append(
            (note.phrases[0], cells + [Cell(listed(cases, 3), style="words")] * several_cases)
        )
    return (
        Table(["note", "inversions", "methods", *["cases"] * several_cases], rows) if rows else None
    )


def note_lines(notes: Mapping[Note, Noted]) -> list[str]:
    """The same as sentences."""
    return [
        f"In {counted(by_method.total(), 'inversion')} by {listed(by_method, 4)}, of "
        f"{listed(cases, 3)}: {note.phrases[0]}."
        for note, (by_method, cases) in notes.items()
    ]
