"""Position error, or overlap, and success rate over two swept keys, for each method."""

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.common.units import Units
from srcid.render.figures.charts import KeyAxis
from srcid.render.figures.colours import Scale, log_scale
from srcid.render.figures.rulers import draw_colour_bar
from srcid.render.figures.sheet import MARGIN, NORMAL, SMALL, Rect, Sheet
from srcid.render.figures.sketch import Drawing
from srcid.render.figures.sweep import ERROR_DECADES, series_title
from srcid.render.figures.text import fitted, named, number
from srcid.results.statistics import ALPHA_KEY, Breakdown, Series, SweepStatistics

_WIDTH, _HEIGHT, _GAP, _ACROSS = 1.9, 1.6, 0.2, 4
_MISSED = 175  # a grey
_WRITTEN_UP_TO = 5, 8  # columns and rows; larger grids have no room for numbers
_ERRORS_ACROSS = 4  # an error has more digits than a rate


def draw_heat_maps(case: str, statistics: SweepStatistics, units: Units) -> Drawing:
    grid = statistics.grid
    assert grid is not None
    # Against alpha, a rule would only repeat its curve on every row.
    shown = [series for series in grid.series if not (series.rule and ALPHA_KEY in grid.keys)]
    x, y = (KeyAxis(*each, evenly=True) for each in zip(grid.keys, grid.values, strict=True))
    tables = {series: _tables(grid, series, not statistics.points) for series in shown}
    scale = log_scale([errors.ravel() for errors, _ in tables.values()], "magma_r")
    scale = scale._replace(low=max(scale.low, scale.high / 10**ERROR_DECADES))
    name = named(units, "position error", "length") if statistics.points else "overlap (%)"
    scale = scale if statistics.points else Scale(0, 100)
    measures = [(f"median {name}", scale), ("success rate (%)", Scale(0, 100))]

    places, words = y.ticks(8)
    words = [fitted(each, 1.1, SMALL) for each in words]
    left = 0.45 + 0.062 * max(map(len, words))
    sheet = Sheet(left + min(len(shown), _ACROSS) * (_WIDTH + _GAP) + 0.75)
    top = MARGIN + sheet.heading(left, MARGIN, case, sheet.width - left)
    for start in range(0, len(shown), _ACROSS):
        for row, (measure, scale) in enumerate(measures):
            for column, series in enumerate(shown[start : start + _ACROSS]):
                rect = Rect(left + column * (_WIDTH + _GAP), top + 0.2, _WIDTH, _HEIGHT)
                _draw_table(sheet, rect, tables[series][row], scale)
                sheet.text(rect.left, top + 0.13, fitted(series_title(series), _WIDTH, NORMAL))
                axes = sheet.axes(rect)
                axes.set(facecolor="none", xticks=[], yticks=[], ylim=(-0.5, len(y.values) - 0.5))
                room = x.label(axes, rect) if row else 0.08
                if not column:
                    axes.set_yticks(places, words)
                    axes.set_ylabel(fitted(y.key, _HEIGHT, NORMAL))
            draw_colour_bar(sheet, rect, scale, measure)
            top = rect.bottom + room
    top = sheet.footnote(top, statistics.pooling)
    caption = f"Median {name} and success rate over {x.key} and {y.key}. "
    title = f"{case}: {x.key} and {y.key}"
    return Drawing(sheet.finish(top), title, caption + statistics.pooling)


def _tables(grid: Breakdown, series: Series, by_shape: bool) -> tuple[Floats, Floats]:
    """The median errors, or overlaps, and the success rates, with NaN for none."""
    across, up = ({value: k for k, value in enumerate(values)} for values in grid.values)
    errors, rates = np.full((2, len(up), len(across)), np.nan)
    for (first, second), summary in grid.series[series].items():
        if spread := summary.scores.get("overlap") if by_shape else summary.error:
            errors[up[second], across[first]] = spread.median * (100 if by_shape else 1)
        rates[up[second], across[first]] = 100 * summary.success
    return errors, rates


def _draw_table(sheet: Sheet, rect: Rect, table: Floats, scale: Scale) -> None:
    colours = scale.paint(table)
    if (missed := np.isinf(table)).any():
        colours[missed] = _MISSED
        grey = str(_MISSED / 255)
        sheet.legend["missed"] = {"ls": "none", "marker": "s", "ms": 7, "color": grey}
    # Enlarged, since some viewers of PDF blur an image of a few pixels.
    rows, columns = table.shape
    sheet.picture(rect, colours.repeat(256 // rows + 1, 0).repeat(256 // columns + 1, 1))
    if columns <= _WRITTEN_UP_TO[0] and rows <= _WRITTEN_UP_TO[1]:
        _write_values(sheet, rect, table, colours, whole=not scale.logarithmic)


def _write_values(sheet: Sheet, rect: Rect, table: Floats, colours: Ints, whole: bool) -> None:
    if not whole and table.shape[1] > _ERRORS_ACROSS:
        return
    for row, column in np.argwhere(np.isfinite(table)):
        x = rect.left + (column + 0.5) / table.shape[1] * rect.width
        y = rect.bottom - (row + 0.5) / table.shape[0] * rect.height
        ink = "black" if colours[row, column, 1] > 150 else "white"
        words = number(round(table[row, column]), 3) if whole else number(table[row, column])
        sheet.text(x, y, words, SMALL, color=ink, ha="center", va="center_baseline")
