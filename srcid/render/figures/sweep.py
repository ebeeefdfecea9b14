"""Position error and success rate against each swept key."""

from collections.abc import Sequence

import numpy as np

from srcid.render.figures.charts import (
    GRID,
    KeyAxis,
    LogAxis,
    line_style,
    plot_series,
    plot_spread,
)
from srcid.render.figures.sheet import MARGIN, Rect, Sheet, Style
from srcid.render.figures.sketch import Drawing
from srcid.render.figures.text import method_title
from srcid.results.statistics import Breakdown, Series, SweepStatistics

_LEFT, _GAP, _WIDTH, _HEIGHT = 0.75, 0.75, 3.0, 1.9
ERROR_DECADES = 4  # an exact peak has an error of 0


def draw_sweep(case: str, statistics: SweepStatistics) -> Drawing:
    sheet = Sheet(_LEFT + 2 * _WIDTH + _GAP + 0.25)
    top = MARGIN + sheet.heading(_LEFT, MARGIN, case, sheet.width - _LEFT) + 0.05
    styles = _styles(list(statistics.overall))
    for curve in statistics.curves or [_by_method(statistics)]:
        top = _draw_row(sheet, top, curve, styles)
    if statistics.curves:
        sheet.legend = {series_title(series): style for series, style in styles.items()}
    top = sheet.footnote(top, f"Errors: median, and 10th to 90th percentile. {statistics.pooling}")
    against = ", ".join(curve.keys[0] for curve in statistics.curves)
    caption = (
        "Position error (the median, and the 10th to the 90th percentile of the trials) and "
        f"success rate {'against ' + against if against else 'of each method'}. "
    )
    return Drawing(sheet.finish(top), f"{case}: error and success", caption + statistics.pooling)


def series_title(series: Series) -> str:
    return series._replace(method=method_title(series.method)).label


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


def _draw_row(sheet: Sheet, top: float, curve: Breakdown, styles: dict[Series, Style]) -> float:
    x = KeyAxis(curve.keys[0], curve.values[0])
    rects = [Rect(left, top, _WIDTH, _HEIGHT) for left in (_LEFT, _LEFT + _WIDTH + _GAP)]
    errors, successes = map(sheet.axes, rects)
    spreads = {
        series: {value: each.error for (value,), each in summaries.items() if each.error}
        for series, summaries in curve.series.items()
    }
    all_errors = [
        value for each in spreads.values() for spread in each.values() for value in spread
    ]
    y = LogAxis(all_errors, ERROR_DECADES, "missed")
    shared = any(len(summaries) > 1 for summaries in curve.series.values())
    for index, (series, summaries) in enumerate(curve.series.items()):
        dodge = shared * ((index + 0.5) / len(curve.series) - 0.5)
        plot_spread(errors, x, y, spreads[series], styles[series], dodge)
        rates = [summaries[v,].success if (v,) in summaries else np.nan for v in x.values]
        plot_series(successes, x, np.array(rates), styles[series], dodge)
    y.label(errors, "position error")
    if not all_errors:
        errors.set_yticks([])
        errors.text(0.5, 0.5, "no true source to place", ha="center", transform=errors.transAxes)
    successes.set_yticks([0, 0.25, 0.5, 0.75, 1], ["0", "25%", "50%", "75%", "100%"])
    successes.set(ylim=(-0.04, 1.04), ylabel="success rate", axisbelow=True)
    successes.grid(axis="y", **GRID)
    x.label(errors, rects[0])
    return top + _HEIGHT + x.label(successes, rects[1]) + 0.05
