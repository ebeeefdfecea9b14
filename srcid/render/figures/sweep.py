"""The success rate and the scores against each swept key."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from srcid.common.units import Units
from srcid.render.figures.charts import (
    GRID,
    KeyAxis,
    LogAxis,
    PlainAxis,
    line_style,
    plot_series,
    plot_spread,
)
from srcid.render.figures.sheet import MARGIN, NORMAL, Rect, Sheet, Style
from srcid.render.figures.sketch import Drawing
from srcid.render.figures.text import fitted, method_title, named
from srcid.results.statistics import Breakdown, Series, Spread, Summary, SweepStatistics

_LEFT, _GAP, _WIDTH, _HEIGHT = 0.75, 0.75, 3.0, 1.9
ERROR_DECADES = 4  # an exact peak has an error of 0
_ERROR, _SUCCESS = "position error", "success rate"  # no score's name has a space
_MOST_SCORES = 8


def draw_sweep(case: str, statistics: SweepStatistics, units: Units) -> Drawing:
    styles, measures = _styles(list(statistics.overall)), _measures(statistics)
    across = 2 if len(measures) % 3 else 3  # so that the last row of a key is full, if it can be
    sheet = Sheet(_LEFT + across * (_WIDTH + _GAP) - _GAP + 0.25)
    top = MARGIN + sheet.heading(_LEFT, MARGIN, case, sheet.width - _LEFT) + 0.05
    for curve in statistics.curves or [_by_method(statistics)]:
        for start in range(0, len(measures), across):
            top = _draw_row(sheet, top, curve, styles, measures[start : start + across], units)
    if statistics.curves:
        sheet.legend = {series_title(series): style for series, style in styles.items()}
    top = sheet.footnote(top, f"Scores: median, and 10th to 90th percentile. {statistics.pooling}")
    against = ", ".join(curve.keys[0] for curve in statistics.curves)
    scores = [each for each in measures if each != _SUCCESS]
    caption = (
        f"The success rate {'against ' + against if against else 'of each method'}; and the "
        f"median, with the 10th to the 90th percentile of the trials, of: {', '.join(scores)}. "
    )
    return Drawing(sheet.finish(top), f"{case}: error and success", caption + statistics.pooling)


def series_title(series: Series) -> str:
    return series._replace(method=method_title(series.method)).label


def _measures(statistics: SweepStatistics) -> list[str]:
    """One for each panel. The success rate is the second."""
    names = dict.fromkeys(name for each in statistics.overall.values() for name in each.scores)
    scores = [name for name in names if name not in ("missed", "spurious")][:_MOST_SCORES]
    first, *rest = [_ERROR] * (statistics.points or not scores) + scores
    return [first, _SUCCESS, *rest]


def _styles(series: Sequence[Series]) -> dict[Series, Style]:
    """A colour per method, and a dash per rule."""
    methods = list(dict.fromkeys(each.method for each in series))
    rules = list(dict.fromkeys(["", *(each.rule for each in series)]))
    return {s: line_style(methods.index(s.method), rules.index(s.rule)) for s in series}


def _by_method(statistics: SweepStatistics) -> Breakdown:
    """With nothing swept but the draws, the methods stand side by side."""
    overall = statistics.overall
    series = {name: {(series_title(name),): summary} for name, summary in overall.items()}
    return Breakdown(("method",), (list(map(series_title, overall)),), series)


def _draw_row(
    sheet: Sheet,
    top: float,
    curve: Breakdown,
    styles: dict[Series, Style],
    measures: list[str],
    units: Units,
) -> float:
    x = KeyAxis(curve.keys[0], curve.values[0])
    shared = any(len(summaries) > 1 for summaries in curve.series.values())
    dodges = {s: shared * ((k + 0.5) / len(curve.series) - 0.5) for k, s in enumerate(curve.series)}
    for column, measure in enumerate(measures):
        rect = Rect(_LEFT + column * (_WIDTH + _GAP), top, _WIDTH, _HEIGHT)
        axes = sheet.axes(rect)
        if measure == _SUCCESS:
            for series, summaries in curve.series.items():
                rates = [summaries[v,].success if (v,) in summaries else np.nan for v in x.values]
                plot_series(axes, x, np.array(rates), styles[series], dodges[series])
            axes.set_yticks([0, 0.25, 0.5, 0.75, 1], ["0", "25%", "50%", "75%", "100%"])
            axes.set(ylim=(-0.04, 1.04), ylabel=measure, axisbelow=True)
            axes.grid(axis="y", **GRID)
        else:
            spreads = {series: _spreads(each, measure) for series, each in curve.series.items()}
            values = [v for each in spreads.values() for spread in each.values() for v in spread]
            y = _axis(measure, values)
            for series, own in spreads.items():
                plot_spread(axes, x, y, own, styles[series], dodges[series])
            words = named(units, measure, "length") if measure == _ERROR else measure
            y.label(axes, fitted(words, _HEIGHT, NORMAL))
            if not values:
                axes.set_yticks([])
                axes.text(
                    0.5, 0.5, "no true source to place", ha="center", transform=axes.transAxes
                )
        room = x.label(axes, rect)
    return top + _HEIGHT + room + 0.05


def _spreads(summaries: Mapping[tuple[Any, ...], Summary], measure: str) -> dict[Any, Spread]:
    every = {
        v: s.error if measure == _ERROR else s.scores.get(measure) for (v,), s in summaries.items()
    }
    return {value: spread for value, spread in every.items() if spread}


def _axis(measure: str, values: list[float]) -> LogAxis | PlainAxis:
    if measure == _ERROR:
        return LogAxis(values, ERROR_DECADES, "missed")
    if measure == "overlap":
        return PlainAxis([0, 1])
    is_wide = bool(values) and 0 < 20 * min(values) < max(values)
    return LogAxis(values) if is_wide else PlainAxis(values)
