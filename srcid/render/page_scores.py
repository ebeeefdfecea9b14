"""How often and how closely each method finds the true sources, for the page."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from srcid.render.page_tables import Cell, PageTable, left_out
from srcid.render.wording import rounded
from srcid.results.statistics import (
    ALPHA_KEY,
    Breakdown,
    Series,
    Summary,
    has_statistics,
    sweep_statistics,
)
from srcid.store.manifest import Variant
from srcid.store.names import SUMMARY

_MOST_VALUES, _MOST_KEYS = 25, 6


class Scores(NamedTuple):
    answer: str
    caption: str
    tables: list[PageTable]  # none for a single trial


def scores_of(folder: Path, variants: Sequence[Variant]) -> Scores:
    statistics = sweep_statistics(folder, variants)
    ranked = statistics.ranked
    if not has_statistics(variants):
        return Scores(_of_one_trial(ranked), "", [])
    tables = [_table(curve) for curve in statistics.curves[:_MOST_KEYS]] or [_overall(ranked)]
    pooled = " across the sweep" * (len(variants) > 1)
    hindsight = " Each alpha is the best in hindsight." * statistics.in_hindsight
    caption = f"The share of trials that succeed, and the median error. {statistics.pooling}"
    return Scores(_of_many_trials(ranked, pooled) + hindsight, caption, tables)


def _of_one_trial(ranked: Mapping[Series, Summary]) -> str:
    errors = [f"{name.label}: {_error(each)}" for name, each in ranked.items() if each.error]
    if errors:
        return f"Position error of {'; '.join(errors)}."
    fooled = ", ".join(name.label for name, each in ranked.items() if not each.success)
    return (
        f"There is no source, {f'yet one is found by {fooled}' if fooled else 'and none is found'}."
    )


def _of_many_trials(ranked: Mapping[Series, Summary], pooled: str) -> str:
    (name, best), *rest = ranked.items()
    trials = "its one trial" if best.trials == 1 else f"{best.trials:,} trials{pooled}"
    if not best.success:
        return f"No method succeeds in {trials}."
    known = best.error and np.isfinite(best.error.median)
    error = f", with a median error of {_error(best)}" if known else ""
    others = ", ".join(f"{other.label} {_rate(each.success)}" for other, each in rest)
    then = f" Then come {others}." if others else ""
    return f"Method {name.label} succeeds in {_rate(best.success)} of {trials}{error}.{then}"


def _table(curve: Breakdown) -> PageTable:
    (key,), (values,) = curve.keys, curve.values
    # If there are too many values for a table, show some from the whole range.
    picks = np.linspace(0, len(values) - 1, min(len(values), _MOST_VALUES)).round().astype(int)
    rows = [
        (
            rounded(values[k]) if key == ALPHA_KEY else str(values[k]),
            [_cell(each.get((values[k],))) for each in curve.series.values()],
        )
        for k in picks
    ]
    headings = [key, *(name.label for name in curve.series)]
    return PageTable(headings, rows, left_out(len(values) - len(rows), "value", SUMMARY))


def _overall(ranked: Mapping[Series, Summary]) -> PageTable:
    rows = [(name.label, [_cell(each), Cell(f"{each.trials:,}")]) for name, each in ranked.items()]
    return PageTable(["method", "success, error", "trials"], rows)


def _cell(summary: Summary | None) -> Cell:
    if summary is None:
        return Cell("")
    return Cell(_rate(summary.success), _error(summary), summary.success)


def _rate(share: float) -> str:
    """Only all is 100%, and only none is 0%."""
    return f"{np.clip(share, 0.01, 0.99) if 0 < share < 1 else share:.0%}"


def _error(summary: Summary) -> str:
    if summary.error is None:
        return ""
    return rounded(summary.error.median) if np.isfinite(summary.error.median) else "too few found"
