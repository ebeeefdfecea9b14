"""How well a source in each cell can be seen and placed, for each layout of sensors."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from srcid.common.arrays import evenly
from srcid.common.units import Units
from srcid.inverse.resolution import Resolution
from srcid.render.body import body_of
from srcid.render.figures.charts import KeyAxis, LogAxis, line_style, plot_spread
from srcid.render.figures.colours import log_scale
from srcid.render.figures.mosaic import TileRow, open_mosaic
from srcid.render.figures.sheet import Rect, Sheet
from srcid.render.figures.sketch import Drawing
from srcid.render.figures.text import amount, named, number, swept_value
from srcid.render.figures.tile import Tile
from srcid.render.wording import lone_source, strengths_differ
from srcid.results.bounds import quoted
from srcid.results.outcome import Outcome
from srcid.results.statistics import in_order, spread_of
from srcid.store.manifest import Variant, swept_values

MOST_LAYOUTS = 5
# In the order of Resolution's fields. Bright is good in both.
_MEASURES = ("Signal to noise", "viridis"), ("Least position error", "magma_r")
_LEFT, _WIDTH, _HEIGHT = 0.75, 2.6, 1.6


def draw_resolution(folder: Path, variants: Sequence[Variant]) -> Drawing:
    resolved = [quoted(Outcome(folder, variant)) for variant in variants]
    stored, differ = [each.maps for each in resolved], strengths_differ(resolved, number)
    chosen = evenly(range(len(variants)), MOST_LAYOUTS)
    outcomes = [Outcome(folder, variants[index]) for index in chosen]
    strengths = [f" at {number(resolved[index].strength)}" * differ for index in chosen]
    rows = []
    for measure, (title, colours) in enumerate(_MEASURES):
        maps = [stored[index][measure] for index in chosen]
        scale = log_scale(maps, colours, trim=1)
        tiles = []
        for outcome, values, strength in zip(outcomes, maps, strengths, strict=True):
            body, own = body_of(outcome), outcome.units
            median, name = number(float(np.median(values))), "ratio"
            if measure:
                median, name = amount(own, median, "length"), named(own, "RMS", "length")
            remark = f"median {median}{strength}"
            tile = Tile(body, body.plane_through(None), title, values, scale=scale, remark=remark)
            tiles.append(replace(tile, units=own, quantity=name))
        rows.append(TileRow(tiles))
    case, units = variants[0].case, outcomes[0].units
    source = lone_source(resolved, lambda value: amount(units, number(value), "strength"))
    heading = f"{case}, for a {source}" if any(each.found for each in resolved) else case
    keys = [key for key in variants[0].swept if len({each.swept[key] for each in variants}) > 1]
    if keys:
        columns = [swept_values(variants[index].swept, swept_value) for index in chosen]
        sheet, top = open_mosaic(rows, columns, heading, 2 * (_LEFT + _WIDTH) + 0.2)
    else:
        sheet, top = open_mosaic([TileRow([row.tiles[0] for row in rows])], title=heading)
    for key in keys:
        top = _draw_summary(sheet, top + 0.1, key, variants, stored, units)
    caption = (
        f"For a lone point {source} in each cell: the size of its readings in "
        "deviations of the noise, and the Cramér-Rao bound on its RMS position error, on "
        "logarithmic scales."
    )
    if keys:
        share = f"{len(chosen)} of {len(variants):,} " if len(chosen) < len(variants) else ""
        caption += (
            f" The {share}layouts shown share one scale; the charts give the median and the 10th "
            f"to the 90th percentile over the cells{', with other keys pooled' * (len(keys) > 1)}."
        )
    return Drawing(sheet.finish(top), f"{case}: resolution", caption)


def _draw_summary(
    sheet: Sheet,
    top: float,
    key: str,
    variants: Sequence[Variant],
    stored: Sequence[Resolution],
    units: Units,
) -> float:
    values = [variant.swept[key] for variant in variants]
    x = KeyAxis(key, in_order(values))
    for measure, (title, _) in enumerate(_MEASURES):
        pairs = [(value, each[measure]) for value, each in zip(values, stored, strict=True)]
        spreads = {
            value: spread_of(np.concatenate([cells for own, cells in pairs if own == value]))
            for value in x.values
        }
        rect = Rect(_LEFT + measure * (_LEFT + _WIDTH), top, _WIDTH, _HEIGHT)
        axes, y = sheet.axes(rect), LogAxis(np.ravel(list(spreads.values())), 8)
        plot_spread(axes, x, y, spreads, line_style(0))
        y.label(axes, named(units, title.lower(), "length") if measure else title.lower())
        room = x.label(axes, rect)
    return top + _HEIGHT + room
